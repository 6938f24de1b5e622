"""How many people were in each degree of intensity.

The expectation is exact. The range comes from drawing maps of intensity, since neighbouring places
are wrong together: treated as independent, a canton's errors would all but cancel.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cholesky
from scipy.special import ndtr

from alpshake.algebra import one_thread
from alpshake.arrays import Floats, Ints
from alpshake.impact.exposure_table import Exposure, RegionExposure
from alpshake.impact.regions.population import TOTAL, Population, Region
from alpshake.maps.cells import cell_means, cells_of
from alpshake.maps.map import Map
from alpshake.maps.result import PlaceEstimates
from alpshake.measures import INTENSITY_RANGE
from alpshake.places.cantons import canton_named

DEGREES = INTENSITY_RANGE[1]
_BOUNDS = np.arange(1.5, DEGREES)
_DRAWS, _NODES = 200, 200
_ALIKE_DEGREES = 0.25  # people this alike, in one region and about one node, are drawn together
_MOST_SHARED = 0.85  # of a place's variance; the rest is its own


@one_thread()
def exposure_of(shaking: Map, on_grid: PlaceEstimates, population: Population) -> Exposure:
    grid, count = shaking.grid, len(population.regions)
    is_on_map = grid.holds(population.lon, population.lat) & (population.people > 0)
    lon, lat, people = (
        population.lon[is_on_map],
        population.lat[is_on_map],
        population.people[is_on_map],
    )
    region = population.region[is_on_map]
    cell = grid.cells_of(lon, lat)
    intensity = on_grid.intensity
    centre, sigma = intensity.centre[cell], intensity.sigma[cell]

    below = ndtr((_BOUNDS - centre[:, None]) / sigma[:, None])
    shares = np.diff(below, prepend=0, append=1, axis=1)
    expected = np.array([np.bincount(region, people * share, count) for share in shares.T]).T
    greatest = np.full(count, np.nan)
    np.fmax.at(greatest, region, np.where(people >= 1, centre.clip(*INTENSITY_RANGE), np.nan))
    drawn = np.zeros((count, DEGREES, _DRAWS))
    if people.size:
        node = cells_of(lon, lat, on_grid.rrup_km[cell], _NODES)
        drawn = _draw(shaking, np.array([lon, lat, centre, sigma]), people, region, node, count)
    residents = np.bincount(population.region, population.people, count)
    table = _table(population, np.column_stack([residents, expected]), greatest, drawn)
    return table.model_copy(update={"intensity_scale": on_grid.relation.label})


def _draw(
    shaking: Map, points: Floats, people: Floats, region: Ints, node: Ints, count: int
) -> Floats:
    """People by region, degree and draw. `points` has lon, lat, intensity and its sigma."""
    lon, lat, centre, sigma = points
    covariance = shaking.intensity_covariance(
        cell_means(node, people, np.unwrap(lon, period=360)), cell_means(node, people, lat)
    )
    spread = np.sqrt(covariance.diagonal())
    rng = np.random.default_rng(0)
    correlation = covariance / spread / spread[:, None] + 1e-3 * np.eye(len(spread))
    at_nodes = (
        cholesky(correlation, lower=True) @ rng.standard_normal((len(spread), _DRAWS))
    ).astype("f4")

    alike = (region * _NODES + node) * 1000 + np.floor(centre / _ALIKE_DEGREES).astype(int) % 1000
    _, first, group = np.unique(alike, return_index=True, return_inverse=True)
    centre, sigma = (cell_means(group, people, own)[:, None] for own in (centre, sigma))
    shared = np.minimum(spread[node[first], None], np.sqrt(_MOST_SHARED) * sigma)
    intensity = shared.astype("f4") * at_nodes[node[first]]
    intensity += np.sqrt(sigma**2 - shared**2).astype("f4") * rng.standard_normal(
        intensity.shape, "f4"
    )
    degree = (intensity + (centre - 0.5).astype("f4")).clip(0, DEGREES - 1).astype(int)
    bins = (region[first, None] * DEGREES + degree) * _DRAWS + np.arange(_DRAWS)
    weights = np.repeat(np.bincount(group, people), _DRAWS)
    drawn = np.bincount(bins.ravel(), weights, count * DEGREES * _DRAWS)
    return np.asarray(drawn, dtype=float).reshape(count, DEGREES, -1)


def _table(population: Population, counts: Floats, greatest: Floats, drawn: Floats) -> Exposure:
    """`counts` has each region's residents, and then those expected in each degree."""
    regions = population.regions

    def summed(groups: dict[Region, list[int]]) -> list[RegionExposure]:
        parts = list(groups.values())
        return _rows(
            list(groups),
            np.array([counts[own].sum(axis=0) for own in parts]).reshape(-1, DEGREES + 1),
            np.array([np.fmax.reduce(greatest[own], initial=np.nan) for own in parts]),
            np.array([drawn[own].sum(axis=0) for own in parts]).reshape(-1, DEGREES, _DRAWS),
        )

    in_canton: dict[Region, list[int]] = {}
    for row, one in enumerate(regions):
        if one.kind == "region" and (canton := canton_named(one.canton)):
            whole = Region(name=canton.name, kind="canton", canton=canton.code)
            in_canton.setdefault(whole, []).append(row)
    has_sums = any(len(rows) > 1 for rows in in_canton.values())
    known = [row for row, one in enumerate(regions) if one.census]
    census = sum(regions[row].census or 0 for row in known)
    return Exposure(
        basis=population.basis,
        share_counted=round(counts[known, 0].sum() / census, 3) if census else None,
        total=summed({Region(name=TOTAL, kind="total"): list(range(len(regions)))})[0],
        cantons=summed(in_canton) if has_sums else [],
        regions=_rows(regions, counts, greatest, drawn),
    )


def _rows(
    regions: Sequence[Region], counts: Floats, greatest: Floats, drawn: Floats
) -> list[RegionExposure]:
    ordered = np.sort(drawn, axis=2)
    low, high = (ordered[..., at].round().astype(int) for at in (_DRAWS // 20, -_DRAWS // 20 - 1))
    # Rounded as running sums, so that the degrees add up.
    people = np.diff(counts[:, 1:].cumsum(axis=1).round(), prepend=0, axis=1).astype(int)
    residents = np.maximum(counts[:, 0].round().astype(int), people.sum(axis=1))
    return [
        RegionExposure(
            **vars(regions[row]),
            residents=residents[row],
            off_map=residents[row] - people[row].sum(),
            max_intensity=None if np.isnan(greatest[row]) else round(greatest[row], 2),
            people=people[row].tolist(),
            low=np.minimum(low[row], people[row]).tolist(),
            high=np.maximum(high[row], people[row]).tolist(),
        )
        for row in np.argsort(-np.nan_to_num(greatest), kind="stable")
        if residents[row] or regions[row].kind == "total"
    ]
