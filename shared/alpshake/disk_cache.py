"""What does not depend on the earthquake, kept from one run for the next.

A file is named for its function's arguments and for the installed code, so it cannot be stale. One
that is missing, damaged or cannot be written only costs the time of working it out.
"""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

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
        folder = cache_folder() / "runs" / f"{function.__module__}.{function.__name__}"
        path = folder / _digest(_installed_code(), *args, kwargs)
        with suppress(OSError):
            found: Result = _read(path)
            return found
        result = function(*args, **kwargs)
        with suppress(OSError):
            _write(path, result)
        return result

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


def _read(path: Path) -> Any:
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        if status.st_uid != os.geteuid() or status.st_mode & 0o022:
            raise PermissionError("a pickle can run code, and others may have written this one")
        checksum, content = file.read(4), file.read()
    if checksum != crc32(content).to_bytes(4):
        raise OSError("the file is damaged")
    path.touch()
    return pickle.loads(content)


def _write(path: Path, result: object) -> None:
    content = pickle.dumps(result, protocol=5)
    write_atomically(path, crc32(content).to_bytes(4) + content)
    path.chmod(0o600)
    by_use = sorted(path.parent.iterdir(), key=lambda other: other.stat().st_mtime_ns)
    for old in by_use[:-_FILES_KEPT]:
        old.unlink()
