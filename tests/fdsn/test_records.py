import csv
import io
import re
import shutil
import time
from email.utils import formatdate
from itertools import pairwise

import obspy
import pytest

from alpshake.fdsn.observe import observe_fetched
from alpshake.fdsn.records import fetch_stations
from alpshake.fdsn.stations import plan_stations
from alpshake.intake.inputs import load_inputs
from alpshake.records.readers.mseed_records import index_records
from tests.fdsn.centre import TOKEN
from tests.records.readers.written_miniseed import as_version_3
from tests.servers import free_port

# Long enough that a healthy reply is in time on a loaded machine.
PATIENCE = {"timeout_s": 3, "max_reply_s": 3}


@pytest.fixture
def fetch(event, settings):
    def fetch(**options):
        plan = plan_stations(event, settings())
        return {one.request.id: one for one in fetch_stations(plan.requests, settings(**options))}

    return fetch


def for_station(station, fault, service="dataselect"):
    return lambda path, body: fault if service in path and f" {station} " in body else None


def records_of(fetched):
    return {
        station: {c: r.to_bytes() for c, r in index_records(one.waveforms).by_channel().items()}
        for station, one in fetched.items()
        if not one.reason
    }


def test_each_station_gets_its_own_records_and_responses_from_one_request(fetch, centre):
    fetched = fetch()
    assert (len(fetched), len(centre.asked("dataselect"))) == (9, 1)
    for station, one in fetched.items():
        stream, inventory = (
            obspy.read(io.BytesIO(one.waveforms)),
            obspy.read_inventory(io.BytesIO(one.inventory)),
        )
        sensor = "HH" if station == "XX.S005" else "HN"
        channels = [f"{station}..{sensor}{component}" for component in "ENZ"]
        assert (
            sorted(trace.id for trace in stream) == inventory.get_contents()["channels"] == channels
        )
        for trace in stream:
            assert trace.stats.starttime - trace.stats.delta < one.request.start
            assert trace.stats.endtime + trace.stats.delta > one.request.end
            assert inventory.get_response(trace.id, trace.stats.starttime).get_paz().poles


@pytest.mark.parametrize(
    ("service", "fault", "category", "retry"),
    [
        ("dataselect", 204, "no data", True),
        ("dataselect", 400, "refused", False),
        ("dataselect", 403, "restricted", False),
        ("dataselect", 413, "too large", False),
        ("dataselect", 429, "unavailable", True),
        ("dataselect", 500, "unavailable", True),
        ("dataselect", 503, "unavailable", True),
        ("dataselect", "stall", "timeout", True),
        ("dataselect", "trickle", "timeout", True),
        ("dataselect", "cut", "bad reply", True),
        ("dataselect", "cut silently", "bad reply", True),
        ("dataselect", b"<html>Please log in</html>", "bad reply", True),
        ("station", 204, "no response", False),
        ("station", 503, "unavailable", True),
        ("station", "cut silently", "bad reply", True),
    ],
)
@pytest.mark.slow
def test_a_fault_costs_only_its_station(fetch, centre, tmp_path, service, fault, category, retry):
    expected = records_of(fetch())
    shutil.rmtree(tmp_path / "home")  # its cache would hide a fault of the station service
    del expected["XX.S003"]
    centre.fault = for_station("S003", fault, service)
    fetched = fetch(**PATIENCE)
    assert records_of(fetched) == expected
    assert (fetched["XX.S003"].reason.partition(":")[0], fetched["XX.S003"].retry) == (
        category,
        retry,
    )


@pytest.mark.parametrize("fault", [429, 503, "cut"])
def test_a_passing_fault_is_waited_out_with_growing_pauses(fetch, centre, fault):
    centre.fault = lambda path, _: fault if 0 < len(centre.asked("dataselect")) < 3 else None
    assert len(records_of(fetch(backoff_s=0.1))) == 9
    first, second = (b[2] - a[2] for a, b in pairwise(centre.asked("dataselect")))
    assert first >= 0.1
    assert second >= 0.2


def test_retry_after_is_honoured(fetch, centre):
    busy = (429, {"Retry-After": "1"})
    centre.fault = lambda path, _: (
        busy if "datas" in path and len(centre.asked("datas")) == 1 else None
    )
    assert len(records_of(fetch())) == 9
    first, second = centre.asked("dataselect")
    assert second[2] - first[2] >= 1


@pytest.mark.parametrize("as_date", [False, True])
def test_a_long_retry_after_is_left_to_a_later_job(fetch, centre, as_date):
    wait = formatdate(time.time() + 3600, usegmt=True) if as_date else "3600"
    centre.fault = lambda path, _: (503, {"Retry-After": wait}) if "dataselect" in path else None
    assert all(one.retry for one in fetch().values())
    assert len(centre.asked("dataselect")) == 1


def test_a_request_that_is_too_large_is_split_by_station_channel_and_time(fetch, centre):
    expected = records_of(fetch())

    def too_large(path, body):
        spans = [
            obspy.UTCDateTime(w[5]) - obspy.UTCDateTime(w[4])
            for w in map(str.split, body.splitlines())
            if w[5:]
        ]
        return 413 if "dataselect" in path and sum(spans) > 70 else None

    centre.fault = too_large
    assert records_of(fetch()) == expected


def test_a_redirected_post_stays_a_post(fetch, centre, open_centre):
    other = open_centre()
    centre.fault = lambda path, body: (301, {"Location": other.url + path}) if body else None
    assert len(records_of(fetch())) == 9
    other.fault = lambda path, body: (302, {"Location": other.url + path})
    assert {one.reason.partition(":")[0] for one in fetch().values()} == {"refused"}


def test_connections_are_bounded(fetch, centre):
    centre.fault = lambda *_: "slow"
    assert len(records_of(fetch(connections=2, stations_per_request=1))) == 9
    assert centre.most_active == 2


def test_a_centre_that_is_down_costs_only_its_stations(event, settings):
    requests = list(plan_stations(event, settings()).requests)
    closed = {"centre": f"http://127.0.0.1:{free_port()}"}
    requests[:3] = [request.model_copy(update=closed) for request in requests[:3]]
    categories = [one.reason.partition(":")[0] for one in fetch_stations(requests, settings())]
    assert categories == ["unreachable"] * 3 + [""] * 6


def test_a_centre_that_fails_every_station_is_left_alone(event, settings, centre):
    request = plan_stations(event, settings()).requests[0]
    many = [request.model_copy(update={"station": f"S{number}"}) for number in range(60)]
    centre.fault = lambda *_: 503
    fetched = fetch_stations(many, settings(attempts=1, connections=1))
    assert [one.retry for one in fetched] == [True] * 60
    assert len(centre.asked("dataselect")) == 6 + 8


def test_responses_are_cached_until_the_listed_metadata_changes(fetch, centre, event, settings):
    def posts():
        return sum(bool(body) for _, body, _ in centre.asked("station"))

    first = fetch()
    assert (fetch(), posts()) == (first, 1)
    centre.fault = lambda path, body: 503 if "station" in path and body else None
    assert fetch(cache_s=0) == first  # an old copy is better than none
    listing = centre.replay.get(centre.asked("format=text")[0][0]).content
    regained = re.sub(rb"(?m)^(XX\|S001(?:\|[^|]*){9}\|)", rb"\g<1>1", listing)  # its scale
    centre.fault = lambda path, _: regained if "format=text" in path else None
    fetch()
    assert " S001 " in centre.asked("station")[-1][1]
    assert " S009 " not in centre.asked("station")[-1][1]


@pytest.mark.parametrize(
    ("token", "takes_tokens", "reason"),
    [
        (TOKEN, True, ""),
        (TOKEN, "unlisted", ""),  # by the WADL, as at a SeisComP
        (b"expired", True, "403 Forbidden; the token was not accepted"),
        (TOKEN, False, "takes no EIDA token"),
    ],
)
def test_a_token_opens_restricted_stations(fetch, centre, tmp_path, token, takes_tokens, reason):
    (tmp_path / "token").write_bytes(token)
    centre.takes_tokens = takes_tokens
    centre.fault = lambda path, body: (
        403 if path.endswith("dataselect/1/query") and " S003 " in body else None
    )
    fetched = fetch(token_file=tmp_path / "token")
    assert reason in fetched["XX.S003"].reason
    assert len(records_of(fetched)) == 9 - bool(reason)
    assert [body for _, body, _ in centre.asked("/auth")].count(token.decode()) == bool(
        takes_tokens
    )


def test_a_service_gives_exactly_what_the_folder_does(simulated_folder, centre, settings):
    local = load_inputs(simulated_folder, [], settings())
    remote = load_inputs("simulated1", [f"{centre.url}/fdsnws/"], settings(centres=[]))
    assert remote.event == local.event
    assert len(remote.stations) == 9
    for ours, theirs in zip(remote.stations, local.stations, strict=True):
        assert ours == theirs.model_copy(update={"provider": centre.url.removeprefix("http://")})


@pytest.mark.slow
def test_failed_stations_are_rows_and_the_map_is_made(
    cli, simulated_folder, centre, tmp_path, monkeypatch
):
    faults = [
        for_station("S003", "stall"),
        for_station("S009", 204),
        for_station("S005", 204, "station"),
    ]
    centre.fault = lambda *request: next(filter(None, (fault(*request) for fault in faults)), None)
    monkeypatch.setenv("ALPSHAKE_FDSN__TIMEOUT_S", str(PATIENCE["timeout_s"]))
    options = ("--data", centre.url, "--out", tmp_path / "out", "--home", tmp_path, "--no-grid")
    assert cli("run", simulated_folder / "event.xml", *options).code == 0
    with (tmp_path / "out/stations.csv").open() as table:
        rows = list(csv.DictReader(table))
    left_out = {r["station"]: r["reason"].partition(":")[0] for r in rows if r["used"] == "false"}
    assert left_out == {"XX.S003": "timeout", "YY.S009": "no data", "XX.S005": "no response"}
    assert len(rows) == 9
    assert all(row["distance_km"] for row in rows)


def test_miniseed_3_is_replayed_and_fetched(
    fetch, open_centre, simulated_folder, event, settings, tmp_path
):
    folder = tmp_path / "newer"
    folder.mkdir()
    for path in simulated_folder.glob("*.xml"):
        shutil.copy(path, folder)
    for path in simulated_folder.glob("*.mseed"):
        (folder / path.name).write_bytes(as_version_3(path.read_bytes()))
    options, older = settings(centres=[open_centre(folder).url]), fetch()
    fetched = fetch_stations(plan_stations(event, options).requests, options)
    assert [one.waveforms[:3] for one in fetched] == [b"MS\x03"] * 9
    rows = (observe_fetched(each, event, options) for each in (fetched, list(older.values())))
    for ours, theirs in zip(*rows, strict=True):
        assert (ours.reason, ours.values) == (theirs.reason, pytest.approx(theirs.values, rel=1e-3))


def test_a_damaged_record_inside_a_reply_is_only_a_gap(fetch, centre):
    whole = fetch()
    station, one = next(iter(whole.items()))
    reply = b"".join(each.waveforms for each in whole.values())
    centre.fault = lambda path, body: b"\xff" * 48 + reply[48:] if "dataselect" in path else None
    fetched = fetch()
    assert [each.reason for each in fetched.values()] == [""] * 9
    assert fetched[station].waveforms == one.waveforms[index_records(reply).length[0] :]
