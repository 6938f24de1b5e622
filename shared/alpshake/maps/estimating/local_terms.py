"""What the sites add within the short range, where a lattice is too coarse.

A place has the correlation wⱼ with the local scale of site j. Every row of a summary is linear in
these but the last, the explained variance |u|², where u = u₀(x) + Σ wⱼ vⱼ and u₀ is smooth:

    |u|² = |u₀(x)|² + 2 Σ wⱼ u₀(xⱼ)·vⱼ + Σ wᵢ wⱼ vᵢ·vⱼ

The one approximation is that u₀ is taken at the site, not at the place beside it.
"""

from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Floats, Floats32, Ints, ranges
from alpshake.geodesy import pairs_within
from alpshake.maps.conditioning.conditioned import Projection
from alpshake.maps.conditioning.posterior import Posterior
from alpshake.maps.covariance.correlation import ShortRange, chords_km
from alpshake.measures import Measure


@dataclass(frozen=True)
class LocalTerms:
    xyz: Floats  # of the sites
    short_range: ShortRange
    linear: Floats32  # by site, measure and row of a summary
    pairs: Ints  # i · sites + j, ascending, of the sites i ≤ j that one place can be near to
    products: Floats32  # vᵢ·vⱼ by pair and measure, twice where i ≠ j

    @classmethod
    def of(cls, posterior: Posterior, chosen: Ints) -> "LocalTerms":
        """For these of the posterior's sites."""
        xyz, short_range, at_sites = posterior.sites.xyz, posterior.short_range, posterior.at_sites
        distance_km = chords_km(xyz, xyz).astype(np.float32)
        first, second = np.nonzero(np.triu(distance_km <= 2.001 * short_range.range_km))
        is_apart = first != second
        weight = short_range.correlation(distance_km[first, second]) * is_apart

        def terms(measure: Measure, local: Projection) -> tuple[Floats32, Floats32]:
            among = local.overlap_between(first, second)
            # At a site itself u = u₀ + vⱼ + Σ wᵢ vᵢ, which gives u₀·vⱼ.
            of_others = sum(np.bincount(end, weight * among, len(xyz)) for end in (first, second))
            smooth = at_sites[measure].overlap(local) - among[~is_apart] - of_others
            return np.vstack([local.summary[:-1], 2 * smooth]).T, among * (1 + is_apart)

        found = posterior.projected(np.eye(len(xyz), dtype=np.float32)[None], terms).values()
        linear, products = (np.stack(own, 1, dtype=np.float32) for own in zip(*found, strict=True))
        is_kept = np.isin(first, chosen) & np.isin(second, chosen)
        first, second = np.searchsorted(chosen, [first[is_kept], second[is_kept]])
        pairs = first * len(chosen) + second
        return cls(xyz[chosen], short_range, linear[chosen], pairs, products[is_kept])

    def at(self, xyz: Floats, share: Floats | None = None) -> tuple[Ints, Floats32]:
        """The places that are near a site, and what is added by measure, row and such place."""
        found, site, distance_km = pairs_within(xyz, self.xyz, self.short_range.range_km)
        near, place = np.unique(found, return_inverse=True)
        weight = self.short_range.correlation(distance_km.astype(np.float32))
        if share is not None:
            weight *= share[found]
        added = _weighted_sums(place, weight, self.linear, site)
        one, after = ranges(np.arange(len(place)), np.searchsorted(place, place, side="right"))
        pair = np.searchsorted(self.pairs, site[one] * len(self.xyz) + site[after])
        both = weight[one] * weight[after]
        added[:, :, -1] += _weighted_sums(place[one], both, self.products, pair)
        return near, added.transpose(1, 2, 0)


def _weighted_sums(group: Ints, weight: Floats32, table: Floats32, row: Ints) -> Floats32:
    """Σ weight · table[row] by group. The groups ascend from 0, and each has a member."""
    counts = np.bincount(group)
    sums = np.zeros((len(counts), *table.shape[1:]), dtype=np.float32)
    starts = counts.cumsum() - counts
    for rank in range(counts.max(initial=0)):
        groups = np.flatnonzero(counts > rank)
        members = starts[groups] + rank
        sums[groups] += (weight[members] * table[row[members]].T).T
    return sums
