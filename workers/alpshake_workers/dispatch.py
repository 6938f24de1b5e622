"""Telling the workers, through the broker, which rows are due."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import structlog
from sqlalchemy.orm import Session

from alpshake.settings import Settings
from alpshake.store.alerts.backlog import deliveries_due
from alpshake.store.database.tables import JobRow, utc_now
from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake.store.work import sending
from alpshake_workers.broker import ALERT_TASK, JOB_TASK, QUEUES, broker_url, celery_app

_log = structlog.get_logger()


class BrokerError(Exception):
    """The broker cannot be reached. Nothing is lost: jobs are rows."""


class Broker:
    """A connection that is made when it is needed, and again after it broke. Thread-safe."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._app: Any = None
        self._connection: Any = None

    def send(self, task: str, arguments: Sequence[int], queue: str, priority: int = 0) -> None:
        with self._channel() as channel:
            producer = self._app.amqp.Producer(channel, auto_declare=False)
            self._app.send_task(task, arguments, queue=queue, priority=priority, producer=producer)

    def length(self, queue: str) -> int:
        """The messages that no worker has taken."""
        with self._channel() as channel:
            return int(channel.queue_declare(queue).message_count)

    def fault(self) -> str | None:
        """Why the broker does not answer, or None if it does."""
        try:
            self.length("maps")
        except BrokerError as error:
            return str(error)
        return None

    def close(self) -> None:
        if self._connection is not None:
            self._connection.collect()
            self._connection = None

    @contextmanager
    def _channel(self) -> Iterator[Any]:
        from kombu.exceptions import KombuError
        from redis import RedisError

        with self._lock:
            try:
                if self._connection is None:
                    self._connect()
                yield self._connection.default_channel
            except (KombuError, RedisError, OSError) as error:
                self.close()
                raise BrokerError(f"broker: {error}") from error

    def _connect(self) -> None:
        url = broker_url(self._settings)
        if url is None:
            raise BrokerError("broker: none runs; start `alpshake worker`, or set broker_url")
        self._app = celery_app(url)
        self._connection = self._app.connection_for_write(transport_options={"max_retries": 0})
        self._connection.ensure_connection(max_retries=0)  # `connect` would sleep and try again


class Dispatcher:
    """One a process. Call `send_due` after each change to the store."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.broker = Broker(store.settings)

    def send_due(self) -> None:
        """Never raises: what cannot be sent now, the scheduler sends later."""
        try:
            self.send_unsent()
        except (BrokerError, StorageError) as error:
            _log.warning("jobs left for the scheduler", cause=str(error))

    def send_unsent(self) -> None:
        with self._store.read() as session:
            queues = {row.queue for row in sending.ready(session)}
            alerts_due = deliveries_due(session, utc_now())
        if queues:
            self.broker.length(queues.pop())  # so that nothing is marked while the broker is down
            self._send(sending.ready)
        if alerts_due and not self.broker.length("alerts"):
            self.broker.send(ALERT_TASK, (), "alerts")

    def resend_lost(self) -> int:
        """A job that is not claimed while its queue is empty has lost its message."""
        with self._store.read() as session:
            queues = {row.queue for row in sending.unclaimed(session, QUEUES)}
        empty = [queue for queue in queues if not self.broker.length(queue)]
        return self._send(lambda session: sending.unclaimed(session, empty)) if empty else 0

    def _send(self, choose: Callable[[Session], list[JobRow]]) -> int:
        # Marked first, so that a database that cannot be written does not flood the broker.
        with self._store.write() as session:
            jobs = sending.mark_sent(choose(session))
        for job in jobs:
            self.broker.send(JOB_TASK, (job.id,), job.queue, job.priority)
        return len(jobs)
