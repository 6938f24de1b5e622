"""The hold-out test of intensity. Whole areas are hidden, since neighbours report alike."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import compress

import numpy as np

from alpshake.calibration.scores import Prediction, at_reports
from alpshake.felt.cuts import cut_sides
from alpshake.felt.report import FeltReport
from alpshake.geodesy import KM_PER_DEGREE, wrap_longitude
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import PGV
from alpshake.settings import Settings
from alpshake.source.description import Source

_AREA_KM = 20.0


def with_areas_hidden(
    name: str,
    fit: Callable[[Sequence[FeltReport]], Map],
    source: Source,
    reports: Sequence[FeltReport],
    settings: Settings,
    folds: int,
) -> list[Prediction]:
    """Each fair report in reach is predicted, from instruments alone and with the other areas."""
    is_fair = np.array([not one.rejection for one in reports], dtype=bool) & (
        cut_sides(reports) == 0
    )
    unfair, reports = list(compress(reports, ~is_fair)), list(compress(reports, is_fair))
    lon, lat = np.array([(r.lon, r.lat) for r in reports], dtype=float).reshape(-1, 2).T
    in_reach = source.distances(lon, lat).rjb_km <= settings.stations.reach_km(source.mw)
    east_km = wrap_longitude(lon - source.event.lon) * np.cos(np.radians(lat)) * KM_PER_DEGREE
    squares = np.column_stack([east_km, (lat - source.event.lat) * KM_PER_DEGREE]) // _AREA_KM
    fold_of = np.unique(squares, axis=0, return_inverse=True)[1].ravel() % folds
    predictions: list[Prediction] = []
    fit_without = cache(lambda: fit(()))
    for fold in np.unique(fold_of[in_reach]):
        is_hidden = in_reach & (fold_of == fold)
        hidden, places = list(compress(reports, is_hidden)), Places(lon[is_hidden], lat[is_hidden])
        with_others = fit([*compress(reports, ~is_hidden), *unfair])
        predictions += at_reports(name, hidden, "no-felt", fit_without().exactly_at(places, [PGV]))
        predictions += at_reports(name, hidden, "with-felt", with_others.exactly_at(places, [PGV]))
    return predictions
