"""Times as agencies and people write them."""

import re
from datetime import UTC, datetime, timedelta

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[Tt_,\s]+(\d\d?):(.*))?")
_ZULU = re.compile(r"\s*(Z|UTC|GMT)$", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def parse_time(text: str) -> datetime | None:
    """ISO 8601 and its year-first kin, in UTC unless an offset is given. Else None.

    >>> format_time(parse_time("2013/12/12 1:59:18,84 +01:00"))
    '2013-12-12T00:59:18.840000Z'
    """
    text = _ZULU.sub("", text.strip()[:100])
    leap = timedelta()
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour, rest = match.groups()
        text = f"{year}-{month:0>2}-{day:0>2}"
        if hour:
            rest = rest.replace(" ", "")
            if rest[2:5] == ":60":  # a leap second, or a rounded 59.999
                rest, leap = rest.replace(":60", ":59", 1), timedelta(seconds=1)
            text += f"T{hour:0>2}:{rest}"
    try:
        time = datetime.fromisoformat(text) + leap
        return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)
    except (ValueError, OverflowError):
        return None


def from_unix(seconds: float) -> datetime | None:
    try:
        return _EPOCH + timedelta(seconds=seconds)
    except OverflowError:
        return None


def format_time(time: datetime) -> str:
    return time.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="microseconds") + "Z"
