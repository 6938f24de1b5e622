"""The prior of one earthquake, conditioned on its stations and on earlier earthquakes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from alpshake.arrays import Floats32, Ints
from alpshake.maps.conditioning.conditioned import Conditioned, Projection
from alpshake.maps.conditioning.outliers import Screened, screen
from alpshake.maps.conditioning.places import (
    as_sites,
    in_parts,
    local_share,
    named_sites,
    places_of,
)
from alpshake.maps.conditioning.residual_model import (
    Correlations,
    ResidualModel,
    SpatialField,
    site_term_of,
)
from alpshake.maps.covariance.algebra import one_thread
from alpshake.maps.covariance.correlation import NO_SITE, ShortRange, Sites
from alpshake.maps.covariance.scatter import Scatter, large_event_weight
from alpshake.maps.history.calibration import Calibration
from alpshake.maps.history.contribution import Contribution
from alpshake.maps.history.departures import departures_of
from alpshake.maps.history.station_terms import History, KnownSites, known_sites
from alpshake.maps.prior.event_prior import Prior
from alpshake.maps.result import PlaceEstimates, Places
from alpshake.maps.stations.selection import coordinates, is_short_filtered, ln_observed
from alpshake.measures import BASE_MEASURES, CALIBRATED_MEASURES, Measure, calibrated_like
from alpshake.observations import StationObservation
from alpshake.threads import side_by_side

_PAIRS_AT_ONCE = 2**20  # of places and sites; bounds memory

Kept = TypeVar("Kept")


@dataclass(frozen=True)
class Posterior:
    prior: Prior
    sites: Sites  # the known ones, then the earthquake's other stations
    known: Sites
    stations: Sites
    station_sites: Ints  # where they are among the sites
    among_sites: Floats32  # the correlations, by scale, site and site
    history: History
    model: ResidualModel
    screened: Screened
    conditioned: dict[Measure, Conditioned]

    @property
    def short_range(self) -> ShortRange:
        return self.history.short_range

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
            return self.projected(
                self.among_sites, lambda _, whole: whole, stations=self.station_sites
            )

    def projected(
        self,
        stack: Floats32,
        keep: Callable[[Measure, Projection], Kept],
        *,
        stations: Ints | None = None,
        explained: Floats32 | None = None,
    ) -> dict[Measure, Kept]:
        """What is kept of each measure's projection, at places with these correlations.

        Two things save work if they are known: where the `stations` are among the places, and
        the places' `explained_variance`.
        """
        fields, places = self.model.fields, self.split(stack)
        known = {} if explained is None else dict(zip(CALIBRATED_MEASURES, explained, strict=True))
        responses = side_by_side(
            lambda m: fields[m].respond(places, known.get(m)), CALIBRATED_MEASURES
        )

        def project(measure: Measure) -> Kept:
            site_term = site_term_of(measure, lambda m: responses[m].site_term)
            response = responses[calibrated_like(measure)]
            return keep(measure, self.conditioned[measure].project(response, site_term, stations))

        return side_by_side(project, tuple(self.conditioned))

    def split(self, stack: Floats32) -> Correlations:
        return Correlations.of(stack, len(self.known), self.station_sites)

    def summaries(
        self, stack: Floats32, explained: Floats32 | None = None
    ) -> dict[Measure, Floats32]:
        return self.projected(stack, lambda _, whole: whole.summary, explained=explained)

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
    history = History(contributions, fitted, calibration.short_range)
    known = known_sites(history)
    sites, columns = known.sites.including(own)
    stack = sites.own_correlations(calibration.short_range)
    of_stations = stack[:, columns] if len(known.sites) else stack
    spatial = _spatial_fields(
        prior, fitted, known, Correlations.of(of_stations, len(known.sites), columns)
    )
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
        prior=prior,
        sites=sites,
        known=known.sites,
        stations=own,
        station_sites=columns,
        among_sites=stack,
        history=history,
        model=model,
        screened=screened,
        conditioned=conditioned,
    )


def _spatial_fields(
    prior: Prior, fitted: Sequence[Scatter], known: KnownSites, of_stations: Correlations
) -> dict[Measure, SpatialField]:
    places = Places(known.sites.lon, known.sites.lat, station=known.sites.ids)
    ground = prior.at(places, CALIBRATED_MEASURES).values

    def field(measure: Measure) -> SpatialField:
        terms = known.terms(measure, ground[measure].ln_site)
        return SpatialField(fitted[CALIBRATED_MEASURES.index(measure)], terms, of_stations)

    return side_by_side(field, CALIBRATED_MEASURES)
