"""EMSC's websocket, which pushes the world's earthquakes. It does not repeat what was missed."""

import threading
from collections import deque
from contextlib import suppress

import structlog
from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.fdsn.client import host_of, is_loopback
from alpshake.settings.fdsn import public_url
from alpshake.source.readers.events import parse_events
from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake_services.listener.feeds import Journal
from alpshake_services.listener.intake import Intake

_PING_S = 15
_LOOK_UP_S = 0.5  # from the socket, to see whether to stop
_MAX_MESSAGE_BYTES = 2**20
_MAX_HELD = 10_000

_log = structlog.get_logger()


def connection_fault(url: str, error: Exception) -> str:
    """The library may quote the address, with its password or token."""
    return f"{host_of(url)}: {str(error).replace(url, public_url(url))}"


class EmscFollower:
    name = "emsc"
    pause_s = 0.5

    def __init__(self, store: Store, intake: Intake, stop: threading.Event) -> None:
        self.journal = Journal(store, self.name)
        self._url = store.settings.listener.emsc_url
        self._intake = intake
        self._stop = stop
        self._held = deque[Event](maxlen=_MAX_HELD)  # until the database has them

    def step(self) -> None:
        """One connection, for as long as it lasts."""
        try:
            with connect(
                self._url,
                ping_interval=_PING_S,
                max_size=_MAX_MESSAGE_BYTES,
                close_timeout=1,
                proxy=None if is_loopback(self._url) else True,
            ) as connection:
                while not self._stop.is_set():
                    self._receive(connection)
                    self._hand_over()
        except (OSError, WebSocketException) as error:
            self._hand_over(connected=False)
            raise ConnectionError(connection_fault(self._url, error)) from None

    def _receive(self, connection: ClientConnection) -> None:
        with suppress(TimeoutError):
            message = connection.recv(_LOOK_UP_S, decode=False)
            try:
                events, refusals = parse_events(message, "a message")
            except InputError as error:
                events, refusals = [], [str(error)]
            self._held += events
            for refusal in refusals:
                _log.warning("event not readable", source=self.name, cause=refusal)

    def _hand_over(self, connected: bool = True) -> None:
        try:
            while self._held:
                self._intake.offer_each([self._held[0]], self.name)
                self._held.popleft()
            if connected:
                self.journal.succeeded()
        except StorageError as error:
            self.journal.failed(str(error))
