"""Loops that numba compiles. It keeps their machine code on disk, and loads that unchecked."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

from numba import njit

from alpshake.arrays import Floats
from alpshake.disk_cache import read_entry, write_entry

Arguments = ParamSpec("Arguments")


def compiled(
    *, fastmath: bool = False
) -> Callable[[Callable[Arguments, Floats]], Callable[Arguments, Floats]]:
    """The loop is compiled again unless numba's files are as it last wrote them."""

    def decorate(function: Callable[Arguments, Floats]) -> Callable[Arguments, Floats]:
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
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Floats:
            known = len(kernel.overloads)
            result: Floats = kernel(*args, **kwargs)
            if len(kernel.overloads) > known and kernel.stats.cache_misses:
                with suppress(OSError):
                    write_entry(seal, digest())
            return result

        return call

    return decorate
