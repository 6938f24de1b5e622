"""The feeds that the settings name, and each one's note of how it is doing."""

import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal

import structlog

from alpshake.event import UtcTime
from alpshake.fdsn.client import checked_base
from alpshake.settings import Settings
from alpshake.settings.fdsn import SED_URL, public_url, without_logins
from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake.values import Value

_MAX_ERROR = 500
_log = structlog.get_logger()


class Feed(Value):
    name: str  # as in `listener.preference`
    kind: Literal["fdsn", "emsc", "folder"]
    url: str | None = None  # without any password


class FeedState(Value):
    """Stored under the source's name."""

    format_version: int = 1
    last_success: UtcTime | None = None  # a poller has seen everything up to this time
    error: str | None = None


def fdsn_urls(settings: Settings) -> dict[str, str]:
    """The event services to poll, by source name."""
    urls = settings.listener.fdsn_urls
    if urls is None:
        urls = (checked_base(settings.fdsn_url or SED_URL),)
    return {f"fdsn:{public_url(url).partition('://')[2]}": url for url in urls}


def configured_feeds(settings: Settings) -> list[Feed]:
    sources = [
        Feed(name=name, kind="fdsn", url=public_url(url))
        for name, url in fdsn_urls(settings).items()
    ]
    if settings.listener.emsc:
        sources.append(Feed(name="emsc", kind="emsc", url=public_url(settings.listener.emsc_url)))
    if settings.listener.folder:
        sources.append(Feed(name="folder", kind="folder"))
    return sources


class Journal:
    """A feed's note, which the API shows and from which a poller catches up after a stop.

    It is written when the error changes, and otherwise every few seconds. A fault is logged once.
    """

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
