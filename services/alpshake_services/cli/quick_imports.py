"""Imports are a third of a short command's time."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_TO_COLLECT = 50_000


@contextmanager
def importing_quickly() -> Iterator[None]:
    """Modules leave no garbage to look for."""
    # The maps have threads of their own, and those of BLAS would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(_OBJECTS_TO_COLLECT)
        gc.enable()
