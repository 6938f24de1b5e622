"""From vertices as people write them to a rupture's outlines. Each correction has its notice."""

import numpy as np

from alpshake.errors import InputError
from alpshake.event import HIGHEST_GROUND_KM
from alpshake.notices import Notice, NoticeKind
from alpshake.source.projection import LocalMap
from alpshake.source.rupture import Outline, Vertex

_Edges = tuple[list[Vertex], list[Vertex]]  # the top and the bottom, running the same way

_MIN_HEIGHT_KM, _MAX_HEIGHT_KM = 0.1, 150.0  # from a rupture's top to its bottom


def outlines_of(segments: list[list[Vertex]]) -> tuple[list[Outline], list[Notice]]:
    """Closed outlines that start with their top edge, and what was corrected to get them."""
    notices = []
    depths_km = [vertex[2] for segment in segments for vertex in segment]
    top_km, bottom_km = min(depths_km), max(depths_km)
    if top_km < 0 and (bottom_km <= 0 or top_km < -max(bottom_km, HIGHEST_GROUND_KM)):
        segments = [[(lon, lat, 0.0 - up) for lon, lat, up in segment] for segment in segments]
        notices.append(Notice(NoticeKind.RUPTURE_IN_AIR, top_km=top_km))
    outlines, reordered = [], False
    for ring in (ring for segment in segments for ring in _rings(segment)):
        edges = _edges_as_written(ring)
        if edges is None or _is_crossed(edges):
            edges, reordered = _untangled(ring, edges), True
        top, bottom = edges
        outlines.append((*top, *reversed(bottom), top[0]))
    if not _MIN_HEIGHT_KM <= bottom_km - top_km <= _MAX_HEIGHT_KM:
        raise InputError(f"depths from {top_km:g} to {bottom_km:g} cannot be a rupture's, in km")
    if reordered:
        notices.append(Notice(NoticeKind.RUPTURE_REORDERED))
    return outlines, notices


def _rings(vertices: list[Vertex]) -> list[list[Vertex]]:
    """Open rings. A return to the first vertex ends one, with or without a `>` after it."""
    rings: list[list[Vertex]] = [[]]
    for vertex in vertices:
        if len(rings[-1]) >= 3 and vertex == rings[-1][0]:
            rings.append([])
        elif vertex not in rings[-1][-1:]:
            rings[-1].append(vertex)
    return [ring for ring in rings if ring]


def _edges_as_written(ring: list[Vertex]) -> _Edges | None:
    """A ring may start anywhere, so the top edge is its shallowest half."""
    half, is_odd = divmod(len(ring), 2)
    if half < 2 or is_odd:
        raise InputError(
            f"a segment has {len(ring)} vertices; it needs a top edge and a bottom edge "
            "with the same number, at least two each"
        )
    turns = (ring[start:] + ring[:start] for start in range(len(ring)))
    splits = ((turned[:half], turned[: half - 1 : -1]) for turned in turns)
    return min(filter(_is_upright, splits), key=_top_depth_km, default=None)


def _untangled(ring: list[Vertex], written: _Edges | None) -> _Edges:
    """Both edges written in one direction, or each top corner followed by the one below it."""
    orders = [(ring[::2], ring[1::2]), (ring[1::2], ring[::2])]
    if written:
        orders.append((written[0], written[1][::-1]))
    if len(ring) == 4:
        orders += [(top, bottom[::-1]) for top, bottom in orders]
    sound = [edges for edges in orders if _is_upright(edges) and not _is_crossed(edges)]
    if sound:
        return min(sound, key=_top_depth_km)
    if written:
        raise InputError(
            "a segment's outline crosses itself; it must run along the top edge "
            "and back along the bottom edge"
        )
    raise InputError("a segment's top edge must lie above its bottom edge")


def _top_depth_km(edges: _Edges) -> float:
    return sum(vertex[2] for vertex in edges[0]) / len(edges[0])


def _is_upright(edges: _Edges) -> bool:
    return all(upper[2] < lower[2] for upper, lower in zip(*edges, strict=True))


def _is_crossed(edges: _Edges) -> bool:
    """Whether any stretch of the bottom edge runs against the stretch above it."""
    vertices = np.array(edges)
    east, north = LocalMap(*edges[0][0][:2]).to_km(vertices[..., 0], vertices[..., 1])
    top, bottom = np.diff(np.stack([east, north, vertices[..., 2]], axis=-1), axis=1)
    return bool(((top * bottom).sum(axis=1) < 0).any())
