"""Ruptures of a plausible size around a hypocentre, for when the real one is not known.

The area follows Wells & Coppersmith (1994). The aspect ratio, the depth of the brittle crust and
the ranges of dip are assumptions, which docs/sources.md lists.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtri

from alpshake.arrays import Floats, Floats32
from alpshake.source.distances import FaultShape
from alpshake.source.faulting import Style
from alpshake.source.projection import LocalMap
from alpshake.source.rupture import Rupture

# log10 area = a + b·Mw, and its standard deviation.
_AREA = {
    Style.UNKNOWN: (-3.49, 0.91, 0.24),
    Style.NORMAL: (-2.87, 0.82, 0.22),
    Style.REVERSE: (-3.99, 0.98, 0.26),
    Style.STRIKE_SLIP: (-3.42, 0.90, 0.22),
}
# The lowest, the typical and the highest dip.
DIP_DEG = {
    Style.UNKNOWN: (30, 90, 90),
    Style.NORMAL: (45, 60, 70),
    Style.REVERSE: (30, 45, 55),
    Style.STRIKE_SLIP: (75, 90, 90),
}
_LENGTH_OVER_WIDTH = 1.7
_BRITTLE_CRUST_KM = 20.0
_ROOM_BELOW_KM = 5.0  # under a hypocentre that is deeper than that
_SAMPLES = 1024
_REPI_KNOTS_KM = np.sinh(np.linspace(0, np.arcsinh(2000 / 3), 96)) * 3

Km = TypeVar("Km", Floats, Floats32)


class Rectangles(NamedTuple):
    """Limits along the strike and down the dip, in km from the hypocentre."""

    start: Floats
    end: Floats
    top: Floats
    bottom: Floats


@dataclass(frozen=True)
class PlausibleRuptures:
    mw: float
    depth_km: float  # not negative
    style: Style
    dip_deg: float | None = None

    def typical_shape(self) -> FaultShape:
        dip_deg = self.dip_deg or DIP_DEG[self.style][1]
        extent = self.rectangles(np.radians(dip_deg))
        top_km = max(float(self.depth_km + extent.top * np.sin(np.radians(dip_deg))), 0)
        return FaultShape(self.depth_km, top_km, float(extent.bottom - extent.top), dip_deg)

    def plane(
        self,
        lon: float,
        lat: float,
        strike_deg: float,
        length_km: float | None = None,
        along_share: float = 0.5,
    ) -> Rupture:
        """The median rupture. `along_share` of its length lies behind the hypocentre."""
        dip_deg = self.typical_shape().dip_deg
        strike, dip = np.radians([strike_deg, dip_deg])
        extent = self.rectangles(dip)
        length_km = length_km or float(extent.end - extent.start)
        along = length_km * (np.array([0, 1, 1, 0]) - along_share)
        down = np.array([extent.top, extent.top, extent.bottom, extent.bottom])
        across = down * np.cos(dip)  # the plane dips to the right of the strike
        lons, lats = LocalMap(lon, lat).to_degrees(
            along * np.sin(strike) + across * np.cos(strike),
            along * np.cos(strike) - across * np.sin(strike),
        )
        depths = np.clip(self.depth_km + down * np.sin(dip), 0, 800)
        corners = tuple(zip(lons.tolist(), lats.tolist(), depths.tolist(), strict=True))
        reference = (
            f"a plane of {length_km:.0f} by {extent.bottom - extent.top:.0f} km "
            f"from strike {strike_deg:g}°, dip {dip_deg:g}° and the magnitude"
        )
        return Rupture(outlines=((*corners, corners[0]),), reference=reference)

    def sample_distances(self, repi_km: Floats) -> tuple[Floats, Floats]:
        """Rjb and Rrup: a row for each epicentral distance, a column for each rupture."""
        azimuth, along_share, down_share, dip_share, size = map(_halton, (2, 3, 5, 7, 11))
        lowest, _, highest = DIP_DEG[self.style]
        dip = np.radians(self.dip_deg or lowest + (highest - lowest) * dip_share)
        deviate = ndtri(size)
        extent = self.rectangles(dip, deviate, along_share, down_share)
        along = repi_km[:, None] * np.cos(2 * np.pi * azimuth)
        across = repi_km[:, None] * np.sin(2 * np.pi * azimuth)
        sin, cos = np.sin(dip), np.cos(dip)
        beyond_ends = beyond(along, extent.start, extent.end) ** 2
        rjb = np.sqrt(beyond_ends + beyond(across, extent.top * cos, extent.bottom * cos) ** 2)
        down, off_plane = across * cos - self.depth_km * sin, across * sin + self.depth_km * cos
        rrup = np.sqrt(beyond_ends + beyond(down, extent.top, extent.bottom) ** 2 + off_plane**2)
        return rjb, rrup

    def rectangles(
        self,
        dip: Floats | float,
        deviate: Floats | float = 0.0,
        along_share: Floats | float = 0.5,
        down_share: Floats | float = 0.5,
        mw: Floats | None = None,
        depth_km: Floats | None = None,
    ) -> Rectangles:
        """`deviate` is that of the area. Each may have a magnitude and a depth of its own."""
        (a, b, sigma), depth = _AREA[self.style], self.depth_km if depth_km is None else depth_km
        area = 10 ** (a + b * (self.mw if mw is None else mw) + np.multiply(sigma, deviate))
        floor_km = np.maximum(_BRITTLE_CRUST_KM, depth + _ROOM_BELOW_KM)
        surface, floor = -depth / np.sin(dip), (floor_km - depth) / np.sin(dip)
        width = np.minimum(np.sqrt(area / _LENGTH_OVER_WIDTH), floor - surface)
        top = np.clip(-width * down_share, surface, floor - width)
        start = -area / width * along_share
        return Rectangles(start, start + area / width, top, top + width)


@dataclass(frozen=True)
class ExpectedDistances:
    """The mean and variance of Rjb and Rrup over the plausible ruptures, by epicentral distance."""

    depth_km: float
    knots_km: tuple[float, ...]
    # What the rupture takes off a point's Rjb and Rrup, and then their variances. All level out,
    # so they hold past the last knot.
    curves: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, ruptures: PlausibleRuptures, share: float = 1.0) -> "ExpectedDistances":
        """With a `share` under 1, they lie so much of the way from those of a point."""
        rjb, rrup = ruptures.sample_distances(_REPI_KNOTS_KM)
        curves = (
            _REPI_KNOTS_KM - rjb.mean(axis=1),
            np.hypot(_REPI_KNOTS_KM, ruptures.depth_km) - rrup.mean(axis=1),
            rjb.var(axis=1),
            rrup.var(axis=1),
        )
        knots_km = tuple(_REPI_KNOTS_KM.tolist())
        shared = (tuple((share * own).tolist()) for own in curves)
        return cls(ruptures.depth_km, knots_km, tuple(shared))

    def without_variance(self) -> "ExpectedDistances":
        return replace(self, curves=(*self.curves[:2], *[(0.0,) * len(self.knots_km)] * 2))

    def at(self, repi_km: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Rjb, Rrup and their variances."""
        jb_gain, rup_gain, jb_variance, rup_variance = (
            np.asarray(np.interp(repi_km, self.knots_km, curve)) for curve in self.curves
        )
        rjb = np.maximum(repi_km - jb_gain, 0)
        rrup = np.maximum(np.sqrt(repi_km**2 + self.depth_km**2) - rup_gain, rjb)
        return rjb, rrup, jb_variance, rup_variance


def beyond(place: Km, low: Km | float, high: Km | float) -> Km:
    return place - np.minimum(np.maximum(place, low), high)


def _halton(base: int) -> Floats:
    """Evenly spread shares in (0, 1). Importing scipy's generator would take half a second."""
    digits = np.arange(1, _SAMPLES + 1)[:, None] // base ** np.arange(11) % base
    return np.asarray(digits @ (1 / base ** np.arange(1, 12)))
