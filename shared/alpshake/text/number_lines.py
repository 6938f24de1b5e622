"""Millions of numbers as lines of text, by looking their words up."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats, Floats32
from alpshake.disk_cache import disk_cached

_MANTISSAS = range(1000, 10000)  # four significant digits

Words = npt.NDArray[np.bytes_]


def words_of(values: Floats | Floats32, before: bytes) -> Words:
    """Each positive value as "%.4g" would write it, 20 times faster."""
    positive = np.maximum(values, 1e-30)
    decade = np.floor(np.log10(positive)).astype(np.intp)
    first, last = int(decade.min()), int(decade.max())
    decade -= first
    mantissa = (10.0 ** (3 - np.arange(first, last + 1))).take(decade)
    mantissa *= positive
    # A mantissa that rounds up to 10000 lands on the first word of the next decade.
    decade *= len(_MANTISSAS)
    decade += np.rint(mantissa, out=mantissa).astype(np.intp) - _MANTISSAS.start
    return _words(first, last, before).take(decade)


@lru_cache(maxsize=32)
def _words(first: int, last: int, before: bytes) -> Words:
    decades = [_decade_words(exponent, before) for exponent in range(first, last + 1)]
    return np.concatenate([*decades, [b"%b%.4g" % (before, 10.0 ** (last + 1))]])


@cache
@disk_cached
def _decade_words(exponent: int, before: bytes) -> Words:
    numbers = np.array(_MANTISSAS) * 10.0 ** (exponent - 3)
    text = (before + b"%.4g\n") * len(numbers) % tuple(numbers.tolist())
    return np.array(text.splitlines())


def lines_of(columns: Sequence[Words]) -> bytes:
    shape = np.broadcast_shapes(*(column.shape for column in columns))
    lines = np.empty(shape, dtype=[("", column.dtype) for column in columns])
    for name, column in zip(lines.dtype.names or (), columns, strict=True):
        lines[name] = column
    return lines.tobytes().translate(None, b"\0")  # the padding of short words
