"""Hold-out tests: stations are hidden from a map in turn, and then predicted by it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from alpshake.calibration.calibrating import calibrate
from alpshake.calibration.recorded import RecordedEvent
from alpshake.calibration.samples import Sample, samples_of
from alpshake.calibration.terrain_fit import Land, fit_terrain, read_land
from alpshake.errors import InputError
from alpshake.maps.conditioning.merged import Merged
from alpshake.maps.conditioning.places import places_of
from alpshake.maps.covariance.scatter import half_width
from alpshake.maps.extent import choose_grid
from alpshake.maps.history.calibration import Calibration, calibration_in_use
from alpshake.maps.history.contribution import Contribution, contributions_for
from alpshake.maps.merge import prior_of
from alpshake.maps.result import PlaceEstimates
from alpshake.maps.stations.selection import (
    coordinates,
    ln_observed,
    nearest_first,
    reasons_to_leave_out,
)
from alpshake.measures import BASE_MEASURES, Measure
from alpshake.observations import StationObservation
from alpshake.settings import Settings
from alpshake.source.description import Source, describe_source
from alpshake.source.identity import is_same_event

# What the map knows of a hidden station: its records of other earthquakes and its name; those
# records, but not that this place is the station; only other stations' records; no records of
# other earthquakes; or no records at all, as the first map.
Knowledge = Literal["known", "unnamed", "unseen", "no-terms", "model-only"]
KNOWLEDGE: tuple[Knowledge, ...] = get_args(Knowledge)


@dataclass(frozen=True)
class HoldOut:
    folds: int = 5  # sorted by NET.STA, every so-manyth station is hidden together
    max_distance_km: float | None = None  # Rjb; else the reach of the settings
    provider: str | None = None  # test on this provider's stations only


@dataclass(frozen=True)
class Trial:
    tested: RecordedEvent
    calibration: Calibration  # which has not seen it
    land: Land | None = None  # to fit the ground model again without the hidden stations


@dataclass(frozen=True)
class Prediction:
    event: str
    station: str
    rrup_km: float
    knowledge: Knowledge
    measure: Measure
    ln_observed: float
    residual: float  # ln(observed/predicted)
    sigma: float


@dataclass(frozen=True)
class Score:
    observations: int
    rmse: float
    bias: float
    coverage_90: float


def score(predictions: Sequence[Prediction]) -> Score:
    residual, sigma = np.array([(one.residual, one.sigma) for one in predictions]).T
    return Score(
        observations=len(residual),
        rmse=float(np.sqrt(np.mean(residual**2))),
        bias=float(residual.mean()),
        coverage_90=float(np.mean(np.abs(residual) <= half_width(0.9) * sigma)),
    )


def each_left_out(
    events: Sequence[RecordedEvent],
    settings: Settings,
    warn: Callable[[str], None],
    dem: Path | None = None,
) -> Iterator[Trial]:
    """Each earthquake, with a calibration fitted from the start to all the others."""
    samples = samples_of(events, settings, warn)
    land = _land(dem, samples, settings)
    for tested in events:
        origin = tested.inputs.event
        others = [
            one
            for one in samples
            if not is_same_event(one.contribution.event, origin, or_replayed=True)
        ]
        yield Trial(tested, calibrate(others, settings, land=land), land)


def fitted_without(
    events: Sequence[RecordedEvent],
    tested: Sequence[RecordedEvent],
    settings: Settings,
    warn: Callable[[str], None],
    dem: Path | None = None,
) -> list[Trial]:
    """Each of the tested earthquakes, with one calibration that is fitted to none of them."""
    others = [one for one in events if not any(map(one.is_same_as, tested))]
    samples = samples_of(others, settings, warn)
    land = _land(dem, samples, settings)
    calibration = calibrate(samples, settings, land=land)
    return [Trial(one, calibration, land) for one in tested]


def without_refitting(tested: Sequence[RecordedEvent], settings: Settings) -> list[Trial]:
    """With the calibration in use, provided that it was fitted to none of these."""
    calibration = calibration_in_use(settings)
    if seen := seen_by(calibration, tested):
        raise InputError(
            f"{seen[0]}: the calibration was fitted to this earthquake, so it cannot test it"
        )
    return [Trial(one, calibration) for one in tested]


def seen_by(calibration: Calibration, events: Sequence[RecordedEvent]) -> list[str]:
    """The names of those that it was fitted to."""
    origins = [contribution.event for contribution in calibration.contributions]
    return [
        one.name
        for one in events
        if any(is_same_event(one.inputs.event, seen, or_replayed=True) for seen in origins)
    ]


def hold_out(trial: Trial, settings: Settings, plan: HoldOut) -> list[Prediction]:
    """Every hidden value counts, even one that a map would reject as an outlier."""
    tested, calibration = trial.tested, trial.calibration
    inputs = (tested.from_provider(plan.provider) if plan.provider else tested).inputs
    source = describe_source(inputs.event, inputs.rupture, settings)
    grid = choose_grid(source, settings.maps.grid)
    prior_with = partial(prior_of, source, grid, settings)
    prior = prior_with(calibration)
    stations = _stations_to_test(inputs.stations, source, settings, plan)
    history = contributions_for(inputs.event, (), calibration.contributions)
    is_observed = np.isfinite(ln_observed(stations)).any(axis=0)
    measures = [BASE_MEASURES[index] for index in np.flatnonzero(is_observed)]
    whole = Merged(
        prior, grid, stations, calibration, history, settings.maps.outlier_sigmas, measures
    )
    predictions: list[Prediction] = []
    for fold in range(min(plan.folds, len(stations))):
        hidden = stations[fold :: plan.folds]
        shown = [station for row, station in enumerate(stations) if row % plan.folds != fold]
        named, known = places_of(hidden), replace(whole, stations=shown)
        blind = prior_with(_with_terrain_blind_to(hidden, trial)) if trial.land else prior
        no_terms = replace(known, prior=blind, history=())
        found: dict[Knowledge, PlaceEstimates] = {
            "known": known.at(named),
            "unnamed": known.at(replace(named, station=None)),
            "unseen": replace(no_terms, history=_without(hidden, history)).at(named),
            "no-terms": no_terms.at(named),
            "model-only": replace(no_terms, stations=()).at(named),
        }
        for knowledge, at in found.items():
            predictions += _predictions(tested.name, hidden, knowledge, at)
    return predictions


def _land(dem: Path | None, samples: Sequence[Sample], settings: Settings) -> Land | None:
    contributions = [sample.contribution for sample in samples]
    return read_land(dem, settings.region, contributions) if dem else None


def _with_terrain_blind_to(hidden: Sequence[StationObservation], trial: Trial) -> Calibration:
    assert trial.land
    calibration = trial.calibration
    others = _without(hidden, calibration.contributions)
    terrain = fit_terrain(trial.land, others, calibration.scatter, calibration.short_range).terrain
    return calibration.model_copy(update={"terrain": terrain})


def _predictions(
    event: str, hidden: Sequence[StationObservation], knowledge: Knowledge, at: PlaceEstimates
) -> Iterator[Prediction]:
    observed = ln_observed(hidden)
    for row, column in np.argwhere(np.isfinite(observed)):
        measure, value = BASE_MEASURES[column], float(observed[row, column])
        residual = value - float(at.estimates[measure].ln_median[row])
        sigma = float(at.estimates[measure].ln_sigma[row])
        where = event, hidden[row].id, float(at.rrup_km[row])
        yield Prediction(*where, knowledge, measure, value, residual, sigma)


def _stations_to_test(
    stations: Sequence[StationObservation], source: Source, settings: Settings, plan: HoldOut
) -> list[StationObservation]:
    placed, _ = nearest_first(stations, source)
    rjb_km = source.distances(*coordinates(placed)).rjb_km
    reasons = reasons_to_leave_out(placed, rjb_km, source.mw, settings)
    usable = (
        station
        for station, reason, distance_km in zip(placed, reasons, rjb_km, strict=True)
        if not reason and distance_km <= (plan.max_distance_km or np.inf)
    )
    return sorted(usable, key=lambda station: station.id)


def _without(
    hidden: Sequence[StationObservation], history: Sequence[Contribution]
) -> tuple[Contribution, ...]:
    ids = {station.id for station in hidden}
    kept = (one.keeping(row.station not in ids for row in one.stations) for one in history)
    return tuple(one for one in kept if one)
