"""A source's note of how it is doing, for the API to show and for catching up after a stop."""

import time
from contextlib import suppress
from datetime import UTC, datetime

import structlog

from alpshake.settings.fdsn import without_logins
from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake_services.listener.sources import FeedState

_MAX_ERROR = 500
_log = structlog.get_logger()


class Journal:
    """It writes when the error changes, and otherwise every few seconds. A fault is logged once."""

    def __init__(self, store: Store, source: str) -> None:
        self._store = store
        self._source = source
        self._every_s = min(5, store.settings.listener.stale_s / 4)
        self._written = -float("inf")
        self._error: str | None = None

    def read(self) -> FeedState:
        return FeedState.model_validate(self._store.monitor.cursors().get(self._source, {}))

    def succeeded(self, until: datetime | None = None, refusal: str | None = None) -> None:
        """`refusal` is a fault of one event, which did not stop the others."""
        refusal = refusal and refusal[:_MAX_ERROR]
        if refusal == self._error and time.monotonic() - self._written < self._every_s:
            return
        if refusal != self._error:
            self._tell(refusal)
        self._write(FeedState(last_success=until or datetime.now(UTC), error=refusal))
        self._written = time.monotonic()

    def failed(self, cause: str) -> None:
        cause = without_logins(cause)[:_MAX_ERROR]
        if cause != self._error:
            self._tell(cause)
        with suppress(StorageError):
            self._write(FeedState(last_success=self.read().last_success, error=cause))

    def _tell(self, error: str | None) -> None:
        if error:
            _log.warning("source has a fault", source=self._source, cause=error)
        else:
            _log.info("source works again", source=self._source)
        self._error = error

    def _write(self, state: FeedState) -> None:
        self._store.monitor.set_cursor(self._source, state.model_dump(mode="json"))
