"""The earthquakes of a flatfile, as if each had come with a file of peaks."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.intake.inputs import EventInputs
from alpshake.limits import MAX_STATIONS
from alpshake.measures import BASE_MEASURES, MAP_PERIODS_S, Measure
from alpshake.models.predicting.flatfile import FLATFILE_ALIASES, amplitude_columns, simulated_rows
from alpshake.observations import StationObservation
from alpshake.settings.sites import MAX_VS30, MIN_VS30
from alpshake.text.table import Table
from alpshake.text.table_reader import read_table
from alpshake.text.times import parse_time

_ALIASES = {
    **FLATFILE_ALIASES,
    "event_lon": ("ev_longitude", "event_longitude", "epicentre_lon"),
    "event_lat": ("ev_latitude", "event_latitude", "epicentre_lat"),
    "depth_km": ("event_depth_km", "ev_depth_km", "depth"),
    "time": ("event_time", "origin_time"),
    "lon": ("station_lon", "st_longitude", "longitude"),
    "lat": ("station_lat", "st_latitude", "latitude"),
    "network": ("network_code",),
    "sof": ("fm_type_code", "mechanism"),
    "hp_u_hz": ("u_hp", "highpass_hz"),
    "hp_v_hz": ("v_hp",),
    "pgv": ("pgv_geomean",),
}
_REQUIRED = ("event", "mw", "event_lon", "event_lat", "station", "lon", "lat")
_RAKES_DEG = {"NF": -90.0, "TF": 90.0, "SS": 0.0}
_USUAL_DEPTH_KM = 10.0
_UNFILTERED_SHARE = 0.8  # of the corner's period
_UNDATED = datetime(1000, 1, 1, tzinfo=UTC)  # a day apart, so that no two seem to be one


def read_flatfile_events(
    path: Path, warn: Callable[[str], None]
) -> Iterator[tuple[EventInputs, dict[str, float]]]:
    """Each earthquake, with the Vs30 of its stations. Distances are left to the map."""
    table = read_table(path, required=_REQUIRED, aliases=_ALIASES)
    # ITA18 has two. This one is what agencies issued, and so what a map is given.
    mw_column = "mw_flatfile" if table.has("mw_flatfile") else "mw"
    mw = table.numbers(mw_column, low=0, high=10, optional=True)
    numbers = {
        **{key: table.numbers(key, low=-180, high=180) for key in ("event_lon", "lon")},
        **{key: table.numbers(key, low=-90, high=90) for key in ("event_lat", "lat")},
        "depth_km": table.numbers("depth_km", low=-10, high=800, optional=True),
        "rake": table.numbers("rake", low=-360, high=360, optional=True),
        "highpass_s": table.numbers("highpass_s", low=0.01, optional=True),
        "vs30": table.numbers("vs30", low=MIN_VS30, high=MAX_VS30, optional=True),
    }
    amplitudes, is_simulated = _usable_amplitudes(table, mw), simulated_rows(table)
    texts = {key: table.texts(key) for key in ("event", "network", "station", "time", "sof")}
    by_event = defaultdict(list)
    for row, name in enumerate(texts["event"]):
        if not (name and texts["station"][row]):
            raise table.error(row, "event or station is empty")
        by_event[name].append(row)
    if unsized := [name for name, rows in by_event.items() if np.isnan(mw[rows]).all()]:
        warn(f"{path}: passed over {len(unsized)} earthquakes with no mw, {unsized[0][:60]} first")
    for day, (name, rows) in enumerate(by_event.items()):
        if len(rows) > MAX_STATIONS:
            raise table.error(rows[0], f"more than the limit of {MAX_STATIONS:,} stations")
        if (first := next((row for row in rows if np.isfinite(mw[row])), None)) is None:
            continue
        depth_km, rake_deg = (_known(numbers[key][first]) for key in ("depth_km", "rake"))
        event = Event(
            id=name[:200],
            time=_time(table, first, texts["time"][first]) or _UNDATED + timedelta(days=day),
            lon=numbers["event_lon"][first],
            lat=numbers["event_lat"][first],
            depth_km=_USUAL_DEPTH_KM if depth_km is None else depth_km,
            magnitude=mw[first],
            magnitude_type="Mw",
            rake_deg=_RAKES_DEG.get(texts["sof"][first].upper()) if rake_deg is None else rake_deg,
            kind="simulated" if is_simulated[rows].any() else "real",
        )
        stations, vs30 = [], {}
        for row in rows:
            network, _, code = texts["station"][row].upper().rpartition(".")
            station = StationObservation(
                network=network or texts["network"][row].upper() or "XX",
                station=code,
                lon=numbers["lon"][row],
                lat=numbers["lat"][row],
                basis="peaks",
                provider=path.name,
                highpass_s=_known(numbers["highpass_s"][row]),
                values={m.name: own[row] for m, own in amplitudes.items() if own[row] > 0},
            )
            stations.append(station)
            if known := _known(numbers["vs30"][row]):
                vs30[station.id] = known
        yield EventInputs(event, None, tuple(stations), felt_reports=(), has_data=True), vs30


def is_dated(event: Event) -> bool:
    return event.time.year >= _UNDATED.year + 200


def absolute_over_pseudo(period_s: float, mw: Floats) -> Floats:
    """SA over PSA at 5% damping.

    SA² ≈ PSA² + (2ζω SV)². Beyond the period Tp of the motion, SV/SD is about 2π/Tp. Tp's growth
    with Mw is set to give what ITA18 shows at 10 s: 1.75 at Mw 4.2 and 1.06 at Mw 6.5.
    """
    return np.asarray(np.hypot(1, 0.1 * period_s / np.exp(-0.36 + 0.63 * (mw - 4.2))))


def _usable_amplitudes(table: Table, mw: Floats) -> dict[Measure, Floats]:
    """By base measure; NaN beyond a record's filter. `sa_T` is absolute acceleration."""
    as_pseudo = tuple(f"p{key}" if key.startswith("sa_") else key for key in table.keys)
    absolute = {key for key, given in zip(as_pseudo, table.keys, strict=True) if key != given}
    corners_hz = [table.numbers(key, low=0, optional=True) for key in ("hp_u_hz", "hp_v_hz")]
    corner_hz, found = np.nan_to_num(np.fmax(*corners_hz)), {}
    for measure, values in amplitude_columns(replace(table, keys=as_pseudo)).items():
        if measure.base in BASE_MEASURES or 0 < measure.period_s < MAP_PERIODS_S[-1]:
            base = values / measure.from_base(1)
            if measure.name in absolute:
                base /= absolute_over_pseudo(measure.period_s, mw)
            is_usable = corner_hz * measure.period_s <= _UNFILTERED_SHARE + 1e-9
            found[measure.base] = np.where(is_usable, base, np.nan)
    if not found:
        raise InputError(f"{table.name}: no column holds a measure of the maps, such as drs_3")
    return found


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _time(table: Table, row: int, text: str) -> datetime | None:
    if text and (time := parse_time(text)) is None:
        raise table.error(row, f"time is not a date and time: {text[:40]!r}")
    return time if text else None
