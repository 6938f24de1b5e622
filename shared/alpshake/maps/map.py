"""A map of one earthquake. It is all that the rest of the project sees of the merge."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from alpshake.algebra import one_thread
from alpshake.arrays import Bools, Floats, Floats32
from alpshake.event import Event
from alpshake.felt.report import FeltReport
from alpshake.intensity import RELATIONS
from alpshake.maps import saving
from alpshake.maps.account import mapped_stations, method_of, unmatched_notices
from alpshake.maps.calibration import Calibration, calibration_in_use, spectrum_fit_of, terrain_of
from alpshake.maps.contribution import Contribution, contribution_of, contributions_for, join_sites
from alpshake.maps.felt import FeltCells, FeltUpdate, covariances
from alpshake.maps.felt_reports import merge_reports
from alpshake.maps.grid import Grid, choose_grid
from alpshake.maps.gridding import on_grid
from alpshake.maps.interpolant import Interpolant
from alpshake.maps.outliers import screen
from alpshake.maps.parameters import fitted_scatter, parameters_of
from alpshake.maps.prior import Prior
from alpshake.maps.ratios import Ratios, RecordedRatios, conditions_under
from alpshake.maps.residuals import Observations, ResidualModel
from alpshake.maps.result import (
    LikeliestRupture,
    MapMethod,
    MappedStation,
    PlaceEstimates,
    Places,
    in_parts,
)
from alpshake.maps.rupture import infer_rupture
from alpshake.maps.site_terms import History, history_near
from alpshake.maps.sites import NO_SITE, Sites
from alpshake.maps.solve import Posterior
from alpshake.maps.spectrum import Remainders, Spectrum, other_periods, remainders_of
from alpshake.maps.stations import Selection, select
from alpshake.measures import CALIBRATED_MEASURES, INTENSITY, PGV, Measure
from alpshake.models.evaluation import PriorModels
from alpshake.models.yielding import yielding_weight
from alpshake.notices import Notice, NoticeKind
from alpshake.observations import StationObservation
from alpshake.settings import Settings
from alpshake.sites.model import load_site_model
from alpshake.sites.station_sites import StationSite
from alpshake.source.description import Source, describe_source
from alpshake.source.rupture import Rupture

# The cost of a map grows with the square of the known sites, and farther ones hardly bear on it.
_NEAR_THE_GRID_KM = 100.0
_AROUND_RUPTURE_KM = 30.0  # a grid reaches at least so far beyond an inferred one
_INFERRED = "inferred: the mean distances over the ruptures that suit the observations"


class _Circumstances(NamedTuple):
    calibration: Calibration
    unanswered: Sequence[Notice]
    likeliest: LikeliestRupture | None


class Map:
    """The prior, conditioned on stations and then on felt reports. It is evaluated where asked.

    Estimates are of PGA, PGV and PSA at any period. A saved map gives the same ones, whatever has
    changed since.
    """

    spectrum: Spectrum

    def __init__(
        self, model: ResidualModel, grid: Grid, felt_cells: FeltCells | None = None
    ) -> None:
        self.model, self.grid, self._felt_cells = model, grid, felt_cells
        self.event = model.prior.source.event

    @staticmethod
    @one_thread()
    def fit(
        event: Event,
        stations: Sequence[StationObservation],
        settings: Settings,
        *,
        rupture: Rupture | None = None,
        felt_reports: Sequence[FeltReport] = (),
        station_terms: bool = True,
        contributions: Sequence[Contribution] = (),
        calibration: Calibration | None = None,
        station_vs30: Mapping[str, float] = {},
        unanswered: Sequence[Notice] = (),
    ) -> "FittedMap":
        """With no `rupture`, that of a large earthquake is inferred.

        Station terms come from the calibration's earthquakes and from `contributions`, but
        never from this earthquake itself. Without `station_terms`, and for a simulated event,
        there are none. `unanswered` has the data centres that did not list their stations.
        """
        source = describe_source(event, rupture, settings)
        grid = choose_grid(source, settings.maps.grid)
        calibration = calibration or calibration_in_use(settings)
        prior = prior_of(source, grid, settings, calibration, station_vs30)
        selection, scatter = select(stations, source, settings), fitted_scatter(prior, calibration)
        earlier = contributions_for(event, contributions, calibration.contributions)
        history = History(
            contributions=earlier if station_terms else (),
            scatters=[scatter[measure.name] for measure in CALIBRATED_MEASURES],
            short_range=calibration.short_range,
        )
        parameters = parameters_of(prior, calibration, settings.prior)
        model = ResidualModel(prior, parameters, history, Observations.of(selection.usable))
        likeliest, near = None, history_near(history, grid, _NEAR_THE_GRID_KM)
        if found := infer_rupture(replace(model, history=near), felt_reports, settings):
            extent, likeliest = found
            source = replace(source, extent=extent, description=_INFERRED)
            ends = np.transpose(likeliest.outline)[:2]
            if not grid.holds(ends[0], ends[1], -_AROUND_RUPTURE_KM).all():
                as_given = replace(source, extent=Rupture(outlines=(likeliest.outline,)))
                grid = choose_grid(as_given, settings.maps.grid)
            # The prior keeps the magnitude that was given, so a doubt about it widens the sigma.
            sigma = math.hypot(
                model.scatter(PGV)["magnitude"], extent.weight * (likeliest.mw - source.mw)
            )
            selection = select(stations, source, settings)
            prior = prior_of(source, grid, settings, calibration, station_vs30)
            model = replace(model, prior=prior, observations=Observations.of(selection.usable))
            model = model.with_magnitude_sigma(sigma)
        about = _Circumstances(calibration, unanswered, likeliest)
        return FittedMap(model, grid, selection, felt_reports, settings, about)

    @staticmethod
    def load(read: Callable[[str], bytes]) -> "Map":
        """From the files of `save`, which `read` gives by name."""
        model, felt_cells, interpolant, spectrum, recorded = saving.load(read)
        loaded = Map(model, interpolant.lattice.grid, felt_cells)
        loaded._interpolant, loaded.spectrum = interpolant, spectrum
        loaded._recorded_ratios = recorded
        return loaded

    @one_thread()
    def save(self) -> dict[str, bytes]:
        parts = self._felt_cells, self._interpolant, self.spectrum, self._recorded_ratios
        return saving.save(saving.SavedMap(self.model, *parts))

    @one_thread()
    def at(self, places: Places, measures: Sequence[Measure] | None = None) -> PlaceEstimates:
        """Anywhere. On the grid it is the estimate of `on_grid`, and elsewhere the exact one."""
        measures = measures or self.model.measures
        if not set(measures) <= set(self.model.measures):
            return self.spectrum.at(self.at(places), places, measures)
        is_quick = self.grid.holds(places.lon, places.lat)
        if not self.model.has_data:  # its interpolant has not waited for the station terms
            is_quick &= ~self.knows_stations(places)
        return in_parts(
            places,
            [
                (lambda some: self._interpolant.at(some, measures), np.flatnonzero(is_quick)),
                (lambda some: self.exactly_at(some, measures), np.flatnonzero(~is_quick)),
            ],
        )

    @one_thread()
    def exactly_at(
        self, places: Places, measures: Sequence[Measure] | None = None
    ) -> PlaceEstimates:
        """With no lattice between the stations and the places."""
        measures = measures or self.model.measures
        if not set(measures) <= set(self.model.measures):
            return self.spectrum.at(self.exactly_at(places), places, measures)
        needs_history = self.knows_stations(places) | self.model.has_data
        is_near = self.grid.holds(places.lon, places.lat, _NEAR_THE_GRID_KM)

        def estimate(posterior: Callable[[], Posterior], some: Places) -> PlaceEstimates:
            found = posterior().at(some, measures)
            return self._felt_update.applied(found, some) if self._felt_update else found

        parts = [
            (lambda: self._posterior, ~needs_history),
            (lambda: self._near, needs_history & is_near),
            (lambda: self._everywhere, needs_history & ~is_near),
        ]
        return in_parts(places, [(partial(estimate, p), np.flatnonzero(own)) for p, own in parts])

    def on_grid(self) -> PlaceEstimates:
        """Its arrays have the shape of the grid."""
        return self._on_grid

    def correlation(self, measures: Sequence[Measure]) -> Floats:
        """Of the residuals at one place, between every two of these measures."""
        sigmas = np.array([self.model.scatter(measure).phi for measure in self.model.measures])
        return self.spectrum.correlation(measures, sigmas)

    def fields(
        self, places: Places, measures: Sequence[Measure], count: int, seed: int
    ) -> list[Floats32]:
        """For each measure, random departures from its median in sigmas, by place and field.

        They have the correlation that the map leaves between the places and between the measures.
        """
        from alpshake.maps.fields import FieldMaker

        bases, mapped = list(dict.fromkeys(m.base for m in measures)), self.model.measures
        estimated, correlation = self.at(places, bases), self.correlation([*bases, *mapped])
        maker = FieldMaker(self._posterior, places, count, seed)
        white = maker.white(correlation[: len(bases), : len(bases)])
        # Another period is correlated in space as the mapped measure that it follows most closely.
        nearest = correlation[: len(bases), len(bases) :].argmax(axis=1)
        drawn = {}
        for base, row, own in zip(bases, nearest, white, strict=True):
            for measure in (one for one in measures if one.base == base):
                if measure == INTENSITY:
                    drawn[measure] = maker.intensity(estimated, self._felt_update, own)
                else:
                    sigma = estimated.estimates[base].ln_sigma
                    drawn[measure] = maker.motion(mapped[row], sigma, own)
        return [drawn[measure] for measure in measures]

    @one_thread()
    def intensity_covariance(self, lon: Floats, lat: Floats) -> Floats:
        """Between places, of what is not each one's own."""
        pgv, update = self._posterior.smooth_part(PGV, lon, lat), self._felt_update
        relation = self.model.prior.relation
        return (update.covariances(pgv, pgv) if update else covariances(pgv, pgv, relation))[1]

    @cached_property
    def ratios(self) -> Ratios:
        """They carry the estimates to another damping, and to the vertical."""
        return Ratios(partial(conditions_under, self.model.prior), self._recorded_ratios)

    def knows_stations(self, places: Places) -> Bools:
        """Which places name a station that has a term, or a record of this earthquake."""
        if not any(places.station or ()):
            return np.zeros(len(places.lon), dtype=bool)
        return np.asarray(self._sites.find(places) != NO_SITE)

    def notices_at(self, places: Places) -> tuple[Notice, ...]:
        """What to tell someone who asks for these places."""
        is_asked = self.model.history.contributions and places.station
        return tuple(unmatched_notices(self._sites, places)) if is_asked else ()

    @cached_property
    def _recorded_ratios(self) -> RecordedRatios:
        return RecordedRatios.of(())

    @cached_property
    def _sites(self) -> Sites:
        known, _ = join_sites(self.model.history.contributions)
        return known.including(self.model.observations.sites)[0]

    @cached_property
    def _posterior(self) -> Posterior:
        """The first map of an earthquake has no data, and must not wait for the station terms."""
        if self.model.has_data:
            return self._near
        return Posterior(replace(self.model, history=self.model.history.emptied()))

    @cached_property
    def _near(self) -> Posterior:
        history = history_near(self.model.history, self.grid, _NEAR_THE_GRID_KM)
        return Posterior(replace(self.model, history=history))

    @cached_property
    def _everywhere(self) -> Posterior:
        return Posterior(self.model)

    @cached_property
    def _felt_update(self) -> FeltUpdate | None:
        return FeltUpdate(self._posterior, self._felt_cells) if self._felt_cells else None

    @cached_property
    def _interpolant(self) -> Interpolant:
        return Interpolant.of(self._posterior, self.grid, self._felt_update)

    @cached_property
    def _on_grid(self) -> PlaceEstimates:
        with one_thread():
            return on_grid(self._interpolant)


class FittedMap(Map):
    """A map as `Map.fit` leaves it: it can also say what became of its inputs."""

    def __init__(
        self,
        model: ResidualModel,
        grid: Grid,
        selection: Selection,
        felt_reports: Sequence[FeltReport],
        settings: Settings,
        about: _Circumstances,
    ) -> None:
        super().__init__(model, grid)
        self._selection, self._about = selection, about
        self._screened = screen(self._posterior, settings.maps.outlier_sigmas)
        if model.has_data:
            self.model = model.keeping(self._screened.ln_observed)
            self._posterior = self._near = self._near.keeping(self._screened.ln_observed)
        self._felt_cells, self.felt = merge_reports(self._posterior, felt_reports, settings)

    @cached_property
    def stations(self) -> tuple[MappedStation, ...]:
        """Nearest first, and rejected ones too."""
        with one_thread():
            posterior = self._near if self._selection.placed else self._posterior
            return mapped_stations(posterior, self._selection, self._screened, self._remainders[1])

    @cached_property
    def spectrum(self) -> Spectrum:  # type: ignore[override]
        fit = spectrum_fit_of(self._about.calibration)
        return Spectrum(fit, self.model.correlation, self._remainders[0])

    @cached_property
    def _remainders(self) -> tuple[Remainders | None, list[list[str]]]:
        """With each station's outliers. One that lacks a base measure takes the map's."""
        model, stations = self.model, self.model.observations
        usable = zip(self._selection.usable, stations.has_value, strict=True)
        values = [other_periods(station.values) if is_used else {} for station, is_used in usable]
        if not any(values):
            return None, []
        with one_thread():
            mapped = [own.ln_median for own in self._posterior.at_stations().values()]
        ln_base = np.where(np.isnan(stations.ln_values.T), mapped, stations.ln_values.T)
        fit, vs30 = spectrum_fit_of(self._about.calibration), model.at_stations.ground.vs30
        return remainders_of(fit, stations.sites, values, ln_base, vs30, model.history.short_range)

    @cached_property
    def method(self) -> MapMethod:
        earlier = len(self.model.history.contributions)
        terms = f"{earlier} other earthquakes" if earlier else "none"
        basis = f"{self._about.calibration.description}; station terms: {terms}"
        method = method_of(self._posterior, self.grid, self.stations, basis, self._about.likeliest)
        missing = (
            Notice(NoticeKind.STATIONS_MAY_BE_MISSING, notice=n) for n in self._about.unanswered
        )
        return method.model_copy(update={"warnings": (*missing, *method.warnings)})

    @cached_property
    def _recorded_ratios(self) -> RecordedRatios:
        return RecordedRatios.of(self.stations)

    def contribution(self) -> Contribution | None:
        """What this earthquake adds to the station terms of later ones."""
        return contribution_of(self.event, self.stations)

    def count_learned_from(self, contributions: Sequence[Contribution]) -> int:
        """How many of these gave it station terms. A map with no stations takes none."""
        used = set(map(id, self.model.history.contributions)) if self._selection.placed else set()
        return sum(id(one) in used for one in contributions)


def prior_of(
    source: Source,
    grid: Grid,
    settings: Settings,
    calibration: Calibration,
    station_vs30: Mapping[str, float] = {},
) -> Prior:
    """The station table of the settings comes before `station_vs30`."""
    bounds = grid.west, grid.south, grid.east, grid.north
    ground = load_site_model(settings, *bounds, terrain_of(calibration))
    given = {station: StationSite(vs30) for station, vs30 in station_vs30.items()}
    ground = replace(ground, station_sites={**given, **ground.station_sites})
    relation = RELATIONS[settings.maps.intensity].of(source.mw)
    models = PriorModels.of(source, settings)
    return Prior(source, models, ground, relation, yielding_weight(source.mw))


def warm_up(
    settings: Settings, contributions: Sequence[Contribution] = (), *, station_terms: bool = True
) -> FittedMap:
    """A map of a made-up earthquake, which loads the models and works out the station terms."""
    region = settings.region
    lon, lat = (region.west + region.east) / 2, (region.south + region.north) / 2
    time = datetime(1900, 1, 1, tzinfo=UTC)
    event = Event(id="warm-up", time=time, lon=lon, lat=lat, depth_km=10, magnitude=4)
    station = StationObservation(
        network="XX", station="WARM", lon=lon, lat=lat, values={"pgv": 0.3}
    )
    shaking = Map.fit(
        event, [station], settings, station_terms=station_terms, contributions=contributions
    )
    shaking.at(Places(np.array([lon]), np.array([lat])))
    return shaking
