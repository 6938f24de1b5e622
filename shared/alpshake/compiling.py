"""Loops that numba compiles. It keeps their machine code on disk, and loads that unchecked."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from numba import njit

from alpshake.disk_cache import read_entry, write_entry

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def compiled(
    *, fastmath: bool = False
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """The loop is compiled again unless numba's files are as it last wrote them."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        kernel: Any = njit(cache=True, nogil=True, fastmath=fastmath)(function)
        folder, name = Path(kernel.stats.cache_path), function.__name__
        seal, pattern = folder / f"{name}.sha256", f"*.{name}-*.nb[ic]"

        def digest() -> bytes:
            contents = (path.read_bytes() for path in sorted(folder.glob(pattern)))
            return hashlib.sha256(b"".join(contents)).digest()

        with suppress(OSError):
            for path in folder.glob(pattern) if read_entry(seal) != digest() else ():
                path.unlink(missing_ok=True)

        @wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            known = len(kernel.overloads)
            result: Result = kernel(*args, **kwargs)
            if len(kernel.overloads) > known and kernel.stats.cache_misses:
                with suppress(OSError):
                    write_entry(seal, digest())
            return result

        return call

    return decorate
