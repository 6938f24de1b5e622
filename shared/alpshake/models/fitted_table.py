"""The coefficient table that `fit` writes, a row a measure.

What describes the whole model stands in every row, so that a spreadsheet or a filter keeps it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from alpshake.errors import InputError
from alpshake.measures import Measure
from alpshake.models.fitted import (
    EQUATION_1,
    SITE_TERMS,
    STYLE_TERMS,
    FittedModel,
    SiteForm,
    is_curvature_unsure,
)
from alpshake.models.model import ModelInfo, log10_psa_over_drs
from alpshake.models.table import CoefficientTable
from alpshake.source.distances import Metric
from alpshake.text.table import Table
from alpshake.text.table_reader import read_table

FORMAT_VERSION = 1
MAX_MEASURES = 1000
_UNSURE_REACH_MW = 0.5  # how far beyond its records a fit with an undetermined m2 is trusted
RANGE_COLUMNS = ("min_mw", "max_mw", "min_distance_km", "max_distance_km")
_METRICS: tuple[Metric, ...] = ("rrup", "rjb", "rhypo", "repi")
_Word = TypeVar("_Word", bound=str)
_DATA = ("recorded", "simulated", "mixed")


def read_fitted_model(path: Path) -> FittedModel:
    """Only the measure, Eq. 1's coefficients, τ and φ are required, so a table can be typed in."""
    table = read_table(path, required=("measure", *EQUATION_1, "tau", "phi"), max_rows=MAX_MEASURES)
    if not table.rows:
        raise InputError(f"{path}: the table has no rows")
    if (table.numbers("format_version", optional=True) > FORMAT_VERSION).any():
        raise InputError(f"{path}: written by a newer alpshake; upgrade to read it")
    sites = _site_form(table)
    metric = _one_word(table, "distance", _METRICS)
    data = _one_word(table, "data", _DATA)
    name = f"fitted:{path.name}" + ("" if data == "recorded" else " (simulated data)")
    min_mw, max_mw, near_km, far_km = (
        table.numbers(column, high=2000, optional=True) for column in RANGE_COLUMNS
    )
    info = ModelInfo(
        family=name,
        citation=f"Eq. 1 of Cauzzi et al. (2011), fitted to {data} data",
        metric=metric,
        mw_range=_range(min_mw.min(), max_mw.max()),
        distance_range_km=_range(near_km.min(), far_km.max()),
        site_term=sites,
    )
    if info.mw_range and _has_unsure_curvature(table):
        low, high = info.mw_range
        info = replace(info, trusted_mw=(low - _UNSURE_REACH_MW, high + _UNSURE_REACH_MW))
    return FittedModel(name, info, _coefficients(table, sites), sites)


def _has_unsure_curvature(table: Table) -> bool:
    """A held or typed-in m2 has no error, and is taken at its word."""
    rows = zip(table.numbers("m2"), table.numbers("m2_error", optional=True), strict=True)
    return any(is_curvature_unsure(m2, error) for m2, error in rows if not math.isnan(error))


def _site_form(table: Table) -> SiteForm:
    """As the table says, else as its columns show."""
    present = [
        form for form, terms in SITE_TERMS.items() if any(table.has(t.lower()) for t in terms)
    ]
    sites = _one_word(table, "sites", [*present, *SITE_TERMS])
    if sites != "none" and sites not in present:
        raise InputError(f"{table.name}: no column named {', '.join(SITE_TERMS[sites])}")
    return sites


def _coefficients(table: Table, sites: SiteForm) -> CoefficientTable:
    optional = (*STYLE_TERMS, *SITE_TERMS["hv"])
    columns = {
        term: table.numbers(term.lower(), low=-1e6, high=1e6, optional=term in optional)
        for term in (*EQUATION_1, *SITE_TERMS[sites], *STYLE_TERMS)
    }
    columns["r4"] = table.numbers("r4", low=-2, high=2)
    columns |= {sigma: table.numbers(sigma, low=0, high=10) for sigma in ("tau", "phi")}
    rows: dict[Measure, dict[str, float]] = {}
    for index, text in enumerate(table.texts("measure")):
        try:
            measure = Measure.parse(text)
        except InputError as error:
            raise table.error(index, str(error)) from None
        if measure.kind == "intensity" or measure.base in rows:
            cause = "is derived from pgv" if measure.kind == "intensity" else "is listed twice"
            raise table.error(index, f"{measure} {cause}")
        row = {term: float(c[index]) for term, c in columns.items() if not np.isnan(c[index])}
        row["c1"] += log10_psa_over_drs(measure.period_s) if measure.kind == "drs" else 0
        rows[measure.base] = row
    return CoefficientTable(rows)


def _one_word(table: Table, column: str, choices: Sequence[_Word]) -> _Word:
    """What every row says; the first choice if none says anything."""
    words = [text.lower() for text in table.texts(column)]
    word = next(filter(None, words), choices[0])
    for row, other in enumerate(words):
        if other and (other != word or other not in choices):
            allowed = ", ".join(dict.fromkeys(choices))
            raise table.error(row, f"{column} must be one of {allowed}, the same in every row")
    return next(choice for choice in choices if choice == word)


def _range(low: float, high: float) -> tuple[float, float] | None:
    return None if math.isnan(low + high) else (float(low), float(high))
