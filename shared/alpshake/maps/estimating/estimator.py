"""The one estimate for a place on the grid, whoever asks: a cell, a town, a point or an alert.

The prior and the trends are exact at every place. The smooth fields come from a lattice, and the
sites add their local terms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from alpshake.arrays import Bools, Floats, Floats32
from alpshake.geodesy import to_xyz
from alpshake.maps.conditioning.conditioned import SUMMARY_ROWS, SharedTerms
from alpshake.maps.conditioning.places import as_sites, in_parts, local_share, named_sites
from alpshake.maps.conditioning.posterior import Posterior
from alpshake.maps.covariance.algebra import one_thread
from alpshake.maps.covariance.correlation import NO_SITE, Sites
from alpshake.maps.estimating.lattice import Lattice
from alpshake.maps.estimating.local_terms import LocalTerms
from alpshake.maps.felt.update import FeltEffect, FeltUpdate
from alpshake.maps.grid import Grid
from alpshake.maps.history.station_terms import explained_variance
from alpshake.maps.prior.event_prior import Prior
from alpshake.maps.result import PlaceEstimates, Places
from alpshake.measures import BASE_MEASURES, Measure
from alpshake.threads import side_by_side

_PLACES_AT_ONCE = 8000
_NODES_AT_ONCE = 384


@dataclass(frozen=True)
class Fields:
    """The spatial terms at a place that is no station."""

    at_nodes: Floats32  # a spline, by base measure, row of a summary and node of the lattice
    local: LocalTerms


@dataclass(frozen=True)
class AtSites:
    """The spatial terms at a place that names its station."""

    sites: Sites
    summaries: Floats32  # by base measure, row and site


@dataclass(frozen=True)
class FeltFields:
    """What felt reports change."""

    at_nodes: Floats32  # a spline, by row of `FeltUpdate.changes` and node of the lattice
    effect: FeltEffect


@dataclass(frozen=True)
class Estimator:
    prior: Prior
    lattice: Lattice
    shared: dict[Measure, SharedTerms]  # by base measure
    fields: Fields | None  # None on a map with no data
    at_sites: Callable[[], AtSites]  # the first map of an earthquake must not wait for these
    felt: FeltFields | None = None

    def at(self, places: Places, measures: Sequence[Measure] = BASE_MEASURES) -> PlaceEstimates:
        """The places must be on the grid."""
        with one_thread():
            return in_parts(partial(self._at, measures=measures), places, _PLACES_AT_ONCE)

    def knows_stations(self, places: Places) -> Bools:
        if not any(places.station or ()):
            return np.zeros(len(places.lon), dtype=bool)
        return np.asarray(self.at_sites().sites.find(named_sites(places)) != NO_SITE)

    def _at(self, places: Places, measures: Sequence[Measure]) -> PlaceEstimates:
        summaries = np.zeros((len(BASE_MEASURES), SUMMARY_ROWS, len(places.lon)), dtype=np.float32)
        if self.fields:
            summaries += self.lattice.at(self.fields.at_nodes, places.lon, places.lat)
            share = local_share(places, self.prior.site_model.settings)
            near, added = self.fields.local.at(to_xyz(places.lon, places.lat), share)
            summaries[:, :, near] += added
        if any(places.station or ()):
            known = self.at_sites()
            own = known.sites.find(named_sites(places))
            summaries[:, :, own != NO_SITE] = known.summaries[:, :, own[own != NO_SITE]]
            places = as_sites(places, own != NO_SITE)
        here = self.prior.at(places, measures)
        estimates = {
            measure: self.shared[measure].estimate(here, summaries[BASE_MEASURES.index(measure)])
            for measure in measures
        }
        found = PlaceEstimates(here.distances.rrup_km, here.distances.rjb_km, here.vs30, estimates)
        if not self.felt:
            return found
        changes = self.lattice.at(self.felt.at_nodes, places.lon, places.lat)
        return self.felt.effect.applied(found, changes, to_xyz(places.lon, places.lat))


@one_thread()
def estimator_of(
    posterior: Posterior,
    grid: Grid,
    with_station_terms: Callable[[], Posterior],
    update: FeltUpdate | None = None,
) -> Estimator:
    """The second posterior is the first, unless that has no stations and therefore no terms."""
    lattice, fields = Lattice(grid), None
    if posterior.has_data:
        sites = posterior.sites
        near = grid.holds(sites.lon, sites.lat, margin_km=posterior.short_range.range_km)
        fields = Fields(
            lattice.spline(_at_nodes(posterior, to_xyz(*lattice.nodes))),
            LocalTerms.of(posterior, np.flatnonzero(near)),
        )
    shared = {measure: conditioned.shared for measure, conditioned in posterior.conditioned.items()}
    at_sites = cache(lambda: _at_sites(with_station_terms(), grid))
    felt = None
    if update:
        felt = FeltFields(lattice.spline(update.changes(*lattice.nodes)), update.effect)
    return Estimator(posterior.prior, lattice, shared, fields, at_sites, felt)


def _at_nodes(posterior: Posterior, xyz: Floats) -> Floats32:
    explained = explained_variance(posterior.history, xyz.tobytes())

    def summaries(start: int) -> Floats32:
        part = slice(start, start + _NODES_AT_ONCE)
        stack = posterior.sites.correlations(xyz[part])
        return np.array(list(posterior.summaries(stack, explained[:, part]).values()))

    parts = side_by_side(summaries, range(0, len(xyz), _NODES_AT_ONCE))
    return np.concatenate(list(parts.values()), axis=2)


def _at_sites(posterior: Posterior, grid: Grid) -> AtSites:
    sites = posterior.sites
    chosen = np.flatnonzero(grid.holds(sites.lon, sites.lat, margin_km=1))
    summaries = np.array([own.summary[:, chosen] for own in posterior.at_sites.values()])
    on_grid = Sites(tuple(sites.ids[row] for row in chosen), sites.lon[chosen], sites.lat[chosen])
    return AtSites(on_grid, summaries)
