"""Shaking at places, in the shape of the API's answers."""

import asyncio
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from alpshake.errors import InputError
from alpshake.geodesy import great_circle_km
from alpshake.maps.result import GivenPlace, Places
from alpshake.measures import INTENSITY, INTENSITY_RANGE, MAP_MEASURES, Measure
from alpshake.products.published import PublishedMap

_Z_95 = NormalDist().inv_cdf(0.95)
_LABELS = {measure: (measure.name, measure.unit) for measure in MAP_MEASURES}

# `schemas.shaking.PlaceShaking` without the name. The model itself would cost ten times as much.
Estimates = dict[str, Any]


def chosen_measures(names: str | None) -> Sequence[Measure]:
    """From names with commas between; all that are mapped if there is none."""
    if not names:
        return MAP_MEASURES
    measures = list(dict.fromkeys(map(Measure.parse, names.split(","))))
    if unmapped := [measure for measure in measures if measure not in _LABELS]:
        raise InputError(f"{unmapped[0]} is not mapped: use {', '.join(map(str, MAP_MEASURES))}")
    return measures


def estimates_at(
    published: PublishedMap,
    places: Sequence[GivenPlace],
    measures: Sequence[Measure] = MAP_MEASURES,
) -> list[Estimates]:
    asked = Places.of(places)
    estimated = published.estimate(asked, measures)
    sampled = np.array(list(estimated.values.values()))
    median, sigma = sampled[:, 0], sampled[:, 1]
    reach = np.multiply.outer((-_Z_95, _Z_95), sigma)
    bounds = median * np.exp(reach)
    if INTENSITY in measures:
        row = measures.index(INTENSITY)
        bounds[:, row] = (median[row] + reach[:, row]).clip(*INTENSITY_RANGE)
    figures = np.array([median, sigma, *bounds]).T.tolist()
    origin, labels = published.info.event, [_LABELS[measure] for measure in measures]
    distances_km = great_circle_km(origin.lon, origin.lat, asked.lon, asked.lat).tolist()
    inside = (np.isfinite(median[0]) & published.reaches(asked.lon, asked.lat)).tolist()
    return [
        {
            "lon": place.lon,
            "lat": place.lat,
            "repi_km": distances_km[i],
            "distance_km": distances_km[i],
            "ground_ignored": bool(estimated.ground_ignored[i]),
            "measures": _by_measure(labels, figures[i]) if inside[i] else None,
        }
        for i, place in enumerate(places)
    ]


def _by_measure(labels: list[tuple[str, str]], figures: list[list[float]]) -> dict[str, Any]:
    return {
        name: {"median": median, "sigma": sigma, "p05": low, "p95": high, "unit": unit}
        for (name, unit), (median, sigma, low, high) in zip(labels, figures, strict=True)
    }


class PointBatcher:
    """Estimates together the points asked in one turn of the loop: 50 cost little more than one."""

    def __init__(self, published: PublishedMap) -> None:
        self._published = published
        self._asked: list[GivenPlace] = []
        self._answers: list[Estimates] = []

    async def at(self, place: GivenPlace) -> Estimates:
        grid, at = self._published.info.grid, Places.of([place])
        if place.station or not (grid and grid.holds(at.lon, at.lat)[0]):
            # These may need the whole solution first, which would hold up every other request.
            return (await asyncio.to_thread(estimates_at, self._published, [place]))[0]
        asked, answers, index = self._asked, self._answers, len(self._asked)
        asked.append(place)
        await asyncio.sleep(0)
        if not answers:  # the first to go on answers for all
            if self._asked is asked:
                self._asked, self._answers = [], []
            answers += estimates_at(self._published, asked)
        return answers[index]
