"""A worker's sign of life.

It beats from the consumer's own loop, so only while the worker can take tasks. A pool process
writes each beat down, because those have the database open, which would make the consumer larger.
"""

import os
import socket
from contextlib import suppress

import structlog

from alpshake.settings import Settings
from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake_workers.readiness import setup_digest

_log = structlog.get_logger()
_PIPE_BYTES = 2**16


class HeartbeatSender:
    def __init__(self, settings: Settings, queue: str, processes: int) -> None:
        self.name = f"{queue}@{socket.gethostname()}:{os.getpid()}"
        self._settings, self._queue = settings, queue
        self._detail = {"host": socket.gethostname(), "processes": processes}
        self._heard, self._sent = os.pipe()
        os.set_blocking(self._sent, False)

    def beat(self) -> None:
        with suppress(BlockingIOError):
            os.write(self._sent, f"{setup_digest(self._settings, self._queue)} ".encode())

    def write_down(self, store: Store) -> None:
        """For a thread of every pool process. Each beat reaches one of them."""
        os.close(self._sent)
        while beats := os.read(self._heard, _PIPE_BYTES).decode().split():
            try:
                store.monitor.beat(self.name, self._queue, self._detail | {"setup": beats[-1]})
            except StorageError as error:
                _log.warning("cannot reach the database", cause=str(error))
