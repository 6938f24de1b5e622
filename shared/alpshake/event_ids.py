"""The ids that agencies give their earthquakes, and the part of one that names the earthquake."""

import hashlib
import re
from datetime import UTC, datetime, timedelta

_AUTHORITY = re.compile(r"(?:smi|quakeml):([^/]+)/")
_PARAMETERS = tuple(
    re.compile(rf"[?&;/]{name}=([^&;#/]+)", re.IGNORECASE)
    for name in ("(?:event_?id|evid)", "(?:un|public)?id")
)
# A format or a kind of object, which every event of an agency has after its name.
_SHARED_ENDING = re.compile(
    r"([?&;](amp;)?(format|output|nodata|include\w+)=\w*|[/#.](event|quakeml|qml|xml|geojson)|/)$",
    re.IGNORECASE,
)
_MAX_ENDINGS = 8
_SEISCOMP_ID = re.compile(r"[A-Za-z_]*((?:19|20)\d\d)([a-z]{4,6})")
_SEISCOMP_YEAR_MS = 370 * 86_400_000


def safe_id_of(event_id: str) -> str:
    """The part that names the earthquake, safe in a URL and as a file name.

    The store keeps it with each report, so a change here needs a migration.

    >>> safe_id_of("smi:ch.ethz.sed/sc25a/Event/2026errxzt")
    '2026errxzt'
    >>> safe_id_of("quakeml:earthquake.usgs.gov/query?eventid=us7000abcd&format=quakeml")
    'us7000abcd'
    """
    name = queried_id(event_id) or _last_part(event_id)
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", name) and ".." not in name:
        return name
    stem = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "event"
    return f"{stem}-{hashlib.sha256(event_id.encode(errors='replace')).hexdigest()[:8]}"


def _last_part(event_id: str) -> str:
    trimmed = event_id.rstrip("/")
    for _ in range(_MAX_ENDINGS):
        shorter = _SHARED_ENDING.sub("", trimmed)
        if "/" in shorter:  # else only the authority would be left, or it is a plain name
            trimmed = shorter
    return re.split(r"[/=]", trimmed)[-1]


def queried_id(event_id: str) -> str | None:
    """The value in an id that is written as a request, as those of the USGS and INGV are."""
    return next((found[1] for one in _PARAMETERS if (found := one.search(event_id))), None)


def authority_of(event_id: str) -> str:
    """Who issued a QuakeML id, if it says."""
    found = _AUTHORITY.match(event_id.casefold())
    return found[1] if found and found[1] != "local" else ""


def time_in_id(short_id: str) -> datetime | None:
    """About the time of the first origin, which SeisComP spells in an event's id.

    The letters after the year count equal steps through 370 days, in base 26.

    >>> f"{time_in_id('2020vcnjhp'):%Y-%m-%d %H:%M}"
    '2020-10-25 19:35'
    """
    found = _SEISCOMP_ID.fullmatch(short_id)
    if found is None:
        return None
    year, letters = found.groups()
    steps = sum(26**place * (ord(c) - ord("a")) for place, c in enumerate(reversed(letters)))
    step_ms = _SEISCOMP_YEAR_MS // 26 ** len(letters)
    return datetime(int(year), 1, 1, tzinfo=UTC) + timedelta(milliseconds=steps * step_ms)
