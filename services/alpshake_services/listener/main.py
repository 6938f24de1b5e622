"""The listener: a thread for each source, so that none can hold up another."""

import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from datetime import UTC, datetime
from functools import partial
from typing import Protocol

import structlog

from alpshake.errors import InputError
from alpshake.fdsn.client import FdsnError
from alpshake.settings import Settings
from alpshake.store.errors import StorageError
from alpshake.store.monitor import HEARTBEAT_S
from alpshake.store.store import Store
from alpshake.store.views import StreamDelays
from alpshake_services.listener.emsc import EmscFollower
from alpshake_services.listener.fdsn_poller import FdsnPoller
from alpshake_services.listener.feeds import Journal, configured_feeds, fdsn_urls
from alpshake_services.listener.intake import Intake
from alpshake_services.listener.watched_folder import WatchedFolder
from alpshake_workers.dispatch import Dispatcher

_LONGEST_PAUSE_S = 30  # after failures in a row
_LONGEST_RETRY_AFTER_S = 600
_TIME_TO_END_S = 1  # a request that hangs is left behind

_log = structlog.get_logger()


class Follower(Protocol):
    name: str
    pause_s: float
    journal: Journal

    def step(self) -> None: ...


def run_listener(settings: Settings, stop: threading.Event) -> None:
    """Follow every source in the settings until `stop` is set. Several listeners may run."""
    structlog.contextvars.bind_contextvars(process="listener")  # it may share the scheduler's
    sources = configured_feeds(settings)
    name = f"listener@{socket.gethostname()}:{os.getpid()}"
    with Store(settings) as store:
        threads = [
            _thread(follower.name, partial(_follow, follower, stop))
            for follower in _followers(store, stop)
        ]
        if settings.seedlink.address:
            threads.append(_thread("delays", partial(_watch_delays, store, stop)))
        for thread in threads:
            thread.start()
        with suppress(StorageError):
            store.monitor.note_followed([source.name for source in sources])
        _log.info("listening", sources=[source.name for source in sources])
        detail = {"host": socket.gethostname(), "sources": [s.model_dump() for s in sources]}
        while not stop.is_set():
            with suppress(StorageError):
                store.monitor.beat(name, "listener", detail)
            stop.wait(HEARTBEAT_S)
        for thread in threads:
            thread.join(_TIME_TO_END_S)
        with suppress(StorageError):
            store.monitor.sign_off(name)


def _thread(name: str, run: Callable[[], None]) -> threading.Thread:
    return threading.Thread(target=copy_context().run, args=(run,), name=name, daemon=True)


def _followers(store: Store, stop: threading.Event) -> list[Follower]:
    dispatcher = Dispatcher(store)
    dispatcher.broker.fault()  # connects now, rather than after the earthquake
    intake, options = Intake(store, dispatcher), store.settings.listener
    followers: list[Follower] = [
        FdsnPoller(store, intake, name, url) for name, url in fdsn_urls(store.settings).items()
    ]
    if options.emsc:
        followers.append(EmscFollower(store, intake, stop))
    if options.folder:
        followers.append(WatchedFolder(store, intake, options.folder))
    return followers


def _follow(follower: Follower, stop: threading.Event) -> None:
    pause_s = 0.0
    while not stop.wait(pause_s):
        began = time.monotonic()
        asked_s = _attempt(follower)
        if asked_s is None:
            pause_s = follower.pause_s
        else:
            # A connection that held for long before it broke is no failure in a row.
            earlier_s = pause_s if time.monotonic() - began < _LONGEST_PAUSE_S else 0
            backed_off_s = max(follower.pause_s, min(1.5 * earlier_s, _LONGEST_PAUSE_S))
            pause_s = max(backed_off_s, min(asked_s, _LONGEST_RETRY_AFTER_S))


def _attempt(follower: Follower) -> float | None:
    """None after a step that worked; else the seconds for which the source asked to be spared."""
    try:
        follower.step()
    except (FdsnError, InputError, StorageError, ConnectionError) as error:
        follower.journal.failed(str(error))
        return error.wait_s if isinstance(error, FdsnError) else 0
    except Exception as error:
        _log.exception("source crashed", source=follower.name)
        follower.journal.failed(f"{type(error).__name__}; the listener's log has the cause")
        return 0
    return None


def _watch_delays(store: Store, stop: threading.Event) -> None:
    """Note how far behind each station of the SeedLink server is, for the network view."""
    from alpshake.fdsn.seedlink import SeedLinkFault, station_delays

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
