"""Shaking at places, in the shape of the API's answers."""

import asyncio
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from alpshake.arrays import Bools, Floats
from alpshake.geodesy import great_circle_km
from alpshake.maps.result import GivenPlace, Places
from alpshake.measures import (
    INTENSITY,
    INTENSITY_RANGE,
    MAP_MEASURES,
    Z_90,
    Measure,
    Oscillator,
    drs,
    psa,
)
from alpshake.products.published import PublishedMap
from alpshake_services.api.schemas.shaking import Place

# `schemas.shaking.PlaceShaking` without the name. The model itself would cost ten times as much.
Estimates = dict[str, Any]


def estimates_at(
    published: PublishedMap,
    places: Sequence[GivenPlace],
    measures: Sequence[Measure] = MAP_MEASURES,
    oscillators: Sequence[Oscillator] = (),
) -> list[Estimates]:
    """Standard measures, at each place's damping and component if those are given."""
    asked = Places.of(places)
    values, ground_ignored = published.estimate(asked, measures)
    is_inside = np.isfinite(values[measures[0]][0]) & published.reaches(asked.lon, asked.lat)
    if oscillators:
        values = published.ratios.applied(asked, values, oscillators)
    median, sigma = np.array(list(values.values())).swapaxes(0, 1)
    figures = _figures(median, sigma, np.array([[measure == INTENSITY] for measure in measures]))
    origin, labels = published.info.event, [(measure.name, measure.unit) for measure in measures]
    distances_km = great_circle_km(origin.lon, origin.lat, asked.lon, asked.lat).tolist()
    return [
        {
            "lon": place.lon,
            "lat": place.lat,
            "repi_km": distances_km[i],
            "distance_km": distances_km[i],
            "ground_ignored": bool(ground_ignored[i]),
            "measures": _by_measure(labels, figures[i]) if is_inside[i] else None,
        }
        for i, place in enumerate(places)
    ]


def add_own_periods(
    published: PublishedMap,
    places: Sequence[Place],
    oscillators: Sequence[Oscillator],
    estimates: Sequence[Estimates],
) -> None:
    periods_s = [place.period_s for place in places]
    found = published.at_own_periods(Places.of(places), periods_s, oscillators)
    figures = _figures(np.array(found[:2]), np.array([found.sigma] * 2), np.array(False))
    for period_s, estimated, own in zip(periods_s, estimates, figures, strict=True):
        if period_s and estimated["measures"] is not None:
            labels = [(measure.name, measure.unit) for measure in (psa(period_s), drs(period_s))]
            estimated["measures"] |= _by_measure(labels, own)


def _figures(median: Floats, sigma: Floats, is_intensity: Bools) -> list[list[list[float]]]:
    """By place and measure, from arrays by measure and place."""
    reach = np.multiply.outer((-Z_90, Z_90), sigma)
    bounds = np.where(is_intensity, (median + reach).clip(*INTENSITY_RANGE), median * np.exp(reach))
    return cast(list[list[list[float]]], np.array([median, sigma, *bounds]).T.tolist())


def _by_measure(labels: list[tuple[str, str]], figures: list[list[float]]) -> dict[str, Any]:
    """Without what has no value, such as a vertical intensity."""
    return {
        name: {"median": median, "sigma": sigma, "p05": low, "p95": high, "unit": unit}
        for (name, unit), (median, sigma, low, high) in zip(labels, figures, strict=True)
        if median == median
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
