"""Fit a ground-motion model to a flatfile."""

import math
from collections.abc import Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from alpshake.arguments import AnyPath, checked
from alpshake.arrays import Bools
from alpshake.errors import InputError
from alpshake.fitting.regression import RegressionData, regress
from alpshake.fitting.result import Fit, MeasureRegression, Residuals
from alpshake.fitting.terms import UNKNOWN_GROUND, FurtherTerms, site_terms, style_terms
from alpshake.measures import Measure
from alpshake.models.fitted import (
    EQUATION_1,
    SITE_TERMS,
    STYLE_TERMS,
    SiteForm,
    is_curvature_unsure,
)
from alpshake.models.model import LN10
from alpshake.models.predicting.flatfile import Flatfile, read_flatfile
from alpshake.source.distances import Metric

_OUTLIER_SIGMAS = 5


@checked
def fit(
    flatfile: AnyPath,
    *,
    measures: str | Sequence[str] = (),
    distance: Metric = "rrup",
    max_distance_km: float | None = None,
    sites: Literal["auto", SiteForm] = "auto",
    faulting: bool = False,
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """Fit Eq. 1 of Cauzzi et al. (2011) by one-stage maximum likelihood, with a term an event.

    `flatfile` is a CSV with the columns event, mw, rrup_km (or the chosen `distance`) and one for
    each measure; all of them are fitted unless `measures` names some. `sites` picks the site
    term: Eurocode 8 ground types, Vs30, H/V classes or none; "auto" takes ground types if the file
    has two. `faulting` adds style-of-faulting terms. `fixed` holds coefficients, as in
    `{"m2": 0}`. Bad input raises `InputError`.

    Amplitudes are in cm/s², cm/s or cm. The coefficients are those of their log10, and `tau` and
    `phi` are in natural logs. The example's records are simulated with m1 = 0.7 and r1 = −1.4.

    >>> found = fit("simulated.csv", fixed={"m2": 0, "r2": 0, "r3": 0, "r4": 0})
    >>> [round(found.measures["pgv"].coefficients[name], 1) for name in ("m1", "r1")]
    [0.7, -1.4]
    >>> found.save("model.csv")
    """
    _check_choice("distance", distance, get_args(Metric))
    _check_choice("sites", sites, ("auto", *SITE_TERMS))
    path = Path(flatfile)
    records = read_flatfile(path, distance)
    near = records.distance_km <= (math.inf if max_distance_km is None else max_distance_km)
    if sites == "auto":
        sites = "ec8" if len(set(records.ground_type[near].tolist()) - {-1}) > 1 else "none"
    held = _checked(fixed or {}, (*EQUATION_1, *SITE_TERMS[sites], *STYLE_TERMS * faulting))
    found: dict[str, MeasureRegression] = {}
    notes: dict[str, list[str]] = {}
    for measure in _chosen_measures(records, measures, path):
        chosen = near & np.isfinite(records.amplitudes[measure])
        try:
            found[measure.name], own = _fit_measure(records, measure, chosen, sites, faulting, held)
        except InputError as error:
            if measures:
                raise InputError(f"{path}: {measure}: {error}") from None
            own = [f"not fitted: {error}"]
        for note in own:
            notes.setdefault(note, []).append(measure.name)
    warnings = tuple(f"{', '.join(names)}: {note}" for note, names in notes.items())
    if not found:
        raise InputError(f"{path}: {warnings[0]}")
    simulated = records.simulated[near]
    data = "simulated" if simulated.all() else "mixed" if simulated.any() else "recorded"
    return Fit(found, distance, sites, faulting, data, warnings)


def _fit_measure(
    flatfile: Flatfile,
    measure: Measure,
    chosen: Bools,
    sites: SiteForm,
    faulting: bool,
    fixed: Mapping[str, float],
) -> tuple[MeasureRegression, list[str]]:
    if not chosen.any():
        raise InputError("no record has a value")
    events = tuple(compress(flatfile.event, chosen))
    event = np.unique(events, return_inverse=True)[1]
    ground = site_terms(sites, flatfile, chosen)
    style = style_terms(flatfile.rake_deg[chosen], event) if faulting else FurtherTerms()
    derived = ground.derived | style.derived
    if clash := [name for name in fixed if name in derived]:
        raise InputError(f"{clash[0]} cannot be held, since it follows from the other terms")
    mw, distance_km = flatfile.mw[chosen], flatfile.distance_km[chosen]
    log10_y = np.log10(flatfile.amplitudes[measure][chosen])
    predictors = ground.predictors | style.predictors
    solution = regress(RegressionData(event, mw, distance_km, predictors, log10_y), fixed)
    coefficients = {k: v for k, v in solution.coefficients.items() if k != UNKNOWN_GROUND}
    for name, weights in derived.items():
        coefficients[name] = float(sum(w * coefficients[other] for other, w in weights.items()))
    stations = tuple(compress(flatfile.station, chosen))
    result = MeasureRegression(
        coefficients,
        {name: error for name, error in solution.errors.items() if name != UNKNOWN_GROUND},
        LN10 * solution.tau,
        LN10 * solution.phi,
        Residuals(
            events, stations, mw, distance_km, LN10 * solution.between, LN10 * solution.within
        ),
    )
    return result, [*ground.notes, *style.notes, *_doubts(result, fixed)]


def _doubts(result: MeasureRegression, fixed: Mapping[str, float]) -> list[str]:
    doubts = []
    c, errors = result.coefficients, result.errors
    unsure = {
        "m2": "m2" in errors and is_curvature_unsure(c["m2"], errors["m2"]),
        "r4": "r4" not in fixed and c["r4"] * c["r3"] > 0 and errors.get("r4", 1) > c["r4"] / 2,
    }
    if names := [name for name, is_unsure in unsure.items() if is_unsure]:
        doubts.append(
            f"the records say little about {' and '.join(names)}, so the model is unsafe beyond "
            "their magnitudes; holding m2=0,r2=0,r4=0 gives a steadier one"
        )
    if (np.abs(result.residuals.within) > _OUTLIER_SIGMAS * result.phi).any():
        doubts.append(f"records lie over {_OUTLIER_SIGMAS} φ from the fit: check the residuals")
    return doubts


def _chosen_measures(flatfile: Flatfile, names: Sequence[str], path: Path) -> list[Measure]:
    """PSA and DRS at one period are one quantity, so either column serves for both."""
    columns = {measure.base: measure for measure in flatfile.amplitudes}
    columns |= {measure.base: measure for measure in flatfile.amplitudes if measure.kind == "drs"}
    if not names:
        return sorted(columns.values(), key=lambda measure: measure.period_s)
    wanted = [Measure.parse(name) for name in ([names] if isinstance(names, str) else names)]
    if missing := [measure for measure in wanted if measure.base not in columns]:
        raise InputError(f"{path}: no column named {missing[0]}")
    return list(
        {m.base: m if m in flatfile.amplitudes else columns[m.base] for m in wanted}.values()
    )


def _check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _checked(fixed: Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    for name, value in fixed.items():
        _check_choice("a held coefficient", name, names)
        low, high = {"r3": (0, 1000), "r4": (0, 2)}.get(name, (-1000, 1000))
        if not low <= value <= high:
            raise InputError(f"{name} = {value:g} is outside {low} to {high}")
    return {name: float(value) for name, value in fixed.items()}
