"""Noticing that the event feed or a data centre is lost, since silence looks like safety."""

import threading
from contextlib import suppress
from datetime import datetime, timedelta

from alpshake.alerts.message import Outage
from alpshake.fdsn.client import FdsnError, data_centres, fetch, host_of, service_url
from alpshake.store.alerts.outages import listeners_for_outages, tell_of_outages
from alpshake.store.database.tables import utc_now
from alpshake.store.errors import StorageError
from alpshake.store.store import Store

_LOOKS_PER_OUTAGE = 5


class OutageWatch:
    """It asks nothing of a data centre until a subscription wants to hear of outages."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._patience = timedelta(seconds=store.settings.alerts.outage_after_s)
        self._failing_since: dict[str, datetime] = {}

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(self._patience.total_seconds() / _LOOKS_PER_OUTAGE):
            with suppress(StorageError):
                self.look()

    def look(self) -> None:
        store = self._store
        with store.read() as session:
            if not listeners_for_outages(session):
                return
        answering, limit = self._ask_centres(), utc_now() - self._patience
        heard = store.monitor.last_heard()
        silent = [
            *(Outage(kind="events", source=name, since=time) for name, time in heard.items()),
            *(Outage(kind="records", source=n, since=t) for n, t in self._failing_since.items()),
        ]
        answering |= {name for name, time in heard.items() if time >= limit}
        lost = [outage for outage in silent if outage.since < limit]
        with store.write() as session:
            tell_of_outages(session, lost, answering, store.settings)

    def _ask_centres(self) -> set[str]:
        settings, answering = self._store.settings, set()
        once = settings.fdsn.model_copy(update={"attempts": 1})
        for centre in data_centres(settings):
            try:
                fetch(service_url(centre, "dataselect", "version"), once)
            except FdsnError:
                self._failing_since.setdefault(host_of(centre), utc_now())
            else:
                self._failing_since.pop(host_of(centre), None)
                answering.add(host_of(centre))
        return answering
