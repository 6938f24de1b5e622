"""The prior of one earthquake, conditioned on its stations and on earlier earthquakes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from alpshake.arrays import Floats32
from alpshake.maps.conditioning.conditioned import Conditioned, Projection
from alpshake.maps.conditioning.outliers import Screened, screen
from alpshake.maps.conditioning.places import (
    as_sites,
    in_parts,
    local_share,
    named_sites,
    places_of,
)
from alpshake.maps.conditioning.residual_model import ResidualModel, SpatialField, site_term_of
from alpshake.maps.covariance.algebra import one_thread, side_by_side
from alpshake.maps.covariance.correlation import NO_SITE, ShortRange, Sites
from alpshake.maps.covariance.scatter import Scatter, large_event_weight
from alpshake.maps.history.calibration import Calibration
from alpshake.maps.history.contribution import Contribution
from alpshake.maps.history.departures import departures_of
from alpshake.maps.history.station_terms import KnownSites, known_sites
from alpshake.maps.prior.event_prior import Prior
from alpshake.maps.result import PlaceEstimates, Places
from alpshake.maps.stations.selection import coordinates, is_short_filtered, ln_observed
from alpshake.measures import BASE_MEASURES, CALIBRATED_MEASURES, Measure, calibrated_like
from alpshake.observations import StationObservation

_PAIRS_AT_ONCE = 2**20  # of places and sites; bounds memory

Kept = TypeVar("Kept")


@dataclass(frozen=True)
class Posterior:
    prior: Prior
    sites: Sites  # the known ones, then the earthquake's other stations
    known: Sites
    stations: Sites
    short_range: ShortRange
    model: ResidualModel
    screened: Screened
    conditioned: dict[Measure, Conditioned]

    @property
    def has_data(self) -> bool:
        return bool(np.isfinite(self.screened.ln_observed).any())

    @property
    def places_at_once(self) -> int:
        return max(_PAIRS_AT_ONCE // max(len(self.sites), 32), 1024)

    @cached_property
    def at_sites(self) -> dict[Measure, Projection]:
        """Each site as a place that names it. Three products need this, and it is costly."""
        with one_thread():
            stack = self.sites.own_correlations(self.short_range)
            return self.projected(stack, lambda _, projection: projection)

    def projected(
        self, stack: Floats32, keep: Callable[[Measure, Projection], Kept]
    ) -> dict[Measure, Kept]:
        """What is kept of each measure's projection, at places with these correlations."""
        fields = self.model.fields
        responses = side_by_side(lambda m: fields[m].respond(stack), CALIBRATED_MEASURES)

        def project(measure: Measure) -> Kept:
            site_term = site_term_of(measure, lambda m: responses[m].site_term)
            response = responses[calibrated_like(measure)]
            return keep(measure, self.conditioned[measure].project(response, site_term))

        return side_by_side(project, tuple(self.conditioned))

    def summaries(self, stack: Floats32) -> dict[Measure, Floats32]:
        return self.projected(stack, lambda _, projection: projection.summary)

    def correlations(self, places: Places) -> Floats32:
        named = named_sites(places)
        own = self.sites.find(named)
        stack = self.sites.correlations(named.xyz, self.short_range, own)
        if (share := local_share(places, self.prior.site_model.settings)) is not None:
            stack[0] *= np.where(own == NO_SITE, share, 1)[:, None]
        if not self.has_data:  # the map is the prior, but for the terms of named stations
            stack[:, own == NO_SITE] = 0
        return stack

    def at(self, places: Places) -> PlaceEstimates:
        """Exact, anywhere."""
        with one_thread():
            return in_parts(self._at, places, self.places_at_once)

    def _at(self, places: Places) -> PlaceEstimates:
        places = as_sites(places, self.sites.find(named_sites(places)) != NO_SITE)
        here = self.prior.at(places, tuple(self.conditioned))
        estimates = {
            measure: self.conditioned[measure].shared.estimate(here, summary)
            for measure, summary in self.summaries(self.correlations(places)).items()
        }
        distances = here.distances
        return PlaceEstimates(distances.rrup_km, distances.rjb_km, here.vs30, estimates)


@one_thread()
def condition(
    prior: Prior,
    stations: Sequence[StationObservation],
    calibration: Calibration,
    contributions: tuple[Contribution, ...],
    outlier_sigmas: float,
    measures: Sequence[Measure] = BASE_MEASURES,
) -> Posterior:
    """The stations must be distinct, and have places and values."""
    source = prior.source
    own = Sites(tuple(station.id for station in stations), *coordinates(stations))
    scatter = calibration.scatter
    if not prior.site_model.covers_area:
        scatter = {name: own.without_terrain() for name, own in scatter.items()}
    fitted = tuple(scatter[measure.name] for measure in CALIBRATED_MEASURES)
    known = known_sites(contributions, fitted, calibration.short_range)
    sites, spatial = _spatial_fields(prior, own, fitted, known, calibration.short_range)
    departures = departures_of(prior, calibration, scatter)
    model = ResidualModel(
        fields={measure: spatial[calibrated_like(measure)] for measure in BASE_MEASURES},
        scatters={measure: own.scatter for measure, own in departures.by_measure.items()},
        corrections={measure: own.amplitudes for measure, own in departures.by_measure.items()},
        stations=prior.at(places_of(stations)),
        lone_horizontal=np.array([station.horizontals < 2 for station in stations], dtype=bool),
        short_filter=np.array([is_short_filtered(station) for station in stations], dtype=bool),
        correlation=departures.correlation,
        mw=source.mw,
        mw_sigma=departures.mw_sigma,
        novelty=large_event_weight(source.mw) if source.in_region else 1.0,
    )
    screened = screen(model, ln_observed(stations), outlier_sigmas)
    conditioned = side_by_side(lambda m: Conditioned(model, m, screened.ln_observed), measures)
    return Posterior(
        prior, sites, known.sites, own, calibration.short_range, model, screened, conditioned
    )


def _spatial_fields(
    prior: Prior,
    stations: Sites,
    fitted: Sequence[Scatter],
    known: KnownSites,
    short_range: ShortRange,
) -> tuple[Sites, dict[Measure, SpatialField]]:
    places = Places(known.sites.lon, known.sites.lat, station=known.sites.ids)
    ground = prior.at(places, CALIBRATED_MEASURES).values
    sites, columns = known.sites.including(stations)
    stack = sites.correlations(stations.xyz, short_range, columns)
    spatial = {}
    for measure, scatter in zip(CALIBRATED_MEASURES, fitted, strict=True):
        terms = known.terms(measure, ground[measure].ln_site)
        spatial[measure] = SpatialField(scatter, terms, stack, columns)
    return sites, spatial
