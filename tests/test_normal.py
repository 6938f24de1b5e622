import numpy as np
import pytest
from scipy.special import ndtr

from alpshake.normal import normal_cdf


def test_it_is_scipys():
    x = np.random.default_rng(0).uniform(-12, 12, (1000, 100))
    assert np.abs(normal_cdf(x) - ndtr(x)).max() < 1e-10


def test_the_ends_and_a_missing_value():
    found = normal_cdf([-np.inf, np.inf, np.nan])
    assert found == pytest.approx([0, 1, np.nan], abs=1e-14, nan_ok=True)
