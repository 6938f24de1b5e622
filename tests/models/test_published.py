"""predictions.csv is from OpenQuake; its cauzzi-2011 rows are from that paper's Table 1."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.measures import PGA, PGV, psa
from alpshake.models.catalogue import published_models
from alpshake.models.predicting.prediction import predict
from alpshake.models.site_terms import reference_vs_qwl
from tests.models.tables import column, rows_of


def test_every_reference_row(cli):
    rows = rows_of(cli("predict", "--table", Path(__file__).with_name("predictions.csv")))
    assert len(rows) == 808
    assert column(rows, "median") == pytest.approx(column(rows, "input_median"), rel=1e-4, abs=0)
    for name in ("tau", "phi"):
        expected = column(rows, f"input_{name}")
        known = np.isfinite(expected)
        assert known.sum() > 500
        assert column(rows, name)[known] == pytest.approx(expected[known], abs=1e-3)


def test_the_catalogue_has_them_all():
    assert len(published_models()) == 4 + 16 + 1 + 1 + 3 + 1 + 1


@pytest.mark.parametrize("model", published_models().values(), ids=published_models())
def test_finite_and_positive_everywhere(model):
    mw = np.linspace(1, 8.5, 31)[:, None, None]
    distance_km = np.array([0, *np.geomspace(0.01, 500, 30)])[:, None]
    periods_s = model.table.periods_s
    spectral = [psa(t) for t in np.geomspace(periods_s[0], periods_s[-1], 12).round(3)]
    for measure in filter(model.covers, (PGA, PGV, *spectral)):
        site = {"vs30": [150, 580, 2500], "rake_deg": [np.nan, -90, 90], "vs_qwl": 900}
        found = predict(model.name, measure.name, mw, distance_km, **site)
        assert found.median.shape == (31, 31, 3)
        assert np.isfinite(found.median).all() and found.median.min() > 0
        assert 0.2 < min(found.tau.min(), found.phi.min()) < found.sigma.max() < 1


@given(
    st.sampled_from(sorted(published_models())),
    st.floats(1, 8.5),
    st.floats(0, 500),
    st.floats(1, 10),
)
def test_drs_and_psa_are_one_quantity(name, mw, distance_km, period_s):
    period_s = round(period_s, 3)
    drs, psa = (
        predict(name, f"{kind}_{period_s}", mw, distance_km, vs_qwl=900) for kind in ("drs", "psa")
    )
    assert drs.median == pytest.approx(psa.median * (period_s / 2 / math.pi) ** 2, rel=1e-9, abs=0)
    assert drs.sigma == psa.sigma


def test_log_values_are_interpolated_over_log_period():
    short, middle, long = (
        predict("cauzzi-2011-vs30", f"drs_{t}", 6.5, 3, vs30=300) for t in (1, math.sqrt(2), 2)
    )
    assert middle.median == pytest.approx(math.sqrt(short.median * long.median))
    assert middle.tau == pytest.approx((short.tau + long.tau) / 2)


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("cauzzi-2011-ec8", "drs_0.99"),
        ("cauzzi-2011-ec8", "pga"),
        ("cauzzi-2015", "psa_10.5"),
        ("cauzzi-faccioli-2008", "psa_0.04"),
        ("cauzzi-faccioli-2008-swiss-01", "pgv"),
    ],
)
def test_periods_are_never_extrapolated(name, measure):
    with pytest.raises(InputError, match=f"does not cover {measure}; it has"):
        predict(name, measure, 6, 20)


def test_the_negative_r3_of_table_1_is_taken_as_zero():
    assert predict("cauzzi-2011-ec8", "drs_1", 7, 10).median == pytest.approx(3.2, abs=0.05)
    near = predict("cauzzi-2011-ec8", "drs_1", 7, [0, 1]).median
    assert near[0] == near[1]


def test_a_total_sigma_is_split_and_kept():
    found = predict("cauzzi-2011-vs30", "drs_1", 6, 20)
    sibling = predict("cauzzi-2015", "drs_1", 6, 20)
    assert found.sigma == pytest.approx(0.377 * math.log(10))
    assert found.tau / found.sigma == pytest.approx(sibling.tau / sibling.sigma)


def test_cauzzi_2015_without_a_rake_has_no_style_term_and_more_tau():
    unknown, reverse = (predict("cauzzi-2015", "pgv", 6, 20, rake_deg=r) for r in (None, 90))
    assert math.log10(reverse.median / unknown.median) == pytest.approx(0.0184633, abs=1e-7)
    assert (unknown.tau, reverse.tau) == pytest.approx((0.50956, 0.49492), abs=1e-5)


def test_the_reference_rock_has_its_quarter_wavelength_velocities():
    velocities = [reference_vs_qwl(period_s) for period_s in (1, 2, 5, 10)]
    assert velocities == pytest.approx([1980, 2513, 2923, 3061], abs=1)


def test_equation_3():
    rock = predict("cauzzi-2011-ec8", "drs_2", 6, 20).median
    found = predict("cauzzi-2011-qwl", "drs_2", 6, 20, vs_qwl=[2513, 600]).median
    assert found / rock == pytest.approx([1, (600 / 2513) ** -0.426], rel=1e-3)


def test_rock_models_borrow_the_vs30_term_of_cauzzi_2015():
    rock, soil = predict("edwards-fah-2013-alpine-60", "pgv", 5, 20, vs30=[1105, 300]).median
    assert soil / rock == pytest.approx((300 / 1105) ** -0.690958)


def test_out_of_range_warns():
    assert predict("cauzzi-2011-ec8", "drs_2", 7.9, 150).warnings == ()
    assert predict("cauzzi-2011-ec8", "drs_2", [2.5, 5], 151).warnings == (
        "cauzzi-2011 is used at Mw 2.5, outside its range of 3 to 7.9",
        "cauzzi-2011 is outside its range beyond 150 km",
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mw": math.nan}, "mw nan is outside"),
        ({"mw": "large"}, "mw must be a number"),
        ({"distance_km": [5, -1]}, "distance_km -1 is outside"),
        ({"vs30": 0.58}, "vs30 0.58 is outside 50 to 4000"),
        ({"mw": [5, 6], "distance_km": [1, 2, 3]}, "do not broadcast"),
        ({"damping_percent": 0.05}, "percent of critical"),
        ({"site_class": "CL-IX"}, "CL-I to CL-VII"),
    ],
)
def test_bad_arguments(change, cause):
    with pytest.raises(InputError, match=cause):
        predict("cauzzi-2015", "pga", **{"mw": 6, "distance_km": 10, **change})
