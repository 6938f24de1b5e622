"""A map of an earthquake that did not happen says so to other programs, and to our own."""

import json

import pytest

from alpshake.maps.map import Map
from alpshake.peaks.files import parse_peaks
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products
from alpshake.settings import Settings
from alpshake.source.readers.events import parse_event
from tests.maps.invented_maps import origin, station

COARSE = Settings(maps={"grid": {"spacing_arcsec": 600}})


def products(kind):
    observed = [station("A", 7.5, 46.3, 5.0).observation]
    return render_products(Map.fit(origin(kind=kind, place="Sion"), observed, COARSE))


@pytest.mark.parametrize(
    ("kind", "event_type", "description"),
    [
        ("real", "ACTUAL", "Sion"),
        ("scenario", "SCENARIO", "Sion"),
        ("simulated", "SCENARIO", "SIMULATED: Sion"),
    ],
)
def test_only_a_real_earthquake_passes_for_one(tmp_path, kind, event_type, description):
    """PAGER reads the header with mapio, and asks only whether the type equals SCENARIO."""
    shake = pytest.importorskip("mapio.shake", reason="mapio is not installed")
    files = products(kind)
    for name in ("grid.xml", "uncertainty.xml"):
        (tmp_path / name).write_bytes(files[name])
        header, event, *_ = shake.getHeaderData(str(tmp_path / name))
        assert header["shakemap_event_type"] == event_type
        assert event["event_description"] == description
    event = json.loads(files["info.json"])["input"]["event_information"]
    assert (event["event_type"], event["event_description"]) == (event_type, description)
    for name in ("stationlist.json", "cont_mmi.json", "cont_pga.json"):
        assert json.loads(files[name])["metadata"]["event_type"] == event_type


def test_our_readers_still_tell_a_simulation_from_a_scenario():
    files = products("simulated")
    assert PublishedMap(files.__getitem__).info.kind == "simulated"
    assert parse_event(files["info.json"], "info.json", None).kind == "simulated"
    assert parse_peaks(files["stationlist.json"], "stationlist.json").simulated
