"""ShakeMap's `rupture.json` and `*_fault.txt`, OpenQuake's XML, and the USGS's slip models."""

import re

from pydantic import ValidationError

from alpshake.errors import InputError
from alpshake.limits import check_size
from alpshake.notices import Notice, NoticeKind
from alpshake.source.outlines import outlines_of
from alpshake.source.readers.openquake_rupture import is_openquake_rupture, openquake_segments
from alpshake.source.rupture import MAX_VERTICES, Rupture, Vertex
from alpshake.source.slip_model import slipped_rectangles
from alpshake.text.decoding import decode_text
from alpshake.text.numbers import to_number
from alpshake.text.safe_json import items, members, parse_json

MAX_RUPTURE_BYTES = 2**23
_NUMBER = r"\s*-?\d[\d.eE+-]*\s*"
_JSON_MARKS = re.compile(
    rf'"rupture (type|extent)"|Polygon".*\[{_NUMBER},{_NUMBER},{_NUMBER}\]'
    rf'|\[\s*\[\s*\[{_NUMBER},{_NUMBER},{_NUMBER}\].*Polygon"',
    re.DOTALL | re.IGNORECASE,
)
_HEAD_BYTES = 4096
_MAX_DEPTH_KM = 800


def is_rupture(head: bytes) -> bool:
    """Whether a file that starts with these bytes is meant as a rupture."""
    text = decode_text(head[:_HEAD_BYTES])
    if text.lstrip().startswith("{"):
        return bool(_JSON_MARKS.search(text))
    if text.lstrip().startswith("<"):
        return is_openquake_rupture(text)
    is_cut = len(head) >= _HEAD_BYTES
    try:
        segments, _ = _from_text(text.rpartition("\n")[0] if is_cut else text, "")
    except InputError:
        return False
    first = segments[0] if segments else []
    # Any table of three numbers gets this far. A fault is marked, closed or four-cornered.
    is_marked = bool(re.search(r"^\s*>", text, re.MULTILINE))
    return len(first) >= 4 and (is_marked or len(first) == 4 or first[0] in first[4:])


def parse_rupture(content: bytes, name: str) -> Rupture | None:
    """The rupture, or None if the file says that the source is a point."""
    check_size(len(content), MAX_RUPTURE_BYTES, name)
    text = decode_text(content).rstrip("\x00")
    has_lines = False
    if text.lstrip().startswith(("{", "[")):
        segments, reference = _from_geojson(parse_json(content, name), name)
        has_lines = 'LineString"' in text
        if not segments:
            return None
    elif text.lstrip().startswith("<"):
        rings, reference = openquake_segments(content, name), "a rupture from OpenQuake"
        segments = [[_vertex(list(vertex), name) for vertex in ring] for ring in rings]
    else:
        segments, reference = _from_text(text, name)
        if not segments:
            raise InputError(f"{name}: holds no vertex of a rupture")
    if sum(map(len, segments)) > MAX_VERTICES:
        raise InputError(f"{name}: more than the limit of {MAX_VERTICES:,} vertices")
    try:
        outlines, notices = outlines_of(segments)
        if has_lines:
            notices.append(Notice(NoticeKind.RUPTURE_LINES_UNUSED))
        return Rupture(outlines=tuple(outlines), reference=reference[:500], notices=tuple(notices))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"{name}: {cause}") from None


def _from_geojson(document: object, name: str) -> tuple[list[list[Vertex]], str]:
    root = members(document)
    features = [members(feature) for feature in items(root.get("features"))] or [root]
    geometries = [members(feature.get("geometry")) or feature for feature in features]
    kinds = [str(geometry.get("type")).strip().lower() for geometry in geometries]
    rings: list[object] = []
    for kind, geometry in zip(kinds, geometries, strict=True):
        coordinates = items(geometry.get("coordinates"))
        if kind == "multipolygon":
            rings += [ring for polygon in coordinates for ring in items(polygon)]
        elif kind == "polygon":
            rings += coordinates
    if not rings and kinds != ["point"]:
        raise InputError(f"{name}: a rupture must be a GeoJSON Polygon, MultiPolygon or one Point")
    slips = [to_number(members(feature.get("properties")).get("slip")) for feature in features]
    if len(rings) == len(slips) and slips.count(None) < len(slips):
        if None in slips:
            raise InputError(f"{name}: the slip of patch {slips.index(None) + 1} is not a number")
        return _from_slip_model(rings, [slip or 0 for slip in slips], name)
    segments = [[_vertex(items(vertex), name) for vertex in items(ring)] for ring in rings]
    if not all(segments):
        raise InputError(f"{name}: a polygon has no vertices")
    reference = members(root.get("metadata")).get("reference")
    return segments, reference if isinstance(reference, str) else ""


def _from_slip_model(
    rings: list[object], slips: list[float], name: str
) -> tuple[list[list[Vertex]], str]:
    """The USGS gives its depths in metres."""
    depths = (to_number(cell) for ring in rings for one in items(ring) for cell in items(one)[2:])
    per_km = 1000 if any(abs(depth or 0) > _MAX_DEPTH_KM for depth in depths) else 1
    patches = [[_vertex(items(vertex), name, per_km) for vertex in items(ring)] for ring in rings]
    try:
        return slipped_rectangles(patches, slips), "a slip model, less its edges of little slip"
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _from_text(text: str, name: str) -> tuple[list[list[Vertex]], str]:
    segments: list[list[Vertex]] = [[]]
    comments = []
    for number, written in enumerate(text.split("\n"), start=1):
        line, _, comment = (part.strip() for part in written.partition("#"))
        if not line:
            comments.append(comment)
        elif line.startswith(">"):
            segments.append([])
        elif cells := _cells(line):
            is_header = not any(segments) and [c[:3].lower() for c in cells] == [
                "lon",
                "lat",
                "dep",
            ]
            if not is_header:
                segments[-1].append(_vertex(list(cells), f"{name}, line {number}"))
    return [segment for segment in segments if segment], " ".join(filter(None, comments))


def _cells(line: str) -> list[str]:
    """A comma separates, unless spaces or semicolons already give three cells."""
    cells = [cell.strip(',"') for cell in re.split(r"[\s;]+", line)]
    if len(list(filter(None, cells))) != 3:
        cells = [cell.strip('"') for cell in re.split(r"[\s;,]+", line)]
    return list(filter(None, cells))


def _vertex(cells: list[object], where: str, depth_units_per_km: int = 1) -> Vertex:
    numbers = [number for cell in cells if (number := to_number(cell)) is not None]
    if len(cells) != 3 or len(numbers) != 3:
        raise InputError(f"{where}: a vertex must be three numbers: longitude, latitude, depth")
    lon, lat, depth_km = numbers[0], numbers[1], numbers[2] / depth_units_per_km
    if not (-360 <= lon <= 360 and -90 <= lat <= 90):
        raise InputError(f"{where}: {lon:g}, {lat:g} is not a longitude, then a latitude")
    if abs(depth_km) > _MAX_DEPTH_KM:
        raise InputError(f"{where}: depth {depth_km:g} is not in km")
    return lon - 360 * round(lon / 360), lat, depth_km
