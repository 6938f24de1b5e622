"""Memory of forked and of short-lived processes. Off Linux and glibc, most of this does nothing."""

import ctypes
import gc
import mmap
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # as in malloc.h
_PYTHON_SIZES = range(48, 513, 16)  # of the blocks that Python allocates itself
_C_SIZES = (4096, 2048, 1024, 512, 256, 128, 64, 24)
_BYTES_OF_A_SIZE = 2**16
# A file's mapping that cannot be written, and never was.
_UNCHANGED_FILE = re.compile(
    r"^(\w+)-(\w+) r-.p \w+ \S+ \d+ +/.*\n(?:[A-Z].*\n)*?Anonymous: +(\d+) kB\n(?:[A-Z].*\n)*?"
    r"Swap: +(\d+) kB",
    re.MULTILINE,
)

_fillers: list[bytes] = []


def use_one_heap() -> None:
    """glibc gives each thread a heap of its own, which `return_memory` cannot empty."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def reuse_freed_memory() -> None:
    """For a short command. Fresh pages from the system cost more than the sums done in them."""
    use_one_heap()
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 2**25)  # the most that glibc allows
        ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 2**28)


def return_memory() -> None:
    """glibc keeps what large arrays have freed, unless it is asked."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


def load_for_children(*modules: str) -> None:
    """Those that libraries import only at first use. A later release may have renamed one."""
    for module in modules:
        with suppress(ImportError):
            import_module(module)


@contextmanager
def hidden(module: str) -> Iterator[None]:
    """For a library that imports a large module only to see whether it is installed."""
    sys.modules.setdefault(module, None)  # type: ignore[arg-type]
    try:
        yield
    finally:
        if sys.modules[module] is None:
            del sys.modules[module]


def prepare_to_fork() -> None:
    """A child copies each page that it writes to, so give it few reasons to write to these."""
    gc.collect()
    _fill_gaps()
    return_memory()
    gc.freeze()  # or each child's collector would visit every object


def _fill_gaps() -> None:
    """A child's first objects would go into the gaps between inherited ones, a page each."""
    for size in _PYTHON_SIZES:
        _fillers.extend(bytes(size - b"".__sizeof__()) for _ in range(_BYTES_OF_A_SIZE // size))
    malloc = ctypes.CDLL(None).malloc
    for size in _C_SIZES:
        for _ in range(8 * _BYTES_OF_A_SIZE // size):
            malloc(size)


def run_aside(work: Callable[[], object]) -> None:
    """Do it in a child and wait, so that what it loads and copies does not stay in memory.

    The child ends in silence if it fails, and at once if the wait is interrupted.
    """
    if not (child := os.fork()):
        try:
            work()
        finally:
            os._exit(0)
    try:
        os.waitpid(child, 0)
    except BaseException:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        raise


def release_library_pages() -> None:
    """Let go of code that only the start has run, such as numba's compiler.

    The system then counts it as file cache, and maps again whatever is still used.
    """
    with suppress(AttributeError, OSError):
        madvise, mappings = ctypes.CDLL(None).madvise, Path("/proc/self/smaps").read_bytes()
        madvise.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
        for start, end, *changed_kb in _UNCHANGED_FILE.findall(mappings.decode("latin-1")):
            if changed_kb == ["0", "0"]:
                madvise(int(start, 16), int(end, 16) - int(start, 16), mmap.MADV_DONTNEED)
