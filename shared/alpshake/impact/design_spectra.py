"""The horizontal elastic spectra of SIA 261:2020 (16.2.3) and EN 1998-1:2004 (3.2.2.2).

The standards themselves were not seen. docs/facilities.md says what secondary sources confirm.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.impact.facility import Facility
from alpshake.measures import STANDARD_DAMPING
from alpshake.models.ratios import eurocode_eta

_AGD_M_S2 = {"Z1a": 0.6, "Z1b": 0.8, "Z2": 1.0, "Z3a": 1.3, "Z3b": 1.6}
# By ground class: S, and the corner periods TB, TC and TD in seconds.
_SIA_261 = {
    "A": (1.00, 0.07, 0.25, 2.0),
    "B": (1.20, 0.08, 0.35, 2.0),
    "C": (1.45, 0.10, 0.40, 2.0),
    "D": (1.70, 0.10, 0.50, 2.0),
    "E": (1.70, 0.09, 0.25, 2.0),
}
_EUROCODE_8 = {
    1: {
        "A": (1.00, 0.15, 0.40, 2.0),
        "B": (1.20, 0.15, 0.50, 2.0),
        "C": (1.15, 0.20, 0.60, 2.0),
        "D": (1.35, 0.20, 0.80, 2.0),
        "E": (1.40, 0.15, 0.50, 2.0),
    },
    2: {
        "A": (1.00, 0.05, 0.25, 1.2),
        "B": (1.35, 0.05, 0.25, 1.2),
        "C": (1.50, 0.10, 0.25, 1.2),
        "D": (1.80, 0.10, 0.30, 1.2),
        "E": (1.60, 0.05, 0.25, 1.2),
    },
}
# Annex A, for type 1: from TE to TF the displacement falls to that of the ground.
_TE_S, _TF_S = {"A": 4.5, "B": 5.0, "C": 6.0, "D": 6.0, "E": 6.0}, 10.0
_PLATEAU = 2.5
# The least Vs30 of the classes A, B and C, in m/s.
_SIA_CLASSES, _EUROCODE_CLASSES = (800, 500, 300), (800, 360, 180)


@dataclass(frozen=True)
class DesignSpectrum:
    name: str
    a_m_s2: float
    shape: tuple[float, float, float, float]
    falls_from_s: float | None = None

    def acceleration(self, period_s: npt.ArrayLike, damping: float = STANDARD_DAMPING) -> Floats:
        """Se in cm/s². A period of 0 gives the ground's peak. Both codes have the same η.

        >>> _sia("Z3b", "A").acceleration([0, 0.2, 1, 4]).round(1).tolist()
        [160.0, 400.0, 100.0, 12.5]
        """
        (s, tb, tc, td), plateau = self.shape, _PLATEAU * eurocode_eta(damping)
        t = np.maximum(np.asarray(period_s, dtype=float), 1e-9)
        rise = np.minimum(1 + (plateau - 1) * t / tb, plateau)
        se = 100 * self.a_m_s2 * s * rise * np.minimum(tc / t, 1) * np.minimum(td / t, 1)
        if self.falls_from_s is None:
            return np.asarray(se)
        ground_share = 0.025 * 4 * math.pi**2 / plateau  # dg over the level displacement
        return np.asarray(se * np.interp(t, (self.falls_from_s, _TF_S), (1, ground_share)))


def design_spectrum(facility: Facility) -> DesignSpectrum | None:
    """None without a zone or an ag, or with neither a ground class nor a Vs30."""
    limits = _SIA_CLASSES if facility.zone else _EUROCODE_CLASSES
    ground: str | None = facility.ground_class
    if ground is None and facility.vs30:
        ground = "ABCD"[sum(facility.vs30 < limit for limit in limits)]
    if ground and facility.zone:
        return _sia(facility.zone, ground)
    if ground and facility.ag_m_s2 and facility.spectrum_type:
        return _eurocode(facility.ag_m_s2, facility.spectrum_type, ground)
    return None


@lru_cache(maxsize=32)
def _sia(zone: str, ground: str) -> DesignSpectrum:
    return DesignSpectrum(f"SIA 261 {zone} {ground}", _AGD_M_S2[zone], _SIA_261[ground])


def _eurocode(ag_m_s2: float, kind: int, ground: str) -> DesignSpectrum:
    name = f"EC8-{kind} {ag_m_s2:g} m/s² {ground}"
    return DesignSpectrum(
        name, ag_m_s2, _EUROCODE_8[kind][ground], _TE_S[ground] if kind == 1 else None
    )
