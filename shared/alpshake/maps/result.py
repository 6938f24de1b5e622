"""The values that a map takes and gives. Motion is the geometric mean, by base measure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from pydantic import Field

from alpshake.arrays import Bools, Floats, Floats32, Ints
from alpshake.event import Text
from alpshake.felt.report import FeltRejection, FeltReport
from alpshake.intensity import FAENZA_MICHELINI, IntensityRelation
from alpshake.measures import PGV, Measure
from alpshake.notices import Notice
from alpshake.observations import Amplitudes, StationObservation
from alpshake.rejections import Rejectable
from alpshake.settings.sites import Vs30
from alpshake.values import Value

Values = dict[Measure, tuple[Floats, Floats]]  # the median and sigma; NaN where there is none


@dataclass(frozen=True)
class Estimate:
    """A log-normal estimate of one base measure."""

    ln_median: Floats | Floats32
    ln_sigma: Floats | Floats32


@dataclass(frozen=True)
class IntensityEstimate:
    """A normal estimate of what people report, in degrees."""

    centre: Floats  # not clipped, so that probabilities can be taken from it
    sigma: Floats


class GivenPlace(Value):
    """A place as a user gives it."""

    lon: float
    lat: float
    vs30: Vs30 | None = Field(None, description="Of its ground, in m/s.")
    station: Text | None = Field(None, description="NET.STA, if the place is that station.")


@dataclass(frozen=True)
class Places:
    """Where estimates are wanted."""

    lon: Floats
    lat: Floats
    vs30: Floats | None = None  # NaN takes the site map's
    station: tuple[str, ...] | None = None  # "NET.STA" applies its station term; "" none

    @classmethod
    def of(cls, places: Sequence[GivenPlace]) -> "Places":
        lon, lat, vs30 = np.array([(p.lon, p.lat, p.vs30) for p in places], float).reshape(-1, 3).T
        return cls(lon, lat, vs30, tuple((place.station or "").strip() for place in places))

    def take(self, rows: Ints) -> "Places":
        vs30 = None if self.vs30 is None else self.vs30[rows]
        station = self.station and tuple(self.station[row] for row in rows.tolist())
        return Places(self.lon[rows], self.lat[rows], vs30, station)


@dataclass(frozen=True)
class GridGround:
    ln_site: dict[Measure, Floats32]  # by calibrated measure: the amplification over reference rock
    relief: Floats32  # shaded, from 0 to 1; NaN where the terrain is not known
    is_water: Bools


@dataclass(frozen=True)
class PlaceEstimates:
    rrup_km: Floats
    rjb_km: Floats
    vs30: Floats
    estimates: dict[Measure, Estimate]
    relation: IntensityRelation
    felt: IntensityEstimate | None = None  # on a map with felt reports
    ground: GridGround | None = None  # on a grid

    @cached_property
    def intensity(self) -> IntensityEstimate:
        """From PGV, unless felt reports have given intensity an estimate of its own."""
        if self.felt:
            return self.felt
        pgv, relation = self.estimates[PGV], self.relation
        spread = relation.spread(pgv.ln_median, pgv.ln_sigma, self.rrup_km)
        centre = relation.centre(pgv.ln_median, self.rrup_km)
        return IntensityEstimate(centre, np.hypot(spread, relation.sigma))


Arrays = TypeVar("Arrays")


def joined(parts: Sequence[Arrays], arrange: Callable[[Any], Any]) -> Arrays:
    """Values of one layout as one. Each array is `arrange` of the parts' arrays, end to end."""
    first: Any = parts[0]
    if first is None or isinstance(first, IntensityRelation):
        return parts[0]
    if isinstance(first, np.ndarray):
        return cast(Arrays, arrange(np.concatenate(cast(Any, parts))))
    if isinstance(first, dict):
        by_key = {key: [cast(Any, part)[key] for part in parts] for key in first}
        return cast(Arrays, {key: joined(own, arrange) for key, own in by_key.items()})
    by_field = ([getattr(part, field.name) for part in parts] for field in fields(first))
    return cast(Arrays, type(first)(*(joined(own, arrange) for own in by_field)))


def in_parts(
    places: Places, parts: Sequence[tuple[Callable[[Places], PlaceEstimates], Ints]]
) -> PlaceEstimates:
    """Each function answers for its rows. One that has no rows is not called."""
    parts = [part for part in parts if len(part[1])] or parts[:1]
    order = np.concatenate([rows for _, rows in parts]).argsort()
    found = [estimate(places.take(rows)) for estimate, rows in parts]
    return joined(found, lambda values: values[order].astype(float))


def batches(count: int, size: int) -> list[Ints]:
    """The numbers up to `count`, at most `size` at a time. There is always one batch."""
    return np.array_split(np.arange(count), max(math.ceil(count / size), 1))


class MappedStation(Rejectable):
    """A station's part in one map. Distances and predictions are absent if it has no place.

    Its reason is the observation's, or the map's own: outlier, too far, excluded.
    """

    observation: StationObservation
    used: bool
    repi_km: float | None = None
    rhypo_km: float | None = None
    rjb_km: float | None = None
    rrup_km: float | None = None
    vs30: float | None = None
    prior: Amplitudes = {}  # the models' median, with the site map and no station term
    prior_sigma: dict[str, float] = {}
    site_amplification: dict[str, float] = {}  # ln of the prior over that on reference rock
    station_term: dict[str, float] = {}  # ln of the station's amplification over the prior's
    left_out: Amplitudes = {}  # the median here from all other stations, with its station term
    left_out_sigma: dict[str, float] = {}
    outliers: tuple[str, ...] = ()  # measures that the map did not take from this station


class MappedReport(Value):
    """A felt report's part in one map."""

    report: FeltReport
    rejection: FeltRejection | None = None  # the report's, or the map's own
    rrup_km: float | None = None
    predicted: float | None = None  # by everything but the reports of its own cell


@dataclass(frozen=True)
class FeltAccount:
    reports: tuple[MappedReport, ...] = ()  # all, in the order given
    shown: tuple[MappedReport, ...] = ()  # those that have a place; of very many, their cells
    cells: int = 0
    offset: float = 0.0  # in degrees: how much more people reported than PGV gives

    @property
    def used(self) -> int:
        return sum(not one.rejection for one in self.reports)


class MeasureFit(Value):
    """How the observations of one measure bear on the map, in ln units."""

    stations: int
    event_term: float  # what the map adds to the prior everywhere
    event_term_sigma: float
    magnitude_error: float = 0.0  # the event term's prior standard deviation from the magnitude
    correction: float = 0.0  # the part of the event term that the calibration foresaw
    leave_one_out_rmse: float | None = None
    leave_one_out_bias: float | None = None
    leave_one_out_coverage_90: float | None = None


class Branch(Value):
    model: str
    weight: float


class DistanceCurve(Value):
    """The prior against distance on default ground, to draw the observations against."""

    rrup_km: tuple[float, ...]
    median: dict[str, tuple[float, ...]]
    sigma: dict[str, tuple[float, ...]]


class LikeliestRupture(Value):
    """What the observations say of a rupture that nobody gave."""

    outline: tuple[tuple[float, float, float], ...]  # lon, lat, depth
    strike_deg: float
    probability: float  # that the strike is within 20° of that, either way round
    length_km: float
    length_range_km: tuple[float, float]  # the 90% interval
    mw: float  # that the shaking suggests, starting from the one given
    mw_sigma: float

    @property
    def percent(self) -> int:
        """No sample of candidates makes it certain."""
        return min(round(100 * self.probability), 99)


class MapMethod(Value):
    """How a map was made."""

    mw: float
    mw_sigma: float
    magnitude_conversion: str
    rupture: str  # in words: a point, the expected distance, or the file's reference
    rupture_outlines: tuple[tuple[tuple[float, float, float], ...], ...] = ()  # lon, lat, depth
    likeliest_rupture: LikeliestRupture | None = None
    prior: dict[str, tuple[Branch, ...]]  # by base measure
    prior_curve: DistanceCurve
    site_model: str
    calibration: str
    intensity: IntensityRelation = FAENZA_MICHELINI
    fit: dict[str, MeasureFit]  # by base measure
    warnings: tuple[Notice, ...] = ()  # the released key of its notices

    @property
    def shown_outlines(self) -> tuple[tuple[tuple[float, float, float], ...], ...]:
        likeliest = self.likeliest_rupture
        return (likeliest.outline,) if likeliest else self.rupture_outlines
