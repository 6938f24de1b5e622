"""The reconciler: it sends what has come due, and again whatever was lost.

Every `alpshake worker` runs one. Several at once cause no more than an idle message.
"""

import threading
import time

import structlog

from alpshake.settings import Settings
from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake_workers.dispatch import BrokerError, Dispatcher
from alpshake_workers.outage_watch import OutageWatch

_log = structlog.get_logger()
_TICK_S = 0.2
_RECONCILE_S = 1.0


def run_scheduler(settings: Settings, stop: threading.Event) -> None:
    with Store(settings, migrate=False) as store:
        dispatcher = Dispatcher(store)
        threading.Thread(target=OutageWatch(store).run, args=(stop,), daemon=True).start()
        reconciled, trouble = 0.0, ""
        while not stop.wait(_TICK_S):
            try:
                if time.monotonic() - reconciled > _RECONCILE_S:
                    _reconcile(store, dispatcher)
                    reconciled = time.monotonic()
                dispatcher.send_unsent()
            except (BrokerError, StorageError) as error:
                if str(error) != trouble:
                    _log.error("cannot schedule", cause=str(error))
                trouble = str(error)
            else:
                if trouble:
                    _log.info("scheduling again")
                trouble = ""


def _reconcile(store: Store, dispatcher: Dispatcher) -> None:
    for job in store.jobs.reclaim_abandoned():
        _log.warning("job abandoned", event_id=job.event_id, job_id=job.id, task_id=job.lease)
    if count := dispatcher.resend_lost():
        _log.info("jobs sent again", count=count)
