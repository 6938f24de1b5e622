import numpy as np
import pytest

from alpshake.errors import InputError
from alpshake.fitting.fit import fit
from alpshake.models.predicting.prediction import predict
from tests.fitting.synthetic import (
    EQUATION_1,
    GROUND,
    PHI,
    STYLES,
    TAU,
    log10_median,
    simulate,
    write,
)


@pytest.fixture
def fitted(tmp_path):
    return lambda columns, **options: fit(write(tmp_path / "flat.csv", columns), **options)


def test_known_coefficients_are_recovered(fitted):
    result = fitted(simulate(600, 20_000, styles=True), faulting=True)
    found = result.measures["drs_3"]
    assert (result.sites, result.data, result.warnings) == ("ec8", "simulated", ())
    assert (found.tau, found.phi) == pytest.approx((TAU, PHI), abs=0.02)
    tolerances = {"c1": 0.35, "m1": 0.13, "r1": 0.07, "r4": 0.05}
    for name, true in (EQUATION_1 | GROUND | STYLES).items():
        assert found.coefficients[name] == pytest.approx(true, abs=tolerances.get(name, 0.025)), (
            name
        )


@pytest.mark.slow
def test_standard_errors_are_honest(fitted):
    scores = []
    for seed in range(20):
        found = fitted(simulate(60, 1200, seed)).measures["drs_3"]
        true = EQUATION_1 | GROUND
        scores += [
            (found.coefficients[n] - true[n]) / e for n, e in found.errors.items() if n != "r3"
        ]
    assert 0.8 < np.std(scores) < 1.25
    assert abs(np.mean(scores)) < 0.2


def test_it_is_the_maximum_of_the_likelihood_written_out_in_full(fitted):
    columns = simulate(25, 300, ground=np.zeros_like)
    found = fitted(columns, sites="none").measures["drs_3"]
    same_event = columns["event"][:, None] == columns["event"]

    def covariance(c):
        return c["tau"] ** 2 * same_event + c["phi"] ** 2 * np.eye(300)

    def residual(c):
        median = log10_median(c, columns["mw"], columns["rrup_km"])
        return np.log(columns["drs_3"]) - np.log(10) * median

    def deviance(c):
        weighted = np.linalg.solve(covariance(c), residual(c))
        return np.linalg.slogdet(covariance(c))[1] + residual(c) @ weighted

    best = {**found.coefficients, "tau": found.tau, "phi": found.phi}
    for name, value in best.items():
        nearby = (value * 0.998, value * 1.002) if value else (0.002,)  # r4 cannot go below 0
        assert min(deviance({**best, name: other}) for other in nearby) > deviance(best)
    between = found.tau**2 * same_event @ np.linalg.solve(covariance(best), residual(best))
    assert found.residuals.between == pytest.approx(between)
    assert found.residuals.within == pytest.approx(residual(best) - between)


def test_a_saved_table_predicts_what_was_fitted(fitted, tmp_path):
    columns = simulate(styles=True)
    result = fitted(columns, faulting=True)
    result.save(tmp_path / "model.csv")
    residuals = result.measures["drs_3"].residuals
    site = {"vs30": columns["vs30"], "rake_deg": columns["rake"]}
    found = predict(tmp_path / "model.csv", "drs_3", columns["mw"], columns["rrup_km"], **site)
    assert np.log(columns["drs_3"] / found.median) == pytest.approx(
        residuals.between + residuals.within, abs=1e-4
    )
    assert found.tau[0] == pytest.approx(result.measures["drs_3"].tau)


def test_the_form_of_cauzzi_and_dalguer(fitted):
    found = fitted(simulate(), fixed={"m2": 0, "r2": 0, "r3": 1}).measures["drs_3"]
    assert [found.coefficients[name] for name in ("m2", "r2", "r3")] == [0, 0, 1]
    assert not {"m2", "r2", "r3"} & set(found.errors)
    assert found.coefficients["m1"] > 0.8 and found.coefficients["r1"] < -1


def test_a_vs30_term_is_not_bent_by_records_on_unknown_ground(fitted):
    velocities = np.array([1000.0, 580, 270, 150])
    columns = simulate(ground=lambda kind: -0.7 * np.log10(velocities[kind] / 1105))
    columns["vs30"] = np.where(columns["vs30"] == 150, "", columns["vs30"].astype(str))
    found = fitted(columns, sites="vs30").measures["drs_3"]
    assert found.coefficients["bV"] == pytest.approx(-0.7, abs=0.05)
    assert found.records == 4000


def test_hv_classes(fitted, tmp_path):
    columns = simulate()
    names = {1000: "CL-V", 580: "cl-ii", 270: "CL-IV", 150: "VI"}
    columns["site_class"] = [names[vs30] for vs30 in columns.pop("vs30")]
    result = fitted(columns, sites="hv")
    result.save(tmp_path / "model.csv")
    flat, resonant, absent = (
        predict(tmp_path / "model.csv", "drs_3", 6, 20, site_class=name).median
        for name in ("CL-V", "CL-IV", "CL-I")
    )
    assert np.log10(resonant / flat) == pytest.approx(GROUND["s2"], abs=0.03)
    assert absent == flat
    assert "no record is on CL-I, CL-III, CL-VII" in result.warnings[0]


def test_a_ground_type_without_records_takes_its_neighbours_term(fitted):
    columns = simulate()
    kept = np.isin(columns["vs30"], [580, 270])
    result = fitted({name: values[kept] for name, values in columns.items()})
    c = result.measures["drs_3"].coefficients
    assert c["s1"] == 0 and c["s3"] == c["s2"] == pytest.approx(0.18, abs=0.03)
    assert sum("no record is on ground type" in warning for warning in result.warnings) == 2


def test_a_sparse_measure_is_left_out_unless_it_was_asked_for(fitted):
    columns = simulate(30, 400)
    columns["PSA 0,3"] = [1.5, 2.5, *[""] * 398]
    result = fitted(columns, sites="none")
    assert list(result.measures) == ["drs_3"]
    assert result.warnings[0].startswith("psa_0.3: not fitted: 2 records")
    with pytest.raises(InputError, match="3: 2 records"):
        fitted(columns, measures=["psa_0.3"], sites="none")


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"mw": [5.0] * 400}, {}, "cannot determine m1: hold it"),
        ({"mw": np.linspace(3, 7, 400)}, {}, r"line \d+: event \d+ has Mw"),
        ({"drs_3": [-999] * 400}, {}, "line 2: drs_3 must be positive"),
        ({"ground_type": ["rock"] * 400}, {}, "line 2: the ground type must be"),
        ({"kind": ["simlated"] * 400}, {}, "line 2: kind must be real or simulated"),
        ({"rake": [90] * 400}, {"faulting": True}, "events of two styles"),
        ({}, {"sites": "hv"}, "need a column site_class"),
        ({}, {"distance": "rjb"}, "no column named rjb_km"),
        ({}, {"measures": ["pgv"]}, "no column named pgv"),
        ({}, {"fixed": {"m3": 0}}, "not 'm3'"),
        ({}, {"max_distance_km": 0.5}, "no record has a value"),
    ],
)
def test_bad_flatfiles(fitted, change, options, cause):
    with pytest.raises(InputError, match=cause):
        fitted(simulate(30, 400) | change, **options)
