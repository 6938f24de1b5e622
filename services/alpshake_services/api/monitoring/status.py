"""Whether the service can do its work, and how its sources, queues and workers stand."""

from datetime import UTC, datetime

from starlette.concurrency import run_in_threadpool

from alpshake.store.alerts.backlog import outbox_figures
from alpshake.store.errors import StorageError
from alpshake.store.monitor import QUEUES
from alpshake.store.store import Store
from alpshake.store.views import Heartbeat, QueueDepth
from alpshake.version import __version__
from alpshake_services.api.http.caching import SharedLookup
from alpshake_services.api.schemas.system import (
    Check,
    FeedStatus,
    QueueStatus,
    ServiceStatus,
    WorkerStatus,
)
from alpshake_services.listener.feeds import Feed, FeedState, configured_feeds
from alpshake_workers.dispatch import Broker


class StatusReader:
    def __init__(self, store: Store) -> None:
        self._store = store
        # Its own connection, so that a probe that hangs holds up no event.
        self._broker = Broker(store.settings)
        self._shared = SharedLookup[None, ServiceStatus](lambda _: run_in_threadpool(self._read))
        self.started = datetime.now(UTC)

    async def current(self) -> ServiceStatus:
        return await self._shared.get(None)

    def close(self) -> None:
        self._broker.close()

    def _read(self) -> ServiceStatus:
        # The details are public, so they say what failed; `alpshake doctor` says why.
        checks = [_check("broker", "does not answer" if self._broker.fault() else "")]
        try:
            beats = self._store.monitor.heartbeats()
            queues, feeds = self._queues(beats), self._feeds(beats)
            writable = self._store.operators.anyone_may_write()
        except StorageError:
            beats, queues, feeds, writable = [], [], [], bool(self._store.operators.shared_token)
            checks += [_check("database", "does not answer"), _check("workers", "unknown")]
        else:
            idle = ", ".join(queue.name for queue in queues if not queue.workers)
            checks += [_check("database", ""), _check("workers", idle and f"none for {idle}")]
        return ServiceStatus(
            ready=all(check.ok for check in checks),
            checks=checks,
            version=__version__,
            time=datetime.now(UTC),
            writable=writable,
            feeds=feeds,
            queues=queues,
            workers=[
                WorkerStatus(name=b.name, queues=[b.role], last_seen=b.seen, alive=b.alive)
                for b in beats
                if b.role in QUEUES
            ],
        )

    def _queues(self, beats: list[Heartbeat]) -> list[QueueStatus]:
        with self._store.read() as session:
            outbox = outbox_figures(session)
        alerts = QueueDepth(
            due=outbox.by_state["pending"] + outbox.by_state["unchecked"],
            failed=outbox.by_state["failed"],
            oldest_due_s=outbox.oldest_waiting_s,
        )
        return [
            QueueStatus(
                name=name,
                depth=depth.due,
                running=depth.running,
                scheduled=depth.scheduled,
                failed=depth.failed,
                oldest_due_s=depth.oldest_due_s,
                workers=sum(beat.alive and beat.role == name for beat in beats),
            )
            for name, depth in (self._store.monitor.queue_depths() | {"alerts": alerts}).items()
        ]

    def _feeds(self, beats: list[Heartbeat]) -> list[FeedStatus]:
        """The sources that listeners follow or, if none runs, those that one should."""
        listeners = [beat for beat in beats if beat.role == "listener"]
        alive = [beat for beat in listeners if beat.alive]
        named = (entry for beat in alive or listeners for entry in beat.detail.get("sources", ()))
        sources = list(map(Feed.model_validate, named))
        if not listeners:
            sources = configured_feeds(self._store.settings)
        states = self._store.monitor.cursors()
        return [
            self._feed(source, FeedState.model_validate(states.get(source.name, {})), bool(alive))
            for source in dict.fromkeys(sources)
        ]

    def _feed(self, source: Feed, state: FeedState, followed: bool) -> FeedStatus:
        age_s = (datetime.now(UTC) - (state.last_success or self.started)).total_seconds()
        never_worked = state.last_success is None and state.error is not None
        stale = never_worked or age_s > self._store.settings.listener.stale_s
        return FeedStatus(
            name=source.name,
            url=source.url,
            last_success=state.last_success,
            age_s=round(max(age_s, 0), 1) if state.last_success else None,
            stale=stale,
            error="no listener is running" if stale and not followed else state.error,
        )


def _check(name: str, fault: str) -> Check:
    return Check(name=name, ok=not fault, detail=fault)
