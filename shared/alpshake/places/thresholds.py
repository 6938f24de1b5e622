"""Thresholds of shaking as owners write them: in any unit of their kind, or as Roman numerals."""

import math
import re
from collections.abc import Sequence

from alpshake.errors import InputError
from alpshake.measures import INTENSITY, NUMERALS, Measure
from alpshake.places.columns import Column, folded
from alpshake.places.listing import Listing, split_unit
from alpshake.text.numbers import is_missing, parse_degree, to_number
from alpshake.text.units import conversion_factor

SCALE_NAMES = r"ems.?(?:98)?|mcs|mmi|msk"
# The words by which a heading names a measure, and the kinds of measure that each may mean.
_MEASURE_WORDS = {
    "pga": ("pga",),
    "pgv|velocity|geschwindigkeit|vitesse|velocita": ("pgv",),
    "psa|sa": ("psa",),
    "drs|sd|displacement|verschiebung|deplacement|spostamento": ("drs",),
    "acceleration|beschleunigung|accelerazione": ("pga", "psa"),
    f"intensity|intensitat|intensite|intensita|{SCALE_NAMES}": ("intensity",),
}
MEASURE_IN_HEADING = (
    rf"(?<![a-z])(?:d['’]|de |di )?({'|'.join(_MEASURE_WORDS)})(?![a-z])"
    r"(?:[ _(]*(\d+(?:[.,]\d+)?)(?: ?s\b)?\)?)?"
)
THRESHOLD = Column(
    "threshold",
    "Schwellenwert, Schwellwert, Schwelle, Grenzwert, Alarmschwelle, Alarmwert, Alarmgrenze, "
    "Auslöseschwelle, Auslösewert, Warnschwelle, Meldeschwelle, seuil, valeur seuil, "
    "seuil d'alerte, seuil d'alarme, seuil de déclenchement, valeur limite, soglia, valore soglia, "
    "valore di soglia, soglia d'allarme, soglia di allarme, soglia di allerta, valore limite, "
    "threshold value, alert threshold, alarm threshold, trigger level, limit value, limit, limite, "
    "Schwellenwert Wert, Grenzwert Wert, seuil valeur, soglia valore",
    unit="",
    qualifier=MEASURE_IN_HEADING,
)
UNIT = Column(
    "unit", "units, Einheit, Masseinheit, unité, unità, unità di misura", first_of_many=True
)

# In the measure's unit: about the least that people feel, and more than nearly any record holds.
_PLAUSIBLE = {"pga": (1, 3000), "psa": (1, 6000), "pgv": (0.1, 400), "drs": (0.01, 400)}


def parse_threshold(text: str, measure: Measure) -> float:
    """A threshold on its own, in the measure's unit.

    >>> parse_threshold("VI", INTENSITY), parse_threshold("5 mm", Measure("drs", 3))
    (5.5, 0.5)
    """
    if (start := _start_of_degree(text, measure)) is not None:
        return start
    digits, unit = split_unit(text)
    if (number := to_number(digits)) is None:
        raise InputError(f"threshold {text[:40]}: not a finite number{_also(measure)}")
    if (factor := conversion_factor(unit, measure.unit) if unit else 1.0) is None:
        raise InputError(f"threshold {text[:40]}: {unit} is no unit of {measure}")
    return number if factor == 1 else float(f"{number * factor:.12g}")


def read_thresholds(listing: Listing, column: Column, measures: Sequence[Measure]) -> list[float]:
    """A column of thresholds, each in the unit of its row's measure; NaN where there is none."""
    if not listing.has(column):
        return [math.nan] * len(measures)
    for measure in set(measures):
        _check_heading(listing, column, measure)
    is_scale = re.fullmatch(SCALE_NAMES, listing.written_unit(column).lower())
    thresholds = []
    rows = zip(listing.texts(column), listing.texts(UNIT), measures, strict=True)
    for row, (cell, unit, measure) in enumerate(rows):
        if is_missing(unit) or (measure == INTENSITY and re.fullmatch(SCALE_NAMES, unit.lower())):
            unit = ""
        if (start := _start_of_degree(cell, measure)) is not None:
            thresholds.append(start)
        elif measure == INTENSITY and is_scale and not is_missing(cell):
            thresholds.append(listing.table.number(row, column.key, cell, 1, len(NUMERALS)))
        else:
            thresholds.append(listing.number(row, column, cell, measure.unit, unit))
    return thresholds


def threshold_notices(measure: Measure, thresholds: Sequence[tuple[str, float]]) -> list[str]:
    """Of the thresholds, each with its owner's name, that may not mean what was intended."""
    if measure == INTENSITY:
        whole = [(owner, int(value)) for owner, value in thresholds if value == int(value)]
        return [
            f"the threshold {degree} of {owner}{_and_others(len(whole))} is the middle of "
            f"intensity {NUMERALS[degree - 1]}, which maps show from {degree - 0.5}; "
            f"write {NUMERALS[degree - 1]} to be told from there"
            for owner, degree in whole[:1]
        ]
    low, high = _PLAUSIBLE[measure.kind]
    example = {"cm/s²": "0.05 g", "cm/s": "0.05 m/s", "cm": "5 mm"}[measure.unit]
    doubts = {
        "far below what is felt": [each for each in thresholds if each[1] < low],
        "more than earthquakes reach": [each for each in thresholds if each[1] > high],
    }
    return [
        f"the threshold {value:g} {measure.unit} of {owner}{_and_others(len(found))} is {doubt}; "
        f"if it is in another unit, write that, as in {example}"
        for doubt, found in doubts.items()
        for owner, value in found[:1]
    ]


def _start_of_degree(text: str, measure: Measure) -> float | None:
    """Maps round to the nearest degree, so what they call VI begins at 5.5."""
    degree = parse_degree(text) if measure == INTENSITY else None
    return degree - 0.5 if degree and degree.is_integer() else None


def _check_heading(listing: Listing, column: Column, measure: Measure) -> None:
    """`Seuil PGV` must not become a threshold of PGA."""
    heading = f"{listing.group(column)} {listing.heading(column)}".strip()
    for word, period in re.findall(MEASURE_IN_HEADING, folded(heading)):
        kinds = next(kinds for words, kinds in _MEASURE_WORDS.items() if re.fullmatch(words, word))
        is_other_period = period and measure.is_spectral and to_number(period) != measure.period_s
        if measure.kind not in kinds or is_other_period:
            cause = f"the column {heading!r} is for another measure than {measure}"
            raise InputError(f"{listing.table.name}: {cause}")


def _also(measure: Measure) -> str:
    return " or a Roman numeral from II to X" if measure == INTENSITY else ""


def _and_others(count: int) -> str:
    return f" (and {count - 1} more)" if count > 1 else ""
