"""Imports are half of a short command's time."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def importing_quickly() -> Iterator[None]:
    """Modules leave no garbage to look for. And rasterio loads boto3, if that is installed, for
    rasters in S3, which no command reads.
    """
    hides_boto3 = "boto3" not in sys.modules
    if hides_boto3:
        sys.modules["boto3"] = None  # type: ignore[assignment]
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        if hides_boto3:
            del sys.modules["boto3"]
