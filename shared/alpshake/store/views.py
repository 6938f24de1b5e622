"""What the store hands to its readers."""

from typing import Any, Literal

from pydantic import Field

from alpshake.event import Event, EventKind, UtcTime
from alpshake.intensity import FAENZA_MICHELINI
from alpshake.notices import Notice, NoticeDetails
from alpshake.rejections import Rejectable
from alpshake.values import Value

Status = Literal["pending", "partial", "complete", "failed", "withdrawn"]
EventOrder = Literal["time", "time-asc", "magnitude", "magnitude-asc"]  # FDSN's: else descending
ChangeType = Literal["created", "revised", "progress", "map", "status", "alert"]
# "noted": kept, but older than the origin in use, the same, or from a less preferred source.
Outcome = Literal["created", "revised", "withdrawn", "noted", "unchanged"]


class StoredEvent(Value):
    id: str
    origin: Event
    mw: float
    revision: int
    source: str  # where the preferred origin came from
    status: Status
    error: str  # why it failed
    problems: tuple[str, ...]  # data centres that did not answer, and the like
    problem_details: tuple[NoticeDetails, ...] = ()
    latest_version: int | None
    stations_used: int
    stations_total: int
    stations_waiting: int
    stations_provisional: int = 0
    felt_reports_used: int = 0
    max_intensity: float | None
    intensity_scale: str | None = None
    reviewed_versions: tuple[int, ...] = ()
    edits: int = 0
    has_rupture: bool
    received: UtcTime
    updated: UtcTime
    first_map_at: UtcTime | None
    latest_map_at: UtcTime | None
    completed_at: UtcTime | None  # the first time that it was complete

    @property
    def edit_tag(self) -> str:
        """It changes with every new origin, and with everything that an operator does."""
        return f"{self.id}:{self.revision}:{self.edits}"

    def is_final(self, version: int) -> bool:
        return self.status == "complete" and version == self.latest_version


class Acceptance(Value):
    event: StoredEvent
    outcome: Outcome


class Report(Value):
    """An origin as one source delivered it."""

    event_id: str
    source: str
    origin: Event
    received: UtcTime
    revision: int | None  # None if it never became the event's origin


class EventFilter(Value):
    """Bounds are inclusive. Longitudes may wrap: `min_lon` east of `max_lon` spans 180°."""

    event_id: str | None = None  # any source's, in full or by its last part
    start: UtcTime | None = None
    end: UtcTime | None = None
    updated_after: UtcTime | None = None
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    min_depth_km: float | None = None
    max_depth_km: float | None = None
    min_lat: float | None = None
    max_lat: float | None = None
    min_lon: float | None = None
    max_lon: float | None = None
    lon: float | None = None  # the centre of the radii
    lat: float | None = None
    min_radius_km: float | None = None
    max_radius_km: float | None = None
    status: tuple[Status, ...] = ()
    kind: tuple[EventKind, ...] = ()
    event_types: tuple[str, ...] = ()  # this and the next two match in any letter case
    magnitude_type: str | None = None
    agency: str | None = None
    order: EventOrder = "time"
    skip: int = 0  # matching events to pass over


class FoundEvents(Value):
    items: tuple[StoredEvent, ...]
    next: str | None  # the cursor of the following page


class Provenance(Value):
    """What tells one version's inputs from the next one's. The numbers are checksums."""

    exclusion_reasons: dict[str, str]  # by pattern
    last_logged: int  # the id of the newest entry in the operators' log
    rupture: int
    felt_files: dict[str, tuple[int, int]]  # by name: how many reports, and their checksum
    regions: str  # the first names of those that are installed
    population: int | None  # None while nothing is installed
    ground: int
    contributions: int
    settings: dict[str, int]  # by section
    software: str


class MapSummary(Value):
    """What a version was made from, and how long that took."""

    revision: int
    origin: Event
    mw: float
    has_rupture: bool
    exclusions: tuple[str, ...]
    learned_from_events: int
    problems: tuple[Notice, ...]
    provenance: Provenance | None = None  # the releases kept none
    model_only: bool
    stations_used: int
    stations_total: int
    stations_waiting: int
    stations_provisional: int = 0  # among those used
    felt_reports_used: int = 0
    max_intensity: float | None
    intensity_scale: str = FAENZA_MICHELINI.label  # which both releases had
    timings_s: dict[str, float]  # by stage: queued, load, merge, products, store


class StoredVersion(MapSummary):
    event_id: str
    version: int
    causes: tuple[NoticeDetails, ...]
    changes: tuple[str, ...]  # the causes in words, or else those that a release stored
    created: UtcTime
    seconds_after_origin: float
    seconds_after_received: float
    folder: str  # never reused, so with a file's name it makes an ETag
    files: dict[str, int]  # sizes by name; empty once pruned


class WaitingStations(Value):
    """Those whose records are still to come."""

    late: int = 0  # that were asked for in vain
    next_try: UtcTime | None = None  # the soonest


class StationOutcome(Rejectable):
    """A station's part in the latest map of one event."""

    station: str
    event_id: str
    event_time: UtcTime
    kind: EventKind
    lon: float | None
    lat: float | None
    basis: Literal["records", "peaks"]
    used: bool
    # From when its record could first be had to when it was; None if it was not fetched.
    delay_s: float | None
    residuals: dict[str, float]  # ln(observed / predicted from the other stations), by measure
    station_term: dict[str, float]
    checksum: int | None = None  # of its values; the releases kept none


class StreamDelays(Value):
    """What the SeedLink server last said of its stations."""

    checked: UtcTime
    error: str = ""
    stale: bool = Field(False, description="No listener is watching, so no delay is known.")
    delays_s: dict[str, float] = {}  # the age of each one's newest sample, when it was checked


class Exclusion(Value):
    id: int
    pattern: str
    reason: str
    event_id: str | None  # None: every event
    created: UtcTime


class AddedExclusion(Exclusion):
    events: tuple[str, ...] = Field(description="Those that get a new map.")
    warning: str | None = Field(description="Says so if the pattern matches nothing yet.")


class StoredChange(Value):
    id: int  # rises in the order of the commits
    type: ChangeType
    time: UtcTime
    event: StoredEvent  # as it was just after the change


class Heartbeat(Value):
    name: str
    role: str  # a worker's queue, "scheduler" or "listener"
    seen: UtcTime
    alive: bool
    detail: dict[str, Any]


class QueueDepth(Value):
    due: int = 0
    scheduled: int = 0  # for a later moment
    running: int = 0
    failed: int = 0
    oldest_due_s: float = 0
