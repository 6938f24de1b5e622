"""A raster as the service stores it: every bit of its GeoTIFF's values, in much less room.

It is a stored format: a line of JSON, and then a zlib stream. A band is predicted by a weighted sum
of the same band of some other rasters, or else by zero. Taken as 32-bit integers, the band less its
prediction is divided by `common_factor`, and differenced down and across, so that what is smooth
comes out near zero. The stream has each band's lowest bytes, then its next ones, and so on.
"""

from collections.abc import Callable, Mapping, Sequence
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
_FIT_EVERY = 8  # rows
_MAX_BYTES = 2**28  # 16 bands of the largest grid


class _Header(Value):
    format_version: Literal[1] = 1
    shape: tuple[int, int, int]  # bands, rows and columns
    like: tuple[Annotated[str, Field(pattern=r"^[\w.]+$")], ...]  # the other rasters' names
    weights: tuple[tuple[float, ...], ...]  # by band and other raster
    common_factor: int = 1  # a power of two, where values were rounded
    checksum: int  # CRC-32 of the values


def pack(bands: Floats32, like: Mapping[str, Floats32]) -> bytes:
    """The rasters in `like` must be positive, and stay stored as long as this one is."""
    others, bands = list(like.values()), np.ascontiguousarray(bands)
    weights = [_fitted(own, [other[i] for other in others]) for i, own in enumerate(bands)]
    checksum = isal_zlib.crc32(bands.data)
    header = _Header(shape=bands.shape, like=tuple(like), weights=weights, checksum=checksum)
    numbers = bands.view(np.uint32) - _predicted(header, others)
    bits = int(np.bitwise_or.reduce(numbers, axis=None)) or 1
    header = header.model_copy(update={"common_factor": bits & -bits})
    numbers //= header.common_factor
    numbers[:, 1:] = np.diff(numbers, axis=1)
    numbers[:, :, 1:] = np.diff(numbers, axis=2)
    numbers += _CENTRE
    planes = np.ascontiguousarray(numbers.view(np.uint8).reshape(len(bands), -1, 4).swapaxes(1, 2))
    return header.model_dump_json().encode() + b"\n" + isal_zlib.compress(planes.data, 1)


def unpack(content: bytes, name: str, raster_named: Callable[[str], Floats32]) -> Floats32:
    first_line, _, stream = content.partition(b"\n")
    try:
        header = _Header.model_validate_json(first_line)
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


def _differences(header: _Header, stream: bytes) -> npt.NDArray[np.uint32]:
    bands, rows, columns = header.shape
    planes = isal_zlib.decompressobj().decompress(stream, _MAX_BYTES)
    by_byte = np.frombuffer(planes, np.uint8).reshape(bands, 4, rows, columns)
    numbers = np.stack(list(by_byte.swapaxes(0, 1)), axis=-1).view(np.uint32)[..., 0]
    return np.asarray(numbers - _CENTRE)


def _fitted(band: Floats32, others: Sequence[Floats32]) -> list[float]:
    """The weights that best give the band's relative changes from cell to cell."""
    if not others:
        return []
    own, *columns = (values[::_FIT_EVERY].astype(float).ravel() for values in (band, *others))
    ratios = np.column_stack([column / own for column in columns])
    equations = np.vstack([np.diff(ratios, axis=0), ratios.mean(axis=0) * len(ratios)])
    wanted = np.append(np.zeros(len(ratios) - 1), len(ratios))
    weights: list[float] = np.linalg.lstsq(equations, wanted)[0].tolist()
    return weights


def _predicted(header: _Header, others: Sequence[Floats32]) -> npt.NDArray[np.uint32]:
    """Single products and sums, which come out the same on every machine."""
    total = np.zeros(header.shape, dtype=np.float32)
    for weights, other in zip(np.array(header.weights, np.float32).T, others, strict=True):
        total += weights[:, None, None] * other
    return total.view(np.uint32)
