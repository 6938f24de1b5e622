"""A logarithmic axis of a chart, in the units of its SVG."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.pictures.wording import amount

_MOST_TICKS = 9


@dataclass(frozen=True)
class LogAxis:
    least: float  # log10 of the values at its ends
    most: float
    start: float  # where those lie
    end: float

    def at(self, values: npt.ArrayLike) -> Floats:
        return np.interp(np.log10(values), (self.least, self.most), (self.start, self.end)).round(1)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Where each lies, and its label."""
        steps = (1, 2, 5) if self.most - self.least < 2.2 else (1,)
        decades = range(math.floor(self.least), math.ceil(self.most))
        every = [step * 10.0**decade for decade in decades for step in steps]
        shown = [value for value in every if self.least <= math.log10(value) <= self.most]
        spaced = shown[:: 1 + len(shown) // (_MOST_TICKS + 1)]
        return [(float(self.at(value)), amount(value, digits=1)) for value in spaced]
