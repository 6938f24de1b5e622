"""Room that is set aside, since even deleting needs some: SQLite must write to forget."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from alpshake.files import write_atomically
from alpshake.settings import Settings

_NAME = "reserve"
_SIZE_BYTES = 2 * 2**20


def set_aside(settings: Settings) -> None:
    path = settings.home / _NAME
    if settings.database_url is None and not path.exists():
        with suppress(OSError):
            write_atomically(path, os.urandom(_SIZE_BYTES))  # a file system may compress zeros


@contextmanager
def using_reserve(settings: Settings) -> Iterator[None]:
    path = settings.home / _NAME
    was_there = path.exists()
    path.unlink(missing_ok=True)
    try:
        yield
    finally:
        if was_there:
            set_aside(settings)
