"""Numbers and degrees of intensity, as people and spreadsheets write them."""

import math
import re
from unicodedata import normalize

from alpshake.measures import NUMERALS

_DEGREES = {text: n for n, numeral in enumerate(NUMERALS, start=1) for text in (numeral, str(n))}
_MISSING = frozenset({"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null"})
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "’": "'", "‘": "'", "´": "'", "`": "'", "ʼ": "'"})
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def is_missing(text: str) -> bool:
    return text.strip().lower() in _MISSING


def readings(text: str) -> tuple[float, ...]:
    """The finite numbers that a text can mean. Of two, the first takes its mark as decimal.

    >>> readings("46,25"), readings("1'105.5"), readings("1,105"), readings("n/a")
    ((46.25,), (1105.5,), (1.105, 1105.0), ())
    """
    text = normalize("NFKC", text.translate(_TYPOGRAPHY)).strip().removesuffix("°").rstrip()
    if len(text) > 100:
        return ()
    spellings = [text] if _PLAIN.fullmatch(text) else []
    if grouped := _GROUPED.fullmatch(text):
        spellings.append(text.replace(grouped[1], ""))
    numbers = (float(spelling.replace(",", ".")) for spelling in spellings)
    return tuple(filter(math.isfinite, numbers))


def to_number(value: object) -> float | None:
    """A finite number from an XML attribute or a JSON value, where a lone mark is decimal."""
    if isinstance(value, bool) or not isinstance(value, (str, int, float)):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return next(iter(readings(value)), None) if isinstance(value, str) else None
    return number if math.isfinite(number) else None


def parse_degree(text: str) -> float | None:
    """A Roman numeral, or the mean of two neighbouring degrees. None for a plain number.

    >>> [parse_degree(text) for text in ("vi.", "VI–VII", "7/8", "6", "II-IX")]
    [6.0, 6.5, 7.5, None, None]
    """
    parts = re.split(r" ?[-–/] ?", normalize("NFKC", text[:20]).strip().rstrip(".").upper())
    first, *others = degrees = [_DEGREES.get(part, 0) for part in parts]
    if not first or others not in ([], [first + 1]) or parts == [str(first)]:
        return None
    return sum(degrees) / len(degrees)
