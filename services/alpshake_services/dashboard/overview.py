"""What the dashboard shows of one map beyond its products: scales, the peak and the prior."""

import numpy as np

from alpshake.maps.grid import Grid
from alpshake.maps.result import DistanceCurve
from alpshake.measures import INTENSITY, MAP_MEASURES, PGV, Z_90, Measure, calibrated_like
from alpshake.pictures.scales import Scale, amplification_scale, median_scale, sigma_scale
from alpshake.pictures.wording import further_notices, notable_towns
from alpshake.products.info import TownShaking
from alpshake.products.published import PublishedMap
from alpshake.values import Value

_TOWNS = 10
_FOCUS_PGV_RATIO = 30  # three and a half degrees of intensity below the peak

Corner = tuple[float, float]  # lat, lon, as Leaflet takes them


class PriorBand(Value):
    """The prior against distance, with its 90% interval."""

    rrup_km: tuple[float, ...]
    low: list[float]
    median: list[float]
    high: list[float]


class MeasureOverview(Value):
    median: Scale
    sigma: Scale
    amplification: Scale | None  # maps of the first release have none
    prior: PriorBand


class Peak(Value):
    """The intensity of the cell that shook hardest."""

    intensity: float
    sigma: float


class Overview(Value):
    focus: tuple[Corner, Corner]  # around the cells that shook most
    peak: Peak
    typical_pgv_sigma: float  # the median over the grid
    towns: list[TownShaking]
    notices: list[str]
    magnitude_scale: str
    has_exposure: bool
    measures: dict[str, MeasureOverview]


def overview_of(published: PublishedMap, grid: Grid) -> Overview:
    info = published.info
    # Intensity is clipped, so only velocity tells which cell shook hardest.
    pgv = published.layer(PGV)
    # The greatest on land, which `ranges` holds.
    strongest = int(np.abs(pgv.median - info.ranges[PGV.name].max).argmin())
    rows, columns = np.nonzero(pgv.median >= pgv.median.flat[strongest] / _FOCUS_PGV_RATIO)
    lats, lons = grid.lats[rows], grid.lons[columns]
    amplification = {
        measure: amplification_scale(measure, float(np.median(factors)))
        for measure, factors in published.amplification.items()
    }
    return Overview(
        focus=((lats.min(), lons.min()), (lats.max(), lons.max())),
        peak=Peak(
            intensity=info.ranges[INTENSITY.name].max,
            sigma=float(published.layer(INTENSITY).sigma.flat[strongest]),
        ),
        typical_pgv_sigma=float(np.median(pgv.sigma)),
        towns=notable_towns(published.towns, _TOWNS),
        notices=further_notices(info),
        magnitude_scale=info.magnitude_scale,
        has_exposure=published.exposure is not None,
        measures={
            m.name: MeasureOverview(
                median=median_scale(m, info.ranges[m.name].min, info.ranges[m.name].max),
                sigma=sigma_scale(m),
                amplification=amplification.get(calibrated_like(m.base)),
                prior=_band(info.method.prior_curve, m),
            )
            for m in MAP_MEASURES
        },
    )


def _band(curve: DistanceCurve, measure: Measure) -> PriorBand:
    median = np.array(curve.median[measure.base.name])
    factor = np.exp(Z_90 * np.array(curve.sigma[measure.base.name]))
    low, middle, high = measure.from_base([median / factor, median, median * factor]).tolist()
    return PriorBand(rrup_km=curve.rrup_km, low=low, median=middle, high=high)
