"""Names for the array types that the science passes around."""

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]
Floats32 = npt.NDArray[np.float32]
Bools = npt.NDArray[np.bool_]
Ints = npt.NDArray[np.int64]


def rounded(values: npt.ArrayLike, digits: int) -> Floats:
    """To significant digits, so that JSON and CSV write them short.

    >>> rounded([1234.5, 0.0012345, 0], 3).tolist()
    [1230.0, 0.00123, 0.0]
    """
    given = np.asarray(values, dtype=float)
    decimals = digits - 1 - np.floor(np.log10(np.maximum(np.abs(given), 1e-17)))
    up, down = 10 ** np.maximum(decimals, 0), 10 ** np.maximum(-decimals, 0)
    return np.asarray(np.rint(given * up / down) * down / up)


def ranges(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """All these ranges in one: for each number, the range that it is from, and then the numbers.

    >>> [part.tolist() for part in ranges(np.array([5, 0, 2]), np.array([7, 0, 3]))]
    [[0, 0, 2], [5, 6, 2]]
    """
    lengths = ends - starts
    which = np.repeat(np.arange(len(starts)), lengths)
    return which, np.arange(len(which)) + (ends - lengths.cumsum())[which]
