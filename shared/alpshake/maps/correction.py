"""How the earthquakes of a calibration departed from the published models, on average.

It is the mean of the trends' amplitudes before any station has reported. In ln units, with
D = ln(depth held to 2–25 km, over 10 km), and u = 1 for a magnitude of no known type, else 0:

    level      = a + b D + u (c + d min(M − 4, 0))
    slope      = e
    step k     = fₖ + g D

Only the small earthquakes of a catalogue shake more than their untyped magnitudes say. Carried on
above M 4, that slope made the first map too low. Where there is no evidence the correction fades.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import AliasChoices, Field, FiniteFloat

from alpshake.arrays import Floats
from alpshake.geodesy import great_circle_km
from alpshake.maps.terms import Scatter, Sigma, rows_of
from alpshake.measures import Measure, calibrated_shares
from alpshake.models.evaluation import PriorModels
from alpshake.settings.prior import PriorSettings
from alpshake.source.description import Source
from alpshake.source.magnitude import is_typed
from alpshake.values import Value

COEFFICIENTS = 9
CORRECTED_ROWS = rows_of("event", "slope", "near_source")
# The calibration's scatter holds up to the first magnitude; the models' τ and φ from the second.
_SMALL_TO_LARGE_MW = (5.0, 6.0)
# A calibration's own includes how its models miss on average, which says nothing of other models.
_USUAL_SLOPE_SIGMA = 0.25
_DEPTHS_KM = (2.0, 25.0)
_FADING_MAGNITUDES = (0.1, 0.8)  # beyond those of the fit
_FADING_KM = (150.0, 400.0)  # from the nearest epicentre of the fit


class MeasureCorrection(Value):
    coefficients: tuple[FiniteFloat, ...] = Field(min_length=COEFFICIENTS, max_length=COEFFICIENTS)
    # The standard deviations that remain. The magnitude's error comes on top.
    # The two event terms differ by the errors of the coefficients alone.
    typed_event: Sigma
    untyped_event: Sigma
    slope: Sigma
    near_source: Sigma


class Correction(Value):
    """For the earthquakes that have the Swiss models, or for all others."""

    swiss: bool = Field(validation_alias=AliasChoices("swiss", "in_region"))  # as in format 2
    models: tuple[str, ...]
    prior_digest: str  # of the settings that chose and weighted them
    magnitudes: tuple[FiniteFloat, FiniteFloat]  # the least and the greatest Mw
    epicentres: tuple[tuple[FiniteFloat, FiniteFloat], ...] = Field(min_length=1)
    untyped_mw_sigma: Sigma  # the error of such a magnitude, once it is corrected
    by_measure: dict[str, MeasureCorrection]  # calibrated ones

    def evidence_for(self, source: Source, models: PriorModels) -> float:
        """From 1, for an earthquake and models like those of the fit, to 0."""
        fitted = min(models.weight_of(self.models, measure) for measure in models.trees)
        by_models = min(round(fitted / sides_of(source)[self.swiss], 6), 1)
        beyond = max(self.magnitudes[0] - source.mw, source.mw - self.magnitudes[1])
        lon, lat = np.array(self.epicentres).T
        nearest_km = great_circle_km(source.event.lon, source.event.lat, lon, lat).min()
        by_size = np.interp(beyond, _FADING_MAGNITUDES, (1, 0))
        return float(by_models * by_size * np.interp(nearest_km, _FADING_KM, (1, 0)))


@dataclass(frozen=True)
class Corrected:
    """One measure of one earthquake."""

    amplitudes: Floats  # the mean, for each of `CORRECTED_ROWS`
    scatter: Scatter  # about it


def predictors(depth_km: float, mw: float, is_untyped: bool) -> Floats:
    """By row of `CORRECTED_ROWS` and coefficient."""
    depth = math.log(np.clip(depth_km, *_DEPTHS_KM) / 10)
    rows = np.zeros((len(CORRECTED_ROWS), COEFFICIENTS))
    rows[0, :4] = 1, depth, is_untyped, is_untyped * min(mw - 4, 0)
    rows[1:5, 4:8] = np.eye(4)
    rows[2:5, 8] = depth
    return rows


def large_event_weight(mw: float) -> float:
    return float(np.interp(mw, _SMALL_TO_LARGE_MW, (0, 1)))


def prior_digest(settings: PriorSettings) -> str:
    chosen = settings.model_dump_json(exclude={"correction", "swiss_models"}, exclude_defaults=True)
    return hashlib.sha256(chosen.encode()).hexdigest()[:12]


def sides_of(source: Source) -> dict[bool, float]:
    """The weights of the Swiss side (True) and of the other, where they are not zero."""
    shares = {True: source.swiss_share, False: 1 - source.swiss_share}
    return {swiss: share for swiss, share in shares.items() if share}


def correction_for(
    swiss: bool, settings: PriorSettings, corrections: Sequence[Correction]
) -> Correction | None:
    """None for logic trees that none was fitted with."""
    wanted = swiss, prior_digest(settings)
    return next((one for one in corrections if (one.swiss, one.prior_digest) == wanted), None)


def mw_sigma_of(source: Source, correction: Correction | None, share: float) -> float:
    if correction is None or is_typed(source.event.magnitude_type):
        return source.mw_sigma
    return float(np.interp(share, (0, 1), (source.mw_sigma, correction.untyped_mw_sigma)))


def corrected(
    source: Source, measure: Measure, scatter: Scatter, correction: Correction | None, share: float
) -> Corrected:
    """Of any base measure, with this share of the correction applied. The rest widens the sigma."""
    if correction is None:
        slope = min(scatter["slope"], _USUAL_SLOPE_SIGMA)
        return Corrected(np.zeros(len(CORRECTED_ROWS)), scatter.changed(slope=slope))
    shares = [(correction.by_measure[m.name], s) for m, s in calibrated_shares(measure).items()]

    def fitted(name: str) -> Floats:
        return np.asarray(sum(share * np.array(getattr(own, name)) for own, share in shares))

    is_untyped = not is_typed(source.event.magnitude_type)
    mw = float(np.clip(source.mw, *correction.magnitudes))
    whole = predictors(source.event.depth_km, mw, is_untyped) @ fitted("coefficients")
    applied = whole * share
    level, slope, *steps = whole - applied
    slope *= 1 - large_event_weight(source.mw)  # the other two fade with it later
    sigmas = {
        "event": math.hypot(fitted("untyped_event" if is_untyped else "typed_event"), level),
        "slope": math.hypot(fitted("slope"), slope),
        "near_source": math.sqrt(fitted("near_source") ** 2 + np.mean(np.square(steps))),
    }
    return Corrected(applied, scatter.changed(**sigmas))
