"""How a local magnitude becomes a moment magnitude."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alpshake.settings.region import AROUND_SWITZERLAND, Box
from alpshake.settings.section import Section


class MagnitudeSettings(Section):
    # In the region, Mw = a + b ML + c ML². It comes before the Swiss relation.
    ml_to_mw: tuple[float, ...] | None = Field(None, min_length=2, max_length=3)
    ml_to_mw_sigma: float = Field(0.2, gt=0, le=1)
    swiss_ml: Box = AROUND_SWITZERLAND  # where the Swiss relation holds

    @model_validator(mode="after")
    def _is_plausible(self) -> Self:
        if self.ml_to_mw:
            ml = np.arange(2, 7.5, 0.5)
            mw = np.polynomial.polynomial.polyval(ml, self.ml_to_mw)
            if (np.diff(mw) <= 0).any() or np.abs(mw - ml).max() > 1.5:
                raise ValueError(
                    "ml_to_mw must give an Mw that rises with ML and stays within 1.5 of it, "
                    "from ML 2 to 7: write [a, b] or [a, b, c] for Mw = a + b ML + c ML²"
                )
        return self
