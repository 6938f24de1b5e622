"""Stations as places that last from one earthquake to the next."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.geodesy import chords_km, to_xyz
from alpshake.maps.result import Places
from alpshake.maps.terms import RANGES_KM, ShortRange, correlations

NO_SITE = -1
# Agencies' coordinates of one station differ by up to 180 m. Farther than this, it has moved.
_MOVED_KM = 0.25
_PAIRS_AT_ONCE = 2**15  # stay in the processor's cache

_ById = dict[str, list[tuple[int, list[float]]]]  # each site's number and position


@dataclass(frozen=True)
class Sites:
    """Stations where they stood. A station that has moved is two sites."""

    ids: tuple[str, ...]
    lon: Floats
    lat: Floats

    @classmethod
    def of(cls, places: Places) -> "Sites":
        return cls(places.station or ("",) * len(places.lon), places.lon, places.lat)

    @classmethod
    def joined(cls, parts: Sequence["Sites"]) -> tuple["Sites", list[Ints]]:
        """Every site once, as it first appears, and where each part's are among them."""
        rows: list[tuple[str, float, float]] = []
        by_id: _ById = defaultdict(list)
        columns = []
        for part in parts:
            found = []
            for row, (station, xyz) in enumerate(zip(part.ids, part.xyz.tolist(), strict=True)):
                if (index := _site_at(by_id, station, xyz)) == NO_SITE:
                    index = len(rows)
                    by_id[station.upper()].append((index, xyz))
                    rows.append((station, part.lon[row], part.lat[row]))
                found.append(index)
            columns.append(np.array(found))
        ids, lon, lat = zip(*rows, strict=True) if rows else ((), (), ())
        return cls(ids, np.array(lon), np.array(lat)), columns

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def places(self) -> Places:
        return Places(self.lon, self.lat, station=self.ids)

    @cached_property
    def xyz(self) -> Floats:
        return to_xyz(self.lon, self.lat)

    def find(self, places: Places) -> Ints:
        """The site that each place names and lies at, or `NO_SITE`."""
        found = np.full(len(places.lon), NO_SITE)
        if not places.station or not any(places.station):
            return found
        xyz = to_xyz(places.lon, places.lat).tolist()
        for row, station in enumerate(places.station):
            found[row] = _site_at(self._by_id, station, xyz[row])
        return found

    def including(self, others: "Sites") -> tuple["Sites", Ints]:
        """These sites followed by the new ones among the others, and where the others are."""
        found = self.find(others.places)
        new = np.flatnonzero(found == NO_SITE)
        found[new] = len(self) + np.arange(len(new))
        joined = Sites(
            (*self.ids, *(others.ids[row] for row in new)),
            np.concatenate([self.lon, others.lon[new]]),
            np.concatenate([self.lat, others.lat[new]]),
        )
        return joined, found

    def correlations(
        self, xyz: Floats, short_range: ShortRange | None = None, own: Ints | None = None
    ) -> Floats32:
        """By kernel, place and site. `own` says which site each place is, if any."""
        own = np.full(len(xyz), NO_SITE) if own is None else own
        named, xyz = np.flatnonzero(own != NO_SITE), xyz.copy()
        xyz[named] = self.xyz[own[named]]
        stack = np.empty((len(RANGES_KM), len(xyz), len(self)), dtype=np.float32)
        step = max(_PAIRS_AT_ONCE // max(len(self), 1), 1)
        for start in range(0, len(xyz), step):
            distance_km = chords_km(xyz[start : start + step], self.xyz).astype(np.float32)
            stack[:, start : start + step] = correlations(distance_km, short_range)
        stack[:, named, own[named]] = 1
        return stack

    def own_correlations(self, short_range: ShortRange) -> Floats32:
        return self.correlations(self.xyz, short_range, np.arange(len(self)))

    @cached_property
    def _by_id(self) -> _ById:
        by_id = defaultdict(list)
        for index, (station, xyz) in enumerate(zip(self.ids, self.xyz.tolist(), strict=True)):
            by_id[station.upper()].append((index, xyz))
        return by_id


def _site_at(by_id: _ById, station: str, xyz: list[float]) -> int:
    for index, known in by_id.get(station.strip().upper(), ()):
        if math.dist(xyz, known) <= _MOVED_KM:
            return index
    return NO_SITE
