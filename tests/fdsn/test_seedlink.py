"""Whatever SeedLink does, a station gives the observation that dataselect alone gives."""

import random
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import obspy
import pytest
from obspy.clients.seedlink import Client

from alpshake.fdsn.observe import observe_fetched
from alpshake.fdsn.records import fetch_stations
from alpshake.fdsn.seedlink import receive, station_delays
from alpshake.fdsn.stations import plan_stations
from alpshake.settings import Settings
from alpshake_services.doctor.seedlink import check_seedlink
from alpshake_services.replay.app import create_app
from alpshake_services.replay.holdings import load_folder, moved_to
from alpshake_services.replay.seedlink_server import Habits, Wish
from alpshake_workers.responses_ahead import fetch_responses_ahead
from tests import servers
from tests.fdsn.centre import Centre
from tests.fdsn.streaming import streaming
from tests.simulated import STATIONS

pytestmark = pytest.mark.slow


def now():
    return datetime.now(UTC)


@pytest.fixture(scope="module")
def recent(simulated_folder):
    """The simulated earthquake, two minutes ago."""
    start = now()
    app = create_app([simulated_folder], live=True, age_s=120, clock=lambda: start)
    held = load_folder(simulated_folder, True, print, streamed=True)
    return app, moved_to(start - timedelta(seconds=120), [held])[0]


@pytest.fixture
def network(recent, tmp_path):
    app, held = recent
    centre, (event,) = Centre(app), held.events
    with streaming(held.waveforms, now) as server:

        def settings(**seedlink):
            own = {"address": server.address, "wait_s": 0.5} | seedlink
            return Settings(home=tmp_path, fdsn_url=centre.url, fdsn={"backoff_s": 0}, seedlink=own)

        def observed(**seedlink):
            own = settings(**seedlink)
            centre.requests.clear()
            fetched = fetch_stations(plan_stations(event, own).requests, own)
            return [one.values for one in observe_fetched(fetched, event, own)]

        yield SimpleNamespace(**locals())
    centre.close()


def asked_stations(centre):
    bodies = (body for _, body, _ in centre.asked("dataselect"))
    return {line.split()[1] for body in bodies for line in body.splitlines()}


def test_dataselect_is_not_asked_for_what_seedlink_has(network):
    expected = network.observed(address=None)
    assert len(expected) == STATIONS and all(expected)
    assert network.observed() == expected
    assert asked_stations(network.centre) == set()


def late_and_twice(packets):
    return random.Random(0).sample(packets * 2, 2 * len(packets))


def with_one_station_silent(packets):
    return [packet for packet in packets if b"S003" not in packet.record[:20]]


def with_a_packet_lost(packets):
    lost = [packet for packet in packets if b"S003" in packet.record[:20]][70]
    return [packet for packet in packets if packet is not lost]


@pytest.mark.parametrize(
    ("fault", "filled"),
    [
        ({"tamper": late_and_twice}, 0),
        ({"tamper": with_one_station_silent}, 1),
        ({"tamper": with_a_packet_lost}, 1),
        ({"drops": 2}, 0),
        ({"drops": 99}, STATIONS),
        ({"has_windows": False}, STATIONS),
    ],
)
def test_a_fault_costs_nothing_but_time(network, fault, filled):
    vars(network.server).update(fault)
    observed = network.observed()
    assert len(asked_stations(network.centre)) == filled
    assert observed == network.observed(address=None)


def lacking(network, count=None, **seedlink):
    settings = network.settings(**seedlink)
    requests = plan_stations(network.event, settings).requests[:count]
    return [station for station, one in receive(requests, settings).items() if one.lacking]


def test_a_handshake_may_outlast_the_wait_while_the_server_answers(network):
    network.server.habits = Habits("ringserver", delay_s=0.04)  # some 35 answers, against 0.5 s
    assert lacking(network) == []
    assert len(station_delays(network.settings())) == STATIONS


def test_a_server_that_does_not_answer_is_named_in_the_log(network, caplog):
    network.server.habits = Habits(delay_s=5)
    assert len(lacking(network)) == STATIONS
    assert f"{network.server.address}: the server did not finish the handshake" in caplog.text


def test_many_jobs_share_few_connections(network):
    network.server.habits = Habits(delay_s=0.05)
    settings = network.settings(wait_s=5)
    requests = plan_stations(network.event, settings).requests[:1]
    with ThreadPoolExecutor(25) as pool:
        got = list(pool.map(lambda _: receive(requests, settings)[requests[0].id], range(25)))
    assert not any(one.lacking for one in got)
    assert 1 < network.server.most_at_once <= 12  # some may not yet be seen to have left


def test_a_full_server_is_tried_again_after_a_pause(network):
    host, port = network.server.address.split(":")
    plan_stations(network.event, network.settings())
    with ExitStack() as others:
        *_, extra = (
            others.enter_context(socket.create_connection((host, port))) for _ in range(21)
        )
        assert extra.recv(1) == b""
        threading.Timer(0.5, others.close).start()
        assert lacking(network, 1) == []


def test_the_doctor_tells_an_old_ringserver_to_upgrade(network):
    network.server.habits = Habits("old-ringserver")
    assert len(lacking(network)) == STATIONS
    assert "upgrade it to 4.5.1" in str(list(check_seedlink(network.settings()))[-1])
    network.server.habits = Habits("ringserver")
    assert "window" not in str(list(check_seedlink(network.settings())))


@pytest.mark.parametrize("selectors", [["!??Z"], ["???", "!??Z.D"], ["!*_*_*_Z"]])
def test_replay_takes_negated_selectors(network, selectors):
    packets = network.server.packets_for([Wish("S001", selectors=selectors, start_us=0)])
    assert {packet.stream[1][-1] for packet in packets} == {"E", "N"}


def test_a_server_that_is_down_costs_nothing(network):
    down = f"127.0.0.1:{servers.free_port()}"
    assert network.observed(address=down) == network.observed(address=None)
    (finding,) = check_seedlink(network.settings(address=down))
    assert (finding.status, down in finding.detail) == ("failed", True)


def test_responses_fetched_ahead_outlast_the_whole_data_centre(network):
    assert fetch_responses_ahead(network.settings()) == STATIONS
    network.centre.fault = lambda path, body: 503
    observed = network.observed()
    assert len(observed) == STATIONS and all(observed)


def test_an_inventory_takes_the_place_of_the_station_service(network, simulated_folder):
    network.centre.fault = lambda path, body: 503
    observed = network.observed(inventory=[simulated_folder / "stations.xml"])
    network.centre.fault = lambda path, body: None
    assert observed == network.observed(address=None)


def test_delays_and_the_doctor(recent, tmp_path):
    held = recent[1]
    moment = held.events[0].time + timedelta(seconds=30)
    with streaming(held.waveforms, lambda: moment) as server:
        settings = Settings(home=tmp_path, seedlink={"address": server.address, "wait_s": 0.5})
        delays_s = station_delays(settings)
        behind_s = (now() - moment).total_seconds()
        assert list(delays_s.values()) == pytest.approx([behind_s + 2] * STATIONS, abs=3)
        assert "YY.S009" in delays_s
        assert [one.status for one in check_seedlink(settings)] == ["ok", "warning"]
        server.has_windows = False
        assert "serves no time window" in list(check_seedlink(settings))[-1].detail


def test_obspy_reads_what_replay_streams(simulated_folder):
    stored = obspy.read(simulated_folder / "XX.S001.mseed")
    start = stored[0].stats.starttime + 70
    with servers.replay(simulated_folder, seedlink=True) as replay:
        host, port = replay.seedlink.split(":")
        client = Client(host, int(port), timeout=20)
        assert ("XX", "S001") in client.get_info()
        received = client.get_waveforms("XX", "S001", "", "???", start, start + 20).sort()
    for got, wanted in zip(received, stored.slice(start, start + 20).sort(), strict=True):
        assert (got.id, got.data.tolist()) == (wanted.id, wanted.data.tolist())
