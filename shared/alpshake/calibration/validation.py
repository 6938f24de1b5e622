"""Hold-out tests: stations are hidden from a map in turn, and then predicted by it."""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from alpshake.algebra import one_thread
from alpshake.calibration.felt_validation import with_areas_hidden
from alpshake.calibration.recorded import RecordedEvent
from alpshake.calibration.scores import SCORED_MEASURES, Knowledge, Prediction, at_stations
from alpshake.calibration.surveys import survey_of
from alpshake.calibration.terrain_fit import Land, fit_terrain
from alpshake.calibration.training import Training
from alpshake.errors import InputError
from alpshake.maps.calibration import (
    Calibration,
    calibration_in_use,
    large_events_of,
    long_periods_of,
)
from alpshake.maps.contribution import Contribution, contributions_for
from alpshake.maps.large_events import epicentre_of, is_alike
from alpshake.maps.map import Map
from alpshake.maps.stations import places_of
from alpshake.measures import CALIBRATED_MEASURES, PGV
from alpshake.observations import StationObservation
from alpshake.settings import Settings
from alpshake.source.description import Source
from alpshake.source.identity import is_same_event
from alpshake.threads import CORES

_FLATFILE_GROUPS = 5
_PROCESSES_FROM_FITS = 10
_NEAR_THE_FAULT_KM = 20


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


def each_left_out(
    events: Sequence[RecordedEvent],
    settings: Settings,
    warn: Callable[[str], None],
    dem: Path | None = None,
) -> Iterator[Trial]:
    """Each earthquake, with a calibration fitted from the start to others.

    A flatfile's are many, so every fifth of them by magnitude is left out together.
    """
    training = Training.of(events, settings, warn, dem)
    tabled = sorted(
        (e for e in events if e.is_from_flatfile), key=lambda e: e.inputs.event.magnitude
    )
    groups = [[event] for event in events if not event.is_from_flatfile]
    groups += [
        tabled[start::_FLATFILE_GROUPS] for start in range(min(_FLATFILE_GROUPS, len(tabled)))
    ]
    left_out = ([one.inputs.event for one in group] for group in groups)
    # The next calibrations are fitted while the caller tests this one. Threads would queue for
    # the interpreter's lock, which scipy's factorisation holds, but they start sooner.
    ahead: Executor = ThreadPoolExecutor(CORES)
    if len(groups) >= _PROCESSES_FROM_FITS:
        ahead = ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn"))
    with one_thread(), ExitStack() as cleanup:
        cleanup.callback(ahead.shutdown, cancel_futures=True)
        for group, calibration in zip(groups, ahead.map(training.fitted, left_out), strict=True):
            yield from (Trial(one, calibration, training.land) for one in group)


def fitted_without(
    events: Sequence[RecordedEvent],
    tested: Sequence[RecordedEvent],
    settings: Settings,
    warn: Callable[[str], None],
    dem: Path | None = None,
) -> list[Trial]:
    """Each of the tested earthquakes, with one calibration that is fitted to none of them."""
    training = Training.of(events, settings, warn, dem)
    calibration = training.fitted(without=[one.inputs.event for one in tested])
    return [Trial(one, calibration, training.land) for one in tested]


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
    long_periods = long_periods_of(calibration)
    return [
        one.name
        for one in events
        if (long_periods and one.inputs.event.id in long_periods.earthquakes)
        or any(is_same_event(one.inputs.event, seen, or_replayed=True) for seen in origins)
    ]


def has_seen_as_large(trial: Trial) -> bool:
    """Whether the fit of the large earthquakes may hold the tested one."""
    large, own = large_events_of(trial.calibration), epicentre_of(trial.tested.inputs.event)
    return bool(large and any(is_alike(own, seen) for seen in large.epicentres))


def hold_out(trial: Trial, settings: Settings, plan: HoldOut) -> list[Prediction]:
    """Every hidden value counts, even one that a map would reject as an outlier."""
    calibration = trial.calibration
    tested = trial.tested.from_provider(plan.provider) if plan.provider else trial.tested
    source, reports = tested.source(settings), tested.inputs.felt_reports
    stations = _within(tested.usable_stations(settings), source, plan)
    history = contributions_for(tested.inputs.event, (), calibration.contributions)
    observed = {name for station in stations for name in station.values} | {PGV.name}
    measures = [measure for measure in SCORED_MEASURES if measure.name in observed]
    with_reports = partial(tested.fit, stations, settings, calibration)
    predictions = with_areas_hidden(
        tested.name, with_reports, source, reports, settings, plan.folds
    )
    if survey := survey_of(tested, stations, settings, calibration):
        predictions += survey.predictions()
    for fold in range(min(plan.folds, len(stations))):
        hidden = stations[fold :: plan.folds]
        shown = [station for row, station in enumerate(stations) if row % plan.folds != fold]
        named = places_of(hidden)
        blind = _with_terrain_blind_to(hidden, trial) if trial.land else calibration
        no_terms = blind.model_copy(update={"contributions": ()})
        maps: dict[Knowledge, Map] = {"no-terms": tested.fit(shown, settings, no_terms)}
        if not tested.is_from_flatfile:  # whose station codes are its own
            maps["known"] = maps["unnamed"] = tested.fit(shown, settings, calibration)
            unseen = blind.model_copy(update={"contributions": _without(hidden, history)})
            maps["unseen"] = tested.fit(shown, settings, unseen)
        if not set(measures) <= set(CALIBRATED_MEASURES):
            maps["to-3-s"] = tested.fit(list(map(_as_peaks, shown)), settings, no_terms)
        if reports and (felt := tested.fit(shown, settings, calibration, reports)).felt.used:
            maps["no-felt"], maps["with-felt"] = maps["known"], felt
        maps["model-only"] = tested.fit((), settings, no_terms)
        for knowledge, shaking in maps.items():
            places = replace(named, station=None) if knowledge == "unnamed" else named
            at = shaking.exactly_at(places, measures)
            predictions += at_stations(tested.name, hidden, knowledge, at)
        is_near = source.distances(named.lon, named.lat).rrup_km < _NEAR_THE_FAULT_KM
        if "known" in maps and source.outlines and (near := list(compress(hidden, is_near))):
            unknown = replace(tested, inputs=replace(tested.inputs, rupture=None))
            maps = {"near-given": maps["known"]}
            maps["near-inferred"] = unknown.fit(shown, settings, calibration)
            for knowledge, shaking in maps.items():
                at = shaking.exactly_at(places_of(near), measures)
                predictions += at_stations(tested.name, near, knowledge, at)
    return predictions


def _as_peaks(station: StationObservation) -> StationObservation:
    kept = {m.name: station.values[m.name] for m in CALIBRATED_MEASURES if m.name in station.values}
    return station.model_copy(update={"values": kept})


def _with_terrain_blind_to(hidden: Sequence[StationObservation], trial: Trial) -> Calibration:
    assert trial.land
    calibration = trial.calibration
    others = _without(hidden, calibration.contributions)
    terrain = fit_terrain(trial.land, others, calibration.scatter, calibration.short_range).terrain
    return calibration.model_copy(update={"terrain": terrain})


def _within(
    stations: Sequence[StationObservation], source: Source, plan: HoldOut
) -> list[StationObservation]:
    places = places_of(stations)
    is_near = source.distances(places.lon, places.lat).rjb_km <= (plan.max_distance_km or np.inf)
    return sorted(compress(stations, is_near), key=lambda station: station.id)


def _without(
    hidden: Sequence[StationObservation], history: Sequence[Contribution]
) -> tuple[Contribution, ...]:
    ids = {station.id for station in hidden}
    kept = (one.keeping(row.station not in ids for row in one.stations) for one in history)
    return tuple(one for one in kept if one)
