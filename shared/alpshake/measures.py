"""The measures of shaking: their names, units and relations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal, cast, get_args

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.errors import InputError

GRAVITY_CM_S2 = 980.665
Z_90 = 1.6448536  # half the width of a 90% interval, in standard deviations
MIN_PERIOD_S = 0.01
MAX_PERIOD_S = 20.0
STANDARD_DAMPING = 0.05
MIN_DAMPING, MAX_DAMPING = 0.02, 0.30
MEASURED_DAMPINGS = (MIN_DAMPING, 0.10, MAX_DAMPING)  # records are measured at these too

Component = Literal["horizontal", "vertical"]
Oscillator = tuple[float, Component]  # the damping, and the component that drives it
STANDARD_OSCILLATOR: Oscillator = STANDARD_DAMPING, "horizontal"

_UNITS = {"pga": "cm/s²", "pgv": "cm/s", "pgd": "cm", "psa": "cm/s²", "drs": "cm", "intensity": ""}
_SPECTRAL = ("psa", "drs")

INTENSITY_RANGE = (1, 10)
FELT_FROM = 2.5  # where III begins
NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


@dataclass(frozen=True)
class Measure:
    """One measure of shaking.

    >>> Measure.parse("drs_3").base.name
    'psa_3'
    """

    kind: str
    period_s: float = 0.0  # zero for the measures that have none
    damping: float = STANDARD_DAMPING  # a fraction of critical
    component: Component = "horizontal"

    @classmethod
    def parse(cls, text: str) -> "Measure":
        """Read a name such as `pga`, `psa_0.3` or `drs_10`."""
        kind, separator, period = text.strip().lower().partition("_")
        if kind in _UNITS and kind not in _SPECTRAL and not separator:
            return cls(kind)
        if kind in _SPECTRAL and period.replace(".", "", 1).isdecimal():
            if not MIN_PERIOD_S <= float(period) <= MAX_PERIOD_S:
                raise InputError(
                    f"measure {text!r}: periods run from {MIN_PERIOD_S} to {MAX_PERIOD_S:g} s"
                )
            return cls(kind, float(period))
        raise InputError(
            f"unknown measure {text!r}: use pga, pgv, pgd, intensity, psa_T or drs_T, "
            "with T in seconds"
        )

    def variant(
        self, damping: float = STANDARD_DAMPING, component: str = "horizontal"
    ) -> "Measure":
        """The same measure at a damping and of a component. A peak has no damping.

        >>> psa(0.2).variant(0.1, "vertical").name, PGA.variant(0.1).name
        ('psa_0.2_vertical_10%', 'pga')
        """
        if component not in get_args(Component):
            raise InputError(f"unknown component {component!r}: use horizontal or vertical")
        if self.kind == "intensity" and component == "vertical":
            raise InputError("intensity has no vertical component")
        own = checked_damping(damping)
        own = own if self.is_spectral else STANDARD_DAMPING
        return Measure(self.kind, self.period_s, own, cast(Component, component))

    @cached_property
    def standard(self) -> "Measure":
        """The same measure at 5%, horizontal."""
        return Measure(self.kind, self.period_s)

    @cached_property
    def name(self) -> str:
        parts = [self.kind, f"{self.period_s:g}"] if self.is_spectral else [self.kind]
        parts += ["vertical"] * (self.component == "vertical")
        parts += [f"{100 * self.damping:g}%"] * (self.damping != STANDARD_DAMPING)
        return "_".join(parts)

    @property
    def unit(self) -> str:
        return _UNITS[self.kind]

    @property
    def is_spectral(self) -> bool:
        return self.kind in _SPECTRAL

    @cached_property
    def base(self) -> "Measure":
        """The measure that this one is derived from: PSA for DRS, PGV for intensity."""
        if self.kind == "drs":
            return replace(self, kind="psa")
        return Measure("pgv") if self.kind == "intensity" else self

    def from_base(self, values: npt.ArrayLike) -> Floats:
        """Convert geometric-mean values of `base` to this measure."""
        base: Floats = np.asarray(values, dtype=float)
        if self.kind == "drs":
            return base * (self.period_s / (2 * math.pi)) ** 2
        if self.kind == "intensity":
            raise TypeError("intensity follows from PGV by an `IntensityRelation`")
        return base

    def among(self, amplitudes: Mapping[str, float]) -> float | None:
        """From values by the name of their base measure; None if its own is missing."""
        base = amplitudes.get(self.base.name)
        if base is None or self.base is self:
            return base
        return base * self.per_base

    @cached_property
    def per_base(self) -> float:
        return float(self.from_base(1))

    @cached_property
    def larger_horizontal_factor(self) -> float:
        """The larger horizontal over the geometric mean, from Swiss records in the ESM database."""
        if self.is_spectral:
            ln_periods = np.log([MIN_PERIOD_S, 0.3, 1, 3])
            return float(np.interp(math.log(self.period_s), ln_periods, [1.13, 1.17, 1.18, 1.20]))
        return {"pga": 1.13, "pgv": 1.15, "pgd": 1.20, "intensity": 1.0}[self.kind]

    def __str__(self) -> str:
        return self.name


PGA = Measure("pga")
PGV = Measure("pgv")
PGD = Measure("pgd")
INTENSITY = Measure("intensity")


@lru_cache(maxsize=256)  # with its name, which every channel asks for
def psa(period_s: float) -> Measure:
    return Measure("psa", float(period_s))


def drs(period_s: float) -> Measure:
    return Measure("drs", float(period_s))


MAP_MEASURES = (PGA, PGV, INTENSITY, psa(0.3), psa(1), psa(3), *(drs(t) for t in range(1, 11)))
MAP_PERIODS_S = tuple(sorted({m.period_s for m in MAP_MEASURES if m.is_spectral}))
# What is observed, predicted and merged. Every map measure is derived from one of these.
BASE_MEASURES = (PGA, PGV, *(psa(t) for t in MAP_PERIODS_S))
# Peak files hold these, so these are fitted, and have station terms and terrain terms.
CALIBRATED_MEASURES = (PGA, PGV, psa(0.3), psa(1), psa(3))
# Records are measured at these too, and a map's spectrum is a spline through them and its own.
BETWEEN_PERIODS_S = (0.025, 0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.4, 0.5, 0.6, 0.75, 1.4, 2.5)


def measures_in(names: str | Sequence[str]) -> list[Measure]:
    """From a list of names, or one text with commas between them."""
    listed = names.split(",") if isinstance(names, str) else names
    if not listed:
        raise InputError("measures is empty: name one, such as pga")
    return list(dict.fromkeys(map(Measure.parse, listed)))


def checked_damping(damping: float) -> float:
    if not MIN_DAMPING <= damping <= MAX_DAMPING:
        raise InputError(
            f"damping of {100 * damping:g}%: it must be from {MIN_DAMPING:.0%} to {MAX_DAMPING:.0%}"
        )
    return float(damping)


def is_mappable(measure: Measure) -> bool:
    if measure.is_spectral:
        return MIN_PERIOD_S <= measure.period_s <= MAP_PERIODS_S[-1]
    return measure.standard in MAP_MEASURES


def check_mappable(measure: Measure) -> None:
    """Refuse a measure that no map can give."""
    if not is_mappable(measure):
        raise InputError(
            f"maps have no {measure}: they have pga, pgv, intensity, and psa_T and drs_T with T "
            f"from {MIN_PERIOD_S} to {MAP_PERIODS_S[-1]:g} s"
        )


def calibrated_shares(measure: Measure) -> dict[Measure, float]:
    """Whose station terms, ground and trends a base measure takes, and in which shares.

    From 1 to 3 s they are interpolated in log period. From there to 10 s they are those of 3 s,
    scaled by the fit of the long periods. Nothing is fitted at any other period.
    """
    if measure in CALIBRATED_MEASURES:
        return {measure: 1.0}
    if measure.kind != "psa" or not 1 < measure.period_s <= 10:
        raise InputError(
            f"{measure} cannot be mapped: parameters are fitted for pga, pgv, 0.3 s and 1 to 10 s"
        )
    share = math.log(measure.period_s, 3)
    return {psa(1): 1 - share, psa(3): share} if share < 1 else {psa(3): 1.0}


def calibrated_like(measure: Measure) -> Measure:
    """The calibrated measure whose fields a base measure scales: the next at a longer period."""
    return max(calibrated_shares(measure), key=lambda one: one.period_s)
