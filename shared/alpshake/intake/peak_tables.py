"""Tables of peaks, such as `stations.csv` and that of `spectra`.

A row of peaks is a station's geometric mean, or one channel if the table has that column.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from alpshake.errors import InputError
from alpshake.limits import MAX_STATIONS
from alpshake.measures import STANDARD_DAMPING, Measure
from alpshake.observations import StationObservation
from alpshake.old_sentences import rejection_of
from alpshake.peaks.files import Peaks
from alpshake.peaks.stations import (
    ReportedChannel,
    ReportedPeak,
    ReportedStation,
    measure_named,
    observe_peaks,
)
from alpshake.places.reader import places_in
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind
from alpshake.text.numbers import is_missing
from alpshake.text.table import Row, Table
from alpshake.text.table_reader import NoHeaderError, find_table
from alpshake.text.units import conversion_factor, unit_named

_MAX_ROWS = 20 * MAX_STATIONS
_HEADING = re.compile(r"(pga|pgv|drs_[\d.]+|p?sa[(_]?\d[\d.p]*\)?)(.*)", re.IGNORECASE)
_ID = re.compile(r"(\w*)\.(\S.*)")  # NET.STA
_ALIASES = {"net": "network", "netid": "network", "sta": "station", "code": "station"}
_READ = (
    *("network", "station", "location", "channel", "sensor", "name", "component", "damping"),
    *("highpass_s", "used", "reason", "unusable", "provisional", "event_kind"),
)
_ROW_NUMBERS = ("", "index", "unnamed_0")  # as pandas writes and reads them
_TRUTH = {"true": True, "yes": True, "1": True, "1.0": True}
_TRUTH |= {"false": False, "no": False, "0": False, "0.0": False}
_MEANS = ("geometric-mean", "rotd50", "larger")


def peak_table(content: bytes, name: str, encoding: str) -> Table | None:
    """None for a table with no column of ground motion."""

    def lacking(headings: Row) -> list[str]:
        return [] if any(map(_measure_and_unit, headings)) else ["pga"]

    try:
        table = find_table(content, name, lacking, _MAX_ROWS, encoding)
    except NoHeaderError:
        return None
    return replace(table, keys=tuple(_ALIASES.get(key, key) for key in table.keys))


def peaks_in(table: Table, warn: Callable[[str], None]) -> Peaks:
    _check_kind(table)
    placed = places_in(table, strict=False)
    table = placed.listing.table
    columns = _measure_columns(table)
    read = {*(index for index, _ in placed.listing.coordinates), *(c[0] for c in columns)}
    known = (*_READ, *_ROW_NUMBERS)
    ignored = [repr(key) for n, key in enumerate(table.keys) if n not in read and key not in known]
    if ignored and not table.has("event_kind"):  # our own tables say much besides
        warn(f"{table.name}: ignored the columns {', '.join(ignored[:30])}")
    cells = {key: ["" if is_missing(t) else t for t in table.texts(key)] for key in _READ}
    cells["network"] = table.texts("network")  # NA is one
    highpass_s = table.numbers("highpass_s", low=0.01, optional=True)
    by_station, provisional, used = defaultdict(list), set(), rows_used(table)
    for row, (lon, lat) in enumerate(zip(placed.lon.tolist(), placed.lat.tolist(), strict=True)):
        own = {key: texts[row] for key, texts in cells.items()}
        code = own["station"] or own["name"] or f"row {row + 1} of {Path(table.name).stem}"
        network, code = both.groups() if (both := _ID.fullmatch(code)) else (own["network"], code)
        station = ReportedStation(
            network.upper(),
            code,
            own["name"],
            None if math.isnan(lon) else lon - 360 * (lon > 180),
            None if math.isnan(lat) else lat,
            _channels(own, list(_peaks(table, row, columns, own))),
            reason=_reason(used[row], own["reason"]),
            highpass_s=None if math.isnan(highpass_s[row]) else float(highpass_s[row]),
            is_checked=bool(used[row]),
        )
        by_station[station.network, station.code].append(station)
        if _TRUTH.get(own["provisional"].lower()):
            provisional.add((station.network, station.code))
    stations = tuple(
        _observed(rows, table).model_copy(update={"provisional": key in provisional})
        for key, rows in by_station.items()
    )
    return Peaks(stations, simulated="simulated" in cells["event_kind"])


def _check_kind(table: Table) -> None:
    if not table.rows:
        raise InputError(f"{table.name}: the table has no rows")
    has_sigmas = any(key.endswith("_sigma") for key in table.keys)
    if has_sigmas and table.has("event_kind") and not table.has("used"):  # as `points.csv`
        raise InputError(f"{table.name}: it holds a map's estimates, which are not observations")
    for row, damping in enumerate(table.numbers("damping", optional=True).tolist()):
        if damping not in (STANDARD_DAMPING, 100 * STANDARD_DAMPING) and not math.isnan(damping):
            raise table.error(row, f"the damping is {damping:g}, but a map takes spectra at 0.05")


def _measure_and_unit(heading: str) -> tuple[Measure, str] | None:
    """As in `pga`, `PGA (%g)`, `psa_0.3_g` and `SA(1.0)`. A unit in brackets may be unknown."""
    if not (found := _HEADING.fullmatch(heading.strip())):
        return None
    name, unit = found[1].lower(), found[2].strip()
    measure = measure_named(name.replace("drs", "psa"))
    if not measure or (unit and not unit_named(unit) and unit[0] not in "(["):
        return None
    return replace(measure, kind="drs") if name.startswith("drs") else measure, unit


def _measure_columns(table: Table) -> list[tuple[int, Measure, float]]:
    """Each with its factor to the unit of its base measure. PSA comes last, and so counts."""
    columns: dict[Measure, tuple[int, Measure, float]] = {}
    for index, heading in enumerate(table.columns):
        if found := _measure_and_unit(heading):
            measure, unit = found[0], found[1] or (table.units[index] if table.units else "")
            if not (factor := conversion_factor(unit or measure.unit, measure.unit)):
                raise InputError(f"{table.name}: {heading!r} cannot be converted to {measure.unit}")
            if measure in columns:
                raise InputError(f"{table.name}: more than one column gives {measure}")
            columns[measure] = index, measure, factor / float(measure.from_base(1))
    return sorted(columns.values(), key=lambda column: column[1].kind != "drs")


def _peaks(
    table: Table, row: int, columns: list[tuple[int, Measure, float]], own: dict[str, str]
) -> Iterator[ReportedPeak]:
    """The larger horizontal is scaled down to a geometric mean."""
    unusable, is_larger = own["unusable"].split(), own["component"].lower() == "larger"
    for index, measure, factor in columns:
        cell, base = table.rows[row][index].strip(), measure.base
        if not is_missing(cell) and base.name not in unusable and measure.name not in unusable:
            value = table.number(row, measure.name, cell, -math.inf, math.inf)
            value /= measure.larger_horizontal_factor if is_larger else 1
            yield ReportedPeak(base.name, value * factor, base.unit)


def _channels(own: dict[str, str], peaks: list[ReportedPeak]) -> list[ReportedChannel]:
    """A mean stands for two horizontals with its values."""
    location, component = own["location"].removesuffix(".0"), own["component"].lower()
    name = f"{location}.{own['channel']}" if own["channel"] else own["sensor"]
    if component in _MEANS or not (own["channel"] or component):
        return [ReportedChannel(f"{name or 'H'}{axis}", peaks, orientation="h") for axis in "12"]
    return [ReportedChannel(name or component, peaks, orientation=component)]


def rows_used(table: Table) -> list[bool | None]:
    """What the column `used` says of each row, if anything."""
    cells = table.texts("used")
    for row, cell in enumerate(cells):
        if not is_missing(cell) and cell.lower() not in _TRUTH:
            raise table.error(row, f"used is {cell[:40]!r}, not true or false")
    return [_TRUTH.get(cell.lower()) for cell in cells]


def _reason(is_used: bool | None, written: str) -> Rejection:
    """The column `used` decides where it is filled in, so that a user can overrule a reason."""
    if is_used or (is_used is None and not written):
        return NOT_REJECTED
    reason = rejection_of(written)
    if reason.kind in (None, RejectionKind.OTHER):
        return Rejection(RejectionKind.FLAGGED, reason or "its table says that it is not used")
    return reason


def _observed(rows: list[ReportedStation], table: Table) -> StationObservation:
    good = [row for row in rows if not row.reason]
    if all(c.orientation == "vertical" for row in good for c in row.channels):
        good = sorted(rows, key=lambda row: not row.reason)  # the horizontals say why
    station = replace(good[0], channels=[channel for row in good for channel in row.channels])
    if len({channel.name for channel in station.channels}) < len(station.channels):
        raise InputError(f"{table.name}: more than one row gives the station {station.code}")
    observed = observe_peaks(station, Path(table.name).name)
    is_mean = len(good[0].channels) == 2
    return observed.model_copy(update={"channels": ()}) if is_mean else observed
