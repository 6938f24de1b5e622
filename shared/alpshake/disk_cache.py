"""What is kept on disk only to save time. No entry can change a result.

An entry is named for all that it depends on, so it cannot be stale, and its checksum covers that
name. One that is missing, damaged, misplaced or cannot be written only costs the time of making it.
"""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

import numpy as np
from isal.isal_zlib import crc32
from pydantic_core import to_json

from alpshake.files import stamp_of, write_atomically

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_FILES_KEPT = 12  # of each function
_is_on = ContextVar("disk_cache", default=False)


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "alpshake"  # noqa: PTH111


def read_entry(path: Path) -> bytes | None:
    """What `write_entry` put under that name, whole; else None."""
    with suppress(OSError), path.open("rb") as file:
        status = os.fstat(file.fileno())
        # A pickle can run code, so none is taken that others may have written.
        if status.st_uid == os.geteuid() and not status.st_mode & 0o022:
            checksum, content = file.read(4), file.read()
            return content if checksum == _checksum(path, content) else None
    return None


def write_entry(path: Path, content: bytes) -> None:
    with suppress(OSError):
        write_atomically(path, _checksum(path, content) + content)
        path.chmod(0o600)


def kept(name: str, key: Sequence[object], make: Callable[[], Result]) -> Result:
    """What `make` gives, from disk if it was made before under this name and key."""
    path = cache_folder() / "runs" / name / _digest(name, *key)
    if content := read_entry(path):
        with suppress(OSError):
            path.touch()
        found: Result = pickle.loads(content)
        return found
    result = make()
    write_entry(path, pickle.dumps(result, protocol=5))
    with suppress(OSError):
        by_use = sorted(path.parent.iterdir(), key=lambda other: other.stat().st_mtime_ns)
        for old in by_use[:-_FILES_KEPT]:
            old.unlink()
    return result


@contextmanager
def using_disk_cache() -> Iterator[None]:
    """It is off elsewhere: a running service keeps these things in memory."""
    token = _is_on.set(True)
    try:
        yield
    finally:
        _is_on.reset(token)


def disk_cached(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a pure function of bytes, and of values that JSON gives in full."""

    @wraps(function)
    def cached(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if not _is_on.get():
            return function(*args, **kwargs)
        name, key = f"{function.__module__}.{function.__name__}", (_installed_code(), *args, kwargs)
        return kept(name, key, lambda: function(*args, **kwargs))

    return cached


def _digest(*values: object) -> str:
    digest = hashlib.sha256()
    for value in values:
        content = value if isinstance(value, bytes) else to_json(value)
        digest.update(b"%d " % len(content))
        digest.update(content)
    return digest.hexdigest()


@cache
def _installed_code() -> str:
    """It changes with any file of the library, and with any package that is installed."""
    stamps = [stamp_of(Path(np.__file__).parents[1])]
    for folder, below, names in os.walk(Path(__file__).parent):
        below[:] = sorted(set(below) - {"__pycache__"})
        stamps += [stamp_of(f"{folder}/{name}") for name in sorted(names)]
    return _digest(stamps)


def _checksum(path: Path, content: bytes) -> bytes:
    return crc32(content, crc32(path.name.encode())).to_bytes(4)
