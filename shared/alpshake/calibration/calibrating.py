"""Fitting a calibration to recorded earthquakes."""

from collections.abc import Mapping, Sequence

import numpy as np

from alpshake.algebra import one_thread
from alpshake.calibration.correction_fit import fit_corrections
from alpshake.calibration.likelihood import Likelihood, maximise
from alpshake.calibration.records import Records, records_of
from alpshake.calibration.samples import NEUTRAL_CALIBRATION, Sample
from alpshake.calibration.short_range_fit import fit_short_range
from alpshake.calibration.terrain_fit import Land, fit_terrain
from alpshake.maps.calibration import Calibration, calibration_in_use, calibration_path, terrain_of
from alpshake.maps.contribution import Contribution, join_sites
from alpshake.maps.terms import Scatter, ShortRange
from alpshake.measures import CALIBRATED_MEASURES, Measure
from alpshake.settings import Settings
from alpshake.sites.terrain.model import Terrain


def calibrate(
    samples: Sequence[Sample], settings: Settings, credit: str = "", land: Land | None = None
) -> Calibration:
    """Fit, drop the records that disagree with their station's other ones, and fit again.

    With `land`, a ground model is fitted too. Without, the one in use is kept.
    """
    contributions = [sample.contribution for sample in samples]
    in_use = calibration_in_use(settings)
    terrain = terrain_of(in_use) if settings.sites.ground == "terrain" else None
    scatter, errors = NEUTRAL_CALIBRATION.scatter, dict.fromkeys(CALIBRATED_MEASURES, 0.0)
    short_range = ShortRange()
    with one_thread():
        if land:
            terrain = fit_terrain(land, contributions, scatter, short_range).terrain
        fits = _maximised(records_of(contributions, short_range, terrain), scatter)
        short_range = fit_short_range(fits.values())
        contributions = _without_outliers(contributions, fits, settings.maps.outlier_sigmas)
        scatter = {measure.name: fit.scatter for measure, fit in fits.items()}
        if land:
            fitted = fit_terrain(land, contributions, scatter, short_range)
            terrain, errors = fitted.terrain, fitted.error
        by_measure = records_of(contributions, short_range, terrain)
        fits = _maximised(by_measure, scatter)
        scatter = {measure.name: fit.scatter for measure, fit in fits.items()}
        corrections = fit_corrections(samples, by_measure, scatter)
    magnitudes = [contribution.event.magnitude for contribution in contributions]
    explained = _explained_by(terrain, contributions)
    return Calibration(
        description=(
            f"covariance fitted to {sum(len(c.stations) for c in contributions)} records of "
            f"{len(contributions)} earthquakes, M {min(magnitudes):.1f} to {max(magnitudes):.1f}"
        ),
        credit=credit,
        scatter={
            m.name: _finished(
                fit, [s.mw_sigma * s.magnitude_slope[m] for s in samples], explained[m], errors[m]
            )
            for m, fit in fits.items()
        },
        contributions=tuple(contributions),
        short_range=short_range,
        corrections=corrections,
        terrain=terrain if land else in_use.terrain if calibration_path(settings) else None,
    )


def _maximised(
    by_measure: Mapping[Measure, Records], start: Mapping[str, Scatter]
) -> dict[Measure, Likelihood]:
    return {
        measure: maximise(records, start[measure.name]) for measure, records in by_measure.items()
    }


def _explained_by(
    terrain: Terrain | None, contributions: Sequence[Contribution]
) -> dict[Measure, float]:
    """Its standard deviation over the sites."""
    if terrain is None:
        return dict.fromkeys(CALIBRATED_MEASURES, 0.0)
    sites, _ = join_sites(contributions)
    at_sites = terrain.at(sites.lon, sites.lat).ln_amplification
    return {measure: float(values.std()) for measure, values in at_sites.items()}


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
        contribution.keeping(scores < limits[found]) or contribution
        for contribution, found, scores in zip(contributions, columns, worst, strict=True)
    ]


def _finished(
    fit: Likelihood, magnitude_errors: Sequence[float], terrain: float, terrain_error: float
) -> Scatter:
    """Give the event term what the magnitudes' errors leave of the levels, and round."""
    observed = [len(event.rows) > 0 for event in fit.records.events]
    event_variance = np.mean((fit.levels() ** 2 - np.square(magnitude_errors))[observed])
    return fit.scatter.changed(
        event=max(float(event_variance), 0) ** 0.5,
        site_local=np.hypot(fit.scatter["site_local"], terrain_error),
        terrain=terrain,
    ).rounded()
