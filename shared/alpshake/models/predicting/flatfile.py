"""A flatfile: a row a record, with its earthquake, distance, ground and amplitudes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from alpshake.arrays import Bools, Floats, Ints
from alpshake.errors import InputError
from alpshake.measures import Measure
from alpshake.models.predicting.prediction import LIMITS
from alpshake.models.site_terms import GROUND_TYPES, ground_type_codes, site_class_code
from alpshake.source.distances import Metric
from alpshake.text.numbers import is_missing
from alpshake.text.table import Table
from alpshake.text.table_reader import Aliases, read_table

PREDICTOR_ALIASES: Aliases = {
    "mw": ("magnitude", "mag", "moment_magnitude"),
    "distance_km": ("distance", "dist_km", "r_km"),
    "vs30": ("vs30_m_s", "vs30_ms", "vs30_mps", "vs_30"),
    "rake": ("rake_deg",),
    "site_class": ("class", "hv_class"),
}
FLATFILE_ALIASES: Aliases = {
    **PREDICTOR_ALIASES,
    "event": ("event_id", "eventid", "eqid", "earthquake"),
    "station": ("station_id", "station_code"),
    "ground_type": ("ec8", "ec8_class", "ec8_code"),
    **{f"{metric}_km": (metric,) for metric in ("repi", "rhypo", "rjb", "rrup")},
}
_SIMULATED_KINDS = ("simulated", "synthetic", "scenario")


@dataclass(frozen=True)
class Flatfile:
    """A value a record. What is unknown is NaN, or −1 in a code."""

    event: Sequence[str]
    station: Sequence[str]
    mw: Floats
    distance_km: Floats
    rake_deg: Floats
    vs30: Floats
    ground_type: Ints
    site_class: Ints
    simulated: Bools
    amplitudes: dict[Measure, Floats]


def read_flatfile(path: Path, metric: Metric) -> Flatfile:
    table = read_table(path, required=("event", "mw"), aliases=FLATFILE_ALIASES)
    distance = next((c for c in (f"{metric}_km", "distance_km") if table.has(c)), None)
    if distance is None:
        raise InputError(f"{path}: no column named {metric}_km or distance_km")
    if not table.rows:
        raise InputError(f"{path}: the table has no rows")
    events = table.texts("event")
    mw = _numbers(table, "mw", "mw")
    first_rows: dict[str, int] = {}
    for row, event in enumerate(events):
        if not event:
            raise table.error(row, "event is empty")
        if abs(mw[row] - (first := mw[first_rows.setdefault(event, row)])) > 0.005:
            raise table.error(
                row, f"event {event[:60]} has Mw {mw[row]:g} here and {first:g} above"
            )
    vs30 = _numbers(table, "vs30", "vs30", optional=True)
    return Flatfile(
        event=events,
        station=table.texts("station"),
        mw=mw,
        distance_km=_numbers(table, distance, "distance_km"),
        rake_deg=_numbers(table, "rake", "rake", optional=True),
        vs30=vs30,
        ground_type=_ground_types(table, vs30),
        site_class=site_class_codes(table),
        simulated=simulated_rows(table),
        amplitudes=amplitude_columns(table),
    )


def site_class_codes(table: Table) -> Ints:
    codes = np.full(len(table.rows), -1)
    for row, text in enumerate(table.texts("site_class")):
        try:
            if not is_missing(text):
                codes[row] = site_class_code(text)
        except InputError as error:
            raise table.error(row, str(error)) from None
    return codes


def _numbers(table: Table, column: str, quantity: str, *, optional: bool = False) -> Floats:
    low, high = LIMITS[quantity]
    return table.numbers(column, low=low, high=high, optional=optional)


def _ground_types(table: Table, vs30: Floats) -> Ints:
    """As given, else from Vs30. Eq. 1 has no term for type E, which counts as unknown."""
    codes = np.where(np.isnan(vs30), -1, ground_type_codes(vs30))
    for row, text in enumerate(table.texts("ground_type")):
        letter = text.upper().rstrip("*")
        if letter in (*GROUND_TYPES, "E"):
            codes[row] = GROUND_TYPES.find(letter)
        elif not is_missing(text):
            raise table.error(row, f"the ground type must be A, B, C, D or E, not {text[:40]!r}")
    return codes


def simulated_rows(table: Table) -> Bools:
    kinds = [kind.lower() for kind in table.texts("kind")]
    for row, kind in enumerate(kinds):
        if kind not in ("", "real", "recorded", *_SIMULATED_KINDS):
            raise table.error(row, f"kind must be real or simulated, not {kind[:40]!r}")
    return np.isin(kinds, _SIMULATED_KINDS)


def amplitude_columns(table: Table) -> dict[Measure, Floats]:
    amplitudes = {}
    for column in table.keys:
        measure = None
        with suppress(InputError):  # any other column
            measure = Measure.parse(re.sub(r"(?<=\d)_(?=\d)", ".", column))  # from psa_0,3
        if measure and measure.kind != "intensity":
            values = table.numbers(column, optional=True)
            if (wrong := np.flatnonzero(values <= 0)).size:
                cause = f"{column} must be positive; leave the cell empty if there is no value"
                raise table.error(int(wrong[0]), cause)
            amplitudes[measure] = values
    if not amplitudes:
        raise InputError(f"{table.name}: no column of amplitudes, such as pga, psa_0.3 or drs_2")
    return amplitudes
