"""The relations that give macroseismic intensity from peak ground velocity.

With y = log10 of the larger horizontal PGV in cm/s, m = Mw − 5.5 and r = log10(√(Rrup² + 10²)/40),

    u = y + a·m − b·r,   I = I₀ + c·m + s·(u − u₀),

where the slope s has one value below the knee u₀ and another above it. One velocity does more harm
when it lasts longer, as in a large earthquake, and when its periods are short, as near the source.
"""

import math
from typing import Literal, overload

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.measures import INTENSITY_RANGE, PGV
from alpshake.values import Value

RelationName = Literal["alpshake", "faenza-michelini-2010", "worden-2012", "caprio-2015"]

_LN10 = math.log(10)
_MW_RANGE, _REFERENCE_MW = (3.0, 7.3), 5.5  # Worden et al.'s range; the fit's data span as much
_REFERENCE_KM, _BLUR_KM = 40.0, 10.0
SIGMA_MWS = (4.5, 6.0)
_LEAST_STEP = 1e-3  # in ln units


class IntensityRelation(Value):
    """One relation, for an earthquake of magnitude `mw`. Stored maps hold all of these fields."""

    name: str
    scale: str
    reference: str
    shakemap_module: str  # what ShakeMap's `info.json` calls it
    knee: float  # u₀
    at_knee: float  # I₀
    slopes: tuple[float, float]  # s, in degrees a decade
    per_magnitude: float = 0.0  # a
    per_distance: float = 0.0  # b
    degrees_per_magnitude: float = 0.0  # c
    # In degrees: how far observations lie from the relation, at the two magnitudes `SIGMA_MWS`.
    sigmas: tuple[float, float] = (0.7, 0.7)
    event_sigma: float = 0.7  # the part that all places of one earthquake share
    report_floor: float = 2.5  # x₀ of `maps.felt_cells`
    mw: float = _REFERENCE_MW

    def of(self, mw: float) -> "IntensityRelation":
        return self.model_copy(update={"mw": mw})

    @property
    def label(self) -> str:
        return f"{self.scale} ({self.reference})"

    @property
    def sigma(self) -> float:
        return float(np.interp(self.mw, SIGMA_MWS, self.sigmas))

    @property
    def degrees_per_ln(self) -> float:
        """The slope in strong shaking."""
        return self.slopes[1] / _LN10

    def centre(
        self, ln_pgv: npt.ArrayLike, rrup_km: npt.ArrayLike, mw: Floats | None = None
    ) -> Floats:
        """The intensity of a geometric-mean PGV, before it is held to the scale's 1 to 10."""
        m = np.clip(self.mw if mw is None else mw, *_MW_RANGE) - _REFERENCE_MW
        u = np.asarray(ln_pgv, dtype=float) / _LN10 + math.log10(PGV.larger_horizontal_factor)
        u = u + (self.per_magnitude * m - self.knee)
        if self.per_distance:
            u = u - self.per_distance * np.log10(np.hypot(rrup_km, _BLUR_KM) / _REFERENCE_KM)
        along = np.where(u < 0, *self.slopes) * u
        return np.asarray(self.at_knee + self.degrees_per_magnitude * m + along)

    def spread(
        self,
        ln_pgv: npt.ArrayLike,
        ln_sigma: npt.ArrayLike,
        rrup_km: npt.ArrayLike,
        mw: Floats | None = None,
    ) -> Floats:
        """A spread of ln PGV in degrees. A chord's slope is taken, so the knee leaves no step."""
        step = np.maximum(np.abs(ln_sigma), _LEAST_STEP, dtype=float)
        low, high = (self.centre(np.add(ln_pgv, side * step), rrup_km, mw) for side in (-1, 1))
        return np.asarray((high - low) / (2 * step) * np.asarray(ln_sigma))

    @overload
    def degrees(self, pgv: Floats, rrup_km: npt.ArrayLike) -> Floats: ...
    @overload
    def degrees(self, pgv: float | None, rrup_km: float | None) -> float | None: ...
    def degrees(
        self, pgv: Floats | float | None, rrup_km: npt.ArrayLike | None
    ) -> Floats | float | None:
        """The intensity of a geometric-mean PGV in cm/s; None if what it needs is missing."""
        if isinstance(pgv, np.ndarray):
            return self.centre(np.log(pgv), np.asarray(rrup_km)).clip(*INTENSITY_RANGE)
        if not pgv or (rrup_km is None and self.per_distance):
            return None
        return float(self.degrees(np.array([pgv]), np.asarray(rrup_km))[0])


# What both releases used, whose maps do not name their relation.
FAENZA_MICHELINI = IntensityRelation(
    name="faenza-michelini-2010",
    scale="MCS",
    reference="Faenza & Michelini 2010",
    shakemap_module="FM10",
    knee=0.0,
    at_knee=5.11,
    slopes=(2.35, 2.35),
)

_ALL = (
    # `make intensity` fits it; docs/accuracy.md says to what.
    IntensityRelation(
        name="alpshake",
        scale="EMS-98",
        reference="alpshake",
        shakemap_module="alpshake",
        knee=-0.28,
        at_knee=3.95,
        slopes=(0.8, 1.6),
        per_magnitude=0.27,
        per_distance=0.89,
        sigmas=(0.61, 0.73),
        event_sigma=0.45,
        report_floor=2.0,
    ),
    FAENZA_MICHELINI,
    # The two lines of each of these are joined where they cross, so that intensity never falls.
    IntensityRelation(
        name="worden-2012",
        scale="MMI",
        reference="Worden et al. 2012",
        shakemap_module="WGRW12",
        knee=0.5266,  # 3.78 + 1.47·y, then 2.89 + 3.16·y; plus 0.90 − 0.18·M
        at_knee=4.4641,
        slopes=(1.47, 3.16),
        degrees_per_magnitude=-0.18,
    ),
    IntensityRelation(
        name="caprio-2015",
        scale="MMI/EMS-98",
        reference="Caprio et al. 2015",
        shakemap_module="CA15",
        knee=0.3752,  # 4.424 + 1.589·y, then 4.018 + 2.671·y
        at_knee=5.0202,
        slopes=(1.589, 2.671),
    ),
)
RELATIONS = {relation.name: relation for relation in _ALL}
DEFAULT_RELATION: RelationName = "alpshake"
