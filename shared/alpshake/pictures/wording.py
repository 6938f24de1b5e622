"""How measures, numbers and events are written for people."""

import math

from alpshake.event import Event
from alpshake.measures import NUMERALS, Measure
from alpshake.notices import STAMPED
from alpshake.places.towns import describe_place
from alpshake.products import withdrawal
from alpshake.products.info import MapInfo

# The names of the Mercalli-Cancani-Sieberg degrees.
DEGREE_NAMES = (
    "imperceptible",
    "very light",
    "light",
    "moderate",
    "rather strong",
    "strong",
    "very strong",
    "ruinous",
    "destructive",
    "very destructive",
)
Z_90 = 1.6448536  # half the width of a 90% interval, in standard deviations

_TITLES = {
    "intensity": "Intensity (MCS)",
    "pga": "Peak ground acceleration",
    "pgv": "Peak ground velocity",
    "pgd": "Peak ground displacement",
    "psa": "Spectral acceleration",
    "drs": "Spectral displacement",
}


def degree(intensity: float) -> int:
    """The nearest whole degree, from 1 to 10."""
    return min(max(math.floor(intensity + 0.5), 1), 10)


def numeral(intensity: float) -> str:
    """
    >>> numeral(6.5)
    'VII'
    """
    return NUMERALS[degree(intensity) - 1]


def numeral_range(low: float, high: float) -> str:
    return "–".join(dict.fromkeys((numeral(low), numeral(high))))


def measure_title(measure: Measure) -> str:
    title = _TITLES[measure.kind]
    return f"{title} at {measure.period_s:g} s" if measure.is_spectral else title


def amount(value: float, digits: int = 2) -> str:
    """A positive number to a few significant digits, with an exponent only when it is tiny.

    >>> amount(1234), amount(0.000456), amount(2), amount(3e-7)
    ('1200', '0.00046', '2.0', '3.0e-07')
    """
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if exponent < -5:
        return scientific
    return f"{float(scientific):.{max(0, digits - 1 - exponent)}f}"


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


def headline(event: Event) -> str:
    place = event.place or describe_place(event.lon, event.lat)
    return f"{shortened(event.magnitude_type, 8) or 'M'} {event.magnitude:.1f} · {place}"


def origin_line(event: Event) -> str:
    lat = f"{abs(event.lat):.3f}° {'N' if event.lat >= 0 else 'S'}"
    lon = f"{abs(event.lon):.3f}° {'E' if event.lon >= 0 else 'W'}"
    return f"{event.time:%Y-%m-%d %H:%M:%S} UTC · {lat}, {lon} · depth {event.depth_km:.1f} km"


def further_notices(info: MapInfo) -> list[str]:
    """The notices that no stamp gives already."""
    return [notice for notice in info.notices if notice.kind not in STAMPED]


def stamps(info: MapInfo) -> list[tuple[str, str]]:
    """What sets this map apart from one of observed shaking: a word and a sentence each."""
    found = [("WITHDRAWN", withdrawal.SENTENCE)] if withdrawal.is_withdrawn(info) else []
    if info.kind == "simulated":
        found.append(("SIMULATED", "This earthquake did not happen. Its records are simulated."))
    if info.kind == "scenario":
        found.append(("SCENARIO", "A what-if calculation, not observed shaking."))
    if info.model_only:
        found.append(("MODEL ONLY", "No station record went into this map."))
    if info.from_reports_alone:
        found.append(("FELT REPORTS ONLY", "No station record went into this map."))
    return found
