"""Candidates for an unknown rupture, and the distances that a weighted set of them gives.

A candidate is two rectangles that meet near the hypocentre, where the fault may bend. Each follows
from `DEVIATES` standard normal numbers, so the prior of those is the prior of the ruptures.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import numpy.typing as npt
from scipy.special import ndtr, ndtri

from alpshake.arrays import Floats, Floats32
from alpshake.event import Event
from alpshake.source.faulting import auxiliary_plane, style_of
from alpshake.source.plausible import DIP_DEG, ExpectedDistances, PlausibleRuptures, beyond
from alpshake.source.projection import LocalMap
from alpshake.source.rupture import Outline
from alpshake.threads import side_by_side

DEVIATES = 10
# An early magnitude can be far off, and is more often too low. Beyond one standard deviation on
# either side, its error grows by so much more for each further one.
_MW_TAILS = (0.15, 0.8)
_MAX_MW = 8.5
_DEPTH_SIGMA_KM = 4.0
# A long rupture often begins on a branch, so it may pass farther from the epicentre.
_OFFSET_SIGMA_KM, _OFFSET_SIGMA_PER_LENGTH = 2.5, 0.05
_BEND_SIGMA_DEG, _FULL_BEND_KM = 25.0, 100.0
_STRIKE_SIGMA_DEG, _DIP_SIGMA_DEG = 12.0, 8.0  # of a focal mechanism
_ANY_PLANE = 0.1  # the probability that the fault is neither of its planes
_OTHER_PLANE = 0.2  # and that it is the auxiliary plane of the one that was named

# Shaking is nearly linear in ln(R + 6 km), so distances are averaged in that.
SATURATION_KM = 6.0
_NODE_STEP, _REACH_KM, _FINEST_KM = 0.13, 1000.0, 4.0  # nodes lie at sinh of whole steps
_NODES_AT_ONCE = 256  # they stay in the processor's cache


@dataclass(frozen=True)
class Candidates:
    """Each array has a row a candidate. Angles are in radians, and lengths in km."""

    east: Floats32  # of the bend, from the epicentre
    north: Floats32
    depth: Floats32
    strike: Floats32  # the mean of the two segments'
    bend: Floats32
    dip: Floats32
    start: Floats32  # along the strike and down the dip, from the bend
    end: Floats32
    top: Floats32
    bottom: Floats32
    mw: Floats32

    @classmethod
    def of(cls, event: Event, mw: float, mw_sigma: float, deviates: Floats) -> "Candidates":
        plane, along, down, dip, size, error, depth, east, north, bend = deviates
        low, high = _MW_TAILS
        own_mw = mw + mw_sigma * error + high * (error - 1).clip(0) - low * (-error - 1).clip(0)
        own_mw = np.minimum(own_mw, max(mw, _MAX_MW))
        depth_km = np.maximum(event.depth_km + _DEPTH_SIGMA_KM * depth, 1)
        strike, dip = np.radians(_planes_deg(event, ndtr(plane), dip))
        plausible = PlausibleRuptures(mw, max(event.depth_km, 0), style_of(event.rake_deg))
        extent = plausible.rectangles(dip, size, ndtr(along), ndtr(down), own_mw, depth_km)
        length_km = extent.end - extent.start
        offset_km = _OFFSET_SIGMA_KM + _OFFSET_SIGMA_PER_LENGTH * length_km
        bend = math.radians(_BEND_SIGMA_DEG) * bend * np.minimum(length_km / _FULL_BEND_KM, 1)
        columns = offset_km * east, offset_km * north, depth_km, strike, bend, dip, *extent, own_mw
        return cls(*np.array(columns, dtype=np.float32)[:, :, None])

    def take(self, rows: npt.NDArray[np.intp]) -> "Candidates":
        return Candidates(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def length_km(self) -> Floats32:
        return (self.end - self.start)[:, 0]

    def distances(self, east: Floats32, north: Floats32, *, flat: bool = False) -> Floats32:
        """Rrup, or Rjb if `flat`, by candidate and place."""
        x, y, sin, cos = east - self.east, north - self.north, np.sin(self.dip), np.cos(self.dip)
        squares = []
        for side, low, high in ((1, 0, self.end), (-1, self.start, 0)):
            strike = self.strike + side * self.bend / 2
            along = x * np.sin(strike) + y * np.cos(strike)
            across = x * np.cos(strike) - y * np.sin(strike)  # the plane dips to the right
            square = beyond(along, low, high) ** 2
            if flat:
                square += beyond(across, self.top * cos, self.bottom * cos) ** 2
            else:
                square += beyond(across * cos - self.depth * sin, self.top, self.bottom) ** 2
                square += (across * sin + self.depth * cos) ** 2
            squares.append(square)
        return np.asarray(np.sqrt(np.minimum(*squares)))

    def corners(self) -> Floats:
        """East, north and depth, by candidate and vertex: along the top edge and back below."""
        sides = np.array([-1, 0, 1, 1, 0, -1])
        strike = self.strike + sides * self.bend / 2
        along = np.where(sides < 0, self.start, self.end) * np.abs(sides)
        down = np.where(np.arange(6) < 3, self.top, self.bottom)
        across = down * np.cos(self.dip)
        east = self.east + along * np.sin(strike) + across * np.cos(strike)
        north = self.north + along * np.cos(strike) - across * np.sin(strike)
        return np.array([east, north, (self.depth + down * np.sin(self.dip)).clip(0, 800)])

    def outline(self, row: int, event: Event) -> Outline:
        east, north, depth = self.corners()[:, row]
        lon, lat = LocalMap(event.lon, event.lat).to_degrees(east, north)
        ring = [(x, y, round(z, 1)) for x, y, z in np.round([lon, lat, depth], 4).T.tolist()]
        return (*ring, ring[0])


def _planes_deg(event: Event, share: Floats, dip_deviate: Floats) -> Floats:
    """Strikes and dips. `share`, from 0 to 1, picks one of the mechanism's planes, or any."""
    lowest, _, highest = DIP_DEG[style_of(event.rake_deg)]
    any_dip = lowest + (highest - lowest) * ndtr(dip_deviate)
    if event.strike_deg is None:
        planes = []
    elif event.dip_deg is None or event.rake_deg is None:
        planes = [(event.strike_deg, event.dip_deg, 1 - _ANY_PLANE)]
    else:
        other = (1 - _ANY_PLANE) / 2 if event.either_plane else _OTHER_PLANE
        planes = [
            (event.strike_deg, event.dip_deg, 1 - _ANY_PLANE - other),
            (*auxiliary_plane(event.strike_deg, event.dip_deg, event.rake_deg), other),
        ]
    strike, dip = 360 * share / (_ANY_PLANE if planes else 1), any_dip
    if event.dip_deg and not planes:
        dip = event.dip_deg + _DIP_SIGMA_DEG * dip_deviate
    start = _ANY_PLANE
    for strike_deg, dip_deg, probability in planes:
        deviate = ndtri(((share - start) / probability).clip(1e-6, 1 - 1e-6))
        own_dip = any_dip if dip_deg is None else dip_deg + _DIP_SIGMA_DEG * dip_deviate
        strike = np.where(share >= start, strike_deg + _STRIKE_SIGMA_DEG * deviate, strike)
        dip = np.where(share >= start, own_dip, dip)
        start += probability
    return np.array([strike, dip.clip(10, 90)])


@dataclass(frozen=True)
class InferredDistances:
    """The mean and variance of Rjb and Rrup over equally likely candidates.

    They are tabled along and across the candidates' mean line, most finely near it.
    """

    expected: ExpectedDistances
    weight: float  # of the table against `expected`
    centre_km: tuple[float, float]  # east and north of the epicentre
    azimuth: float  # of the line, in radians
    half_length_km: float
    table: tuple[tuple[tuple[float, ...], ...], ...]  # by quantity and the two nodes

    @classmethod
    def of(
        cls, candidates: Candidates, expected: ExpectedDistances, weight: float
    ) -> "InferredDistances":
        corners = candidates.corners()[:2].reshape(2, -1)
        variances, axes = np.linalg.eigh(np.cov(corners))
        centre, azimuth = corners.mean(axis=1), math.atan2(*axes[:, -1])
        half_length_km = max(math.sqrt(variances[-1]), _FINEST_KM)
        along, across = np.meshgrid(_nodes(half_length_km), _nodes(_FINEST_KM), indexing="ij")
        sin, cos = math.sin(azimuth), math.cos(azimuth)
        east, north = centre[0] + along * sin + across * cos, centre[1] + along * cos - across * sin
        nodes = np.array([east.ravel(), north.ravel()], dtype=np.float32)

        def tabled(start: int) -> Floats32:
            part = nodes[:, start : start + _NODES_AT_ONCE]
            both = (candidates.distances(*part, flat=flat) for flat in (True, False))
            logs = [np.log(km + SATURATION_KM) for km in both]
            means = np.exp([own.mean(axis=0) for own in logs])
            return np.vstack([means - SATURATION_KM, means * [own.std(axis=0) for own in logs]])

        parts = side_by_side(tabled, range(0, east.size, _NODES_AT_ONCE))
        table = np.hstack(list(parts.values()), dtype=float)
        rows = table.clip(0).round(2).reshape(4, *east.shape).tolist()
        as_tuples = tuple(tuple(map(tuple, quantity)) for quantity in rows)
        return cls(expected, weight, (centre[0], centre[1]), azimuth, half_length_km, as_tuples)

    def at(self, east: Floats, north: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Rjb, Rrup and their variances, at places so far from the epicentre."""
        x, y = east - self.centre_km[0], north - self.centre_km[1]
        sin, cos = math.sin(self.azimuth), math.cos(self.azimuth)
        along, across = x * sin + y * cos, x * cos - y * sin
        # Beyond the table, a place is as much farther off as it lies beyond it.
        inside = _REACH_KM / np.maximum(np.hypot(along, across), _REACH_KM)
        position = [
            np.arcsinh(inside * km / scale_km) / _NODE_STEP + size // 2
            for km, scale_km, size in zip(
                (along, across),
                (self.half_length_km, _FINEST_KM),
                self._table.shape[1:],
                strict=True,
            )
        ]
        rjb, rrup, jb_sigma, rup_sigma = _bilinear(self._table, *position)
        beyond_km = _REACH_KM / inside - _REACH_KM
        tabled = rjb + beyond_km, rrup + beyond_km, jb_sigma**2, rup_sigma**2
        expected = self.expected.at(np.hypot(east, north))
        a, b, c, d = (e + self.weight * (t - e) for t, e in zip(tabled, expected, strict=True))
        return a, b, c, d

    @cached_property
    def _table(self) -> Floats:
        return np.array(self.table)


def _bilinear(tables: Floats, row: Floats, column: Floats) -> Floats:
    """In several tables at once, which takes a third of the time of scipy's `map_coordinates`."""
    height, width = tables.shape[1:]
    top, left = row.astype(int).clip(0, height - 2), column.astype(int).clip(0, width - 2)
    flat, corner = tables.reshape(len(tables), -1), top * width + left
    upper, right, lower, last = (flat.take(corner + step, 1) for step in (0, 1, width, width + 1))
    upper += (column - left) * (right - upper)
    lower += (column - left) * (last - lower)
    return np.asarray(upper + (row - top) * (lower - upper))


def _nodes(scale_km: float) -> Floats:
    count = math.ceil(math.asinh(_REACH_KM / scale_km) / _NODE_STEP)
    return np.asarray(scale_km * np.sinh(_NODE_STEP * np.arange(-count, count + 1)))
