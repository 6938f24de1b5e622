"""Symmetric positive definite matrices, and their triangular factors.

It is all numpy's products: those release the interpreter's lock, which scipy's LAPACK does not.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from alpshake.arrays import Floats, Floats32

_BLOCK = 128
_SMALL = 64  # rows, up to which a factor is inverted as any matrix would be
_LARGE = 500  # rows, from which single precision is worth its loss
_LARGEST_SINGLE_CONDITION = 3e5

Matrix = TypeVar("Matrix", Floats, Floats32)


def precision_for(variances: Floats, least_eigenvalue: float) -> type[np.floating[Any]]:
    """Single precision halves the time of a large covariance, unless that is nearly singular."""
    is_safe = variances.sum() < _LARGEST_SINGLE_CONDITION * least_eigenvalue
    return np.float32 if len(variances) >= _LARGE and is_safe else np.float64


def factor(covariance: Floats) -> Floats:
    """L, where the covariance is L Lᵀ."""
    return np.asarray(np.linalg.cholesky(covariance))


def whitener(covariance: Matrix) -> Matrix:
    """L⁻¹."""
    return factor_and_whitener(covariance)[1]


def factor_and_whitener(covariance: Matrix) -> tuple[Matrix, Matrix]:
    """L and L⁻¹. What lies above the covariance's diagonal does not count."""
    lower, root = (np.zeros(covariance.shape, covariance.dtype) for _ in range(2))
    _factorise(covariance, lower, root)
    return lower, root


def _factorise(covariance: Matrix, lower: Matrix, root: Matrix) -> None:
    """By halves. With R the whitener of the first, the rows [B D] of the second have the factor
    [A F], with A = B Rᵀ and F Fᵀ = D − A Aᵀ, and the whitener F⁻¹ [−A R, I].
    """
    if len(covariance) <= _SMALL:
        lower[:] = exact = factor(covariance.astype(float))
        root[:] = np.tril(np.linalg.inv(exact))
        return
    first, second = slice(len(covariance) // 2), slice(len(covariance) // 2, None)
    _factorise(covariance[first, first], lower[first, first], root[first, first])
    lower[second, first] = across = times_transpose(covariance[second, first], root[first, first])
    rest = covariance[second, second].copy()
    rest -= across @ across.T
    _factorise(rest, lower[second, second], root[second, second])
    joined = times_transpose(_times(across, root[first, first]).T, root[second, second])
    np.negative(joined.T, out=root[second, first])


def inverse(covariance: Floats) -> Floats:
    root = whitener(covariance)
    return root.T @ root


def times_transpose(rows: Matrix, lower: Matrix) -> Matrix:
    """rows @ lower.T in little more than half the time, for a triangular matrix."""
    product = np.empty(rows.shape, rows.dtype)
    for start in range(0, len(lower), _BLOCK):
        end = start + _BLOCK
        np.matmul(rows[:, :end], lower[start:end, :end].T, out=product[:, start:end])
    return product


def _times(rows: Matrix, lower: Matrix) -> Matrix:
    """rows @ lower, likewise."""
    product = np.empty(rows.shape, rows.dtype)
    for start in range(0, len(lower), _BLOCK):
        end = start + _BLOCK
        np.matmul(rows[:, start:], lower[start:, start:end], out=product[:, start:end])
    return product


def sparse_times_transpose(rows: Floats32, lower: Floats32) -> Floats32:
    """rows @ lower.T, where most rows have at most one number that is not zero."""
    if len(lower) < _LARGE:
        return times_transpose(rows, lower)
    is_held = rows != 0
    only = is_held.argmax(axis=1)
    product: Floats32 = lower.T[only]
    product *= rows[np.arange(len(rows)), only][:, None]
    full = np.flatnonzero(np.count_nonzero(is_held, axis=1) > 1)
    product[full] = times_transpose(rows[full], lower)
    return product


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums then have one order on any number of cores, and small products are faster."""
    with _controller().limit(limits=1, user_api="blas"):
        yield


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
