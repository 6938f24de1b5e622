"""The surface of a rupture in OpenQuake's XML (NRML 0.4 and 0.5)."""

import math
import re
from itertools import pairwise

import numpy as np

from alpshake.errors import InputError
from alpshake.source.projection import LocalMap
from alpshake.source.rupture import Vertex
from alpshake.text.numbers import to_number
from alpshake.text.safe_xml import Element, local_name, parse_xml, root_name, text_at

_CORNERS = ("topLeft", "topRight", "bottomRight", "bottomLeft")
_RUPTURE = re.compile(r"<(\w+:)?(simpleFault|complexFault|singlePlane|multiPlanes|gridded)Rupture")
_EDGE_VERTICES = 20


def is_openquake_rupture(text: str) -> bool:
    is_source_model = "sourceModel" in text
    return (
        root_name(text.encode()) == "nrml" and not is_source_model and bool(_RUPTURE.search(text))
    )


def openquake_segments(content: bytes, name: str) -> list[list[Vertex]]:
    """Each along its top edge and back along its bottom edge."""
    root = parse_xml(content, name)
    count = sum(local_name(one).endswith("Rupture") for one in root.iter())
    if count != 1:
        raise InputError(f"{name}: holds {count} ruptures of OpenQuake's, and not one")
    readers = {
        "planarSurface": _planar,
        "simpleFaultGeometry": _simple,
        "complexFaultGeometry": _complex,
        "kiteSurface": _kite,
    }
    surfaces = root.iter(*(f"{{*}}{kind}" for kind in readers))
    segments = [ring for one in surfaces for ring in readers[local_name(one)](one, name)]
    if not segments:
        raise InputError(
            f"{name}: the rupture has no planes or edges; a grid of points is not read"
        )
    return segments


def _planar(surface: Element, name: str) -> list[list[Vertex]]:
    corners = [surface.find(f"{{*}}{corner}") for corner in _CORNERS]
    cells = [c.get(key, "") for c in corners if c is not None for key in ("lon", "lat", "depth")]
    if len(cells) != 12:
        raise InputError(f"{name}: a planarSurface needs four corners")
    return [_vertices(_numbers(cells, name), name)]


def _simple(surface: Element, name: str) -> list[list[Vertex]]:
    """The trace lies at the surface, and the fault dips to the right of its mean direction."""
    trace = _numbers(text_at(surface, "LineString/posList").split(), name)
    parts = ("dip", "upperSeismoDepth", "lowerSeismoDepth")
    dip_deg, *depths_km = _numbers([text_at(surface, part) for part in parts], name)
    if len(trace) < 4 or len(trace) % 2 or not 0 < dip_deg <= 90:
        raise InputError(f"{name}: a simple fault needs a trace, and a dip above 0 and up to 90")
    flat = LocalMap(*trace[:2])
    east, north = flat.to_km(trace[::2], trace[1::2])
    down_dip = math.atan2(east[-1], north[-1]) + math.pi / 2
    edges = []
    for depth_km in depths_km:
        step_km = depth_km / math.tan(math.radians(dip_deg))
        lon, lat = flat.to_degrees(
            east + step_km * math.sin(down_dip), north + step_km * math.cos(down_dip)
        )
        edges.append([(float(x), float(y), depth_km) for x, y in zip(lon, lat, strict=True)])
    return _strips(edges)


def _complex(surface: Element, name: str) -> list[list[Vertex]]:
    return _strips(_alike(_lines(surface, name)))


def _kite(surface: Element, name: str) -> list[list[Vertex]]:
    """Its lines run down the dip."""
    return _strips([list(edge) for edge in zip(*_alike(_lines(surface, name), 4), strict=True)])


def _strips(edges: list[list[Vertex]]) -> list[list[Vertex]]:
    return [[*top, *reversed(bottom)] for top, bottom in pairwise(edges)]


def _lines(surface: Element, name: str) -> list[list[Vertex]]:
    listed = ((one.text or "").split() for one in surface.iter("{*}posList"))
    lines = [_vertices(_numbers(cells, name), name) for cells in listed]
    if len(lines) < 2 or min(map(len, lines)) < 2:
        raise InputError(f"{name}: a surface needs two lines of two vertices or more")
    return lines


def _alike(lines: list[list[Vertex]], count: int = _EDGE_VERTICES) -> list[list[Vertex]]:
    """The lines with one number of vertices, evenly spaced unless they have that already."""
    if len(set(map(len, lines))) == 1:
        return lines
    flat, even = LocalMap(*lines[0][0][:2]), []
    for lon, lat, depth_km in (np.transpose(line) for line in lines):
        axes = (*flat.to_km(lon, lat), depth_km)
        along_km = np.r_[0, np.linalg.norm(np.diff(axes), axis=0).cumsum()]
        east, north, down = (
            np.interp(np.linspace(0, along_km[-1], count), along_km, axis) for axis in axes
        )
        even.append([(x, y, z) for x, y, z in np.c_[*flat.to_degrees(east, north), down].tolist()])
    return even


def _numbers(cells: list[str], name: str) -> list[float]:
    numbers = [number for cell in cells if (number := to_number(cell)) is not None]
    if len(numbers) != len(cells):
        raise InputError(f"{name}: a coordinate, depth or dip is missing, or is not a number")
    return numbers


def _vertices(numbers: list[float], name: str) -> list[Vertex]:
    if len(numbers) % 3:
        raise InputError(f"{name}: a vertex must be three numbers: longitude, latitude, depth")
    return list(zip(numbers[::3], numbers[1::3], numbers[2::3], strict=True))
