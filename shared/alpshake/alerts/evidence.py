"""What a map's estimate at a place rests on, and so whether it may overrule another map's."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from alpshake.alerts.exceedance import Exceedance
from alpshake.geodesy import to_xyz
from alpshake.products.published import PublishedMap
from alpshake.rejections import RejectionKind
from alpshake.values import Value

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_NEAREST = 3


class Evidence(Value):
    """The most that has supported a place's level, on any map."""

    stations: int
    felt_reports: int
    nearest_stations: tuple[str, ...]  # many far ones do not make up for one of these
    own_ground: bool  # its station and Vs30 were applied, as far as it has any


class Observed:
    """The observations that one map used."""

    def __init__(self, published: PublishedMap) -> None:
        counts = published.info.stations
        # A smaller magnitude puts far stations out of reach, and that loses no evidence.
        beyond = counts.rejected.get(RejectionKind.TOO_FAR, 0)
        self._counts = counts.used + beyond, counts.felt_reports_used
        used = (station.observation for station in published.stations if station.used)
        self._positions = {one.id: (one.lon, one.lat) for one in used}

    def has(self, evidence: Evidence, *, own_ground: bool) -> bool:
        """Whether the map has at least that evidence. A station outweighs any felt reports."""
        return (
            self._counts >= (evidence.stations, evidence.felt_reports)
            and not self._lost(evidence)
            and own_ground >= evidence.own_ground
        )

    def added_to(
        self, earlier: Evidence | None, nearest: Sequence[str], *, own_ground: bool
    ) -> Evidence:
        """The evidence for a level that this map supports too. It never shrinks."""
        counts = self._counts
        if earlier:
            counts = max(counts, (earlier.stations, earlier.felt_reports))
            nearest = [*self._lost(earlier), *nearest]
            own_ground |= earlier.own_ground
        return Evidence(
            stations=counts[0],
            felt_reports=counts[1],
            nearest_stations=tuple(nearest),
            own_ground=own_ground,
        )

    def nearest_to(self, places: Sequence[Exceedance]) -> list[list[str]]:
        names = list(self._positions)
        if not (names and places):
            return [[] for _ in places]
        at = to_xyz(*np.transpose([(place.lon, place.lat) for place in places]))
        _, rows = self._tree.query(at, range(1, min(_NEAREST, len(names)) + 1))
        return [[names[row] for row in own] for own in rows.tolist()]

    @cached_property
    def _tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(to_xyz(*np.array(list(self._positions.values()), float).T))

    def _lost(self, evidence: Evidence) -> list[str]:
        return [name for name in evidence.nearest_stations if name not in self._positions]
