"""Which columns of a table hold the coordinates."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from alpshake.errors import InputError
from alpshake.places.columns import squashed
from alpshake.text.table import Row

# Pairs of names, the surest first. In a register of bridges, Länge and Breite are metres of deck.
_PAIRS = (
    ("lon|long|lng|longitude|longitudine|langengrad", "lat|latitude|latitudine|breitengrad"),
    ("e|east|easting|ost|o|est|rechts", "n|north|northing|nord|hoch"),
    ("x", "y"),
    ("lange", "breite"),
)
_PLANE_PAIRS = (1, 2)
_BARE_ANGLES = {"lon", "long", "lng", "longitude", "lat", "latitude"}
_COORDINATE = "(?:landes)?koord(?:inaten?)?|coord(?:inat[ae]s?|onnees?)?"
_SYSTEM = r"(?:lv|mn)(?:95|03)|ch1903|wgs(?:84)?|(?:epsg)?(?:2056|21781|4326)|95|03"
# GKODE and DKODE are the federal register of buildings', ADR_EASTING that of addresses'.
_FILLER = (
    f"(?:{_COORDINATE}|{_SYSTEM}|[gd]kod|adr|str|point|pos|geo(?:gr(?:a(?:f|ph)ische)?)?|gps|ch|lk|"
    "swiss|suisses?|svizzer[ae]|cntr|wert|in|en|k?m|meter|metres?|deg(?:re+s?)?|gradi?|dd|decimal)"
)
# Not compiled here, which would slow every start.
_AXES = [
    (pair, axis, f"{_FILLER}{{0,3}}(?:{names}){_FILLER}{{0,4}}")
    for pair, both in enumerate(_PAIRS)
    for axis, names in enumerate(both)
]
_BOTH_IN_ONE = (
    f"{_FILLER}{{0,2}}(?:{_COORDINATE}|{_SYSTEM}|wkt|geom|geometr(?:y|ie|ia)|position|gps|lo?ng?(?:itude)?lat(?:itude)?|lat(?:itude)?lo?ng?(?:itude)?)"
    f"(?:{_FILLER}|xy|yx|lo?ng?|lat){{0,3}}"
)
_UNIT_WITH_LETTER = re.compile(r"[\[(]\s*°\s*[EON]\s*[\])]", re.I)


@dataclass(frozen=True)
class _AxisColumn:
    pair: int
    system: str  # as the heading names it, since a register may give LV95 and LV03 side by side
    axis: int
    index: int
    word: str


def lacking_axes(headings: Row) -> list[str]:
    """What keeps a row from being the header of a list of places."""
    axes = list(_axes(headings))
    if _pair(axes):
        return []
    named = {axis.axis for axis in axes if axis.pair == 0}
    return [name for axis, name in enumerate(("lon", "lat")) if axis not in named]


def lacking_position(headings: Row) -> list[str]:
    """The same, for a list that has both coordinates in one column."""
    return [] if _both_in_one(headings) else ["lon", "lat"]


def coordinate_columns(headings: Row, name: str) -> tuple[int, ...]:
    """The columns of east and north, or of x and y, or the one column that holds both."""
    axes = list(_axes(headings))
    if not (pair := _pair(axes)):
        return _both_in_one(headings)
    for chosen, meaning in zip(pair, ("lon", "lat"), strict=True):
        alike = [
            headings[other.index]
            for other in axes
            if (other.pair, other.axis) == (chosen.pair, chosen.axis)
            and (other.word == chosen.word or {other.word, chosen.word} <= _BARE_ANGLES)
        ]
        if len(alike) > 1:
            raise InputError(f"{name}: more than one column gives {meaning}: {', '.join(alike)}")
    return pair[0].index, pair[1].index


def named_first(heading: str) -> str:
    """Which angle a column that has both names first: "lon", "lat" or neither."""
    found = re.search("(?P<lat>lat|yx)|(?P<lon>lon|lng|xy|wkt|geom)", squashed(heading))
    return (found and found.lastgroup) or ""


def _axes(headings: Row) -> Iterator[_AxisColumn]:
    for index, heading in enumerate(headings):
        word = squashed(_UNIT_WITH_LETTER.sub("", heading))
        for pair, axis, pattern in _AXES:
            if re.fullmatch(pattern, word):
                system = "".join(re.findall(_SYSTEM, word))
                yield _AxisColumn(pair, system, axis, index, word)
                break


def _pair(axes: list[_AxisColumn]) -> tuple[_AxisColumn, _AxisColumn] | None:
    def preference(axis: _AxisColumn) -> tuple[int, bool, bool, int]:
        return axis.pair, bool(axis.system), "03" in axis.system, len(axis.word)

    firsts, seconds = (
        sorted((axis for axis in axes if axis.axis == n), key=preference)[:10] for n in (0, 1)
    )
    pairs = [(first, second) for first in firsts for second in seconds]
    matched = [(a, b) for a, b in pairs if a.pair == b.pair]
    mixed = [(a, b) for a, b in pairs if a.pair in _PLANE_PAIRS and b.pair in _PLANE_PAIRS]
    return next(iter([(a, b) for a, b in matched if a.system == b.system] + matched + mixed), None)


def _both_in_one(headings: Row) -> tuple[int, ...]:
    """Or in two, under one heading that is merged over both."""
    found = [n for n, text in enumerate(headings) if re.fullmatch(_BOTH_IN_ONE, squashed(text))]
    return tuple(n for n in found[:2] if n - found[0] < 2 and headings[n] == headings[found[0]])
