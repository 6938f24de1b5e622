import json

import pytest

from alpshake.errors import InputError
from alpshake.source.readers.ruptures import is_rupture, parse_rupture
from alpshake.source.rupture import Rupture

RING = ((7.2, 46.3, 1.0), (7.5, 46.4, 1.0), (7.5, 46.3, 12.0), (7.2, 46.2, 12.0), (7.2, 46.3, 1.0))
TEXT = "".join(f"{lon} {lat} {depth}\n" for lon, lat, depth in RING)


def geojson(geometry):
    feature = {"type": "Feature", "geometry": geometry}
    return json.dumps({"type": "FeatureCollection", "features": [feature]}).encode()


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        f"# Source: a paper\n>\n{TEXT}>\n".replace("\n", "\r\n").encode("utf-16"),
        ("lon,lat,depth\n" + TEXT.replace(" ", ",")).encode("utf-8-sig"),
        TEXT.replace(" ", ";").replace(".", ",").encode(),
        TEXT.replace(" ", "\t").replace("\n", "\r").encode(),
        "".join(TEXT.splitlines(keepends=True)[:4]).encode(),
        geojson({"type": "MultiPolygon", "coordinates": [[RING]]}),
        geojson({"coordinates": [RING], "type": "Polygon"}),
    ],
)
def test_every_spelling_gives_the_same_rupture(content):
    assert is_rupture(content)
    assert parse_rupture(content, "fault").outlines == (RING,)


def test_a_ring_may_start_at_the_bottom():
    lines = TEXT.splitlines()
    content = "\n".join(lines[3:4] + lines[:3]).encode()
    assert parse_rupture(content, "fault").outlines == (RING,)


@pytest.mark.parametrize("between", ["", ">\n"])
def test_segments(between):
    rupture = parse_rupture((TEXT + between + TEXT.replace("46.", "47.")).encode(), "fault")
    assert [outline[0][1] for outline in rupture.outlines] == [46.3, 47.3]


def test_longitudes_past_180_wrap():
    rupture = parse_rupture(TEXT.replace("7.2", "179.9").replace("7.5", "180.5").encode(), "fault")
    assert [vertex[0] for vertex in rupture.outlines[0][:2]] == [179.9, -179.5]


def test_a_point_is_no_rupture(data):
    assert (
        parse_rupture((data / "large-events/norcia-2016-usgs/rupture.json").read_bytes(), "rupture")
        is None
    )


def test_only_ruptures_are_recognised_among_the_real_files(data):
    def head(path):
        with path.open("rb") as stream:
            return stream.read(4096)

    found = {path.name for path in data.rglob("*") if path.is_file() and is_rupture(head(path))}
    assert found == {"rupture.json", *(path.name for path in data.rglob("*_fault.txt"))}
    assert not is_rupture("".join(f"7.{i} 46.{i} 500\n" for i in range(9)).encode())


def test_the_first_stored_format_still_opens():
    stored = json.dumps({"format_version": 1, "outlines": [RING], "reference": "a paper"})
    assert Rupture.model_validate_json(stored).quadrilaterals == [RING[:4]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no vertex"),
        (TEXT.replace("46.4", "north").encode(), "line 2: a vertex must be three numbers"),
        (TEXT.replace("12.0", "12000").encode(), "line 3: depth 12000 is not in km"),
        (TEXT.replace("46.3", "-118.5").encode(), "is not a longitude, then a latitude"),
        (TEXT.replace("12.0", "1.0").encode(), "top edge must lie above"),
        (TEXT.replace("7.5 46.4 1.0\n", "").encode(), "a segment has 3 vertices"),
        ((TEXT * 201).encode(), "limit of 1,000 vertices"),
        (b" " * 2**24, "limit"),
        (geojson({"type": "LineString", "coordinates": RING}), "must be a GeoJSON Polygon"),
        (geojson({"type": "Polygon", "coordinates": [[v[:2] for v in RING]]}), "three numbers"),
        (geojson({"type": "Polygon", "coordinates": [RING]})[:-9], "not valid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_ruptures_name_the_file_and_the_cause(content, cause):
    with pytest.raises(InputError, match=f"^fault.*{cause}"):
        parse_rupture(content, "fault")
