"""What the dashboard shows of one map beyond its products: scales, the peak and the prior."""

import numpy as np

from alpshake.maps.grid import Grid, shaken_area
from alpshake.maps.result import MapMethod
from alpshake.measures import INTENSITY, MAP_MEASURES, PGV, Z_90, Measure, calibrated_like
from alpshake.pictures.scales import Scale, amplification_scale, median_scale, sigma_scale
from alpshake.pictures.wording import degree_names, further_notices, notable_towns
from alpshake.products.info import Recorded, TownShaking, greatest_recorded
from alpshake.products.published import PublishedMap
from alpshake.values import Value

_TOWNS = 10
_FOCUS_PGV_RATIO = 30  # about three degrees of intensity below the peak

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
    greatest: float  # on land
    recorded: Recorded | None


class Peak(Value):
    """The intensity of the cell that shook hardest."""

    intensity: float
    sigma: float


class Overview(Value):
    focus: tuple[Corner, Corner]  # around the cells that shook most
    peak: Peak
    degree_names: list[str]  # on the scale of this map
    typical_pgv_sigma: float  # the median over the grid
    towns: list[TownShaking]
    notices: list[str]
    magnitude_scale: str
    intensity_scale: str
    intensity_reference: str
    has_exposure: bool
    measures: dict[str, MeasureOverview]


def overview_of(published: PublishedMap, grid: Grid) -> Overview:
    info = published.info
    relation = info.method.intensity
    # Intensity is clipped, so only velocity tells which cell shook hardest.
    pgv = published.layer(PGV)
    # The greatest on land, which `ranges` holds.
    strongest = int(np.abs(pgv.median - info.ranges[PGV.name].max).argmin())
    rows, columns = np.nonzero(pgv.median >= pgv.median.flat[strongest] / _FOCUS_PGV_RATIO)
    # Soft ground on a wide grid passes that far from the source.
    shaken = shaken_area(info.event, info.method.rupture_outlines, info.method.mw)
    turn = 360 * round((grid.west - info.event.lon) / 360)
    lats = grid.lats[rows].clip(shaken.south, shaken.north)
    lons = grid.lons[columns].clip(shaken.west + turn, shaken.east + turn)
    amplification = {
        measure: amplification_scale(measure, float(np.median(factors)))
        for measure, factors in published.amplification.items()
    }
    recorded = greatest_recorded(published.stations)
    return Overview(
        focus=((lats.min(), lons.min()), (lats.max(), lons.max())),
        peak=Peak(
            intensity=info.ranges[INTENSITY.name].max,
            sigma=float(published.layer(INTENSITY).sigma.flat[strongest]),
        ),
        degree_names=degree_names(relation),
        typical_pgv_sigma=float(np.median(pgv.sigma)),
        towns=notable_towns(published.towns, _TOWNS),
        notices=further_notices(info),
        magnitude_scale=info.magnitude_scale,
        intensity_scale=relation.scale,
        intensity_reference=relation.reference,
        has_exposure=published.exposure is not None,
        measures={
            m.name: MeasureOverview(
                median=median_scale(m, info.ranges[m.name].min, info.ranges[m.name].max, relation),
                sigma=sigma_scale(m, relation),
                amplification=amplification.get(calibrated_like(m.base)),
                prior=_band(info.method, m),
                greatest=info.ranges[m.name].max,
                recorded=recorded.get(m.name),
            )
            for m in MAP_MEASURES
        },
    )


def _band(method: MapMethod, measure: Measure) -> PriorBand:
    curve = method.prior_curve
    median = np.array(curve.median[measure.base.name])
    factor = np.exp(Z_90 * np.array(curve.sigma[measure.base.name]))
    band = np.array([median / factor, median, median * factor])
    low, middle, high = (
        method.intensity.degrees(band, curve.rrup_km)
        if measure == INTENSITY
        else measure.from_base(band)
    ).tolist()
    return PriorBand(rrup_km=curve.rrup_km, low=low, median=middle, high=high)
