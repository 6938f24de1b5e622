import io
from datetime import UTC, datetime, timedelta

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from starlette.testclient import TestClient

from alpshake.source.readers.events import parse_events
from alpshake.source.readers.quakeml import format_quakeml
from alpshake_services.replay.app import create_app
from tests.agency_ids import INGV, SED, USGS
from tests.api.running import origin

SPAN = "start=2013-12-12T00:59:00&end=2013-12-12T01:00:00"
NOW = datetime(2031, 3, 1, 0, 0, 10, tzinfo=UTC)
EVER = "start=2000-01-01&end=2040-01-01"


@pytest.fixture(scope="module")
def served(data):
    return TestClient(create_app([data / "waveforms/sargans-2013", data / "other-formats"]))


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
        "event?eventid=sargans2013&minmag=1",
        "event?minmag=nan",
        "event?minlat=45&maxradius=1",
        "event?starttime=2020-01-01T00:00:00%2B00:00",
        "event?start=2020-01-01&starttime=2020-01-01",
        "station?level=response&format=text",
        "station?updatedafter=2020-01-01",
        "station?start=2020-01-02&end=2020-01-01",
        f"dataselect?{SPAN}&minimumlength=10",
        f"dataselect?{SPAN}&longestonly=true",
        "dataselect?net=CH",
    ],
)
def test_what_seiscomp_refuses_is_refused(served, request_):
    reply = ask(served, request_)
    assert reply.status_code == 400
    assert reply.text.startswith("Error 400: Bad Request")


def test_no_data_is_204_and_a_wrong_address_404(served):
    assert ask(served, f"dataselect?net=XX&{SPAN}").status_code == 204
    assert ask(served, "station?net=XX&nodata=404").status_code == 404
    assert ask(served, "availability?net=CH").status_code == 404


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("", 400),
        ("CH LLS * HHZ 2013-12-12", 400),
        ("net=CH\n* * * * 2013-12-12 2013-12-13", 400),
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
        ("eventid=20120403_0000004", [2.3]),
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


@pytest.mark.parametrize(("folder", "station"), [("sargans-2013", "LLS"), ("valais-2012", "LKBD")])
def test_live_moves_everything_to_now_and_releases_it_in_time(data, folder, station):
    clock = [NOW]
    folders = [data / "waveforms" / folder]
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


def test_live_earthquakes_that_share_stations_follow_each_other(data):
    names = ("albstadt-2003", "waldkirch-2004", "sargans-2013")
    folders = [data / "waveforms" / name for name in names]
    clock = [NOW]
    app = create_app(folders, live=True, drill=True, clock=lambda: clock[0])
    assert [event.time > NOW for event in app.state.events] == [False, True, False]
    assert {event.kind for event in app.state.events} == {"simulated"}
    clock[0] += timedelta(days=1)
    overlaps = [gap for gap in stream(TestClient(app), f"net=GR&{EVER}").get_gaps() if gap[6] < 0]
    assert overlaps == []
