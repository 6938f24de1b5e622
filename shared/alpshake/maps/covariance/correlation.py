"""How alike the residuals of two places are.

Every spatial term of the merge is a sum of the same few correlation functions, so distances are
worked once for all measures, and fitting needs only variances. The first scale is the station's
own, shared in part with the places within a short range of it. The other scales are smooth, which
lets a grid interpolate them.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import Field

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.geodesy import EARTH_RADIUS_KM, to_xyz
from alpshake.values import Value

RANGES_KM = (18.0, 50.0, 150.0)
SCALES = 1 + len(RANGES_KM)
MAX_SHORT_RANGE_KM = 10.0
# Agencies' coordinates of one station differ by up to 180 m. Farther than this, it has moved.
_MOVED_KM = 0.25
NO_SITE = -1
_PAIRS_AT_ONCE = 2**15  # stay in the processor's cache


class ShortRange(Value):
    """The correlation of the local scale."""

    range_km: float = Field(2.5, gt=0, le=MAX_SHORT_RANGE_KM)
    own_share: float = Field(0.4, ge=0, le=1)  # even a place on the same spot does not share it

    def correlation(self, distance_km: Floats32) -> Floats32:
        """Wendland's (1995) function, which is zero from the range on."""
        x = distance_km / np.float32(self.range_km)
        shape = np.square(np.square(np.maximum(1 - x, 0))) * (1 + 4 * x)
        return np.asarray(np.float32(1 - self.own_share) * shape)


def chords_km(first: Floats, second: Floats) -> Floats:
    """Between every pair of two lists of xyz."""
    squared = first @ (-2 * second.T)
    squared += 2 * EARTH_RADIUS_KM**2
    return np.asarray(np.sqrt(np.maximum(squared, 0, out=squared), out=squared))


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
    def unnamed(cls, lon: Floats, lat: Floats) -> "Sites":
        return cls(("",) * len(lon), lon, lat)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def xyz(self) -> Floats:
        return to_xyz(self.lon, self.lat)

    def find(self, others: "Sites") -> Ints:
        """The index here of each of the others, or `NO_SITE`."""
        by_id = defaultdict(list)
        for index, (station, xyz) in enumerate(zip(self.ids, self.xyz.tolist(), strict=True)):
            by_id[station.upper()].append((index, xyz))
        found = np.full(len(others), NO_SITE)
        for row, (station, xyz) in enumerate(zip(others.ids, others.xyz.tolist(), strict=True)):
            for index, known in by_id.get(station.strip().upper(), ()):
                if math.dist(xyz, known) <= _MOVED_KM:
                    found[row] = index
                    break
        return found

    def including(self, others: "Sites") -> tuple["Sites", Ints]:
        """These sites followed by the new ones among the others, and where the others are."""
        found = self.find(others)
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
        """By scale, place and site. `own` says which site each place is, if any.

        Without a short range, the local scale is zero.
        """
        named = np.empty(0, dtype=int) if own is None else np.flatnonzero(own != NO_SITE)
        if own is not None:
            xyz = xyz.copy()
            xyz[named] = self.xyz[own[named]]
        stack = np.zeros((SCALES, len(xyz), len(self)), dtype=np.float32)
        step = max(_PAIRS_AT_ONCE // max(len(self), 1), 1)
        for start in range(0, len(xyz), step):
            part = stack[:, start : start + step]
            distance_km = chords_km(xyz[start : start + step], self.xyz).astype(np.float32)
            for layer, range_km in zip(part[1:], RANGES_KM, strict=True):
                _matern(distance_km, range_km, out=layer)
            if short_range:
                near = distance_km < short_range.range_km
                part[0][near] = short_range.correlation(distance_km[near])
        if own is not None:
            stack[:, named, own[named]] = 1
        return stack

    def own_correlations(self, short_range: ShortRange) -> Floats32:
        return self.correlations(self.xyz, short_range, np.arange(len(self)))


def mix(sigmas: Sequence[float], stack: Floats32) -> Floats32:
    """The covariance of a term that has these standard deviations on the scales.

    The stack may leave out the last scales, where they are zero.
    """
    variances = np.square(sigmas[: len(stack)], dtype=np.float32)
    if not stack[0].flags.c_contiguous:
        return variances @ stack.swapaxes(0, 1)
    return (variances @ stack.reshape(len(stack), -1)).reshape(stack.shape[1:])


def _matern(distance_km: Floats32, range_km: float, out: Floats32) -> None:
    """Of smoothness 5/2: (1 + u + u²/3) exp(−u), with u = √5 distance / range.

    The floor keeps denormal numbers, which are slow, out of products.
    """
    x = np.maximum(distance_km * (-math.sqrt(5) / range_km), -25)
    np.exp(x, out=out)
    out *= 1 + x * (x / 3 - 1)
