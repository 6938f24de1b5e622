"""Prometheus metrics. All but the HTTP ones are read from the database, so any API has them."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from starlette.types import Scope

from alpshake.store.alerts.backlog import outbox_figures
from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake.store.views import Status, StoredEvent
from alpshake_services.api.schemas.system import ServiceStatus

_LATENCIES_S = (0.005, 0.02, 0.05, 0.15, 0.5, 2, 10)
_RECENT_EVENTS = 20


class HttpMetrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self._requests = Counter(
            "alpshake_http_requests", "Answers.", ("route", "status"), registry=self.registry
        )
        self._seconds = Histogram(
            "alpshake_http_request_seconds",
            "Time to the start of the answer.",
            ("route",),
            buckets=_LATENCIES_S,
            registry=self.registry,
        )

    def observe(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")  # the template: paths are unbounded
        self._requests.labels(route, status).inc()
        self._seconds.labels(route).observe(seconds)


class _Snapshot:
    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._metrics = list(metrics)

    def collect(self) -> list[Metric]:
        return self._metrics


def format_metrics(
    store: Store, status: ServiceStatus, started: datetime, http: HttpMetrics
) -> bytes:
    metrics = [*_of_service(status, started), *http.registry.collect()]
    with suppress(StorageError):  # alpshake_ready says so
        metrics += [*_of_events(store), *_of_alerts(store)]
    return generate_latest(_Snapshot(metrics))


def _gauge(name: str, text: str, label: str, values: Mapping[str, float]) -> Metric:
    gauge = GaugeMetricFamily(f"alpshake_{name}", text, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge


def _of_service(status: ServiceStatus, started: datetime) -> Iterator[Metric]:
    checks = {check.name: check.ok for check in status.checks}
    yield _gauge("ready", "1 if the part works.", "check", checks)
    ages = {f.name: (status.time - (f.last_success or started)) for f in status.feeds}
    seconds = {name: age.total_seconds() for name, age in ages.items()}
    yield _gauge("last_poll_age_seconds", "Since a source last answered.", "source", seconds)
    for name, text, field in (
        ("queue_depth", "Jobs that are due and have not started.", "depth"),
        ("queue_running", "Jobs that are running.", "running"),
        ("queue_failed", "Jobs that were given up.", "failed"),
        ("queue_oldest_seconds", "How long the oldest due job has waited.", "oldest_due_s"),
        ("workers", "Workers that are alive.", "workers"),
    ):
        yield _gauge(name, text, "queue", {q.name: getattr(q, field) for q in status.queues})


def _of_events(store: Store) -> Iterator[Metric]:
    counts = dict.fromkeys(get_args(Status), 0) | store.monitor.events_by_status()
    yield _gauge("events", "Stored events.", "status", counts)
    outcomes = {"used": 0} | store.stations.counts()
    yield _gauge("stations", "Stations in all events' latest maps.", "outcome", outcomes)
    recent = store.events.search(limit=_RECENT_EVENTS).items
    first = next((e for e in recent if e.first_map_at), None)
    final = next((e for e in recent if e.completed_at), None)
    delays = _delays(first, first.first_map_at) if first else {}
    yield _gauge("time_to_first_map_seconds", "Of the newest mapped event.", "since", delays)
    delays = _delays(final, final.completed_at) if final else {}
    yield _gauge("time_to_final_map_seconds", "Of the newest completed event.", "since", delays)
    outcomes = {"used": 0} | store.stations.counts(final.id) if final else {}
    yield _gauge("last_event_stations", "Of the newest completed event.", "outcome", outcomes)


def _delays(event: StoredEvent, moment: datetime | None) -> dict[str, float]:
    starts = {"origin": event.origin.time, "received": event.received}
    return {name: (moment - start).total_seconds() for name, start in starts.items() if moment}


def _of_alerts(store: Store) -> Iterator[Metric]:
    with store.read() as session:
        outbox = outbox_figures(session)
    yield _gauge("alerts", "Deliveries, and maps not checked yet.", "state", outbox.by_state)
    yield GaugeMetricFamily(
        "alpshake_alert_oldest_waiting_seconds", "The oldest undelivered.", outbox.oldest_waiting_s
    )
