"""Fitting a calibration to recorded earthquakes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Floats
from alpshake.calibration.likelihood import Likelihood, Records, maximise
from alpshake.calibration.recorded import RecordedEvent
from alpshake.errors import InputError
from alpshake.maps.covariance.algebra import one_thread
from alpshake.maps.covariance.scatter import CALIBRATED_MEASURES, NEUTRAL_SCATTER, Scatter
from alpshake.maps.history.calibration import Calibration
from alpshake.maps.history.contribution import Contribution, contribution_of
from alpshake.maps.history.station_terms import join_sites, residuals_of
from alpshake.maps.merge import make_map
from alpshake.measures import Measure
from alpshake.settings import Settings
from alpshake.source.identity import is_same_event

MIN_EVENTS = 2  # one cannot tell a site from a path
MIN_RECORDS = 30
MAX_SITES = 4000
_NEUTRAL = Calibration(
    description="neutral", scatter={m.name: NEUTRAL_SCATTER for m in CALIBRATED_MEASURES}
)


@dataclass(frozen=True)
class Sample:
    """What one earthquake brings to a fit. It owes nothing to any other earthquake."""

    contribution: Contribution
    magnitude_error: dict[Measure, float]  # the standard deviation that it gives the level


def samples_of(
    events: Iterable[RecordedEvent], settings: Settings, warn: Callable[[str], None]
) -> list[Sample]:
    """One for each real earthquake: of two folders of one, that with more stations."""
    samples: list[Sample] = []
    for recorded in sorted(events, key=lambda one: -len(one.inputs.stations)):
        inputs = recorded.inputs
        if any(
            is_same_event(inputs.event, known.contribution.event, or_replayed=True)
            for known in samples
        ):
            warn(f"{recorded.name}: not fitted, as another folder holds the same earthquake")
        elif sample := _sample(recorded, settings):
            samples.append(sample)
        else:
            warn(f"{recorded.name}: not fitted, as it is not a real event with two usable stations")
    return sorted(samples, key=lambda sample: sample.contribution.event.time)


def calibrate(samples: Sequence[Sample], settings: Settings, credit: str = "") -> Calibration:
    """Fit, drop the records that disagree with their station's other ones, and fit again."""
    contributions = [sample.contribution for sample in samples]
    with one_thread():
        fits = {m: maximise(records) for m, records in _records(contributions).items()}
        contributions = _without_outliers(contributions, fits, settings.maps.outlier_sigmas)
        fits = {m: maximise(r, fits[m].scatter) for m, r in _records(contributions).items()}
    magnitudes = [contribution.event.magnitude for contribution in contributions]
    return Calibration(
        description=(
            f"covariance fitted to {sum(len(c.stations) for c in contributions)} records of "
            f"{len(contributions)} earthquakes, M {min(magnitudes):.1f} to {max(magnitudes):.1f}"
        ),
        credit=credit,
        scatter={
            measure.name: _finished(fit, [sample.magnitude_error[measure] for sample in samples])
            for measure, fit in fits.items()
        },
        contributions=tuple(contributions),
    )


def _sample(recorded: RecordedEvent, settings: Settings) -> Sample | None:
    inputs = recorded.inputs
    shaking_map = make_map(
        inputs.event, inputs.stations, settings, rupture=inputs.rupture, calibration=_NEUTRAL
    )
    contribution, fit = contribution_of(shaking_map), shaking_map.method.fit
    errors = {measure: fit[measure.name].magnitude_error for measure in CALIBRATED_MEASURES}
    return Sample(contribution, errors) if contribution else None


def _records(contributions: Sequence[Contribution]) -> dict[Measure, Records]:
    sites, columns = join_sites(contributions)
    if len(sites) > MAX_SITES:
        raise InputError(f"{len(sites):,} stations are more than the limit of {MAX_SITES:,}")
    stack = sites.own_correlations()
    residuals = [residuals_of(contribution) for contribution in contributions]
    by_measure = {}
    for measure in CALIBRATED_MEASURES:
        events = [event[measure] for event in residuals]
        counts = [len(event.rows) for event in events if len(event.rows) > 1]
        if len(counts) < MIN_EVENTS or sum(counts) < MIN_RECORDS:
            raise InputError(
                f"too little to fit: {sum(counts)} records of {measure} from {len(counts)} real "
                f"earthquakes, and at least {MIN_RECORDS} from {MIN_EVENTS} are needed"
            )
        at = [found[event.rows] for found, event in zip(columns, events, strict=True)]
        by_measure[measure] = Records(events, at, stack)
    return by_measure


def _without_outliers(
    contributions: Sequence[Contribution], fits: dict[Measure, Likelihood], limit_sigmas: float
) -> list[Contribution]:
    """Only each station's worst record goes, since a bad one makes its others look bad."""
    worst = [np.zeros(len(contribution.stations)) for contribution in contributions]
    for fit in fits.values():
        by_event = zip(worst, fit.records.events, fit.leave_one_out_scores(), strict=True)
        for scores, event, own in by_event:
            scores[event.rows] = np.maximum(scores[event.rows], np.abs(own))
    sites, columns = join_sites(contributions)
    limits = np.full(len(sites), limit_sigmas)
    for found, scores in zip(columns, worst, strict=True):
        limits[found] = np.maximum(limits[found], scores)
    return [
        _keeping(contribution, scores - limits[found])
        for contribution, found, scores in zip(contributions, columns, worst, strict=True)
    ]


def _keeping(contribution: Contribution, excess: Floats) -> Contribution:
    kept = tuple(row for row, over in zip(contribution.stations, excess, strict=True) if over < 0)
    return contribution.model_copy(update={"stations": kept or contribution.stations})


def _finished(fit: Likelihood, magnitude_errors: Sequence[float]) -> Scatter:
    """Give the event term what the magnitudes' errors leave of the levels, and round."""
    observed = [len(event.rows) > 0 for event in fit.records.events]
    event_variance = np.mean((fit.levels() ** 2 - np.square(magnitude_errors))[observed])
    fields = fit.scatter.model_dump() | {"event": max(float(event_variance), 0) ** 0.5}
    fields["record"] = max(fields["record"], 0.05)
    return Scatter(**{name: np.round(np.minimum(v, 10), 3).tolist() for name, v in fields.items()})
