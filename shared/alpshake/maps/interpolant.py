"""The posterior on a grid, in a form that is quick to ask, and small enough to save.

The prior and the shapes are exact at every place. The summaries of `solve` are interpolated from a
lattice, but for what the sites add within the short range, where a lattice is too coarse.

A place has the correlation wⱼ with the local kernel of site j. Every row of a summary is linear in
these but the explained variance |u|², where u = u₀(x) + Σ wⱼ vⱼ and u₀ is smooth:

    |u|² = |u₀(x)|² + 2 Σ wⱼ u₀(xⱼ)·vⱼ + Σ wᵢ wⱼ vᵢ·vⱼ

The one approximation there is that u₀ is taken at the site, not at the place beside it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from alpshake.arrays import Floats, Floats32, Ints, ranges
from alpshake.geodesy import chords_km, pairs_within, to_xyz
from alpshake.maps.felt import FeltEffect, FeltUpdate
from alpshake.maps.grid import Grid
from alpshake.maps.lattice import Lattice
from alpshake.maps.prior import Prior
from alpshake.maps.result import PlaceEstimates, Places, batches, in_parts
from alpshake.maps.site_terms import explained_variance
from alpshake.maps.sites import NO_SITE, Sites
from alpshake.maps.solve import (
    EXPLAINED,
    SUMMARY_ROWS,
    Posterior,
    Projection,
    SharedTerms,
    estimates,
)
from alpshake.maps.terms import ShortRange
from alpshake.measures import Measure
from alpshake.threads import side_by_side

_PLACES_AT_ONCE = 8000
_NODES_AT_ONCE = 600  # threads share few large pieces better than many small ones
_PAIRS_AT_ONCE = 128  # these stay in the processor's cache


@dataclass(frozen=True)
class LocalTerms:
    xyz: Floats  # of the sites
    short_range: ShortRange
    linear: Floats32  # by site, measure and row of a summary
    pairs: Ints  # i · sites + j, ascending, of the sites i ≤ j that one place can be near to
    products: Floats32  # vᵢ·vⱼ by pair and measure, twice where i ≠ j

    @classmethod
    def of(cls, posterior: Posterior, grid: Grid) -> "LocalTerms":
        sites, short_range = posterior.sites, posterior.model.history.short_range
        count, at_sites = len(sites), posterior.at_sites
        distance_km = chords_km(sites.xyz, sites.xyz).astype(np.float32)
        first, second = np.nonzero(np.triu(distance_km <= 2.001 * short_range.range_km))
        is_apart = first != second
        weight = short_range.correlation(distance_km[first, second]) * is_apart

        def terms(measure: Measure, local: Projection) -> tuple[Floats32, Floats32]:
            parts = batches(len(first), _PAIRS_AT_ONCE)
            among = np.concatenate([local.products(local, first[p], second[p]) for p in parts])
            # At a site itself u = u₀ + vⱼ + Σ wᵢ vᵢ, which gives u₀·vⱼ.
            of_others = sum(np.bincount(end, weight * among, count) for end in (first, second))
            whole = at_sites[measure].products(local, slice(None), slice(None))
            local.summary[EXPLAINED] = 2 * (whole - among[~is_apart] - of_others)
            return local.summary.T, among * (1 + is_apart)

        alone = np.eye(count, dtype=np.float32)[None]
        found = posterior.project(alone, posterior.model.measures, terms).values()
        linear, products = (np.stack(own, 1, dtype=np.float32) for own in zip(*found, strict=True))
        chosen = np.flatnonzero(grid.holds(sites.lon, sites.lat, short_range.range_km))
        is_kept = np.isin(first, chosen) & np.isin(second, chosen)
        first, second = np.searchsorted(chosen, [first[is_kept], second[is_kept]])
        pairs = first * len(chosen) + second
        return cls(sites.xyz[chosen], short_range, linear[chosen], pairs, products[is_kept])

    def at(self, xyz: Floats, share: Floats) -> tuple[Ints, Floats32]:
        """The places that are near a site, and what is added by measure, row and such place."""
        found, site, distance_km = pairs_within(xyz, self.xyz, self.short_range.range_km)
        near, place = np.unique(found, return_inverse=True)
        weight = self.short_range.correlation(distance_km.astype(np.float32)) * share[found]

        def sums(weights: Floats, places: Ints, rows: Ints, table: Floats32) -> Floats32:
            matrix = sparse.csr_array((weights, (places, rows)), (len(near), len(table)), "f4")
            flat = table.reshape(len(table), math.prod(table.shape[1:]))
            return np.asarray(matrix @ flat).reshape(len(near), *table.shape[1:])

        added = sums(weight, place, site, self.linear)
        one, after = ranges(np.arange(len(place)), np.searchsorted(place, place, side="right"))
        pair = np.searchsorted(self.pairs, site[one] * len(self.xyz) + site[after])
        added[:, :, EXPLAINED] += sums(weight[one] * weight[after], place[one], pair, self.products)
        return near, added.transpose(1, 2, 0)


@dataclass(frozen=True)
class Interpolant:
    prior: Prior
    lattice: Lattice
    shared: dict[Measure, SharedTerms]
    sites: Sites  # those on the grid, which a place may name
    at_sites: Floats32  # their summaries, by measure, row and site
    # None on a map with no data. The spline is by measure, row of a summary and node.
    fields: tuple[Floats32, LocalTerms] | None
    felt: tuple[Floats32, FeltEffect] | None  # the spline of `FeltUpdate.changes`

    @classmethod
    def of(cls, posterior: Posterior, grid: Grid, update: FeltUpdate | None) -> "Interpolant":
        lattice, model, fields, felt = Lattice(grid), posterior.model, None, None
        if model.has_data:
            fields = lattice.spline(_at_nodes(posterior, lattice)), LocalTerms.of(posterior, grid)
        if update:
            felt = lattice.spline(update.changes(*lattice.nodes)), update.effect
        chosen = np.flatnonzero(grid.holds(posterior.sites.lon, posterior.sites.lat, margin_km=1))
        sites = Sites.of(posterior.sites.places.take(chosen))
        at_sites = np.array([own.summary[:, chosen] for own in posterior.at_sites.values()])
        shared = posterior.shared(model.measures)
        return cls(model.prior, lattice, shared, sites, at_sites, fields, felt)

    def at(self, places: Places, measures: Sequence[Measure]) -> PlaceEstimates:
        """The places must be on the grid."""

        def estimate(some: Places) -> PlaceEstimates:
            xyz, own = to_xyz(some.lon, some.lat), self.sites.find(some)
            summaries = np.zeros((len(self.shared), SUMMARY_ROWS, len(xyz)), dtype=np.float32)
            if self.fields:
                summaries += self.lattice.at(self.fields[0], some.lon, some.lat)
                near, added = self.fields[1].at(xyz, self.prior.local_share(some))
                summaries[:, :, near] += added
            summaries[:, :, own != NO_SITE] = self.at_sites[:, :, own[own != NO_SITE]]
            here = self.prior.at(some, measures, own != NO_SITE)
            found = estimates(here, self.shared, dict(zip(self.shared, summaries, strict=True)).get)
            if self.felt:
                changes = self.lattice.at(self.felt[0], some.lon, some.lat)
                found = self.felt[1].applied(found, changes, xyz)
            return found

        parts = batches(len(places.lon), _PLACES_AT_ONCE)
        return in_parts(places, [(estimate, rows) for rows in parts])


def _at_nodes(posterior: Posterior, lattice: Lattice) -> Floats32:
    xyz, measures = to_xyz(*lattice.nodes), posterior.model.measures
    explained = explained_variance(posterior.model.history, xyz.tobytes())
    posterior.solved(measures)

    def summaries(start: int) -> Floats32:
        part = slice(start, start + _NODES_AT_ONCE)
        stack, known = (
            posterior.sites.correlations(xyz[part]),
            {m: own[part] for m, own in explained.items()},
        )
        found = posterior.project(stack, measures, lambda _, whole: whole.summary, known)
        return np.array(list(found.values()))

    parts = side_by_side(summaries, range(0, len(xyz), _NODES_AT_ONCE))
    return np.concatenate(list(parts.values()), axis=2)
