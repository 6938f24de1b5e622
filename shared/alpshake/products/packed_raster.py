"""Reading a raster that the second release stored, in place of its GeoTIFF.

The file is a line of JSON, and then a zlib stream. A band is predicted by a weighted sum
of the same band of some other rasters, or else by zero. Taken as 32-bit integers, the band less its
prediction is divided by `common_factor`, and differenced down and across, so that what is smooth
comes out near zero. The stream has each band's lowest bytes, then its next ones, and so on.
"""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal

import numpy as np
import numpy.typing as npt
from isal import isal_zlib
from pydantic import Field

from alpshake.arrays import Floats32
from alpshake.errors import DamagedFileError, InputError
from alpshake.values import Value

PACKED = ".packed"  # after the name of the GeoTIFF
_CENTRE = np.uint32(0x80808080)  # so that a small number, of either sign, leaves high bytes alike
_MAX_BYTES = 2**28  # 16 bands of the largest grid


class _PackedHeader(Value):
    format_version: Literal[1] = 1
    shape: tuple[int, int, int]  # bands, rows and columns
    like: tuple[Annotated[str, Field(pattern=r"^[\w.]+$")], ...]  # the other rasters' names
    weights: tuple[tuple[float, ...], ...]  # by band and other raster
    common_factor: int = 1  # a power of two, where values were rounded
    checksum: int  # CRC-32 of the values


def unpack(content: bytes, name: str, raster_named: Callable[[str], Floats32]) -> Floats32:
    first_line, _, stream = content.partition(b"\n")
    try:
        header = _PackedHeader.model_validate_json(first_line)
        numbers = _differences(header, stream)
        for axis in (1, 2):
            numbers.cumsum(axis=axis, dtype=np.uint32, out=numbers)
        numbers *= header.common_factor
        numbers += _predicted(header, [raster_named(other) for other in header.like])
        if isal_zlib.crc32(numbers.data) == header.checksum:
            return np.asarray(numbers.view(np.float32))
    except InputError:  # it names another raster
        raise
    except (ValueError, OverflowError, RecursionError, isal_zlib.error):  # type: ignore[misc]
        pass
    raise DamagedFileError(f"{name}: its values are damaged, or were stored by a later release")


def _differences(header: _PackedHeader, stream: bytes) -> npt.NDArray[np.uint32]:
    bands, rows, columns = header.shape
    planes = isal_zlib.decompressobj().decompress(stream, _MAX_BYTES)
    by_byte = np.frombuffer(planes, np.uint8).reshape(bands, 4, rows, columns)
    numbers = np.stack(list(by_byte.swapaxes(0, 1)), axis=-1).view(np.uint32)[..., 0]
    return np.asarray(numbers - _CENTRE)


def _predicted(header: _PackedHeader, others: Sequence[Floats32]) -> npt.NDArray[np.uint32]:
    """Single products and sums, which come out the same on every machine."""
    total = np.zeros(header.shape, dtype=np.float32)
    for weights, other in zip(np.array(header.weights, np.float32).T, others, strict=True):
        total += weights[:, None, None] * other
    return total.view(np.uint32)
