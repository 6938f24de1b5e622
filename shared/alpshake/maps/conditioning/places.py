"""Lists of places, as the merge takes them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from alpshake.arrays import Bools, Floats, Floats32, Ints
from alpshake.maps.covariance.correlation import Sites
from alpshake.maps.result import Estimate, IntensityEstimate, PlaceEstimates, Places
from alpshake.maps.stations.selection import coordinates
from alpshake.measures import Measure
from alpshake.observations import StationObservation
from alpshake.settings.sites import SiteSettings

Estimating = Callable[[Places], PlaceEstimates]


def places_of(stations: Sequence[StationObservation]) -> Places:
    return Places(*coordinates(stations), station=tuple(station.id for station in stations))


def named_sites(places: Places) -> Sites:
    return Sites(places.station or ("",) * len(places.lon), places.lon, places.lat)


def as_sites(places: Places, is_site: Bools) -> Places:
    """A station's term is measured from the site model, and already holds its Vs30's effect."""
    if places.vs30 is None:
        return places
    return replace(places, vs30=np.where(is_site, np.nan, places.vs30))


def local_share(places: Places, settings: SiteSettings) -> Floats | None:
    """A place's own Vs30 and a station beside it tell of one ground, so they share the weight."""
    if places.vs30 is None:
        return None
    return np.where(np.isnan(places.vs30), 1, 1 - settings.vs30_weight)


def in_parts(estimate: Estimating, places: Places, size: int) -> PlaceEstimates:
    rows = np.arange(len(places.lon))
    starts = range(0, max(len(rows), 1), size)
    return _joined([(estimate, rows[start : start + size]) for start in starts], places)


def either(
    where: Bools, estimate: Estimating, otherwise: Estimating, places: Places
) -> PlaceEstimates:
    """One that has no place to answer for is not called."""
    parts = [(estimate, np.flatnonzero(where)), (otherwise, np.flatnonzero(~where))]
    return _joined([part for part in parts if len(part[1])] or parts[:1], places)


def _joined(parts: Sequence[tuple[Estimating, Ints]], places: Places) -> PlaceEstimates:
    found = [estimate(places.take(rows)) for estimate, rows in parts]
    order = np.concatenate([rows for _, rows in parts]).argsort()

    def whole(field: Callable[[PlaceEstimates], Floats | Floats32]) -> Floats:
        return np.concatenate([field(part) for part in found], dtype=float)[order]

    def estimate_of(measure: Measure) -> Estimate:
        return Estimate(
            whole(lambda part: part.estimates[measure].ln_median),
            whole(lambda part: part.estimates[measure].ln_sigma),
        )

    felt = None
    if any(part.felt for part in found):
        felt = IntensityEstimate(
            whole(lambda part: part.intensity.centre), whole(lambda part: part.intensity.sigma)
        )
    return PlaceEstimates(
        whole(lambda part: part.rrup_km),
        whole(lambda part: part.rjb_km),
        whole(lambda part: part.vs30),
        {measure: estimate_of(measure) for measure in found[0].estimates},
        felt,
    )
