"""Events, their revisions and their map versions."""

from pydantic import ConfigDict, Field

from alpshake.event import Event, EventKind, Text, UtcTime
from alpshake.felt.joining import FeltFile
from alpshake.notices import NoticeDetails
from alpshake.store.audit import LogEntry
from alpshake.store.views import ChangeType, Outcome, Status
from alpshake.values import Value


class Waiting(Value):
    """What an event still lacks."""

    summary: str = Field(description="In words; empty when nothing is awaited.")
    stations: int = Field(description="Stations whose records have not been processed yet.")
    late_stations: int = Field(description="Those of them that were asked for, and will be again.")
    map: bool = Field(description="A map is queued or being made.")
    next_attempt: UtcTime | None = None


class EventSummary(Value):
    """An earthquake. The figures of shaking are those of its latest map, and null without one."""

    id: str = Field(description="Safe in a URL.")
    origin: Event = Field(description="The preferred origin, as its source reported it.")
    place: str = Field(description="The source's words, or else the nearest town.")
    kind: EventKind
    source: str
    revision: int
    edit_tag: str = Field(description="For `if_unchanged`. A new origin or an operator changes it.")
    status: Status
    failure: str | None = Field(None, description="Why a job failed, or is being tried again.")
    problems: list[str] = Field(description="Data centres that did not answer, and the like.")
    problem_details: list[NoticeDetails] = Field(description="Their kinds and details.")
    waiting: Waiting
    no_alert_reason: str | None = Field(None, description="Why it raises no alert.")
    no_alert_details: NoticeDetails | None = None
    latest_version: int | None = None
    mw: float = Field(description="The origin's magnitude, converted.")
    max_intensity: float | None = None
    intensity_scale: str | None = Field(None, description="With its relation in brackets.")
    model_only: bool | None = None
    reviewed_versions: list[int] = Field([], description="The others are automatic.")
    has_rupture: bool
    stations_used: int = 0
    stations_provisional: int = 0
    stations_total: int = 0
    felt_reports_used: int = 0
    received: UtcTime
    updated: UtcTime


class AcceptedEvent(EventSummary):
    outcome: Outcome = Field(description="`noted`: kept, but not the preferred or newest origin.")


class EventWithData(EventSummary):
    felt: list[str] = Field(description="For each file of reports: added, replaced and left out.")


class FeltFileList(Value):
    items: list[FeltFile]


class OriginCorrection(Value):
    """What is not given stays as it is."""

    model_config = ConfigDict(extra="forbid")

    time: UtcTime | None = None
    lon: float | None = None
    lat: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    magnitude_type: Text | None = None


class Log(Value):
    items: list[LogEntry] = Field(description="Newest first.")


class EventChange(EventSummary):
    change: ChangeType


class EventPage(Value):
    items: list[EventSummary]
    next: str | None = Field(description="The path and query of the next page.")


class Revision(Value):
    """An origin as one source delivered it."""

    revision: int | None = Field(description="Null if it never became the event's origin.")
    origin: Event
    source: str
    received: UtcTime


class RevisionList(Value):
    items: list[Revision]


class MapInputs(Value):
    revision: int
    origin: Event
    stations_used: int
    stations_total: int
    stations_waiting: int
    felt_reports_used: int
    rupture: bool = Field(description="A finite rupture was given.")
    excluded: list[str] = Field(description="The patterns of the stations left out by operators.")
    learned_from_events: int
    problems: list[str]


class MapVersion(Value):
    """One immutable map."""

    version: int
    published: UtcTime
    seconds_after_origin: float
    seconds_after_received: float = Field(description="Since the event first reached the service.")
    causes: list[NoticeDetails] = Field(description="What differs from the version before.")
    changes: list[str] = Field(description="The same in words.")
    pruned: bool = Field(description="Its files were deleted, and only this record is left.")
    model_only: bool
    final: bool = Field(description="It is the latest map of a complete event.")
    reviewed: bool = Field(description="An operator has checked it; else it is automatic.")
    mw: float
    max_intensity: float | None
    intensity_scale: str = Field(description="With its relation in brackets.")
    stations_used: int = Field(description="The provisional ones included.")
    stations_provisional: int = Field(
        description="Those with only the first part of a record. A final map may have some."
    )
    inputs: MapInputs
    timings: dict[str, float] = Field(description="Seconds by step.")
    url: str


class VersionList(Value):
    items: list[MapVersion] = Field(description="Oldest first.")


class ProductFile(Value):
    name: str
    group: str
    label: str
    component: str | None = Field(description="Of the ground motions that it holds.")
    measure: str | None = Field(description="If it holds only one.")
    media_type: str
    url: str


class MapVersionDetail(MapVersion):
    files: list[ProductFile]
