"""Whether this machine, or this container, runs a part. It is asked often, so it imports little."""

import socket
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlsplit

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake_workers.broker import QUEUES

_PARTS = ("api", "listener", *QUEUES)


def is_alive_here(settings: Settings, part: str) -> bool:
    if part not in _PARTS:
        raise InputError(f"--alive: no part {part!r}; there are {', '.join(_PARTS)}")
    return _api_answers(settings) if part == "api" else _beats(settings, part)


def _api_answers(settings: Settings) -> bool:
    own_address = urlsplit(settings.model_copy(update={"url": None}).service_url).netloc
    connection = HTTPConnection(own_address, timeout=10)
    try:
        connection.request("GET", "/healthz")
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()


def _beats(settings: Settings, part: str) -> bool:
    from alpshake.store.errors import StorageError
    from alpshake_services.doctor.database import existing_store

    here = f"{part}@{socket.gethostname()}:"
    with suppress(StorageError), existing_store(settings) as store:
        beats = store.monitor.heartbeats() if store else []
        return any(beat.alive and beat.name.startswith(here) for beat in beats)
    return False
