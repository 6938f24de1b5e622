import io
import re
import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from starlette.testclient import TestClient

from alpshake.simulation.folder import write_simulated_event
from alpshake.source.readers.events import parse_events
from alpshake.source.readers.quakeml import format_quakeml
from alpshake_services.replay.app import create_app
from tests.agency_ids import INGV, SED, USGS
from tests.api.running import origin

SPAN = "start=2021-12-12T00:59:00&end=2021-12-12T01:00:00"
NOW = datetime(2031, 3, 1, 0, 0, 10, tzinfo=UTC)
EVER = "start=2000-01-01&end=2040-01-01"
EARLIER = {  # by year: longitude, latitude, depth, magnitude and its type
    2001: (5.9, 50.9, 2, 4.6, "ML"),
    2002: (6.2, 51.1, 17, 5.7, "ML"),
    2003: (6.7, 48.3, 10, 5.5, "ML"),
    2004: (8.0, 48.1, 7, 5.4, "ML"),
    2011: (7.6, 46.1, 9, 2.0, "Mw"),
    2012: (7.7, 46.2, 5, 2.3, "ML"),
    2013: (7.7, 46.2, 6, 1.8, "ML"),
}


@pytest.fixture(scope="module")
def served(simulated_folder, tmp_path_factory):
    catalogue = tmp_path_factory.mktemp("catalogue") / "events.xml"
    events = [
        origin(
            f"smi:example.org/event/in{year}",
            time=datetime(year, 4, 3, tzinfo=UTC),
            **dict(
                zip(("lon", "lat", "depth_km", "magnitude", "magnitude_type"), row, strict=True)
            ),
        )
        for year, row in EARLIER.items()
    ]
    catalogue.write_bytes(format_quakeml(events))
    return TestClient(create_app([simulated_folder, catalogue]))


def ask(client, request):
    service, _, parameters = request.partition("?")
    return client.get(f"/fdsnws/{service}/1/query?{parameters}")


def stream(client, parameters):
    return obspy.read(io.BytesIO(ask(client, f"dataselect?{parameters}").content))


@pytest.mark.parametrize(
    "request_",
    [
        "event?updatedafter=2020-01-01",
        "event?catalog=SED",
        "event?eventid=simulated1&minmag=1",
        "event?minmag=nan",
        "event?minlat=45&maxradius=1",
        "event?starttime=2020-01-01T00:00:00%2B00:00",
        "event?start=2020-01-01&starttime=2020-01-01",
        "station?level=response&format=text",
        "station?updatedafter=2020-01-01",
        "station?start=2020-01-02&end=2020-01-01",
        f"dataselect?{SPAN}&minimumlength=10",
        f"dataselect?{SPAN}&longestonly=true",
        "dataselect?net=XX",
    ],
)
def test_what_seiscomp_refuses_is_refused(served, request_):
    reply = ask(served, request_)
    assert reply.status_code == 400
    assert reply.text.startswith("Error 400: Bad Request")


def test_no_data_is_204_and_a_wrong_address_404(served):
    assert ask(served, f"dataselect?net=ZZ&{SPAN}").status_code == 204
    assert ask(served, "station?net=ZZ&nodata=404").status_code == 404
    assert ask(served, "availability?net=XX").status_code == 404


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("", 400),
        ("XX S003 * HHZ 2021-12-12", 400),
        ("net=XX\n* * * * 2021-12-12 2021-12-13", 400),
        ("#" * 2**21, 413),
    ],
    ids=["empty", "short", "get-only", "large"],
)
def test_bad_posts(served, body, status):
    assert served.post("/fdsnws/dataselect/1/query", content=body).status_code == status


@pytest.mark.parametrize(
    ("parameters", "magnitudes"),
    [
        ("limit=3", [4.2, 1.8, 2.3]),
        ("orderby=magnitude&offset=2&limit=2", [5.5, 5.4]),
        ("orderby=time-asc&maxdepth=4", [4.6, 4.2]),
        ("magtype=ml&maxlat=47", [1.8, 2.3]),
        ("minlon=9&maxlon=6", [4.2, 4.6]),
        ("eventid=smi:example.org/event/in2012", [2.3]),
    ],
)
def test_event_filters(served, parameters, magnitudes):
    events, _ = parse_events(ask(served, f"event?{parameters}").content, "reply")
    assert [event.magnitude for event in events] == magnitudes
    rows = ask(served, f"event?{parameters}&format=text").text.splitlines()[1:]
    assert [float(row.split("|")[10]) for row in rows] == magnitudes


@pytest.mark.parametrize(
    ("served_id", "statuses"),
    [
        (SED, {SED: 200, "2026errxzt": 204}),
        (INGV, {"863301": 200, "7": 204, INGV: 400, "a": 400}),
        (USGS, {"us7000abcd": 200, "quakeml": 204, USGS: 400}),
    ],
)
def test_an_id_is_understood_only_as_its_agency_does(tmp_path, served_id, statuses):
    (tmp_path / "event.xml").write_bytes(format_quakeml([origin(served_id, rake_deg=90)]))
    client = TestClient(create_app([tmp_path]))
    for asked, status in statuses.items():
        assert client.get("/fdsnws/event/1/query", params={"eventid": asked}).status_code == status
    assert "<rake>" not in ask(client, "event").text
    assert "<rake>" in ask(client, "event?includefocalmechanism=true").text


@pytest.mark.filterwarnings("ignore:Sample spacing")
def test_sac_dataless_and_seiscomp_xml_are_converted(data):
    client = TestClient(create_app([data / "other-formats"]))
    inventory = obspy.read_inventory(io.BytesIO(ask(client, "station?level=response").content))
    assert {station.code for net in inventory for station in net} == {"GRIMS", "HASLI", "LKBD"}
    (trace,) = stream(client, f"cha=HHZ&{EVER}").merge()
    assert np.array_equal(trace.data, obspy.read(data / "other-formats/LIENZHHZ.sac")[0].data)


WORDS = st.sampled_from(
    ["", "*", "--", "CH,", "[", "-1", "1e999", "٣", "0001-01-01", "9999-12-31", "%ff", "text"]
)
KEYS = st.sampled_from(["net", "start", "end", "endafter", "limit", "offset", "lat", "format", "x"])


@given(
    st.sampled_from(["event", "station", "dataselect"]), st.dictionaries(KEYS, WORDS, max_size=3)
)
def test_no_request_is_a_server_error(served, service, parameters):
    query = "&".join(f"{key}={value}" for key, value in parameters.items())
    assert ask(served, f"{service}?{query}").status_code in (200, 204, 400)


def with_ended_epochs(folder, copy):
    """As an archive has it: the stations were closed long before today."""
    inventory = obspy.read_inventory(shutil.copytree(folder, copy) / "stations.xml")
    for network in inventory:
        for part in (network, *network, *(channel for station in network for channel in station)):
            part.end_date = obspy.UTCDateTime(2022, 1, 1)
    inventory.write(copy / "stations.xml", format="STATIONXML")
    return copy


@pytest.mark.parametrize("ended", [False, True])
def test_live_moves_everything_to_now_and_releases_it_in_time(simulated_folder, tmp_path, ended):
    clock, station = [NOW], "S003"
    folders = [
        with_ended_epochs(simulated_folder, tmp_path / "copy") if ended else simulated_folder
    ]
    app = create_app(folders, live=True, age_s=-20, clock=lambda: clock[0])
    live, stored = TestClient(app), TestClient(create_app(folders))
    assert ask(live, "event").status_code == 204

    clock[0] = NOW + timedelta(seconds=30)
    (event,), (original,) = (
        parse_events(ask(c, "event").content, "reply")[0] for c in (live, stored)
    )
    assert timedelta(seconds=19) < event.time - NOW <= timedelta(seconds=20)
    assert event.model_copy(update={"time": original.time}) == original
    (so_far,) = stream(live, f"sta={station}&cha=??Z&{EVER}")
    assert 0 <= obspy.UTCDateTime(clock[0]) - so_far.stats.endtime < 5
    running = ask(live, f"station?sta={station}&start={NOW:%Y-%m-%d}&end={NOW:%Y-%m-%d}")
    assert running.status_code == 200

    clock[0] = NOW + timedelta(hours=1)
    (moved,), (unmoved,) = (stream(c, f"sta={station}&cha=??Z&{EVER}") for c in (live, stored))
    shift_s = (event.time - original.time).total_seconds()
    assert moved.stats.starttime - unmoved.stats.starttime == shift_s
    assert np.array_equal(moved.data, unmoved.data)


def test_live_earthquakes_that_share_stations_follow_each_other(simulated, tmp_path):
    folders = [tmp_path / name for name in ("first", "second", "elsewhere")]
    for days, folder in enumerate(folders):
        event = simulated(folder.name, time=simulated().time + timedelta(days=days))
        write_simulated_event(event, folder, stations=2, radius_km=20, sampling_hz=20)
    for path in folders[2].iterdir():
        path.write_bytes(re.sub(rb"S(00[12])(?=[ \"])", rb"T\1", path.read_bytes()))
    clock = [NOW]
    app = create_app(folders, live=True, drill=True, clock=lambda: clock[0])
    assert [event.time > NOW for event in app.state.events] == [False, True, False]
    assert {event.kind for event in app.state.events} == {"simulated"}
    clock[0] += timedelta(days=1)
    overlaps = [gap for gap in stream(TestClient(app), f"net=XX&{EVER}").get_gaps() if gap[6] < 0]
    assert overlaps == []
