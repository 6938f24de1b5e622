import numpy as np
import pytest
from scipy.linalg import cholesky

from alpshake.maps.covariance.algebra import (
    factor_and_whitener,
    precision_for,
    sparse_times_transpose,
    times_transpose,
    whitener,
)


@pytest.mark.parametrize("size", [1, 40, 768, 900])
def test_a_triangular_product_is_the_plain_one(size):
    rng = np.random.default_rng(0)
    rows, lower = rng.normal(size=(7, size)), np.tril(rng.normal(size=(size, size)))
    found = times_transpose(rows.astype("f4"), lower.astype("f4"))
    assert found == pytest.approx(rows @ lower.T, abs=1e-3)


@pytest.mark.parametrize("size", [40, 700])
def test_a_sparse_product_is_the_plain_one(size):
    rng = np.random.default_rng(0)
    rows, lower = np.diag(rng.normal(size=size))[::-3], np.tril(rng.normal(size=(size, size)))
    rows = np.vstack([rows, np.zeros(size), rng.normal(size=size), rows[0] + rows[1]])
    found = sparse_times_transpose(rows.astype("f4"), lower.astype("f4"))
    assert found == pytest.approx(rows @ lower.T, abs=1e-3)


@pytest.mark.parametrize("size", [40, 512, 700])
def test_the_whitener_in_single_precision_is_the_plain_one(size):
    loadings = np.random.default_rng(0).normal(size=(size, 30))
    covariance = loadings @ loadings.T / 30 + 0.1 * np.eye(size)
    plain = np.linalg.inv(np.linalg.cholesky(covariance))
    assert np.abs(whitener(covariance.astype("f4")) - plain).max() < 1e-4


def test_a_nearly_singular_covariance_keeps_double_precision():
    assert precision_for(np.ones(2000), 0.06) is np.float32
    assert precision_for(np.full(2000, 100), 0.0025) is np.float64


@pytest.mark.parametrize("size", [0, 1, 65, 301])
def test_the_factor_and_the_whitener_come_from_the_lower_triangle_alone(size):
    loadings = np.random.default_rng(0).normal(size=(size, 30))
    covariance = loadings @ loadings.T / 30 + 0.1 * np.eye(size)
    lower, root = factor_and_whitener(np.tril(covariance))
    assert lower == pytest.approx(cholesky(covariance, lower=True), abs=1e-10)
    assert root @ lower == pytest.approx(np.eye(size), abs=1e-10)
