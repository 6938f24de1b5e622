"""What the merge hands to the products. Everything is the geometric mean, by base measure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import Field

from alpshake.arrays import Bools, Floats, Floats32, Ints
from alpshake.event import Event, Text
from alpshake.felt.report import FeltRejection, FeltReport
from alpshake.maps.grid import Grid
from alpshake.measures import INTENSITY, PGV, Measure, unbounded_intensity
from alpshake.notices import Notice
from alpshake.observations import Amplitudes, StationObservation
from alpshake.rejections import Rejectable
from alpshake.settings.sites import Vs30
from alpshake.values import Value

# In degrees: how far reports lie from the intensity that PGV gives. See docs/accuracy.md.
CONVERSION_SIGMA = 0.7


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


class Place(Value):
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
    def of(cls, places: Sequence[Place]) -> "Places":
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
    felt: IntensityEstimate | None = None  # on a map with felt reports
    ground: GridGround | None = None  # on a grid

    @cached_property
    def intensity(self) -> IntensityEstimate:
        """From PGV, unless felt reports have given intensity an estimate of its own."""
        if self.felt:
            return self.felt
        pgv = self.estimates[PGV]
        sigma = np.hypot(INTENSITY.sigma_from_base(pgv.ln_sigma), CONVERSION_SIGMA)
        return IntensityEstimate(unbounded_intensity(np.exp(pgv.ln_median, dtype=float)), sigma)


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


class MapMethod(Value):
    """How a map was made."""

    mw: float
    mw_sigma: float
    magnitude_conversion: str
    rupture: str  # in words: a point, the expected distance, or the file's reference
    rupture_outlines: tuple[tuple[tuple[float, float, float], ...], ...] = ()  # lon, lat, depth
    prior: dict[str, tuple[Branch, ...]]  # by base measure
    prior_curve: DistanceCurve
    site_model: str
    calibration: str
    fit: dict[str, MeasureFit]  # by base measure
    warnings: tuple[Notice, ...] = ()  # the released key of its notices


@dataclass(frozen=True)
class ShakingMap:
    """The prior conditioned on the observations. It is evaluated where it is asked."""

    event: Event
    grid: Grid
    stations: tuple[MappedStation, ...]  # nearest first, rejected ones too
    method: MapMethod
    at: Callable[[Places], PlaceEstimates]
    on_grid: Callable[[], PlaceEstimates]  # arrays of `grid.shape`
    # What to tell someone who asks for these places.
    notices_at: Callable[[Places], tuple[Notice, ...]] = lambda places: ()
    felt: FeltAccount = FeltAccount()
