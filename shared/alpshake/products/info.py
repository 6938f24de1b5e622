"""The contents of `info.json` and `towns.json`."""

from typing import Literal

from alpshake.event import Event, UtcTime
from alpshake.maps.grid import Grid
from alpshake.maps.result import MapMethod
from alpshake.notices import WithNotices
from alpshake.values import Value

FORMAT_VERSION = 1


class StationCounts(Value):
    total: int
    used: int
    rejected: dict[str, int]  # by category of reason
    felt_reports_not_used: int = 0


class Range(Value):
    """A measure's least and greatest median on the grid."""

    unit: str
    min: float
    max: float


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
    ranges: dict[str, Range]  # by map measure
    method: MapMethod


class TownShaking(Value):
    name: str
    country: str
    lon: float
    lat: float
    population: int
    distance_km: float
    median: dict[str, float]  # by map measure
    sigma: dict[str, float]
    intensity_exceedance: dict[int, float]  # the probability of reaching intensity 2, 3, ... 10
