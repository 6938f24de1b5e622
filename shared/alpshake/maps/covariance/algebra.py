"""Symmetric positive definite matrices, through LAPACK."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np
from scipy.linalg import blas, cholesky, lapack
from threadpoolctl import ThreadpoolController

from alpshake.arrays import Floats, Floats32

_THREADS = 2  # more would only queue for the interpreter's lock
_BLOCK = 128
_LARGE = 500  # rows, from which a matrix is worked in blocks
_LARGEST_SINGLE_CONDITION = 3e5

Part = TypeVar("Part", bound=Hashable)
Result = TypeVar("Result")
Matrix = TypeVar("Matrix", Floats, Floats32)


def precision_for(variances: Floats, least_eigenvalue: float) -> type[np.floating[Any]]:
    """Single precision halves the time of a large covariance, unless that is nearly singular."""
    is_safe = variances.sum() < _LARGEST_SINGLE_CONDITION * least_eigenvalue
    return np.float32 if len(variances) >= _LARGE and is_safe else np.float64


def whitener(covariance: Matrix) -> Matrix:
    """L⁻¹, where the covariance is L Lᵀ."""
    if not covariance.size:
        return covariance
    if len(covariance) >= _LARGE and covariance.dtype == np.float32:
        return _whitener_by_blocks(covariance)
    lower = factor(covariance.astype(float, copy=False))
    inverse: Matrix = lapack.dtrtri(lower, lower=1, overwrite_c=1)[0]
    return inverse.astype(covariance.dtype, copy=False)


def _whitener_by_blocks(covariance: Matrix) -> Matrix:
    """Unlike LAPACK's, numpy's products release the interpreter's lock.

    With R the whitener so far, the next rows [B D] of the covariance have A = B Rᵀ, the whitener
    S of D − A Aᵀ, and the rows [−S A R, S].
    """
    root = np.zeros_like(covariance)
    for start in range(0, len(root), _BLOCK):
        new = slice(start, start + _BLOCK)
        across = times_transpose(covariance[new, :start], root[:start, :start])
        root[new, new] = whitener(covariance[new, new] - across @ across.T)
        across = -root[new, new] @ across
        for first in range(0, start, _BLOCK):
            end = first + _BLOCK
            np.matmul(across[:, first:], root[first:start, first:end], out=root[new, first:end])
    return root


def inverse(covariance: Floats) -> Floats:
    if not covariance.size:
        return covariance
    lower: Floats = lapack.dpotri(factor(covariance), lower=1, overwrite_c=1)[0]
    full = lower + lower.T
    np.fill_diagonal(full, lower.diagonal())
    return full


def times_transpose(rows: Matrix, lower: Matrix) -> Matrix:
    """rows @ lower.T in little more than half the time, for a triangular matrix."""
    product = np.empty(rows.shape, rows.dtype)
    for start in range(0, len(lower), _BLOCK):
        end = start + _BLOCK
        np.matmul(rows[:, :end], lower[start:end, :end].T, out=product[:, start:end])
    return product


def sparse_times_transpose(rows: Floats32, lower: Floats32) -> Floats32:
    """The same product, where most rows have at most one number that is not zero."""
    if len(lower) < _LARGE:
        return times_transpose(rows, lower)
    is_held = rows != 0
    only = is_held.argmax(axis=1)
    product: Floats32 = lower.T[only]
    product *= rows[np.arange(len(rows)), only][:, None]
    full = np.flatnonzero(np.count_nonzero(is_held, axis=1) > 1)
    product[full] = times_transpose(rows[full], lower)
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
