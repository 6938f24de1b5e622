"""Noting how far behind each station of the SeedLink server is, for the network view."""

import threading
from contextlib import suppress
from datetime import UTC, datetime

import structlog

from alpshake.fdsn.seedlink import SeedLinkFault, station_delays
from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake.store.views import StreamDelays

_log = structlog.get_logger()


def watch_delays(store: Store, stop: threading.Event) -> None:
    pause_s, last_error = 0.0, ""
    while not stop.wait(pause_s):
        try:
            found = StreamDelays(delays_s=station_delays(store.settings), checked=datetime.now(UTC))
        except SeedLinkFault as fault:
            found = StreamDelays(error=str(fault)[:500], checked=datetime.now(UTC))
        if found.error and found.error != last_error:
            _log.warning("SeedLink does not answer", cause=found.error)
        with suppress(StorageError):
            store.monitor.note_stream_delays(found)
        pause_s, last_error = store.settings.seedlink.watch_s, found.error
