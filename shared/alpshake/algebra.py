"""Covariance matrices and their triangular factors."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy as np
from scipy.linalg import cholesky, get_lapack_funcs
from threadpoolctl import ThreadpoolController

from alpshake.arrays import Floats, Floats32

_BLOCK = 128

Matrix = TypeVar("Matrix", Floats, Floats32)


def whitener(covariance: Matrix) -> Matrix:
    """L⁻¹, where the covariance is L Lᵀ."""
    if not len(covariance):
        return covariance
    upper = cholesky(covariance.T, check_finite=False)  # the transpose is in LAPACK's order
    return np.asarray(get_lapack_funcs("trtri", (upper,))(upper, overwrite_c=True)[0].T)


def upper_factor(matrix: Floats) -> Floats:
    """U, where the matrix is UᵀU. Only its lower triangle is read, and it is overwritten."""
    return np.asarray(cholesky(matrix.T, overwrite_a=True, check_finite=False))


def lower_inverse(upper: Matrix) -> Matrix:
    """The lower triangle of (UᵀU)⁻¹, with zeros above it."""
    return np.asarray(get_lapack_funcs("potri", (upper,))(upper)[0].T)


def times_transpose(rows: Matrix, lower: Matrix) -> Matrix:
    """rows @ lower.T for a triangular matrix. scipy's `trmm` would hold the interpreter's lock."""
    product = np.empty(rows.shape, rows.dtype)
    for start in range(0, len(lower), _BLOCK):
        end = start + _BLOCK
        np.matmul(rows[:, :end], lower[start:end, :end].T, out=product[:, start:end])
    return product


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums then have one order on any number of cores, and small products are faster."""
    with _controller().limit(limits=1, user_api="blas"):
        yield


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
