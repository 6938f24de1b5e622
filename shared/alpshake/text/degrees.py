"""Degrees of intensity as people write them."""

import re
from unicodedata import normalize

from alpshake.measures import NUMERALS

_DEGREES = {text: n for n, numeral in enumerate(NUMERALS, start=1) for text in (numeral, str(n))}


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
