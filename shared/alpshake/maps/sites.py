"""Stations as places that last from one earthquake to the next."""

import math
from collections import defaultdict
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


@dataclass(frozen=True)
class Sites:
    """Stations where they stood. A station that has moved is two sites."""

    ids: tuple[str, ...]
    lon: Floats
    lat: Floats

    @classmethod
    def none(cls) -> "Sites":
        return cls((), np.empty(0), np.empty(0))

    @classmethod
    def of(cls, places: Places) -> "Sites":
        return cls(places.station or ("",) * len(places.lon), places.lon, places.lat)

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
            for index, known in self._by_id.get(station.strip().upper(), ()):
                if math.dist(xyz[row], known) <= _MOVED_KM:
                    found[row] = index
                    break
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
    def _by_id(self) -> dict[str, list[tuple[int, list[float]]]]:
        by_id = defaultdict(list)
        for index, (station, xyz) in enumerate(zip(self.ids, self.xyz.tolist(), strict=True)):
            by_id[station.upper()].append((index, xyz))
        return by_id
