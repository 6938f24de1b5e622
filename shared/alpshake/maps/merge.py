"""From an earthquake and its stations to a map."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache

import numpy as np

from alpshake.arrays import Floats
from alpshake.event import Event
from alpshake.felt.report import FeltReport
from alpshake.maps.account import mapped_stations, measure_fits, prior_curve
from alpshake.maps.conditioning.merged import Merged
from alpshake.maps.conditioning.places import either, named_sites
from alpshake.maps.conditioning.posterior import Posterior
from alpshake.maps.covariance.algebra import one_thread
from alpshake.maps.estimating.estimator import Estimator, estimator_of
from alpshake.maps.estimating.gridding import on_grid
from alpshake.maps.extent import choose_grid
from alpshake.maps.felt.intensity_field import IntensityField
from alpshake.maps.felt.merging import merge_reports
from alpshake.maps.felt.update import FeltUpdate
from alpshake.maps.grid import Grid
from alpshake.maps.history.calibration import (
    Calibration,
    calibration_in_use,
    terrain_of,
)
from alpshake.maps.history.contribution import Contribution, contributions_for
from alpshake.maps.history.station_terms import join_sites
from alpshake.maps.notices import source_notices, station_notices, unmatched_notices
from alpshake.maps.prior.event_prior import Prior
from alpshake.maps.prior.models import PriorModels
from alpshake.maps.result import MapMethod, MappedStation, PlaceEstimates, Places, ShakingMap
from alpshake.maps.stations.selection import coordinates, nearest_first, reasons_to_leave_out
from alpshake.measures import BASE_MEASURES
from alpshake.notices import Notice
from alpshake.observations import StationObservation
from alpshake.rejections import Rejection, RejectionKind
from alpshake.settings import Settings
from alpshake.sites.model import load_site_model
from alpshake.source.description import Source, describe_source
from alpshake.source.rupture import Rupture


@dataclass(frozen=True, kw_only=True)
class EstimatedMap(ShakingMap):
    estimator: Callable[[], Estimator]  # what answers on the grid, for the service to store
    posterior: Posterior
    felt_update: FeltUpdate | None = None

    def intensity_covariance(self, lon: Floats, lat: Floats) -> Floats:
        """Between places, of what is not each one's own."""
        field = IntensityField(self.posterior)
        terms = field.ln_pgv.terms(lon, lat)
        covariance = field.covariances(terms, terms)[1]
        if update := self.felt_update:
            explained = field.covariances(terms, update.cells)[1] @ update.fit.root.T
            covariance -= explained @ explained.T
        return covariance

    @property
    def prior(self) -> Prior:
        return self.posterior.prior


def make_map(
    event: Event,
    stations: Sequence[StationObservation],
    settings: Settings,
    *,
    rupture: Rupture | None = None,
    felt_reports: Sequence[FeltReport] = (),
    station_terms: bool = True,
    contributions: Sequence[Contribution] = (),
    calibration: Calibration | None = None,
) -> EstimatedMap:
    """Condition the prior on the stations, and then on the felt reports.

    Station terms come from the calibration's earthquakes and from `contributions`, but never
    from this earthquake itself. Without `station_terms`, and for a simulated event, no
    contribution is used.
    """
    source = describe_source(event, rupture, settings)
    grid = choose_grid(source, settings.maps.grid)
    calibration = calibration or calibration_in_use(settings)
    history = (
        contributions_for(event, contributions, calibration.contributions) if station_terms else ()
    )
    placed, unplaced = nearest_first(stations, source)
    rjb_km = source.distances(*coordinates(placed)).rjb_km
    reasons = reasons_to_leave_out(placed, rjb_km, source.mw, settings)
    usable = [station for station, reason in zip(placed, reasons, strict=True) if not reason]
    prior, limit = prior_of(source, grid, settings, calibration), settings.maps.outlier_sigmas
    merged = Merged(prior, grid, usable, calibration, history, limit)
    # The first map of an earthquake has no stations, and must not wait for their terms.
    posterior = merged.near if placed else merged.given(())
    with one_thread():
        mapped = (*mapped_stations(posterior, placed, reasons), *map(_unplaced, unplaced))
    update, felt = merge_reports(posterior, felt_reports, settings)
    estimator = cache(lambda: estimator_of(posterior, grid, lambda: merged.near, update))

    def off_grid(places: Places) -> PlaceEstimates:
        found = (merged if usable or any(places.station or ()) else posterior).at(places)
        return update.at(places, found) if update else found

    def at(places: Places) -> PlaceEstimates:
        return either(
            grid.holds(places.lon, places.lat), lambda p: estimator().at(p), off_grid, places
        )

    def notices_at(places: Places) -> tuple[Notice, ...]:
        if not (history and places.station):
            return ()
        known, _ = join_sites(history)
        return tuple(unmatched_notices(known.including(posterior.sites)[0], named_sites(places)))

    terms_from = f"{len(history)} other earthquakes" if history else "none"
    basis = f"{calibration.description}; station terms: {terms_from}"
    return EstimatedMap(
        event,
        grid,
        mapped,
        _method(posterior, grid, mapped, basis),
        at,
        cache(lambda: on_grid(estimator())),
        notices_at,
        felt,
        estimator=estimator,
        posterior=posterior,
        felt_update=update,
    )


def prior_of(source: Source, grid: Grid, settings: Settings, calibration: Calibration) -> Prior:
    bounds = grid.west, grid.south, grid.east, grid.north
    site_model = load_site_model(settings, *bounds, terrain_of(calibration))
    return Prior(source, PriorModels(source, settings), site_model, settings.prior.correction)


def warm_up(
    settings: Settings | None = None,
    contributions: Sequence[Contribution] = (),
    *,
    station_terms: bool = True,
) -> None:
    """Load the models and work out the station terms before an earthquake needs them."""
    settings = settings or Settings()
    region = settings.region
    event = Event(
        id="warm-up",
        time=datetime(1900, 1, 1, tzinfo=UTC),
        lon=(region.west + region.east) / 2,
        lat=(region.south + region.north) / 2,
        depth_km=10,
        magnitude=4,
    )
    shaking = make_map(event, (), settings, station_terms=False)
    shaking.at(Places(np.array([event.lon]), np.array([event.lat]), station=("XX.WARM",)))
    if station_terms:
        calibration = calibration_in_use(settings)
        history = contributions_for(event, contributions, calibration.contributions)
        limit = settings.maps.outlier_sigmas
        _ = Merged(shaking.prior, shaking.grid, (), calibration, history, limit).near


def _unplaced(station: StationObservation) -> MappedStation:
    reason = station.reason or Rejection(
        RejectionKind.NO_METADATA, "the station has no coordinates"
    )
    return MappedStation(observation=station, used=False, reason=reason)


def _method(
    posterior: Posterior, grid: Grid, stations: Sequence[MappedStation], calibration: str
) -> MapMethod:
    prior = posterior.prior
    source, models = prior.source, prior.models
    corners = np.meshgrid([grid.west, grid.east], [grid.south, grid.north])
    fit = measure_fits(posterior)
    return MapMethod(
        mw=source.mw,
        mw_sigma=posterior.model.mw_sigma,
        magnitude_conversion=source.conversion,
        rupture=source.description,
        rupture_outlines=source.outlines,
        prior={measure.name: models.branches(measure) for measure in BASE_MEASURES},
        prior_curve=prior_curve(posterior),
        site_model=prior.site_model.description,
        calibration=calibration,
        fit=fit,
        warnings=(
            *source_notices(source, grid),
            *station_notices(stations, fit),
            *models.notices,
            *models.distance_notices(source.distances(*corners)),
        ),
    )
