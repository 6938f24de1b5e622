"""Running one job: claim its row, keep its lease, and account for how it ended."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import structlog

from alpshake.errors import InputError
from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake.store.work.jobs import Job, SupersededError
from alpshake_workers.map_job import make_version, prepare_for_next_event
from alpshake_workers.record_jobs import look_at_batch, plan, process_batch, process_uploads

_log = structlog.get_logger()
Afterwork = Callable[[], None] | None  # what a job leaves until those that it caused are sent
WORK: dict[str, Callable[[Store, Job], Afterwork]] = {
    "plan": plan,
    "look": look_at_batch,
    "records": process_batch,
    "uploads": process_uploads,
    "map": make_version,
}


def run_job(
    store: Store, job_id: int, task_id: str, then: Callable[[], None] = lambda: None
) -> None:
    """Does nothing if the job is done, cancelled or in other hands.

    `then` is for sending the jobs that this one gave rise to.
    """
    job = store.jobs.claim(job_id, lease=task_id)
    if job is None:
        return
    ids = {"event_id": job.event_id, "job_id": job.id, "job": job.kind, "attempt": job.attempts}
    with structlog.contextvars.bound_contextvars(**ids):
        afterwork = None
        with _keeping_lease(store, job):
            try:
                afterwork = _attempt(store, job)
            except SupersededError:
                _log.info("job superseded")
        then()
        if afterwork:
            afterwork()
    if job.kind == "map" and store.jobs.is_idle():
        prepare_for_next_event(store)


def _attempt(store: Store, job: Job) -> Afterwork:
    started = time.monotonic()
    try:
        afterwork = WORK[job.kind](store, job)
    except SupersededError:
        raise
    except StorageError as error:
        _log.warning("job postponed", cause=str(error))
        store.jobs.postpone(job, str(error))
    except InputError as error:
        _log.error("job refused its input", cause=str(error))
        store.jobs.fail(job, str(error), for_good=True)
    except Exception as error:
        _log.exception("job crashed")
        store.jobs.fail(job, f"{type(error).__name__}: {error}")
    else:
        seconds = round(time.monotonic() - started, 3)
        _log.info("job done", seconds=seconds)
        return afterwork
    return None


@contextmanager
def _keeping_lease(store: Store, job: Job) -> Iterator[None]:
    done = threading.Event()

    def renew() -> None:
        with suppress(SupersededError):
            while not done.wait(store.settings.jobs.lease_s / 4):
                with suppress(StorageError):
                    store.jobs.renew(job)

    threading.Thread(target=renew, name="lease", daemon=True).start()
    try:
        yield
    finally:
        done.set()
