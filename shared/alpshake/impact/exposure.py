"""How many people were in each degree of intensity.

The expectation is exact. The range comes from drawing maps of intensity, since neighbouring places
are wrong together: treated as independent, a canton's errors would all but cancel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import TypeAdapter
from scipy.linalg import cholesky
from scipy.special import ndtr

from alpshake.algebra import one_thread
from alpshake.arrays import Floats, Ints
from alpshake.impact.exposure_table import Exposure, RegionExposure
from alpshake.impact.regions.population import TOTAL, Population, Region, canton_census
from alpshake.maps.cells import cell_means, cells_of
from alpshake.maps.map import Map
from alpshake.maps.result import PlaceEstimates, Places
from alpshake.measures import FELT_FROM, INTENSITY_RANGE, PGV
from alpshake.places.cantons import CANTONS, country_name
from alpshake.places.gazetteer import SWITZERLAND

DEGREES = INTENSITY_RANGE[1]
_BOUNDS = np.arange(1.5, DEGREES)
_DRAWS, _NODES = 200, 200
_TAILS = np.array([0.95, 0.05])
_SIDES = len(CANTONS) + 1  # the cantons, and abroad
_ALIKE_DEGREES = 0.25  # people this alike, in one region and about one node, are drawn together
_MOST_SHARED = 0.85  # of a place's variance; the rest is its own
_ROWS = TypeAdapter(list[RegionExposure])


@dataclass(frozen=True)
class _Draws:
    """People who are alike are drawn together, as a group."""

    first: Ints  # one point of each group
    people: Floats
    shares: Floats  # by group and degree: its probability
    degree: Ints  # by group and draw

    def ranges(self, label: Ints, count: int) -> Ints:
        """The 5% and 95% points by label and degree. A point labelled -1 counts for none."""
        label = label[self.first]
        sizes = np.bincount(label + 1, minlength=count + 1)[label + 1] * (label >= 0)
        ends = np.zeros((2, count, DEGREES))
        # A lone group is in a degree or not, which needs no draws.
        lone = sizes == 1
        ends[:, label[lone]] = (self.shares[lone] > _TAILS[:, None, None]) * self.people[lone, None]
        labels, row = np.unique(label[sizes > 1], return_inverse=True)
        bins = (row[:, None] * DEGREES + self.degree[sizes > 1]) * _DRAWS + np.arange(_DRAWS)
        weights = np.repeat(self.people[sizes > 1], _DRAWS)
        drawn = np.bincount(bins.ravel(), weights, len(labels) * DEGREES * _DRAWS)
        ordered = np.sort(drawn.reshape(-1, DEGREES, _DRAWS), axis=2)
        ends[:, labels] = ordered[..., _DRAWS // 20], ordered[..., -_DRAWS // 20 - 1]
        return ends.round().astype(int)


@one_thread()
def exposure_of(shaking: Map, on_grid: PlaceEstimates, population: Population) -> Exposure:
    is_on_map = shaking.grid.holds(population.lon, population.lat) & (population.people > 0)
    mapped = population.take(on_map := np.flatnonzero(is_on_map))
    cell = shaking.grid.cells_of(mapped.lon, mapped.lat)
    centre, sigma = _intensity_at(shaking, on_grid, mapped, cell)

    # Regions and cantons are both sums of parts, which are rounded once, so that all adds up.
    keys = population.region * _SIDES + population.canton + 1
    keys, part = np.unique(keys, return_inverse=True)
    region, canton = keys // _SIDES, keys % _SIDES - 1
    expected = [
        np.bincount(part[on_map], mapped.people * p, len(keys)) for p in _shares(centre, sigma).T
    ]
    off_map = np.bincount(part, population.people * ~is_on_map, len(keys))
    counts = _whole_people(np.column_stack([*expected, off_map]), canton)
    greatest = np.full(len(keys), np.nan)
    lived_in = np.where(mapped.people >= 1, centre, np.nan)
    np.fmax.at(greatest, part[on_map], lived_in)
    draws = _draw(shaking, mapped, centre, sigma, part[on_map], on_grid.rrup_km[cell])

    def rows(regions: Sequence[Region], label: Ints) -> list[RegionExposure]:
        sums, most = (
            np.zeros((len(regions) + 1, DEGREES + 1), int),
            np.full(len(regions) + 1, np.nan),
        )
        np.add.at(sums, label, counts)
        np.fmax.at(most, label, greatest)
        return _rows(regions, sums[:-1], most[:-1], draws.ranges(label[part[on_map]], len(regions)))

    census = canton_census().round().astype(int).tolist()
    cantons = [
        Region(name=one.name, kind="canton", canton=one.code, census=residents)
        for one, residents in zip(CANTONS, census, strict=True)
    ]
    country = Region(name=country_name(SWITZERLAND, "en"), kind="subtotal", census=sum(census))
    swiss = next(iter(rows([country], np.minimum(canton, 0))), None)
    return Exposure(
        basis=population.basis,
        intensity_scale=on_grid.relation.label,
        share_counted=round(swiss.residents / sum(census), 3) if swiss else None,
        total=rows([Region(name=TOTAL, kind="total")], np.zeros_like(region))[0],
        switzerland=swiss,
        cantons=rows(cantons, canton),
        regions=rows(population.regions, region),
    )


def _intensity_at(
    shaking: Map, on_grid: PlaceEstimates, people: Population, cell: tuple[Ints, Ints]
) -> tuple[Floats, Floats]:
    """That of the grid's cell. The most shaken towns get their own, as in the table of towns."""
    on_cells = on_grid.intensity
    centre, sigma = on_cells.centre[cell].astype(float), on_cells.sigma[cell].astype(float)
    is_town = np.bincount(people.region)[people.region] == 1
    towns = np.flatnonzero(is_town & (centre >= FELT_FROM))
    if towns.size:
        own = shaking.at(Places(people.lon[towns], people.lat[towns]), [PGV]).intensity
        centre[towns], sigma[towns] = own.centre, own.sigma
    return centre, sigma


def _shares(centre: Floats, sigma: Floats) -> Floats:
    """By place and degree."""
    below = ndtr((_BOUNDS - centre[:, None]) / sigma[:, None])
    return np.asarray(np.diff(below, prepend=0, append=1, axis=1))


def _whole_people(counts: Floats, canton: Ints) -> Ints:
    """Rounded as running sums, so that each part and each canton keeps its residents."""
    order, sums = np.argsort(canton, kind="stable"), counts.sum(axis=1)
    residents = np.empty_like(sums)
    residents[order] = np.diff(np.floor(sums[order].cumsum() + 0.5 + 1e-4), prepend=0)
    scaled = counts * (residents / np.maximum(sums, 1e-9))[:, None]
    return np.asarray(np.diff(scaled.cumsum(axis=1).round(), prepend=0, axis=1), dtype=int)


def _draw(
    shaking: Map, people: Population, centre: Floats, sigma: Floats, part: Ints, rrup_km: Floats
) -> _Draws:
    if not part.size:
        return _Draws(part, centre, np.empty((0, DEGREES)), np.empty((0, _DRAWS), int))
    node, weights = cells_of(people.lon, people.lat, rrup_km, _NODES), people.people
    covariance = shaking.intensity_covariance(
        cell_means(node, weights, np.unwrap(people.lon, period=360)),
        cell_means(node, weights, people.lat),
    )
    spread = np.sqrt(covariance.diagonal())
    rng = np.random.default_rng(0)
    correlation = covariance / spread / spread[:, None] + 1e-3 * np.eye(len(spread))
    at_nodes = (
        cholesky(correlation, lower=True) @ rng.standard_normal((len(spread), _DRAWS))
    ).astype("f4")

    alike = (part * _NODES + node) * 1000 + np.floor(centre / _ALIKE_DEGREES).astype(int) % 1000
    _, first, group = np.unique(alike, return_index=True, return_inverse=True)
    centre, sigma = (cell_means(group, weights, own) for own in (centre, sigma))
    shared = np.minimum(spread[node[first]], np.sqrt(_MOST_SHARED) * sigma)
    intensity = shared.astype("f4")[:, None] * at_nodes[node[first]]
    own = np.sqrt(sigma**2 - shared**2).astype("f4")[:, None]
    intensity += own * rng.standard_normal(intensity.shape, "f4")
    degree = (intensity + (centre - 0.5).astype("f4")[:, None]).clip(0, DEGREES - 1).astype(int)
    return _Draws(first, np.bincount(group, weights).astype(float), _shares(centre, sigma), degree)


def _rows(
    regions: Sequence[Region], counts: Ints, greatest: Floats, ranges: Ints
) -> list[RegionExposure]:
    """The most shaken first. `counts` has the people in each degree, and then those off the map."""
    people, (low, high) = counts.tolist(), np.minimum(ranges, counts.sum(axis=1)[:, None]).tolist()
    most = greatest.clip(*INTENSITY_RANGE).round(4).tolist()
    return _ROWS.validate_python(
        {
            **vars(regions[row]),
            "residents": residents,
            "off_map": people[row][-1],
            "max_intensity": None if math.isnan(most[row]) else most[row],
            "people": people[row][:-1],
            "low": low[row],
            "high": high[row],
        }
        for row in np.argsort(-np.nan_to_num(greatest, nan=-np.inf), kind="stable").tolist()
        if (residents := sum(people[row])) or regions[row].kind == "total"
    )
