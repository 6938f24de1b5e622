"""What the merge hands to the products. Everything is the geometric mean, by base measure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Floats, Floats32
from alpshake.event import Event
from alpshake.maps.grid import Grid
from alpshake.measures import INTENSITY, PGV, Measure, unbounded_intensity
from alpshake.notices import Notice
from alpshake.observations import Amplitudes, StationObservation
from alpshake.rejections import Rejectable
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


@dataclass(frozen=True)
class Places:
    """Where estimates are wanted."""

    lon: Floats
    lat: Floats
    vs30: Floats | None = None  # NaN takes the site map's
    station: tuple[str, ...] | None = None  # "NET.STA" applies its station term; "" none


@dataclass(frozen=True)
class PlaceEstimates:
    rrup_km: Floats
    rjb_km: Floats
    vs30: Floats
    estimates: dict[Measure, Estimate]
    felt: IntensityEstimate | None = None  # on a map with felt reports

    @property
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


class MeasureFit(Value):
    """How the observations of one measure bear on the map, in ln units."""

    stations: int
    event_term: float  # what the map adds to the prior everywhere
    event_term_sigma: float
    magnitude_error: float = 0.0  # the event term's prior standard deviation from the magnitude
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
