import numpy as np
import pytest

from alpshake.maps.covariance.algebra import times_transpose


@pytest.mark.parametrize("size", [1, 40, 768, 900])
def test_a_triangular_product_is_the_plain_one(size):
    rng = np.random.default_rng(0)
    rows, lower = rng.normal(size=(7, size)), np.tril(rng.normal(size=(size, size)))
    found = times_transpose(rows.astype("f4"), lower.astype("f4"))
    assert found == pytest.approx(rows @ lower.T, abs=1e-3)
