"""FDSN requests, read as strictly as SeisComP reads them."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase
from typing import Any

from alpshake.geodesy import KM_PER_DEGREE, great_circle_km
from alpshake.text.times import parse_time

_TIME = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{1,6})?Z?)?")
_CODES = re.compile(r"[\w*?-]{0,16}", re.ASCII)
_BOX = ("minlatitude", "maxlatitude", "minlongitude", "maxlongitude")
_CIRCLE = ("latitude", "longitude", "minradius", "maxradius")
_LINE = ("network", "station", "location", "channel", "starttime", "endtime")


class Refusal(Exception):
    """A request that gets an error page."""

    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Parameter:
    type: str  # of XML Schema
    read: Callable[[str], object]  # gives None, or raises ValueError, for a bad value
    short_name: str = ""


def number(low: float = -math.inf, high: float = math.inf, short_name: str = "") -> Parameter:
    return Parameter("double", lambda t: float(t) if low <= float(t) <= high else None, short_name)


def choice(*options: str) -> Parameter:
    return Parameter("string", lambda text: text.lower() if text.lower() in options else None)


def moment(short_name: str = "") -> Parameter:
    return Parameter(
        "dateTime", lambda t: parse_time(t) if _TIME.fullmatch(t) else None, short_name
    )


def _patterns(text: str) -> tuple[str, ...] | None:
    patterns = tuple("" if code == "--" else code for code in text.replace(" ", "").split(","))
    return patterns if all(map(_CODES.fullmatch, patterns)) else None


TEXT = Parameter("string", str)
COUNT = Parameter("int", lambda text: int(text) if int(text) >= 0 else None)
FLAG = Parameter("boolean", lambda text: {"true": True, "false": False}.get(text.lower()))
NO_DATA = {"nodata": choice("204", "404")}
PERIOD = {"starttime": moment("start"), "endtime": moment("end")}
STREAMS = {name: Parameter("string", _patterns, name[:3]) for name in _LINE[:4]}
AREA = {
    "minlatitude": number(-90, 90, "minlat"),
    "maxlatitude": number(-90, 90, "maxlat"),
    "minlongitude": number(-180, 180, "minlon"),
    "maxlongitude": number(-180, 180, "maxlon"),
    "latitude": number(-90, 90, "lat"),
    "longitude": number(-180, 180, "lon"),
    "minradius": number(0, 180),
    "maxradius": number(0, 180),
}


@dataclass(frozen=True)
class StreamSelection:
    """Patterns for network, station, location and channel, and a span of time."""

    patterns: tuple[tuple[str, ...], ...]
    start: datetime | None
    end: datetime | None

    def matches(self, codes: Iterable[str]) -> bool:
        """Whether the codes, from the network on and as far as they go, are selected."""
        pairs = zip(codes, self.patterns, strict=False)
        return all(any(fnmatchcase(code, one) for one in patterns) for code, patterns in pairs)

    def overlaps(self, start: datetime | None, end: datetime | None) -> bool:
        ends_before = end and self.start and end < self.start
        starts_after = start and self.end and start > self.end
        return not (ends_before or starts_after)

    def among(self, stations: Mapping[tuple[str, str], object]) -> list[tuple[str, str]]:
        """The selected stations. A bulk request names hundreds in full, so those are looked up."""
        named = self.patterns[0][0], self.patterns[1][0]
        if len(self.patterns[0]) == len(self.patterns[1]) == 1 and named in stations:
            return [named]
        return [station for station in stations if self.matches(station)]


@dataclass(frozen=True)
class Query:
    options: dict[str, Any]  # by full name
    selections: tuple[StreamSelection, ...]

    def covers(self, lon: float, lat: float) -> bool:
        get = self.options.get
        if self.options.keys() & _CIRCLE:
            distance_km = great_circle_km(get("longitude", 0), get("latitude", 0), lon, lat)
            return bool(get("minradius", 0) <= distance_km / KM_PER_DEGREE <= get("maxradius", 180))
        west, east = get("minlongitude", -180), get("maxlongitude", 180)
        in_longitude = west <= lon <= east if west <= east else lon >= west or lon <= east
        return bool(in_longitude and get("minlatitude", -90) <= lat <= get("maxlatitude", 90))


def parse_get(pairs: Iterable[tuple[str, str]], known: Mapping[str, Parameter]) -> Query:
    options = _options(pairs, known)
    return Query(options, (_selection(options),))


def parse_post(body: bytes, known: Mapping[str, Parameter]) -> Query:
    """Lines of key=value, then lines of NET STA LOC CHA START END."""
    pairs, selections = [], []
    for line_number, line in enumerate(body.decode(errors="replace").splitlines(), start=1):
        key, equals, value = line.partition("=")
        if equals:
            pairs.append((key.strip(), value.strip()))
        elif len(words := line.split()) == len(_LINE):
            selections.append(_selection(_options(zip(_LINE, words, strict=True), known)))
        elif words and not line.startswith("#"):
            raise Refusal(f"invalid number of arguments in line {line_number}")
    if not selections:
        raise Refusal("at least one stream line is required")
    return Query(
        _options(pairs, {k: v for k, v in known.items() if k not in _LINE}), (*selections,)
    )


def _options(pairs: Iterable[tuple[str, str]], known: Mapping[str, Parameter]) -> dict[str, Any]:
    full_names = {one.short_name or name: name for name, one in known.items()}
    options: dict[str, Any] = {}
    for written, text in pairs:
        name = full_names.get(written.lower(), written.lower())
        if name not in known:
            raise Refusal(f"parameter not supported: {written[:40]!r}")
        if name in options:
            raise Refusal(f"parameter given twice: {name}")
        try:
            options[name] = known[name].read(text)
        except ValueError:
            options[name] = None
        if options[name] is None:
            raise Refusal(f"invalid value in parameter: {name}")
    if options.keys() & _BOX and options.keys() & _CIRCLE:
        raise Refusal("bounding box and bounding circle parameters may not be combined")
    return options


def _selection(options: Mapping[str, Any]) -> StreamSelection:
    start, end = options.get("starttime"), options.get("endtime")
    if start and end and start > end:
        raise Refusal("starttime exceeds endtime")
    return StreamSelection(tuple(options.get(name, ("*",)) for name in STREAMS), start, end)
