"""Checks of the running service: its API, listener, workers and outbox."""

from collections.abc import Iterator

import httpx
from sqlalchemy import select

from alpshake.alerts.delivery.targets import target_refusal
from alpshake.errors import InputError
from alpshake.fdsn.client import is_loopback
from alpshake.settings import Settings
from alpshake.store.alerts.backlog import outbox_figures
from alpshake.store.database.alert_tables import DeliveryRow, SubscriptionRow
from alpshake.store.store import Store
from alpshake.store.views import Heartbeat
from alpshake_services.client import call
from alpshake_services.doctor.database import existing_store
from alpshake_services.doctor.finding import Finding, failed, ok, warning
from alpshake_workers.broker import QUEUES

_START = "start `alpshake serve`, or its parts one by one"
_LONG_WAIT_S = 120


def check_api(settings: Settings) -> Iterator[Finding]:
    url = settings.service_url
    if fault := _api_fault(url):
        yield warning("api", f"{url}: {fault}", f"{_START}; if it runs, correct url or port")
        return
    try:
        if settings.api_token:
            call(settings, "GET", "/v1/subscriptions")
    except InputError as error:
        yield failed("api", str(error), "give the service and this command the same token")
    else:
        yield ok("api", url)


def check_workers(settings: Settings) -> Iterator[Finding]:
    with existing_store(settings) as store:
        alive = [beat for beat in store.monitor.heartbeats() if beat.alive] if store else []
        if store is None or not alive:
            yield warning("workers", "no worker and no listener is known to run", _START)
            return
        for queue in QUEUES:
            yield _queue(store, queue, [beat for beat in alive if beat.role == queue])
        if any(beat.role == "listener" for beat in alive):
            yield ok("listener", "running")
        else:
            detail = "none runs, so only events that are submitted get a map"
            yield warning("listener", detail, "start `alpshake listener`")
        if count := store.monitor.events_by_status().get("failed"):
            fix = "see /v1/events?status=failed for the cause, then `alpshake event reprocess`"
            yield warning("events", f"failed events: {count}", fix)


def check_alerts(settings: Settings) -> Iterator[Finding]:
    with existing_store(settings) as store:
        if store is None:
            return
        with store.read() as session:
            rows = session.scalars(select(SubscriptionRow)).all()
            figures = outbox_figures(session)
            stuck = select(DeliveryRow).where(
                DeliveryRow.state == "pending", DeliveryRow.error != ""
            )
            errors = {(d.subscription_id, d.channel): d.error for d in session.scalars(stuck)}
    found = [finding for row in rows for finding in _subscription(row, errors, settings)]
    if not errors and figures.oldest_waiting_s > _LONG_WAIT_S:
        detail = f"a map or a message has waited for {figures.oldest_waiting_s:.0f} s"
        found.append(failed("alerts", detail, "start the alerts worker, or read its log"))
    yield from found or [ok("alerts", f"subscriptions: {len(rows)}, none in trouble")]


def _api_fault(url: str) -> str | None:
    try:
        status = httpx.get(f"{url}/healthz", timeout=10, trust_env=not is_loopback(url)).status_code
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        return f"no answer ({error})"
    return None if status == 200 else f"/healthz answered {status}"


def _queue(store: Store, queue: str, workers: list[Heartbeat]) -> Finding:
    check = f"{queue} workers"
    if not workers:
        return failed(check, "none runs", f"start `alpshake worker --queues {queue}`")
    setups = {worker.detail.get("setup"): worker.name for worker in workers}
    if len(setups) > 1:
        detail = f"{' and '.join(setups.values())} would compute different numbers"
        return failed(check, detail, "give them the same release, settings and site map")
    depth = store.monitor.queue_depths().get(queue)
    if depth and depth.oldest_due_s > _LONG_WAIT_S:
        detail = f"{depth.due} jobs wait, the oldest for {depth.oldest_due_s:.0f} s"
        return warning(check, detail, "add workers, or read their logs")
    return ok(check, f"{len(workers)} running")


def _subscription(
    row: SubscriptionRow, errors: dict[tuple[str, str], str], settings: Settings
) -> Iterator[Finding]:
    replace = f"`alpshake subscribe add --replace {row.id} ...`"
    if row.problem:
        verdict = warning if row.ended else failed
        yield verdict(
            "alerts", f"{row.id}: {row.problem}", f"renew it with {replace}, or remove it"
        )
    for channel, url in () if row.ended else row.targets.items():
        if cause := target_refusal(channel, url, settings.alerts) or errors.get((row.id, channel)):
            fix = f"mend the receiver or the settings, or change the target with {replace}"
            yield failed("alerts", f"{row.id}, {channel}: {cause}", fix)
