"""Whatever dies, an event ends as it would have undisturbed, with its one alert."""

import random
import resource
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from alpshake.settings import Settings
from alpshake.store.store import Store
from tests import servers
from tests.simulated import STATIONS
from tests.system.cluster import running_cluster
from tests.system.map_grids import served_grids

pytestmark = pytest.mark.slow

# For the faults in which the kind of database has no part.
on_one_database = pytest.mark.parametrize("cluster", ["sqlite"], indirect=True)


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def cluster(request, shared_gateway, tmp_path_factory):
    shared_gateway.reset()
    database = {}
    if request.param == "postgresql":
        database["database_url"] = request.getfixturevalue("postgres").new_database()
    with running_cluster(tmp_path_factory.mktemp("cluster"), shared_gateway.url, **database) as up:
        yield up


@pytest.fixture(autouse=True)
def _show_the_log_on_failure(cluster):
    yield
    print(cluster.processes["worker"].err[-12_000:])


@pytest.fixture(scope="module")
def undisturbed(cluster, simulated):
    assert cluster.api.wait_for_event(cluster.api.submit(simulated()))["stations_used"] == STATIONS
    return served_grids(cluster.api, simulated().id)


@pytest.fixture
def check_end(cluster, undisturbed):
    def check(event_id):
        api = cluster.api
        assert api.wait_for_event(event_id)["failure"] is None
        assert served_grids(api, event_id) == undisturbed
        for version in api.read(f"/v1/events/{event_id}/maps")["items"]:
            path = f"/v1/events/{event_id}/maps/{version['version']}"
            assert api.read(f"{path}/info.json")["version"] == version["version"]
            assert api.get(f"{path}/grid.xml").text.rstrip().endswith("</shakemap_grid>")
        servers.wait_for(lambda: not any(q["depth"] for q in api.read("/v1/status")["queues"]))
        assert len(cluster.alerts_about(event_id)) == 1

    return check


@contextmanager
def in_mid_fetch(cluster, centre, event):
    with centre.holding_records():
        cluster.api.submit(event)
        servers.wait_for(lambda: centre.asked, "a request for records")
        yield


def wait_until_unready(cluster):
    servers.wait_for(lambda: cluster.api.get("/readyz").status_code == 503)


def test_kill_9_of_the_worker(cluster, centre, simulated, check_end):
    with in_mid_fetch(cluster, centre, simulated("killed-worker")):
        cluster.restart("worker")
    check_end("killed-worker")


@on_one_database
def test_kill_9_of_the_api(cluster, centre, simulated, check_end):
    with in_mid_fetch(cluster, centre, simulated("killed-api")):
        cluster.restart("api")
    check_end("killed-api")


@on_one_database
def test_a_worker_killed_while_it_writes_a_version(cluster, centre, simulated, check_end):
    check_end(cluster.api.submit(simulated("dies-writing")))
    assert cluster.processes["worker"].log("pool process lost")


@on_one_database
def test_a_broker_that_restarts_empty(cluster, centre, simulated, check_end):
    # Two of the three batches are being fetched, and the broker holds the third.
    with in_mid_fetch(cluster, centre, simulated("broker")):
        cluster.processes["broker"].kill()
        wait_until_unready(cluster)
        cluster.api.submit(simulated("without-broker"))
        cluster.processes["broker"].start()
    check_end("broker")
    check_end("without-broker")


@pytest.mark.parametrize("cluster", ["postgresql"], indirect=True)
def test_a_database_restart(cluster, postgres, centre, simulated, check_end):
    worker = cluster.processes["worker"]
    with in_mid_fetch(cluster, centre, simulated("database")):
        postgres.stop()
        wait_until_unready(cluster)
    worker.wait_for(lambda: worker.log("job left for the scheduler"), "a job to meet the outage")
    postgres.start()
    check_end("database")


def test_a_full_disk_loses_nothing_and_the_event_completes_once_there_is_room(
    cluster, centre, simulated, undisturbed, check_end
):
    worker = cluster.processes["worker"]

    def limit_files(size):
        for pid in worker.family():
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with in_mid_fetch(cluster, centre, simulated("full-disk")):
        limit_files(2000)  # the kernel now cuts each write short, as on a full disk
    try:
        # Every worker's heartbeat stops with SQLite's writes; PostgreSQL can be told the cause.
        servers.wait_for(
            lambda: (
                cluster.api.get("/readyz").status_code == 503
                or "too large" in (cluster.api.read("/v1/events/full-disk")["failure"] or "")
            )
        )
        assert cluster.api.read("/v1/events/full-disk")["status"] in ("pending", "partial")
        assert served_grids(cluster.api, simulated().id) == undisturbed
    finally:
        limit_files(resource.RLIM_INFINITY)
    check_end("full-disk")


@pytest.mark.parametrize(
    ("event_id", "cause"),
    [("always-raises", "RuntimeError: a bug in the map"), ("always-dies", "signal 9 (SIGKILL)")],
)
def test_a_task_that_always_crashes_fails_with_its_cause(cluster, simulated, event_id, cause):
    cluster.api.post("/v1/events?fetch=false", content=simulated(event_id).model_dump_json())
    failure = cluster.api.wait_for_event(event_id, status="failed")["failure"]
    assert "attempt 3" in failure
    assert cause in failure


def test_a_listener_that_was_killed_catches_up_and_two_make_no_duplicates(
    cluster, centre, simulated, check_end
):
    cluster.processes["listener"].kill()
    centre.events = [simulated("polled")]
    with servers.alpshake("listener", **cluster.settings) as second:
        first = cluster.processes["listener"]
        first.start()
        check_end("polled")
        with Store(Settings.model_validate(cluster.settings)) as store:
            servers.wait_for(lambda: _listeners(store) >= {first.popen.pid, second.popen.pid})
        polls = len(centre.polls)
        servers.wait_for(lambda: len(centre.polls) >= polls + 6)
    events = cluster.api.read("/v1/events", limit=100)["items"]
    assert [event["id"] for event in events if event["source"] != "api"] == ["polled"]
    assert len(cluster.api.read("/v1/events/polled/revisions")["items"]) == 1


def _listeners(store):
    beats = store.monitor.heartbeats()
    return {int(beat.name.rpartition(":")[2]) for beat in beats if beat.role == "listener"}


def test_a_dozen_events_at_once_end_on_their_newest_revisions(cluster, centre, simulated):
    def revision(number, issue):
        # Before the stations were built, so that each is a model-only map and the test is short.
        time = datetime(1900, 1, 1, tzinfo=UTC) + timedelta(hours=number)
        updated = time + timedelta(minutes=issue)
        return simulated(f"swarm{number}", time=time, updated=updated, magnitude=3 + issue / 2)

    revisions = [revision(number, issue) for number in range(12) for issue in range(3)]
    random.Random(1).shuffle(revisions)
    with ThreadPoolExecutor(30) as pool:
        event_ids = set(pool.map(cluster.api.submit, revisions))
    assert len(event_ids) == 12
    for event_id in event_ids:
        assert cluster.api.wait_for_event(event_id)["origin"]["magnitude"] == 4
        versions = cluster.api.read(f"/v1/events/{event_id}/maps")["items"]
        magnitudes = [version["inputs"]["origin"]["magnitude"] for version in versions]
        assert magnitudes == sorted(magnitudes)
        info = cluster.api.read(f"/v1/events/{event_id}/maps/latest/info.json")
        assert info["event"]["magnitude"] == 4
