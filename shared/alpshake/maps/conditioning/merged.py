"""An earthquake's posterior, with as much of the history as a place needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from alpshake.maps.conditioning.places import either
from alpshake.maps.conditioning.posterior import Posterior, condition
from alpshake.maps.grid import Grid
from alpshake.maps.history.calibration import Calibration
from alpshake.maps.history.contribution import Contribution
from alpshake.maps.prior.event_prior import Prior
from alpshake.maps.result import PlaceEstimates, Places
from alpshake.measures import BASE_MEASURES, Measure
from alpshake.observations import StationObservation

# The cost of a map grows with the square of the sites, and farther ones hardly bear on it.
NEAR_THE_GRID_KM = 100.0


@dataclass(frozen=True)
class Merged:
    prior: Prior
    grid: Grid
    stations: Sequence[StationObservation]
    calibration: Calibration
    history: tuple[Contribution, ...]
    outlier_sigmas: float
    measures: Sequence[Measure] = BASE_MEASURES

    @cached_property
    def near(self) -> Posterior:
        """With the earlier records of the sites on the grid and near it."""
        return self.given(_near_to(self.grid, self.history))

    @cached_property
    def everywhere(self) -> Posterior:
        return self.given(self.history)

    def given(self, history: tuple[Contribution, ...]) -> Posterior:
        return condition(
            self.prior, self.stations, self.calibration, history, self.outlier_sigmas, self.measures
        )

    def at(self, places: Places) -> PlaceEstimates:
        """Exact, anywhere."""
        is_near = self.grid.holds(places.lon, places.lat, NEAR_THE_GRID_KM)
        return either(is_near, lambda p: self.near.at(p), lambda p: self.everywhere.at(p), places)


@lru_cache(maxsize=2)
def _near_to(grid: Grid, history: tuple[Contribution, ...]) -> tuple[Contribution, ...]:
    kept = (
        one.keeping(grid.holds(one.sites.lon, one.sites.lat, NEAR_THE_GRID_KM)) for one in history
    )
    return tuple(one for one in kept if one)
