"""Units of ground motion, in the many spellings of station metadata."""

import re
from dataclasses import dataclass
from functools import lru_cache

from alpshake.measures import GRAVITY_CM_S2

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "nm": 1e-9}
_WORDS = (
    (r"[\s()_]", ""),
    (r"met(er|re)s?", "m"),
    (r"^nano", "n"),
    (r"^micro", "u"),
    (r"^milli", "m"),
    (r"^centi", "c"),
    (r"sec(ond)?s?", "s"),
    (r"per", "/"),
    (r"[.*]?s(\*\*|\^)?-(\d)$", r"/s\2"),
    (r"/s(\*\*2|\^2|2|²|/s|\*?s|squared)$", "/s2"),
    (r"/s1$", "/s"),
)


@dataclass(frozen=True)
class MotionUnit:
    order: int  # derivatives of displacement: 1 is velocity, 2 acceleration
    metres: float


@lru_cache(maxsize=256)
def motion_unit(written: str) -> MotionUnit | None:
    """None for what is not ground motion.

    >>> motion_unit("NM/S**2")
    MotionUnit(order=2, metres=1e-09)
    """
    text = written.lower().partition(" - ")[0]  # SEED appends a description
    for pattern, replacement in _WORDS:
        text = re.sub(pattern, replacement, text)
    if text in ("gal", "g"):
        return MotionUnit(2, 0.01 if text == "gal" else GRAVITY_CM_S2 / 100)
    length, _, time = text.partition("/")
    if length in _METRES and time in ("", "s", "s2"):
        return MotionUnit(("", "s", "s2").index(time), _METRES[length])
    return None


@lru_cache(maxsize=256)
def same_unit(one: str, other: str) -> bool:
    """Whether one stage's output is the next one's input."""

    def meaning(written: str) -> object:
        text = written.lower().strip()
        spellings = {"count": "count", "volt": "v"}
        return motion_unit(text) or next((v for k, v in spellings.items() if k in text), text)

    return meaning(one) == meaning(other)
