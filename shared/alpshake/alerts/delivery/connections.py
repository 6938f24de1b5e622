"""Holds every connection of one delivery to the guard and to a deadline.

Checking a name before a library resolves it again would leave a gap in which its address can
change, and apprise has a client for each service. So the check sits where they all must pass:
Python's audit event `socket.connect`, which carries the address that is about to be used.
"""

import socket
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from alpshake.alerts.delivery.guard import address_refusal


@dataclass
class Connections:
    """Those of one delivery. Clients reword errors, so the true cause is kept here."""

    host: str
    allowed: Sequence[str]
    timeout_s: float
    _refusal: str | None = None
    _expired: bool = False
    _sockets: list[socket.socket] = field(default_factory=list)

    @property
    def fault(self) -> str | None:
        if self._expired:
            return f"no answer within {self.timeout_s:g} s"
        return None if self._sockets else self._refusal

    def _admit(self, opening: socket.socket, address: object) -> None:
        target = address[0] if isinstance(address, tuple) else ""
        if refusal := address_refusal(str(target), self.host, self.allowed):
            self._refusal = refusal
            raise PermissionError(refusal)
        if self._expired:
            raise TimeoutError
        self._sockets.append(opening.dup())  # TLS takes the original over

    def _expire(self) -> None:
        """A client's timeout restarts with each byte; this one does not."""
        self._expired = True
        for connection in self._sockets:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


_current: ContextVar[Connections | None] = ContextVar("connections", default=None)


@contextmanager
def guarded(host: str, allowed: Sequence[str], timeout_s: float) -> Iterator[Connections]:
    """Guard what this thread connects to. Other threads are not touched."""
    _install_hook()
    connections = Connections(host, allowed, timeout_s)
    timer = threading.Timer(timeout_s, connections._expire)
    token = _current.set(connections)
    timer.start()
    try:
        yield connections
    finally:
        _current.reset(token)
        timer.cancel()
        timer.join()
        for connection in connections._sockets:
            connection.close()


@cache
def _install_hook() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in ("socket.connect", "socket.sendto") and (connections := _current.get()):
            connections._admit(*arguments)

    sys.addaudithook(hook)
