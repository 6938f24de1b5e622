"""`alpshake serve`, as a user starts it."""

import csv
import io
import json
import os
import signal
import socket
import stat
from urllib.parse import urlsplit

import pytest
import redis

from tests import servers
from tests.simulated import SMALL_GRID, STATIONS
from tests.system.map_grids import assert_same_but_for_rounding, grids, served_grids


def test_a_posted_event_completes_with_the_numbers_of_run(
    cli, centre, simulated_folder, database, tmp_path
):
    with servers.serve(tmp_path / "home", centre.url, **database) as service:
        api = service.api
        event_id = api.submit((simulated_folder / "event.xml").read_bytes())
        event = api.wait_for_event(event_id)
        assert (event["stations_used"], event["problems"]) == (STATIONS, [])
        first, *_, last = api.read(f"/v1/events/{event_id}/maps")["items"]
        assert (first["model_only"], last["model_only"], last["final"]) == (True, False, True)

        out = tmp_path / "out"
        assert cli("run", simulated_folder, "--out", out, "--no-pictures").code == 0
        of_run = grids(lambda name: (out / name).read_bytes())
        assert_same_but_for_rounding(served_grids(api, event_id), of_run)
        for name in ("stations.csv", "channels.csv", "towns.csv"):
            served = api.get(f"/v1/events/{event_id}/maps/latest/{name}")
            assert served.content == (out / name).read_bytes(), name

        assert len(service.family()) > 10
        assert service.stop(signal.SIGTERM) == 0
        assert service.family() == []
        lines = [json.loads(line) for line in service.err.splitlines()]
        assert [line for line in lines if line["level"] != "info"] == []
        assert {(line["event_id"], line["job"]) for line in service.log("job done")} == {
            (event_id, kind) for kind in ("plan", "records", "map")
        }
        assert all(line["task_id"] for line in service.log("job done"))
        assert servers.TOKEN not in service.err


@pytest.mark.slow
def test_the_listener_finds_a_live_event_by_itself(simulated_folder, tmp_path):
    with (
        servers.replay(simulated_folder, live=True, age_s=90) as replay,
        servers.serve(tmp_path, replay.url, maps=SMALL_GRID) as service,
    ):
        (found,) = servers.wait_for(lambda: service.api.read("/v1/events")["items"])
        assert found["source"].startswith("fdsn:")
        assert service.api.wait_for_event(found["id"])["stations_used"] == STATIONS


@pytest.mark.slow
def test_faulty_stations_are_rows_and_ctrl_c_waits_for_nothing(centre, simulated, tmp_path):
    centre.stalling, centre.without_data, centre.without_response = {"S003"}, {"S009"}, {"S005"}
    options = {
        "maps": SMALL_GRID,
        "fdsn": {"timeout_s": 4, "attempts": 1},
        "jobs": {"first_retry_s": 0.2},
    }
    with servers.serve(tmp_path, centre.url, **options) as service:
        event_id = service.api.submit(simulated())
        assert service.api.wait_for_event(event_id)["stations_used"] == STATIONS - 3
        table = service.api.get(f"/v1/events/{event_id}/maps/latest/stations.csv").text
        rows = [row for row in csv.DictReader(io.StringIO(table)) if row["used"] == "false"]
        assert {row["station"]: row["reason"].partition(":")[0] for row in rows} == {
            "XX.S003": "timeout",
            "YY.S009": "no data",
            "XX.S005": "no response",
        }

        with centre.holding_records():
            service.api.submit(simulated("interrupted"))
            servers.wait_for(lambda: centre.asked)
            os.killpg(service.popen.pid, signal.SIGINT)  # as a terminal does
            assert service.popen.wait(30) == 0
        assert service.family() == []
        assert "Traceback" not in service.err
        assert not service.log("process did not stop; killing it")


@pytest.mark.slow
def test_it_guards_its_broker_and_folder_and_outlives_its_parts(cli, centre, simulated, tmp_path):
    with servers.serve(tmp_path, centre.url, maps=SMALL_GRID) as service:
        broker = urlsplit((tmp_path / "broker/url").read_text())
        assert broker.hostname == "127.0.0.1"
        with pytest.raises(redis.AuthenticationError):
            redis.Redis(broker.hostname, broker.port).ping()
        for private in ("broker", "alpshake.sqlite"):
            assert not (tmp_path / private).stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)

        with servers.alpshake("serve", "--port", 0, home=tmp_path, fdsn_url=centre.url) as second:
            assert second.popen.wait(servers.DEADLINE_S) == 2
            assert "runs on this folder already" in second.err

        for part in ("valkey-server", "alps-api", "alps-maps", "alps-scheduler"):
            assert service.family(part)
            service.kill(part)
        servers.wait_for(lambda: service.api.answer("/healthz"))
        event = service.api.wait_for_event(service.api.submit(simulated()))
        assert event["stations_used"] == STATIONS
        assert broker.password not in service.err

        service.popen.kill()
        servers.wait_for(lambda: not service.family(), service.family)


def test_a_busy_port_or_an_unknown_queue_is_refused_before_anything_starts(cli, tmp_path):
    home = tmp_path / "home"
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        serve = ("serve", "--port", port, "--home", home, "--fdsn", f"http://127.0.0.1:{port}")
        for arguments in (serve, ("demo", "--port", port)):
            outcome = cli(*arguments)
            assert outcome.code == 2
            assert outcome.err == f"alpshake: port {port} is in use: choose another with --port\n"
    assert "no queue 'map'" in cli("worker", "--queues", "records,map", "--home", home).err
    assert not home.exists()
