import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.measures import BASE_MEASURES, MAP_MEASURES, Measure, drs, psa


def test_maps_carry_sixteen_measures_made_from_thirteen():
    assert [m.name for m in MAP_MEASURES][:7] == [
        *("pga", "pgv", "intensity", "psa_0.3", "psa_1", "psa_3", "drs_1")
    ]
    assert len(MAP_MEASURES) == 16
    assert {m.base for m in MAP_MEASURES} == set(BASE_MEASURES)


def test_drs_is_psa_over_the_squared_angular_frequency():
    assert drs(2).from_base(math.pi**2) == pytest.approx(1.0)


@given(st.integers(1, 2000))
def test_a_name_reads_back(hundredths):
    measure = psa(hundredths / 100)
    assert Measure.parse(f" {measure.name.upper()} ") == measure


@pytest.mark.parametrize(
    "text", ["", "psa", "psa_", "pga_1", "psa_nan", "psa_0", "drs_21", "sa(1)"]
)
def test_other_names_are_refused(text):
    with pytest.raises(InputError, match="measure"):
        Measure.parse(text)
