"""Units as people write them, and the factors between them."""

import re
from unicodedata import normalize

from alpshake.measures import GRAVITY_CM_S2

# Each kind of quantity, in its first unit.
_FACTORS = (
    {
        "cm/s²": 1.0,
        "m/s²": 100.0,
        "mm/s²": 0.1,
        "g": GRAVITY_CM_S2,
        "%g": GRAVITY_CM_S2 / 100,
        "mg": GRAVITY_CM_S2 / 1000,
    },
    {"cm/s": 1.0, "mm/s": 0.1, "m/s": 100.0, "km/s": 1e5, "ft/s": 30.48, "in/s": 2.54},
    {"cm": 1.0, "mm": 0.1, "m": 100.0, "km": 1e5, "ft": 30.48},
    {"s": 1.0},
    {"Hz": 1.0},
    {"°": 1.0},
    {"rad": 1.0},
    {"gon": 1.0},
)
_OTHER_SPELLINGS = {
    "cm/s²": "gal cmss cmps2",
    "m/s²": "mss mps2",
    "%g": "g% pctg percentg pcg %deg %vong",
    "cm/s": "cmps cms1",
    "mm/s": "mmps mms1",
    "m/s": "mps ms1 meterpers meterspers metrepers metrespers",
    "ft/s": "fps ftps fts1 feets foots feetpers footpers",
    "km/s": "kmps kms1",
    "ft": "foot feet",
    "m": "meter meters metre metres metri",
    "s": "sek",
    "rad": "radians",
    "°": "deg degree degrees degre degres degré degrés grad gradi °e °n dd",
}


def _letters(text: str) -> str:
    spelling = re.sub(r"[\W_]", lambda mark: mark[0] * (mark[0] in "%°"), normalize("NFKC", text))
    return spelling.lower().replace("second", "s").replace("sec", "s")


_UNITS = {_letters(unit): unit for kind in _FACTORS for unit in kind} | {
    spelling: unit for unit, others in _OTHER_SPELLINGS.items() for spelling in others.split()
}


def unit_named(text: str) -> str | None:
    """The usual spelling of a unit.

    >>> unit_named("[m s-2]"), unit_named("% g"), unit_named("Gal"), unit_named("furlong")
    ('m/s²', '%g', 'cm/s²', None)
    """
    return _UNITS.get(_letters(text))


def conversion_factor(written: str, wanted: str) -> float | None:
    """What a value is multiplied by. None if the unit is unknown, or of another kind."""
    unit = unit_named(written)
    return next((k[unit] / k[wanted] for k in _FACTORS if unit in k and wanted in k), None)
