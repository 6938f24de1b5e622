"""The ground at a set of places, as the models need it."""

from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Floats
from alpshake.sites.terrain.model import TerrainSample


@dataclass(frozen=True)
class SiteConditions:
    """Arrays of one length, a value a place."""

    vs30: Floats  # m/s, never missing
    # From an amplification grid, over Swiss reference rock. Where it is finite it
    # replaces the Vs30 term.
    intensity_increment: Floats | None = None
    # Quarter-wavelength velocity in m/s by period, NaN where no profile was measured.
    vs_qwl: dict[float, Floats] | None = None
    terrain: TerrainSample | None = None
    # What the fields above count for against the terrain, from 0 to 1. None means 0 everywhere.
    weight: Floats | None = None

    @property
    def share_of_vs30(self) -> Floats:
        """What the models' site terms count for, beside the terrain and an amplification grid."""
        share = np.array(float(self.terrain is None)) if self.weight is None else self.weight
        increment = self.intensity_increment
        return share if increment is None else np.where(np.isnan(increment), share, 0)
