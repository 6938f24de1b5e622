"""The contents of `info.json` and `towns.json`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic_core import from_json, to_json

from alpshake.event import Event, UtcTime
from alpshake.maps.grid import Grid
from alpshake.maps.result import MapMethod, MappedStation
from alpshake.measures import INTENSITY, MAP_MEASURES
from alpshake.notices import Notice, NoticeKind, WithNotices
from alpshake.old_sentences import file_with_kinds
from alpshake.source.magnitude import is_typed
from alpshake.values import Value

INFO = "info.json"
GRIDS_WITH_STATUS = ("grid.xml", "uncertainty.xml")
FORMAT_VERSION = 1


class StationCounts(Value):
    total: int
    used: int
    provisional: int = 0  # among those used
    rejected: dict[str, int]  # by category of reason
    felt_reports_used: int = 0
    felt_reports_not_used: int = 0


class Range(Value):
    """A measure's least median on the grid, and its greatest on land."""

    unit: str
    min: float
    max: float


class Recorded(Value):
    """A measure's greatest value among those that the map took from stations."""

    value: float
    unit: str
    station: str


def greatest_recorded(stations: Sequence[MappedStation]) -> dict[str, Recorded]:
    """By map measure. A grid's cells are wide, so its greatest median is often far less."""
    found = {}
    for measure in (one for one in MAP_MEASURES if one != INTENSITY):
        base = measure.base.name
        taken = [s.observation for s in stations if s.used and base not in s.outliers]
        if seen := [(one.values[base], one.id) for one in taken if one.values.get(base)]:
            value, station = max(seen)
            amount = float(measure.from_base(value))
            found[measure.name] = Recorded(value=amount, unit=measure.unit, station=station)
    return found


class MapInfo(WithNotices):
    """alpshake's own keys of `info.json`, which also carries ShakeMap's.

    Its notices are what every reader must be told, most important first.
    """

    format_version: int = FORMAT_VERSION
    software: str
    event: Event
    version: int
    created: UtcTime
    kind: Literal["real", "scenario", "simulated"]
    model_only: bool
    component: str
    highpass_s: tuple[float, ...]  # the filters of the records used
    stations: StationCounts
    grid: Grid | None  # absent with --no-grid
    has_saved_map: bool = False  # `map.npz` and `ground.npz`
    has_felt_files: bool = False  # `felt_reports.csv` and `felt_reports.json`
    has_exposure: bool = False  # `exposure.csv` and `exposure.json`
    has_ground_files: bool = False  # `amplification.tif` and `relief.tif`
    ranges: dict[str, Range]  # by map measure
    recorded: dict[str, Recorded] = {}  # the same; the releases did not store it
    method: MapMethod

    def has_notice(self, kind: NoticeKind) -> bool:
        return any(notice.kind is kind for notice in self.notices)

    @property
    def map_status(self) -> str:
        return Marks(reviewed=self.has_notice(NoticeKind.REVIEWED)).map_status

    @property
    def from_reports_alone(self) -> bool:
        return bool(self.stations.felt_reports_used and not self.stations.used)

    @property
    def intensity_scale(self) -> str:
        """The scale with its relation, as every product names them."""
        return self.method.intensity.label

    @property
    def magnitude_scale(self) -> str:
        """What to call `method.mw`: an untyped magnitude only stands in for Mw."""
        return "Mw" if is_typed(self.event.magnitude_type) else "M"


@dataclass(frozen=True)
class Marks:
    """What has become of a map since it was made. Its stored files never change."""

    withdrawn: bool = False
    reviewed: bool = False
    superseded: bool = False

    def __bool__(self) -> bool:
        return self.withdrawn or self.reviewed or self.superseded

    @property
    def map_status(self) -> str:
        """As ShakeMap's files say it."""
        return "reviewed" if self.reviewed and not self.withdrawn else "automatic"

    def put_on(self, name: str, content: bytes) -> bytes:
        """A product with these as its first notices, and as its `map_status`, if it has those."""
        if name in GRIDS_WITH_STATUS:
            status = f'map_status="{self.map_status}"'.encode()
            return content.replace(b'map_status="automatic"', status, 1)
        if name != INFO or not self:
            return content
        applying = {
            NoticeKind.WITHDRAWN: self.withdrawn,
            NoticeKind.SUPERSEDED: self.superseded,
            NoticeKind.REVIEWED: self.reviewed and not self.withdrawn,
        }
        first = [Notice(kind) for kind, applies in applying.items() if applies]
        document = from_json(file_with_kinds(content))
        if "processing" in document:
            document["processing"]["shakemap_versions"]["map_status"] = self.map_status
        notices = WithNotices(notices=(*first, *WithNotices.model_validate(document).notices))
        return to_json(document | notices.model_dump(mode="json"), indent=1)


class TownShaking(Value):
    name: str
    country: str
    lon: float
    lat: float
    population: int
    distance_km: float  # from the epicentre
    median: dict[str, float]  # by map measure
    sigma: dict[str, float]
    canton: str = ""
    other_names: tuple[str, ...] = ()
    bfs: int | None = None  # a municipality's number. A village has none, and a population of 0.
    intensity_exceedance: dict[int, float]  # the probability of reaching intensity 2, 3, ... 10

    @property
    def label(self) -> str:
        return self.name.removesuffix(f" ({self.canton})")
