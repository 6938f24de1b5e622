"""What to compute for every station of one earthquake."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from alpshake.event import Event
from alpshake.measures import BETWEEN_PERIODS_S, MAP_PERIODS_S, psa
from alpshake.records.motion.filtering import LONG_HIGHPASS_S, SHORT_HIGHPASS_S
from alpshake.records.traces.neighbours import Quake
from alpshake.settings import Settings
from alpshake.settings.records import RecordSettings

Combination = Literal["geometric-mean", "larger", "rotd50"]

# Removing a seismometer's response needs some limit, even when no filter is asked for.
UNFILTERED_SEISMOMETER_S = 50.0
TESTED_PERIODS_S = tuple(sorted((*MAP_PERIODS_S, 0.5, 1.5, 15.0, 20.0)))


@dataclass(frozen=True)
class Plan:
    event: Event | None
    mw: float
    settings: Settings
    reported_periods_s: tuple[float, ...] = MAP_PERIODS_S
    damping: float = 0.05
    combination: Combination | None = None
    neighbours: tuple[Quake, ...] = ()
    provisional: bool = False  # the records end at the present

    @property
    def options(self) -> RecordSettings:
        return self.settings.records

    @cached_property
    def periods_s(self) -> tuple[float, ...]:
        """With a fixed set, so that the usable band does not depend on what was asked for."""
        periods_s = (*self.reported_periods_s, *TESTED_PERIODS_S, *BETWEEN_PERIODS_S)
        by_name = {psa(t).name: t for t in periods_s}
        return tuple(sorted(map(float, by_name.values())))

    @cached_property
    def reported(self) -> tuple[str, ...]:
        periods_s = sorted({*self.reported_periods_s, *MAP_PERIODS_S, *BETWEEN_PERIODS_S})
        return ("pga", "pgv", "pgd", *dict.fromkeys(psa(t).name for t in periods_s))

    @cached_property
    def needed(self) -> frozenset[str]:
        """A record is of use if it gives one of these."""
        periods_s = (*self.reported_periods_s, *MAP_PERIODS_S)
        return frozenset({"pga", "pgv", *(psa(t).name for t in periods_s)})

    @property
    def highpass_s(self) -> float | None:
        """The corner period; where noise chooses it, the first one to try."""
        match self.options.highpass:
            case "offset":
                return None
            case "magnitude" if self.mw < self.options.long_filter_from_mw:
                return SHORT_HIGHPASS_S
            case "magnitude" | "noise":
                return LONG_HIGHPASS_S
            case fixed:
                return fixed

    @property
    def longest_highpass_s(self) -> float:
        return max(self.highpass_s or UNFILTERED_SEISMOMETER_S, LONG_HIGHPASS_S)
