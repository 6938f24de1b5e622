"""Hold-out tests: stations are hidden from a map in turn, and then predicted by it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, get_args

import numpy as np

from alpshake.calibration.calibrating import calibrate, samples_of
from alpshake.calibration.recorded import RecordedEvent
from alpshake.errors import InputError
from alpshake.maps.conditioning.posterior import condition, places_of
from alpshake.maps.covariance.scatter import half_width
from alpshake.maps.extent import choose_grid
from alpshake.maps.history.calibration import Calibration, load_calibration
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
# records, but not that this place is the station; only other stations' records; or no records.
Knowledge = Literal["known", "unnamed", "unseen", "no-terms"]
KNOWLEDGE: tuple[Knowledge, ...] = get_args(Knowledge)


@dataclass(frozen=True)
class HoldOut:
    folds: int = 5  # sorted by NET.STA, every so-manyth station is hidden together
    max_distance_km: float | None = None  # Rjb; else the reach of the settings
    provider: str | None = None  # test on this provider's stations only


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
    events: Sequence[RecordedEvent], settings: Settings, warn: Callable[[str], None]
) -> Iterator[tuple[RecordedEvent, Calibration]]:
    """Each earthquake, with a calibration fitted from the start to all the others."""
    samples = samples_of(events, settings, warn)
    for tested in events:
        origin = tested.inputs.event
        others = [
            one
            for one in samples
            if not is_same_event(one.contribution.event, origin, or_replayed=True)
        ]
        yield tested, calibrate(others, settings)


def fitted_without(
    events: Sequence[RecordedEvent],
    tested: Sequence[RecordedEvent],
    settings: Settings,
    warn: Callable[[str], None],
) -> Calibration:
    others = [one for one in events if not any(map(one.is_same_as, tested))]
    return calibrate(samples_of(others, settings, warn), settings)


def calibration_blind_to(tested: Sequence[RecordedEvent], settings: Settings) -> Calibration:
    """That of the settings, provided that it was fitted to none of these."""
    calibration = load_calibration(settings.maps.calibration)
    for one in tested:
        if any(
            is_same_event(one.inputs.event, c.event, or_replayed=True)
            for c in calibration.contributions
        ):
            raise InputError(
                f"{one.name}: the calibration was fitted to this earthquake, so it cannot test it"
            )
    return calibration


def hold_out(
    tested: RecordedEvent, calibration: Calibration, settings: Settings, plan: HoldOut
) -> list[Prediction]:
    """Every hidden value counts, even one that a map would reject as an outlier."""
    inputs = (tested.from_provider(plan.provider) if plan.provider else tested).inputs
    source = describe_source(inputs.event, inputs.rupture, settings)
    prior = prior_of(source, choose_grid(source, settings.maps.grid), settings)
    stations = _stations_to_test(inputs.stations, source, settings, plan)
    history = contributions_for(inputs.event, (), calibration.contributions)
    is_observed = np.isfinite(ln_observed(stations)).any(axis=0)
    measures = [BASE_MEASURES[index] for index in np.flatnonzero(is_observed)]
    merge = partial(condition, prior, calibration=calibration, measures=measures)
    predictions: list[Prediction] = []
    for fold in range(min(plan.folds, len(stations))):
        hidden = stations[fold :: plan.folds]
        shown = [station for row, station in enumerate(stations) if row % plan.folds != fold]
        given = partial(merge, shown, outlier_sigmas=settings.maps.outlier_sigmas)
        named, with_history = places_of(hidden), given(contributions=history)
        found: dict[Knowledge, PlaceEstimates] = {
            "known": with_history.at(named),
            "unnamed": with_history.at(replace(named, station=None)),
            "unseen": given(contributions=_without(hidden, history)).at(named),
            "no-terms": given(contributions=()).at(named),
        }
        for knowledge, at in found.items():
            predictions += _predictions(tested.name, hidden, knowledge, at)
    return predictions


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
    kept = ((c, tuple(row for row in c.stations if row.station not in ids)) for c in history)
    return tuple(c.model_copy(update={"stations": rows}) for c, rows in kept if rows)
