"""A file that looks like a known kind is read, refused, or named in the map's notices."""

import gzip
import json

import pytest

from alpshake.errors import InputError
from alpshake.intake.event_data import NamedFile, read_uploads
from alpshake.intake.inputs import load_inputs
from alpshake.settings import Settings
from tests.source.written_sources import PLANE, fault, in_json

RING = [*PLANE, PLANE[0]]
FLAT = json.dumps({"type": "MultiPolygon", "coordinates": [[[v[:2] for v in RING]]]}).encode()
PEAKS = b'<stationlist><station code="A" lon="8" lat="47"><comp name="E"><acc value="1"/></comp>'
PEAKS += b"</station></stationlist>"
DOUBTFUL = {
    "faults.json": (FLAT, "three numbers: longitude, latitude, depth"),
    "drawing.geojson": (FLAT, "three numbers"),
    "trace.json": (json.dumps({"type": "LineString", "coordinates": PLANE}).encode(), "Polygon"),
    "outline.txt": (fault(v[:2] for v in RING), "line 1: a vertex must be three numbers"),
    "plane.txt": (fault([*RING[:2], (8.2, "4b.7", 12), *RING[3:], *RING]), "line 3"),
    "quake.json": (in_json(depth=8000), "looks like an event: the depth in km is 8000"),
    "peaks.xml.gz": (gzip.compress(PEAKS), "must be unpacked"),
    "peaks.xml": (PEAKS.replace(b"stationlist", b"stations"), "looks like a peak file"),
    "a.sac": (b"", "looks like a waveform"),
    "stations.xml": (b"<html>404</html>", "looks like station metadata"),
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/event.json").write_bytes(in_json())
    return tmp_path / "in"


@pytest.mark.parametrize("name", DOUBTFUL)
def test_it_is_a_notice_in_a_folder_and_refused_by_name_or_as_an_upload(folder, name):
    content, cause = DOUBTFUL[name]
    (folder / name).write_bytes(content)
    event = load_inputs(folder, [], Settings()).event
    (notice,) = event.notices
    assert notice.startswith(f"{name} is not used") and cause in notice
    with pytest.raises(InputError, match=cause):
        load_inputs(folder / "event.json", [folder / name], Settings())
    with pytest.raises(InputError, match=cause):
        read_uploads(event, [NamedFile(name, content)])


def test_the_notice_reaches_info_json(cli, folder, tmp_path):
    (folder / "faults.json").write_bytes(FLAT)
    assert cli("run", folder, "--out", tmp_path / "out", "--no-grid").code == 0
    notices = json.loads((tmp_path / "out/info.json").read_text())["notices"]
    assert any(notice.startswith("faults.json is not used") for notice in notices)


def test_an_unusable_origin_is_named_whatever_its_file_is_called(tmp_path):
    (tmp_path / "quake.json").write_bytes(in_json(depth=8000))
    with pytest.raises(InputError, match=r"quake\.json .* the depth in km is 8000"):
        load_inputs(tmp_path, [], Settings())


def test_a_long_description_does_not_hide_a_file(folder):
    words = "word " * 2000
    files = {
        "a": f"<!-- {words} -->".encode() + PEAKS,
        "b": json.dumps({"about": words, "type": "Polygon", "coordinates": [RING]}).encode(),
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
    inputs = load_inputs(folder, [], Settings())
    assert (len(inputs.stations), inputs.rupture.outlines) == (1, (tuple(RING),))
    sent = read_uploads(inputs.event, [NamedFile(*file) for file in files.items()])
    assert (len(sent.peaks), sent.rupture) == (1, inputs.rupture)


def test_other_files_are_passed_over_quietly(folder):
    (folder / "points.csv").write_text("lon,lat\n8.1,46.2\n8.2,46.3\n8.3,46.4\n8.4,46.5\n")
    (folder / "defaults.txt").write_text("The fault is unknown.")
    (folder / "fault.png").write_bytes(b"\x89PNG")
    assert load_inputs(folder, [], Settings()).event.notices == ()
