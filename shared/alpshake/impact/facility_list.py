"""Facilities from a list of places."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from pydantic import ValidationError

from alpshake.errors import InputError
from alpshake.impact.design_spectra import design_spectrum
from alpshake.impact.facility import (
    LEVEL_NAMES,
    MAX_LEVELS,
    ONLY_LEVEL,
    Criteria,
    Facility,
    Level,
    Zone,
    measure_named,
)
from alpshake.impact.shakecast import Levels, is_shakecast, shakecast_levels
from alpshake.measures import MAP_PERIODS_S, STANDARD_DAMPING, Measure, is_mappable
from alpshake.places.account import ColumnAccount, Reading
from alpshake.places.columns import NAME, Column
from alpshake.places.ground import GROUND_COLUMNS, read_ground
from alpshake.places.listing import Listing, is_unit
from alpshake.places.oscillators import (
    OSCILLATOR_COLUMNS,
    ignored_for,
    read_cells,
    read_oscillators,
)
from alpshake.places.reader import PlaceList
from alpshake.places.thresholds import (
    MEASURE_IN_HEADING,
    THRESHOLD,
    UNIT,
    parse_threshold,
    read_thresholds,
    threshold_notices,
)
from alpshake.text.numbers import is_missing


def _level(number: int, words: str) -> Column:
    stems = "level, threshold, Stufe, Schwelle, Schwellenwert, niveau, seuil, livello, soglia"
    numbered = ", ".join(f"{stem} {number}" for stem in stems.split(", "))
    key = LEVEL_NAMES[number - 1]
    return Column(key, f"{words}, threshold {key}, {numbered}", "", qualifier=MEASURE_IN_HEADING)


_LEVELS = (
    _level(1, "nachsehen, beobachten, observer, osservare"),
    _level(2, "kontrollieren, inspizieren, inspecter, ispezionare"),
    _level(3, "handeln, agir, agire"),
)
_MEASURE = Column("measure", "imt, intensity measure, Messgrösse, grandeur, grandezza")
_ZONE = Column(
    "zone",
    "seismic zone, Erdbebenzone, zone sismique, zona sismica, zona",
    qualifier=r"(nach|selon|secondo)?[ _]*sia[ _]?(261)?",
)
_AG = Column("ag", "agR, agd", unit="m/s²", low=0.05, high=10, qualifier=r"ec[ _]?8")
_SPECTRUM_TYPE = Column(
    "spectrum_type", "Spektrumtyp, type de spectre, tipo di spettro", qualifier=r"ec[ _]?8"
)
_LIMITS = (THRESHOLD, *_LEVELS)
_CODE = (_ZONE, _AG, _SPECTRUM_TYPE)
FACILITY_COLUMNS = (NAME, *_LIMITS, *GROUND_COLUMNS, _MEASURE, *OSCILLATOR_COLUMNS, *_CODE)
_ZONES = {zone.lower().removeprefix("z"): zone for zone in get_args(Zone)}
_NAMED = 20
_SPECTRAL = re.compile(r"(psa|sa|drs|sd)[ _(]*([\d.,]+)? ?s?\)?")


@dataclass(frozen=True)
class FacilityList:
    facilities: tuple[Facility, ...]
    reading: Reading


def asks_for_ranking(listing: Listing) -> bool:
    return is_shakecast(listing) or any(map(listing.has, (*_LIMITS, _ZONE, _AG)))


def facilities_in(listed: PlaceList, measure: Measure | None) -> FacilityList:
    """Of a list that was read with `FACILITY_COLUMNS`. `measure` is that of rows with none."""
    shakecast = shakecast_levels(listed.listing) if is_shakecast(listed.listing) else None
    listing = _with_unit_column(shakecast.listing if shakecast else listed.listing)
    if shakecast and any(map(listing.has, _LIMITS)):
        raise InputError(f"{listing.table.name}: give ShakeCast's levels or others, not both")
    _refuse_unread_thresholds(listing)
    ground, oscillators = read_ground(listing), read_oscillators(listing, of_facilities=True)
    notices = [*_measure_notices(listing), *oscillators.notices]
    own = _own_measures(listing, oscillators.period_s, notices)
    if measure is None and any(map(listing.has, _LIMITS)) and None in own:
        raise listing.table.error(own.index(None), "no measure is given for its thresholds")
    measures = [one or measure for one in own]
    columns = {
        "name": listing.texts(NAME),
        "lon": [lon - 360 if lon > 180 else lon for lon in listed.lon.tolist()],
        "lat": listed.lat.tolist(),
        "vs30": ground.vs30.tolist(),
        "station": ground.station,
        "ground_class": ground.ground_type,
        "measure": [one and one.name for one in own],
        "period_s": oscillators.period_s,
        "damping": oscillators.damping,
        "component": oscillators.component,
        "zone": _zones(listing, notices),
        "ag_m_s2": listing.numbers(_AG).tolist(),
        "spectrum_type": [_type(cell) for cell in listing.texts(_SPECTRUM_TYPE)],
        **_limits(listing, [one for one in measures if one]),
    }
    facilities = tuple(_facilities(listing, columns, shakecast.by_row if shakecast else None))
    notices += shakecast.notices if shakecast else ()
    notices += unjudged_notices(facilities)
    reading = listing.reading(*notices, *ground.notices)
    return FacilityList(facilities, replace(reading, columns=_account(listing, set(measures))))


def parse_levels(texts: Sequence[str], measure: Measure) -> tuple[Level, ...]:
    """From `[NAME=]THRESHOLD`, the lowest first.

    >>> [(one.name, one.threshold) for one in parse_levels(["5mm", "close=2"], Measure("drs", 3))]
    [('look', 0.5), ('close', 2.0)]
    """
    if len(texts) > MAX_LEVELS:
        raise InputError(f"threshold: at most {MAX_LEVELS} levels can be given")
    names = LEVEL_NAMES if len(texts) > 1 else (ONLY_LEVEL,)
    try:
        levels = tuple(
            Level(name=name.strip() or usual, threshold=parse_threshold(value, measure))
            for usual, (name, _, value) in zip(
                names, (t.rpartition("=") for t in texts), strict=False
            )
        )
        return Criteria(levels=levels).levels
    except ValidationError as error:
        raise InputError(f"threshold: {first_cause(error)}") from None


def criteria_of(
    measure: str | None,
    thresholds: Sequence[str],
    probability: float,
    damping: float | str = STANDARD_DAMPING,
    component: str = "horizontal",
) -> Criteria:
    """From a command's options."""
    if thresholds and not measure:
        raise InputError("a threshold needs its measure")
    if not 0 < probability < 1:
        raise InputError(f"a probability of {probability:g}: it must lie between 0 and 1")
    levels = parse_levels(thresholds, measure_named(measure)) if measure else ()
    try:
        return Criteria(
            measure=measure,
            damping=damping,
            component=component,
            levels=levels,
            probability=probability,
        )
    except ValidationError as error:
        raise InputError(first_cause(error)) from None


def doubtful_levels(facilities: Sequence[Facility], criteria: Criteria) -> list[str]:
    """Thresholds that may not mean what was intended, or that no map can be held against."""
    by_measure: dict[Measure, list[tuple[str, float]]] = {}
    if criteria.measure:
        common = [("the subscription", level.threshold) for level in criteria.levels]
        by_measure[measure_named(criteria.measure)] = common
    for one in facilities:
        if (one.threshold or one.levels) and (measure := criteria.measure_of(one)):
            kind = next((known for known in by_measure if known.kind == measure.kind), measure)
            own = [(one.name, level.threshold) for level in criteria.levels_of(one)]
            by_measure.setdefault(kind, []).extend(own)
    doubts = [notice for pair in by_measure.items() for notice in threshold_notices(*pair)]
    return [
        *_unmapped_notices(facilities, criteria),
        *_unused_notices(facilities, criteria),
        *doubts,
    ]


def _unmapped_notices(facilities: Sequence[Facility], criteria: Criteria) -> list[str]:
    unmapped = [
        f"{one.name} ({measure.period_s:g} s)"
        for one in facilities
        if (measure := criteria.measure_of(one)) and not is_mappable(measure)
    ]
    if not unmapped:
        return []
    more = len(unmapped) - _NAMED
    return [
        f"not assessed, since maps carry periods up to {MAP_PERIODS_S[-1]:g} s only: "
        + ", ".join(unmapped[:_NAMED])
        + (f" and {more} more" if more > 0 else "")
    ]


def _unused_notices(facilities: Sequence[Facility], criteria: Criteria) -> Iterator[str]:
    """Of a damping that moves no level, and of a code that has no spectrum for the component."""
    common = measure_named(criteria.measure) if criteria.measure else None
    measures = [common, *map(criteria.measure_of, facilities)]
    is_damped = criteria.damping != STANDARD_DAMPING or any(one.damping for one in facilities)
    if is_damped and common and not any(one.is_spectral for one in measures if one):
        yield f"{common} has no damping: that applies to psa, drs and the spectrum alone"
    coded = (one for one in facilities if one.zone or one.ag_m_s2)
    if upright := [one for one in coded if criteria.oscillator_of(one)[1] == "vertical"]:
        yield (
            f"{len(upright)} facilities, {upright[0].name} first, are of the vertical component, "
            "which is not compared with the code"
        )


def unjudged_notices(facilities: Sequence[Facility]) -> list[str]:
    lacking = [one for one in facilities if (one.zone or one.ag_m_s2) and not design_spectrum(one)]
    return [
        f"{len(lacking)} facilities, {first.name} first, have neither a ground class nor a Vs30, "
        "and so no code spectrum"
        for first in lacking[:1]
    ]


def first_cause(error: ValidationError) -> str:
    first = error.errors()[0]
    key = f"{first['loc'][0]}: " if first["loc"] else ""
    return key + first["msg"].removeprefix("Value error, ")


def _facilities(
    listing: Listing, columns: dict[str, Any], shakecast: list[dict[Measure, Levels]] | None
) -> Iterator[Facility]:
    """A facility has one measure, so one that ShakeCast judges by several stands once for each."""
    for row, cells in enumerate(zip(*columns.values(), strict=True)):
        pairs = zip(columns, cells, strict=True)
        given = {k: v for k, v in pairs if v not in (None, "", ()) and v == v}
        own = shakecast[row] if shakecast else {}
        try:
            plain = Facility(**given)
            for measure, levels in own.items():
                name = f"{plain.name[:480]} ({measure})" if len(own) > 1 else plain.name
                judged = {"name": name, "measure": measure.name, "levels": levels, "period_s": None}
                yield Facility(**given | judged)
            if not own:
                yield plain
        except ValidationError as error:
            raise listing.table.error(row, first_cause(error)) from None


def _limits(listing: Listing, measures: Sequence[Measure]) -> dict[str, list[Any]]:
    if not any(map(listing.has, _LIMITS)):
        return {}
    lone, *levels = (read_thresholds(listing, column, measures) for column in _LIMITS)
    return {
        "threshold": lone,
        "levels": [
            tuple(
                {"name": name, "threshold": value}
                for name, value in zip(LEVEL_NAMES, values, strict=True)
                if not math.isnan(value)
            )
            for values in zip(*levels, strict=True)
        ],
    }


def _own_measures(
    listing: Listing, periods_s: Sequence[float | None], notices: list[str]
) -> list[Measure | None]:
    """`Measure` may as well say what to do, so a column that names no measure is only warned of."""
    measures, faults = read_cells(
        listing, _MEASURE, lambda row, cell: _measure(cell, periods_s[row] or math.nan)
    )
    if faults and any(measures):
        raise faults[0]
    notices += ignored_for(faults)
    return measures


def _measure(cell: str, period_s: float) -> Measure:
    """Also as engineers write it: `SA(1.5)`, or `SD` beside a period."""
    name = cell.lower()
    if found := _SPECTRAL.fullmatch(name):
        period = found[2].replace(",", ".") if found[2] else f"{period_s:g}"
        name = f"{'psa' if 'a' in found[1] else 'drs'}_{period}"
    measure = measure_named(name)
    if measure.is_spectral and abs(measure.period_s - period_s) > 1e-9:
        raise InputError(f"the measure {cell} has another period than {period_s:g} s")
    return measure


def _zones(listing: Listing, notices: list[str]) -> list[str | None]:
    """`Zone` may as well be a building zone, so other words are only warned of."""
    cells = listing.texts(_ZONE)
    zones = [_ZONES.get(re.sub(r"^z(on[ea])? ?z?", "", cell.lower())) for cell in cells]
    unknown = [row for row, cell in enumerate(cells) if not (zones[row] or is_missing(cell))]
    notices += [
        f"{listing.table.where(row)}: the zone {cells[row][:40]!r} is not one of SIA 261:2020 "
        f"({', '.join(_ZONES.values())}); it was ignored, in {len(unknown)} of {len(cells)} rows"
        for row in unknown[:1]
    ]
    return zones


def _type(cell: str) -> int | str | None:
    found = re.fullmatch(r"(?:typ[eo]?|tipo)? ?([12])(?:\.0)?", cell.lower())
    return int(found[1]) if found else None if is_missing(cell) else cell


def _with_unit_column(listing: Listing) -> Listing:
    """`Einheit` may as well be a business unit or a power station's, so its cells decide."""
    wider = replace(listing, columns=(*listing.columns, UNIT))
    has_units = any(is_unit(cell) or "/s" in cell for cell in set(wider.texts(UNIT)))
    return wider if any(map(listing.has, _LIMITS)) and has_units else listing


def _refuse_unread_thresholds(listing: Listing) -> None:
    """`Threshold in knots` must be neither taken for cm/s² nor passed over."""
    for heading in listing.account.ignored if listing.table.row_word != "feature" else ():
        if heading.lower().startswith(THRESHOLD.key):
            raise InputError(
                f"{listing.table.name}: name the column {heading!r} just threshold, "
                "with any unit in brackets, and have only one such column"
            )


def _measure_notices(listing: Listing) -> list[str]:
    """`PGA [g]` may be a threshold, but as well a design value."""
    named = Column("pga", "pgv, psa, drs, intensity, Intensität, intensité, intensità", unit="")
    return [
        f"{listing.table.name}: the column {heading!r} was ignored; "
        "if it gives threshold, name it so"
        for heading in listing.account.ignored
        if not any(map(listing.has, _LIMITS)) and named.match(heading)
    ]


def _account(listing: Listing, measures: set[Measure | None]) -> ColumnAccount:
    """A threshold that names no unit was read in its measure's."""
    units = {measure.unit for measure in measures if measure}
    unit = "each row's unit" if listing.has(UNIT) or len(units) > 1 else "".join(units)
    limits = {column.key for column in _LIMITS}
    used = tuple(
        each.model_copy(update={"unit": each.unit or unit}) if each.meaning in limits else each
        for each in listing.account.used
    )
    return listing.account.model_copy(update={"used": used})
