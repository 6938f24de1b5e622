"""What the readers corrected reaches the service's maps, as it does those of `alpshake run`."""

from tests.peaks.station_lists import comp, station_xml
from tests.source.written_sources import PLANE, fault, quakeml


def test_corrections_of_uploaded_files_are_notices_of_the_map(api):
    station = station_xml(comp("HNE", 5, 4), comp("HNN", 6, 5))
    files = [
        ("event", ("event.xml", quakeml(("Mw", 6.6), ("Mwp", 7.9), depth_m=-7000))),
        ("data", ("plane", fault([*PLANE[:2], PLANE[3], PLANE[2]]))),
        ("data", ("one", f"<stationlist>{station}</stationlist>")),
        ("data", ("two", f"<stationlist>{station.replace('CH', 'XB')}</stationlist>")),
    ]
    assert api.operator.post("/v1/events", files=files).status_code == 202
    api.work_until_complete("e")
    info = api.read("/v1/events/e/maps/latest/info.json")
    assert (info["stations"]["used"], info["stations"]["rejected"]) == (1, {"duplicate": 1})
    for words in ("not Mwp 7.9", "in the air", "crossed itself", "second names"):
        assert any(words in notice for notice in info["notices"])
