import re
from datetime import UTC, datetime, timedelta

from prometheus_client.parser import text_string_to_metric_families

from alpshake.store.errors import StorageError
from alpshake_services.listener.feeds import Journal
from tests.api.running import origin, problem, running
from tests.peaks.invented_peaks import invented_peaks
from tests.servers import valkey, wait_for


def metrics(api):
    families = text_string_to_metric_families(api.reader.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_readiness_needs_broker_workers_and_database(tmp_path, monkeypatch):
    def fail():
        raise StorageError("down")

    def readiness(*queues):
        for queue in queues:
            api.store.monitor.beat(f"{queue}@here:1", queue)
        return api.reader.get("/readyz")

    with valkey() as broker, running(tmp_path, broker_url=broker.url) as api:
        assert problem(readiness("records", "alerts"), 503) == "workers: none for maps"
        everyone = ("records", "maps", "alerts")
        assert readiness(*everyone).json()["ready"] is True
        broker.kill()
        assert problem(readiness(*everyone), 503) == "broker: does not answer"
        assert api.post(origin())["outcome"] == "created"
        broker.start()
        wait_for(lambda: readiness(*everyone).status_code == 200, "the broker")
        monkeypatch.setattr(api.store.monitor, "heartbeats", fail)
        assert "database: does not answer" in problem(readiness(), 503)
        assert metrics(api)["alpshake_ready", "database"] == 0
        assert api.read("/healthz") == {"alive": True}


def test_metrics_follow_an_event(api):
    event = origin(lon=9.125, lat=46.905, time=datetime.now(UTC) - timedelta(seconds=100))
    form = {"event": ("e.json", event.model_dump_json()), "data": ("p.xml", invented_peaks(event))}
    api.operator.post("/v1/events", files=form)
    before = metrics(api)
    assert (before["alpshake_queue_depth", "maps"], before["alpshake_events", "pending"]) == (1, 1)
    api.work()
    after, shown = metrics(api), api.read("/v1/events/quake")
    assert (after["alpshake_queue_depth", "maps"], after["alpshake_events", "complete"]) == (0, 1)
    assert after["alpshake_stations", "used"] == shown["stations_used"] > 50
    outcomes = [value for key, value in after.items() if key[0] == "alpshake_last_event_stations"]
    assert sum(outcomes) == shown["stations_total"]
    (version,) = api.read("/v1/events/quake/maps")["items"]
    first = after["alpshake_time_to_first_map_seconds", "origin"]
    assert round(first, 3) == version["seconds_after_origin"] > 100
    assert after["alpshake_time_to_final_map_seconds", "origin"] >= first
    assert after["alpshake_http_requests_total", "/v1/events", "202"] == 1


def test_a_feed_goes_stale(api):
    def feed():
        (only,) = api.read("/v1/status")["feeds"]
        return only

    assert (feed()["stale"], feed()["age_s"]) == (False, None)
    name = feed()["name"]
    Journal(api.store, name).succeeded(datetime.now(UTC) - timedelta(minutes=10))
    assert (feed()["stale"], feed()["error"]) == (True, "no listener is running")
    assert 600 <= metrics(api)["alpshake_last_poll_age_seconds", name] < 900
    Journal(api.store, name).succeeded()
    assert (feed()["stale"], feed()["error"]) == (False, None)


def test_the_documentation_loads_from_the_service_alone(api):
    page = api.reader.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) >= 2
    assert "://" not in page
    assert '"validatorUrl": null' in page
    for path in [*assets, "/openapi.json"]:
        assert api.reader.get(path).status_code == 200
