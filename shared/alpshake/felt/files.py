"""Felt reports in a plain table, or as EMSC and USGS "Did You Feel It?" publish them."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

import numpy as np

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.felt.report import FeltRejection, FeltReport, felt_report, utm_cell_km
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.limits import MAX_FELT_REPORTS
from alpshake.places.axes import coordinate_columns, lacking_axes, lacking_position
from alpshake.places.columns import NAME, Column, folded
from alpshake.places.json_places import is_json, table_of
from alpshake.places.listing import Listing
from alpshake.places.namesakes import BFS_NUMBER, CANTON, COUNTRY, TownNames
from alpshake.places.reader import places_in
from alpshake.places.thresholds import SCALE_NAMES, THRESHOLD
from alpshake.text.decoding import WESTERN, decode_text
from alpshake.text.numbers import readings, to_number
from alpshake.text.safe_json import items, members, parse_json
from alpshake.text.table import Row, Table
from alpshake.text.table_reader import find_table
from alpshake.text.workbooks import MAX_WORKBOOK_BYTES, is_workbook

_INTENSITY = Column(
    "intensity",
    "cdi, icorr, Intensität, intensité, intensità, ems, ems98, mcs, mmi, msk, felt intensity, "
    "reported intensity, observed intensity, macroseismic intensity, mean intensity, iraw",
    qualifier=SCALE_NAMES,
)
_RESPONSES = Column(
    "reports",
    "nresp, responses, number of reports, number of responses, no. of responses, no. of reports, "
    "n reports, num reports, n responses, num responses, report count, count, n, Meldungen, "
    "Anzahl Meldungen, Anzahl, témoignages, nombre de témoignages, réponses, nombre de réponses, "
    "nombre, segnalazioni, numero di segnalazioni, risposte, numero",
)
_SIGMA = Column("sigma", "stddev, intensity stddev, standard dev, standard deviation")
_SUSPECT = Column("suspect", "flag, intensity flag")
_PROVIDER = Column("source", "provider, Quelle, fonte")
_TOWN = Column(
    "town",
    "city, municipality, locality, location, Gemeinde, commune, comune, ville, città, "
    "Gemeindename, GDENAME, GMDNAME, village, Dorf",
)
_COLUMNS = (_INTENSITY, _RESPONSES, _SIGMA, _SUSPECT, _PROVIDER, _TOWN, NAME)
_WHEREABOUTS = (CANTON, BFS_NUMBER, COUNTRY)
_BOX = Column("box", "geocoded box")
_POSTAL_AREA = Column("zip location")
_CELL = Column("cell_km")
_POSTAL_AREA_KM = 10.0
_DYFI_HEADER = re.compile(r"# *Columns *: *", re.I)  # before its first heading
# Our own tables have an intensity too, and so may a list of facilities.
_NOT_FELT = Column("event_kind", "pga, pgv, intensity sigma")
_MENTIONS = re.compile(rf"intensit|\bcdi\b|\bi(raw|corr)\b|{SCALE_NAMES}")
_TELLING_NAME = re.compile(r"felt|dyfi|cdi|intensit|ma[ck]ros|report|meldung|verspurt|ressenti")
_JSON_KEYS = re.compile(r'"(nresp|cdi)"\s*:', re.IGNORECASE)
_TOWNS_WITHIN_KM = 300


def felt_likeness(
    name: str, head: bytes, read: Callable[[int], bytes]
) -> Literal["sure", "unsure"] | None:
    """Unsure of places with intensities, if neither a count nor the file's name says more."""
    if is_json(head):
        text = decode_text(head).lower()
        if '"features"' not in text or '"intensity_sigma"' in text:
            return None
        if _JSON_KEYS.search(text):
            return "sure"
        has_points = '"point"' in text and re.search(r'"intensity"\s*:', text)
        return _by_name(name) if has_points else None
    if is_workbook(head):
        head = read(MAX_WORKBOOK_BYTES + 1)
    else:
        text = decode_text(head)
        if not _MENTIONS.search(text.lower()):
            return None
        head = (text.rpartition("\n")[0] or text).encode(errors="replace")
    with suppress(InputError):
        listing = Listing(_find(head, name), (*_COLUMNS, _NOT_FELT, THRESHOLD))
        if not (listing.has(_NOT_FELT) or listing.has(THRESHOLD)):
            is_sure = _is_emsc(listing) or (listing.has(_RESPONSES) and _is_count(listing))
            return "sure" if is_sure else _by_name(name)
    return None


def parse_felt(
    content: bytes, name: str, event: Event, warn: Callable[[str], None], encoding: str = WESTERN
) -> tuple[FeltReport, ...]:
    """Every row, with a reason on those that cannot be used. Towns are sought near the event."""
    table = _from_geojson(content, name) if is_json(content) else _find(content, name, encoding)
    if has_positions := bool(coordinate_columns(table.columns, name)):
        listed = places_in(table, (*_COLUMNS, _BOX, _POSTAL_AREA, _CELL), strict=False)
        listing, places = listed.listing, np.column_stack([listed.lon, listed.lat])
        names = _names(listing)
    else:
        listing = Listing(table, (*_COLUMNS, *_WHEREABOUTS))
        names = _names(listing)
        places = _towns(names, listing, event)
    for notice in listing.reading().notices:
        warn(notice)
    if is_emsc := _is_emsc(listing):
        taken = listing.heading(_INTENSITY)
        corrected = "corrected" if taken.lower() == "icorr" else "raw"
        warn(f"{name}: each row is one person's report; {taken} is EMSC's {corrected} intensity")
    columns = (listing.texts(c) for c in (_INTENSITY, _RESPONSES, _SIGMA, _SUSPECT, _PROVIDER))
    reports = [
        felt_report(
            *(to_number(lon), to_number(lat), intensity),
            responses=min(
                (n for n in readings(count) if n.is_integer()), default=count or int(is_emsc)
            ),
            sigma=sigma,
            flag="" if flag.lower() in ("false", "no") else flag,
            name=label,
            provider=provider or "EMSC" * is_emsc,
            cell_km=width_km,
        )
        for (lon, lat), label, width_km, intensity, count, sigma, flag, provider in zip(
            places.tolist(), names, _widths_km(listing), *columns, strict=True
        )
    ]
    unknown = {} if has_positions else {"rejection": FeltRejection.UNKNOWN_TOWN}
    return tuple(one.model_copy(update=unknown) if one.lon is None else one for one in reports)


def _by_name(name: str) -> Literal["sure", "unsure"]:
    return "sure" if _TELLING_NAME.search(folded(name)) else "unsure"


def _is_count(listing: Listing) -> bool:
    """`N` may be the northing."""
    table = listing.table
    return listing.index(_RESPONSES) not in coordinate_columns(table.columns, table.name)


def _find(content: bytes, name: str, encoding: str = WESTERN) -> Table:
    def lacking(headings: Row) -> list[str]:
        has_name = any(
            column.match(text) for column in (_TOWN, NAME, BFS_NUMBER) for text in headings
        )
        has_place = has_name or not lacking_position(headings)
        missing = [] if has_place else lacking_axes(headings)
        return missing + ([] if any(map(_INTENSITY.match, headings)) else [_INTENSITY.key])

    if not is_workbook(content) and _DYFI_HEADER.search(decode_text(content[:4096])):
        content = _DYFI_HEADER.sub("", decode_text(content, encoding), count=1).encode()
    return find_table(content, name, lacking, MAX_FELT_REPORTS, encoding)


def _names(listing: Listing) -> list[str]:
    pairs = zip(listing.texts(_TOWN), listing.texts(NAME), strict=True)
    numbers = (f"BFS {number}" * bool(number) for number in listing.texts(BFS_NUMBER))
    return [town or name or number for (town, name), number in zip(pairs, numbers, strict=True)]


def _is_emsc(listing: Listing) -> bool:
    return listing.heading(_INTENSITY).lower() in ("icorr", "iraw")


def _widths_km(listing: Listing) -> list[float | None]:
    if listing.has(_POSTAL_AREA):
        return [_POSTAL_AREA_KM] * len(listing.table.rows)
    pairs = zip(listing.texts(_BOX), listing.texts(_CELL), strict=True)
    return [utm_cell_km(box) or abs(to_number(width) or 0) or None for box, width in pairs]


def _towns(names: list[str], listing: Listing, event: Event) -> Floats:
    known = TownNames(event.lon, event.lat, _TOWNS_WITHIN_KM)
    rows = list(zip(names, *map(listing.texts, _WHEREABOUTS), strict=True))
    towns = {row: known.meant(*row) for row in set(rows)}
    places = [(town.lon, town.lat) if (town := towns[row]) else (np.nan, np.nan) for row in rows]
    return np.array(places).reshape(-1, 2)


def _from_geojson(content: bytes, name: str) -> Table:
    """A cell or a postal area counts at its middle."""
    features = items(members(parse_json(content, name)).get("features"))
    if len(features) > MAX_FELT_REPORTS:
        raise InputError(f"{name}: more than the limit of {MAX_FELT_REPORTS:,} felt reports")
    records = []
    for feature in map(members, features):
        own = members(feature.get("properties"))
        lon, lat, _ = _middle(members(own.get("center") or feature.get("geometry")))
        records.append(
            {
                "lon": lon,
                "lat": lat,
                "intensity": own.get("cdi", own.get("intensity")),
                "nresp": own.get("nresp", own.get("reports")),
                "cell_km": _middle(members(feature.get("geometry")))[2],
                "stddev": own.get("stddev"),
                "name": str(own.get("name") or "").rpartition("<br>")[2],
                "source": "DYFI" if "cdi" in own or "center" in own else own.get("source"),
            }
        )
    return table_of(records, name, "feature", range(1, len(records) + 1))


def _middle(geometry: dict[str, object]) -> tuple[float | None, float | None, float | None]:
    """Of the box around its first outline, with the height of that in km."""
    ring = [geometry.get("coordinates")]
    while ring and isinstance(next(iter(items(ring[0])), None), list):
        ring = items(ring[0])
    corners = [[to_number(x) for x in items(corner)[:2]] for corner in ring]
    if not corners or any(len(corner) < 2 or None in corner for corner in corners):
        return None, None, None
    outline = np.array(corners, dtype=float)
    if np.abs(outline[:, 0]).max() <= 360:
        outline[:, 0] = np.unwrap(outline[:, 0], period=360)
    lon, lat = (outline.min(axis=0) / 2 + outline.max(axis=0) / 2).tolist()
    return round(lon, 5), round(lat, 5), round(float(np.ptp(outline[:, 1])) * KM_PER_DEGREE, 2)
