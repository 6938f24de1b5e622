"""Distances to a known rupture."""

import numpy as np

from alpshake.arrays import Bools, Floats
from alpshake.source.distances import FaultShape
from alpshake.source.projection import LocalMap
from alpshake.source.rupture import Rupture

_CHUNK = 16_384  # places at a time, so that the temporaries stay in the processor's cache
_TINY = 1e-9


class RuptureSurface:
    """A rupture cut into triangles, since a quadrilateral need not be flat."""

    def __init__(self, rupture: Rupture) -> None:
        corners = np.array(rupture.quadrilaterals)
        # Centred on the rupture: from a corner, the far end of a long one would be distorted.
        from_corner = LocalMap(*corners[0, 0, :2])
        middle = (km.mean() for km in from_corner.to_km(corners[..., 0], corners[..., 1]))
        self._map = LocalMap(*map(float, from_corner.to_degrees(*middle)))
        east, north = self._map.to_km(corners[..., 0], corners[..., 1])
        self._quads = np.stack([east, north, np.maximum(corners[..., 2], 0)], axis=-1)
        self._triangles = np.concatenate([self._quads[:, [0, 1, 2]], self._quads[:, [0, 2, 3]]])
        self._edges = _edges_of(self._triangles)
        self._flat_edges = _edges_of(self._triangles * [1, 1, 0])
        normals = np.cross(
            self._quads[:, 2] - self._quads[:, 0], self._quads[:, 3] - self._quads[:, 1]
        )
        self._areas = np.linalg.norm(normals, axis=1) / 2
        self._vertical_area = float(np.hypot(normals[:, 0], normals[:, 1]).sum() / 2)

    @property
    def area_km2(self) -> float:
        return float(self._areas.sum())

    def shape(self, hypocentre_depth_km: float) -> FaultShape:
        length_km = np.linalg.norm(self._quads[:, 1] - self._quads[:, 0], axis=1).sum()
        dip = np.arcsin(min(self._vertical_area / max(self.area_km2, _TINY), 1))
        return FaultShape(
            hypocentre_depth_km,
            top_km=float(self._quads[..., 2].min()),
            width_km=self.area_km2 / max(float(length_km), _TINY),
            dip_deg=float(np.degrees(dip)),
        )

    def distances(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats, Floats]:
        """Rjb, Rrup and Rx of places on the ground, in km."""
        east, north = self._map.to_km(lon.ravel(), lat.ravel())
        rjb, rrup = np.empty(east.size), np.empty(east.size)
        for start in range(0, east.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            x, y = east[part], north[part]
            rjb[part] = _distance(x, y, self._triangles * [1, 1, 0], self._flat_edges)
            rrup[part] = _distance(x, y, self._triangles, self._edges)
        np.maximum(rrup, rjb, out=rrup)  # rounding can swap them on a rupture's surface trace
        rx = self._across_strike(east, north)
        return rjb.reshape(lon.shape), rrup.reshape(lon.shape), rx.reshape(lon.shape)

    def offset_km(self, lon: float, lat: float, depth_km: float) -> float:
        """The distance from a point underground."""
        east, north = self._map.to_km([lon], [lat])
        down = [0, 0, depth_km]
        return float(_distance(east, north, self._triangles - down, self._edges - down)[0])

    def _across_strike(self, x: Floats, y: Floats) -> Floats:
        """Measured from one straight line: the top edge's mean place and direction."""
        tops = self._quads[:, 1, :2] - self._quads[:, 0, :2]
        strike = np.linalg.eigh(tops.T @ tops)[1][:, -1]
        across = np.array([strike[1], -strike[0]])
        weights = self._areas + _TINY
        top, bottom = (
            np.average(self._quads[:, side, :2].mean(axis=1), axis=0, weights=weights)
            for side in (slice(0, 2), slice(2, 4))
        )
        if (bottom - top) @ across < 0:
            across = -across
        return np.asarray((x - top[0]) * across[0] + (y - top[1]) * across[1])


def _edges_of(triangles: Floats) -> Floats:
    sides = {
        tuple(sorted((tuple(triangle[i - 1]), tuple(triangle[i]))))
        for triangle in triangles
        for i in range(3)
    }
    return np.array(sorted(sides))


def _distance(x: Floats, y: Floats, triangles: Floats, edges: Floats) -> Floats:
    """The nearest point is on an edge, or is the foot of the perpendicular on a triangle."""
    squared = np.full(x.shape, np.inf)
    for start, end in edges:
        length = float(np.linalg.norm(end - start))
        unit = (end - start) / max(length, _TINY)
        dx, dy = x - start[0], y - start[1]
        along = dx * unit[0] + dy * unit[1] - start[2] * unit[2]
        nearest = np.clip(along, 0, length)
        to_edge = dx * dx + dy * dy + start[2] ** 2 - nearest * (2 * along - nearest)
        np.minimum(squared, to_edge, out=squared)
    for a, b, c in triangles:
        normal = np.cross(b - a, c - a)
        if (size := np.linalg.norm(normal)) > _TINY:
            # Rows: the two barycentric coordinates, and the height over the triangle.
            to_local = np.linalg.inv(np.stack([b - a, c - a, normal / size], axis=1))
            u, v, height = (x * row[0] + y * row[1] - row @ a for row in to_local)
            inside: Bools = (u >= 0) & (v >= 0) & (u + v <= 1)
            np.minimum(squared, height * height, out=squared, where=inside)
    return np.asarray(np.sqrt(np.maximum(squared, 0)))
