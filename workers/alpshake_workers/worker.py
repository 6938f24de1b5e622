"""A Celery worker for one queue. Its tasks carry only ids."""

import gc
import os
import shutil
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from typing import Any

import billiard
import structlog
from billiard.util import get_temp_dir
from celery import Celery, bootsteps, signals
from celery.exceptions import TimeLimitExceeded, WorkerLostError
from celery.worker import state

from alpshake.settings import Settings
from alpshake.store.errors import StorageError
from alpshake.store.monitor import HEARTBEAT_S
from alpshake.store.store import Store
from alpshake_workers.broker import ALERT_TASK, JOB_TASK, broker_url, celery_app
from alpshake_workers.dispatch import Broker, Dispatcher
from alpshake_workers.heartbeat import HeartbeatSender

_log = structlog.get_logger()
# A replacement is forked from the warm parent in milliseconds, and returns what has fragmented.
_TASKS_PER_PROCESS = 200
_BROKER_WAIT_S = 0.25
_POOL_CHECK_S = 0.5  # Celery alone takes 10 to 15 s to report a dead process


def run_worker(settings: Settings, queue: str, processes: int) -> None:
    """Consume `queue` until SIGTERM or the loss of the broker.

    Warm up first: the pool forks from this process.
    """
    heartbeat = HeartbeatSender(settings, queue, processes)
    app = celery_app(_wait_for_broker(settings))
    app.conf.task_default_queue = queue
    _add_tasks(app, settings, heartbeat)
    if queue in ("maps", "alerts"):
        _collect_between_jobs()
    _watch_pool(settings)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps Celery from doing so
    app.steps["consumer"].add(_timers_step(heartbeat))
    worker = app.WorkController(
        hostname=heartbeat.name,
        queues=[queue],
        pool_cls="prefork",
        concurrency=processes,
        time_limit=settings.jobs.time_limit_s,
        max_tasks_per_child=_TASKS_PER_PROCESS,
        worker_lost_wait=_POOL_CHECK_S,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    signal.signal(signal.SIGTERM, _raise_stop)
    try:
        with suppress(_Stop):
            worker.blueprint.start(worker)
    finally:
        _stop_at_once(settings, heartbeat.name)


def _wait_for_broker(settings: Settings) -> str:
    with closing(Broker(settings)) as broker:
        if cause := broker.fault():
            _log.warning("waiting for the broker", cause=cause)
        while broker.fault() or not (url := broker_url(settings)):
            time.sleep(_BROKER_WAIT_S)
    return url


class _Stop(BaseException):
    """Not `SystemExit`, on which Celery waits for tasks that may be waiting for minutes."""


def _raise_stop(*_: object) -> None:
    raise _Stop


def _stop_at_once(settings: Settings, name: str) -> None:
    """Jobs can be cut off anywhere. They are handed back, at no cost to their attempts."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    for process in billiard.active_children():
        with suppress(ProcessLookupError):
            os.kill(process.pid, signal.SIGKILL)
        process.join()
    # The pool's own folder. A forked process ends without the exit handler that would remove it.
    shutil.rmtree(get_temp_dir(), ignore_errors=True)
    with _brief_store(settings) as store:
        store.jobs.hand_back([request.id for request in state.reserved_requests])
        store.monitor.sign_off(name)


def _add_tasks(app: Celery, settings: Settings, heartbeat: HeartbeatSender) -> None:
    @cache
    def opened() -> tuple[Store, Dispatcher]:
        """Only ever in a pool process: connections must not cross a fork."""
        store = Store(settings, migrate=False)
        return store, Dispatcher(store)

    def run_job(task: Any, job_id: int) -> None:
        from alpshake_workers import runner

        store, dispatcher = opened()
        with structlog.contextvars.bound_contextvars(task_id=task.request.id):
            try:
                runner.run_job(store, job_id, task.request.id, then=dispatcher.send_due)
            except StorageError as error:
                _log.warning("job left for the scheduler", job_id=job_id, cause=str(error))

    def deliver_alerts(task: Any) -> None:
        from alpshake_workers.alert_delivery import deliver_due

        with structlog.contextvars.bound_contextvars(task_id=task.request.id):
            try:
                deliver_due(opened()[0])
            except StorageError as error:
                _log.warning("alerts left for the scheduler", cause=str(error))

    def connect(**_: object) -> None:
        """Before the earthquake. In threads, since Celery gives a process 4 s to start."""
        store, dispatcher = opened()
        threading.Thread(target=dispatcher.send_due, daemon=True).start()
        threading.Thread(target=heartbeat.write_down, args=(store,), daemon=True).start()

    signals.worker_process_init.connect(connect, weak=False)
    for name, task in ((JOB_TASK, run_job), (ALERT_TASK, deliver_alerts)):
        app.task(name=name, bind=True, shared=False)(task)


def _collect_between_jobs() -> None:
    """Looking for garbage takes a tenth of a map's time, and more of an alert's."""
    signals.worker_process_init.connect(lambda **_: gc.disable(), weak=False)
    signals.task_postrun.connect(lambda **_: gc.collect(), weak=False)


def _watch_pool(settings: Settings) -> None:
    """When a pool process dies, tell its job's row at once, and why."""

    def report(task_id: str, exception: Exception, args: list[int], **_: object) -> None:
        if not args or not isinstance(exception, WorkerLostError | TimeLimitExceeded):
            return
        if isinstance(exception, TimeLimitExceeded):
            cause = f"it ran for more than {settings.jobs.time_limit_s:g} s"
        else:
            cause = str(exception).partition(" Job:")[0].rstrip(".")
        _log.error("pool process lost", task_id=task_id, job_id=args[0], cause=cause)
        with _brief_store(settings) as store:
            store.jobs.report_lost(args[0], task_id, cause)

    signals.task_failure.connect(report, weak=False)


def _timers_step(heartbeat: HeartbeatSender) -> type:
    class Timers(bootsteps.StartStopStep):  # type: ignore[misc]
        requires = ("celery.worker.consumer.tasks:Tasks",)

        def start(self, consumer: Any) -> None:
            heartbeat.beat()
            consumer.timer.call_repeatedly(HEARTBEAT_S, heartbeat.beat)
            consumer.timer.call_repeatedly(_POOL_CHECK_S, consumer.pool.maintain_pool)

    return Timers


@contextmanager
def _brief_store(settings: Settings) -> Iterator[Store]:
    """For the process that forks the pool, and so may keep no connection open."""
    try:
        with Store(settings, migrate=False) as store:
            yield store
    except StorageError as error:
        _log.warning("cannot reach the database", cause=str(error))
