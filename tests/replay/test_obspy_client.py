"""obspy's own FDSN client, as it comes, against the real command."""

import io
import signal
import socket
from datetime import timedelta

import httpx
import numpy as np
import obspy
import pytest
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNNoDataException
from obspy.io.stationxml.core import validate_stationxml

from alpshake.source.readers.quakeml import format_quakeml
from tests.servers import replay

ORIGIN = obspy.UTCDateTime("2021-12-12T00:59:18.84")


@pytest.fixture(scope="module")
def client(simulated_folder, simulated, tmp_path_factory):
    later = tmp_path_factory.mktemp("later") / "event.xml"
    time = simulated().time + timedelta(days=400)
    later.write_bytes(format_quakeml([simulated("later", time=time, lon=9.125, lat=46.905)]))
    with replay(simulated_folder, later.parent) as process:
        yield Client(process.url)
        assert process.stop(signal.SIGINT) == 0
        assert process.out == f"{process.url}\n"
        assert "Traceback" not in process.err


def test_events(client):
    assert len(client.get_events()) == 2
    (event,) = client.get_events(latitude=47, longitude=9.5, maxradius=0.1, minmagnitude=4)
    origin = event.preferred_origin()
    assert (origin.time, origin.depth, event.preferred_magnitude().mag) == (ORIGIN, 3600, 4.2)
    assert client.get_events(eventid=event.resource_id.id)[0].resource_id == event.resource_id
    with pytest.raises(FDSNNoDataException):
        client.get_events(endtime=ORIGIN - 1)


def test_stations_are_those_of_the_file(client, simulated_folder):
    served = client.get_stations(
        starttime=ORIGIN, endtime=ORIGIN + 1, station="*1,S?03,S009", level="response"
    )
    stored = obspy.read_inventory(simulated_folder / "stations.xml")
    assert [station.code for network in served for station in network] == ["S001", "S003", "S009"]
    for network in served:
        for station in network:
            assert station.channels == stored.select(station=station.code)[0][0].channels


@pytest.mark.parametrize("level", ["network", "station", "channel"])
def test_text_and_xml_agree(client, level):
    def codes(**options):
        contents = client.get_stations(level=level, **options).get_contents()
        return {kind: {name.split()[0] for name in names} for kind, names in contents.items()}

    assert codes(format="text") == codes()
    assert codes()[f"{level}s"]


@pytest.mark.parametrize("level", ["network", "station", "channel", "response"])
def test_stationxml_fits_the_schema(client, level):
    url = f"{client.base_url}/fdsnws/station/1/query?level={level}&network=YY"
    content = httpx.get(url, trust_env=False).content
    assert validate_stationxml(io.BytesIO(content)) == (True, ())
    assert (b"<Stage" in content) == (level == "response")


def test_waveforms_are_those_of_the_file(client, simulated_folder):
    served = client.get_waveforms("XX", "S003", "", "HN?", ORIGIN, ORIGIN + 30)
    stored = obspy.read(simulated_folder / "XX.S003.mseed").trim(ORIGIN, ORIGIN + 30)
    assert len(served) == 3
    for ours, theirs in zip(served.sort(), stored.sort(), strict=True):
        assert np.array_equal(ours.data, theirs.data)
    with pytest.raises(FDSNNoDataException):
        client.get_waveforms("XX", "S003", "00", "HN?", ORIGIN, ORIGIN + 30)


def test_bulk_requests(client):
    bulk = [
        (n, s, "*", "HNZ", ORIGIN, ORIGIN + 9)
        for n, s in [("YY", "*"), ("*", "S009"), ("XX", "S003")]
    ]
    expected = ["XX.S003..HNZ", "YY.S009..HNZ"]
    assert sorted(trace.id for trace in client.get_waveforms_bulk(bulk)) == expected
    assert client.get_stations_bulk(bulk, level="channel").get_contents()["channels"] == expected


def test_bad_arguments_exit_with_their_cause(cli, simulated_folder, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, cause in [
            ([simulated_folder, "--port", taken.getsockname()[1]], "cannot serve on 127.0.0.1"),
            ([tmp_path], "holds no event, waveform or inventory"),
            ([simulated_folder, "--age", 10], "goes with --live"),
        ]:
            outcome = cli("replay", *arguments)
            assert (outcome.code, outcome.out) == (2, "")
            assert cause in outcome.err
