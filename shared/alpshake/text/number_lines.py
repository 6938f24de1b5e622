"""Millions of numbers as lines of text, by looking their words up."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats, Floats32

_MANTISSAS = range(1000, 10000)  # four significant digits

Words = npt.NDArray[np.bytes_]


def words_of(values: Floats | Floats32, before: bytes) -> Words:
    """Each positive value as "%.4g" would write it, 20 times faster."""
    positive = np.maximum(values, 1e-30, dtype=np.float64)
    decade = np.floor(np.log10(positive)).astype(np.intp)
    decades = np.arange(decade.min(), decade.max() + 2)
    decade -= decades[0]
    mantissa = np.rint(positive * (10.0 ** (3 - decades))[decade]).astype(np.intp)
    table = np.concatenate([_decade_words(int(exponent), before) for exponent in decades])
    # A mantissa that rounds up to 10000 lands on the first word of the next decade.
    words: Words = table[decade * len(_MANTISSAS) + mantissa - _MANTISSAS.start]
    return words


@cache
def _decade_words(exponent: int, before: bytes) -> Words:
    scale = 10.0 ** (exponent - 3)
    return np.array(
        [b"%b%.4g" % (before, mantissa * scale) for mantissa in _MANTISSAS], dtype=np.bytes_
    )


def lines_of(columns: Sequence[Words]) -> bytes:
    shape = np.broadcast_shapes(*(column.shape for column in columns))
    lines = np.empty(shape, dtype=[("", column.dtype) for column in columns])
    for name, column in zip(lines.dtype.names or (), columns, strict=True):
        lines[name] = column
    return lines.tobytes().translate(None, b"\0")  # the padding of short words
