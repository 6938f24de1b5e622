"""Evaluate one model."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from alpshake.arguments import AnyPath, Numbers, checked
from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.intensity import DEFAULT_RELATION, RELATIONS, IntensityRelation
from alpshake.measures import INTENSITY, INTENSITY_RANGE, Measure
from alpshake.models import ranges
from alpshake.models.catalogue import load_model
from alpshake.models.model import REFERENCE_VS30, Model, Predictors
from alpshake.models.ratios import eurocode_eta
from alpshake.models.site_terms import QUARTER_WAVELENGTH_TERM, site_class_code
from alpshake.notices import Notice

# What can be asked at all, whatever the range of a model's data.
LIMITS = {
    "mw": (-2, 10),
    "distance_km": (0, 2000),
    "vs30": (50, 4000),
    "rake": (-360, 360),
    "vs_qwl": (20, 6000),
}


@dataclass(frozen=True)
class ModelPrediction:
    """Numbers or arrays, like the inputs. Sigmas are in natural logs; intensity's in its units."""

    median: Floats  # in the measure's unit, for the geometric mean of two horizontals
    tau: Floats  # between events
    phi: Floats  # within an event, as published: single-station for the Swiss rock models
    sigma: Floats  # total
    warnings: tuple[Notice, ...]  # inputs outside the model's range


@checked
def predict(
    model: AnyPath,
    measure: str,
    mw: Numbers,
    distance_km: Numbers,
    *,
    vs30: Numbers = REFERENCE_VS30,
    rake_deg: Numbers | None = None,
    vs_qwl: Numbers | None = None,
    site_class: str | None = None,
    damping_percent: float = 5.0,
    intensity: str = DEFAULT_RELATION,
) -> ModelPrediction:
    """Evaluate a published model, `openquake:ClassName`, or a table that `fit` wrote.

    Numbers and arrays broadcast. The distance is in the model's own metric, and velocities are in
    m/s. `vs_qwl` is the quarter-wavelength velocity at the measure's period, for cauzzi-2011-qwl.
    `site_class` (CL-I to CL-VII) is for a table fitted with such classes. A damping other than 5%
    scales spectra by Eurocode 8's factor. `intensity` names the relation, as the setting
    `maps.intensity` does. Bad input raises `InputError`.

    The median is in cm/s² for `pga` and `psa_T`, in cm/s for `pgv` and in cm for `drs_T`:

    >>> predict("cauzzi-2011-ec8", "drs_1", mw=7, distance_km=[10, 50]).median.round(1).tolist()
    [3.2, 0.8]
    """
    at = checked_predictors(mw, distance_km, vs30, rake_deg, vs_qwl, site_class or "")
    if intensity not in RELATIONS:
        raise InputError(f"unknown intensity relation {intensity!r}: use {', '.join(RELATIONS)}")
    relation = RELATIONS[intensity]
    return evaluate(load_model(model), Measure.parse(measure), at, damping_percent, relation)


def checked_predictors(
    mw: npt.ArrayLike,
    distance_km: npt.ArrayLike,
    vs30: npt.ArrayLike,
    rake_deg: npt.ArrayLike | None,
    vs_qwl: npt.ArrayLike | None = None,
    site_class: str = "",
) -> Predictors:
    arrays = [
        _checked("mw", mw),
        _checked("distance_km", distance_km),
        _checked("vs30", vs30),
        _checked("rake", rake_deg, optional=True),
        _checked("vs_qwl", vs_qwl, optional=True),
    ]
    try:
        np.broadcast(*arrays)
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays if array.ndim)
        raise InputError(f"arrays of shapes {shapes} do not broadcast") from None
    return Predictors(
        arrays[0], arrays[1], arrays[2], arrays[3], arrays[4], np.array(site_class_code(site_class))
    )


def evaluate(
    model: Model,
    measure: Measure,
    at: Predictors,
    damping_percent: float,
    relation: IntensityRelation,
) -> ModelPrediction:
    base = measure.base
    if not model.covers(base):
        raise InputError(f"{model.name} does not cover {measure}; it has {model.measures}")
    lacks_velocity = at.vs_qwl is None or np.isnan(at.vs_qwl).any()
    if model.info.site_term == QUARTER_WAVELENGTH_TERM and lacks_velocity:
        raise InputError(
            f"{model.name} needs the quarter-wavelength velocity at {measure.period_s:g} s: give "
            "vs_qwl, a profile, or the setting prior.vs_qwl_from_vs30"
        )
    factor = damping_factor(damping_percent)
    with np.errstate(all="ignore"):
        median = np.exp(model.ln_rock(base, at) + model.ln_site(base, at))
    if not (np.isfinite(median) & (median > 0)).all():
        raise InputError(f"{model.name} gives no finite {measure} so far outside its range")
    tau, phi = model.tau(base, at), model.phi(base, at)
    shape = np.broadcast(median, at.vs30, at.rake_deg).shape
    sigmas = [tau, phi, np.hypot(tau, phi)]
    if measure == INTENSITY:
        ln_pgv, sigma = np.log(median), sigmas[-1]
        per_ln = relation.spread(ln_pgv, sigma, at.distance_km, at.mw) / np.maximum(sigma, 1e-9)
        median = relation.centre(ln_pgv, at.distance_km, at.mw).clip(*INTENSITY_RANGE)
        sigmas = [per_ln * one for one in sigmas]
    else:
        median = measure.from_base(median * (factor if measure.is_spectral else 1))
    median, tau, phi, sigma = (
        np.broadcast_to(np.asarray(values, dtype=float), shape).copy()[()]
        for values in (median, *sigmas)
    )
    notices = ranges.magnitude_notices(model.info, at.mw)
    notices += ranges.distance_notices(model.info, at.distance_km)
    return ModelPrediction(median, tau, phi, sigma, tuple(notices))


def damping_factor(damping_percent: float) -> float:
    if not 0.5 <= damping_percent <= 50:
        raise InputError(f"damping {damping_percent:g}: give percent of critical, from 0.5 to 50")
    return eurocode_eta(damping_percent / 100)


def _checked(name: str, values: npt.ArrayLike | None, *, optional: bool = False) -> Floats:
    numbers = np.asarray(values, dtype=float)  # None becomes NaN
    low, high = LIMITS[name]
    wrong = ~((numbers >= low) & (numbers <= high)) & ~(np.isnan(numbers) & optional)
    if wrong.any():
        raise InputError(f"{name} {numbers[wrong][0]:g} is outside {low} to {high}")
    return numbers
