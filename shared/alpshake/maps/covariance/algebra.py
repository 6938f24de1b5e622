"""Symmetric positive definite matrices, through LAPACK."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy as np
from scipy.linalg import blas, cholesky, lapack
from threadpoolctl import ThreadpoolController

from alpshake.arrays import Floats, Floats32

_THREADS = 2  # more would only queue for the interpreter's lock
_BLOCK = 256

Part = TypeVar("Part", bound=Hashable)
Result = TypeVar("Result")


def whitener(covariance: Floats) -> Floats:
    """L⁻¹, where the covariance is L Lᵀ."""
    if not covariance.size:
        return covariance
    inverse: Floats = lapack.dtrtri(factor(covariance), lower=1, overwrite_c=1)[0]
    return inverse


def inverse(covariance: Floats) -> Floats:
    if not covariance.size:
        return covariance
    lower: Floats = lapack.dpotri(factor(covariance), lower=1, overwrite_c=1)[0]
    full = lower + lower.T
    np.fill_diagonal(full, lower.diagonal())
    return full


def times_transpose(rows: Floats32, lower: Floats32) -> Floats32:
    """rows @ lower.T in half the time, for a triangular matrix. `rows` may be overwritten."""
    if not rows.size:
        return rows
    if len(lower) < 3 * _BLOCK:
        return np.asarray(blas.strmm(1.0, lower, rows.T, lower=1, overwrite_b=1).T)
    product = np.empty(rows.shape, np.float32)

    def fill(start: int) -> None:  # unlike strmm, numpy releases the interpreter's lock
        end = start + _BLOCK
        np.matmul(rows[:, :end], lower[start:end, :end].T, out=product[:, start:end])

    side_by_side(fill, range(0, len(lower), _BLOCK)[::-1])
    return product


def between(lower: Floats, symmetric: Floats | Floats32) -> Floats:
    """lower.T @ symmetric @ lower in half the time."""
    if not lower.size:
        return lower
    right = blas.dtrmm(1.0, lower, symmetric.T, side=1, lower=1)
    return np.asarray(blas.dtrmm(1.0, lower, right, lower=1, trans_a=1, overwrite_b=1))


def triangles_product(one: Floats, other: Floats) -> Floats:
    """one @ other.T in half the time, for two lower triangular matrices."""
    if not one.size:
        return one
    return np.asarray(blas.dtrmm(1.0, other, one, side=1, lower=1, trans_a=1))


def factor(covariance: Floats) -> Floats:
    """The lower Cholesky factor."""
    # The transpose is the same matrix, already in LAPACK's order.
    return np.asarray(cholesky(covariance.T, lower=True, check_finite=False))


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums then have one order on any number of cores, and small products are faster."""
    with _controller().limit(limits=1, user_api="blas"):
        yield


def side_by_side(work: Callable[[Part], Result], parts: Sequence[Part]) -> dict[Part, Result]:
    """The parts are the same on any number of cores, and so are the results."""
    with ThreadPoolExecutor(_THREADS) as pool:
        return dict(zip(parts, pool.map(work, parts), strict=True))


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
