"""From the patches of a slip model to the rectangles that broke.

An inversion's planes are drawn larger than the rupture. Rows and columns are therefore taken off
their edges while they slip less than 0.3 of the mean (Somerville et al. 1999).
"""

import math
from collections.abc import Sequence

import numpy as np

from alpshake.arrays import Floats, Ints
from alpshake.errors import InputError
from alpshake.source.projection import LocalMap
from alpshake.source.rupture import MAX_VERTICES, Vertex

_TRIMMED_BELOW = 0.3
_PARALLEL_DEG = 4.0
_OFF_PLANE_KM, _OFF_PLANE_SHARE = 0.5, 0.02  # long planes are laid out in degrees, and so bend


def slipped_rectangles(
    patches: Sequence[Sequence[Vertex]], slips: Sequence[float]
) -> list[list[Vertex]]:
    """The four corners of each plane's part that slipped, top edge first."""
    if any(len(set(patch)) != 4 for patch in patches):
        raise InputError("a patch of a slip model must have four corners")
    corners = np.array([list(dict.fromkeys(patch)) for patch in patches])
    flat = LocalMap(*corners[len(corners) // 2, 0, :2])
    xyz = np.stack([*flat.to_km(corners[..., 0], corners[..., 1]), corners[..., 2]], axis=-1)
    slip = np.abs(slips)
    rectangles = []
    for own, normal in _planes(xyz):
        along = np.cross(normal, [0, 0, 1])
        along /= max(float(np.linalg.norm(along)), 1e-9)
        down = np.cross(normal, along)
        on_plane = xyz[own] @ np.transpose([along, down * np.sign(down[2])])
        kept = _trimmed(on_plane, slip[own], _TRIMMED_BELOW * slip.mean())
        if kept.size:
            towards = on_plane[kept].reshape(-1, 2) @ np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])
            outermost = corners[own[kept]].reshape(-1, 3)[towards.argmax(axis=0)]
            rectangles.append([(lon, lat, depth) for lon, lat, depth in outermost.tolist()])
    return rectangles


def _planes(xyz: Floats) -> list[tuple[Ints, Floats]]:
    """The patches of each plane, and its normal."""
    centres = xyz.mean(axis=1)
    normals = np.linalg.svd(xyz - centres[:, None])[2][:, 2]
    left = np.arange(len(xyz))
    planes: list[tuple[Ints, Floats]] = []
    while left.size:
        if len(planes) == MAX_VERTICES // 5:
            raise InputError(f"the slip model has more than the limit of {len(planes)} planes")
        normal, steps = normals[left[0]], centres[left] - centres[left[0]]
        reach_km = _OFF_PLANE_KM + _OFF_PLANE_SHARE * np.linalg.norm(steps, axis=1)
        is_parallel = abs(normals[left] @ normal) > math.cos(math.radians(_PARALLEL_DEG))
        is_own = is_parallel & (abs(steps @ normal) < reach_km)
        planes.append((left[is_own], normal))
        left = left[~is_own]
    return planes


def _trimmed(on_plane: Floats, slip: Floats, least_slip: float) -> Ints:
    """The patches that stay, of corners in km along the strike and down the dip."""
    centres, sizes = on_plane.mean(axis=1), np.ptp(on_plane, axis=1).min(axis=0)
    kept = np.arange(len(slip))
    while kept.size:
        edges = [
            abs(centres[kept, axis] - end(centres[kept, axis])) <= sizes[axis] / 2
            for axis in (0, 1)
            for end in (np.min, np.max)
        ]
        weakest = min(edges, key=lambda edge: slip[kept[edge]].mean())
        if slip[kept[weakest]].mean() >= least_slip:
            break
        kept = kept[~weakest]
    return kept
