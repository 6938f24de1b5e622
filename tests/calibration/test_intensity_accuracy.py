"""The default intensity relation against surveys and felt reports."""

import csv

import numpy as np
import pytest

from alpshake.calibration.recorded import load_recorded
from alpshake.intensity import DEFAULT_RELATION, RELATIONS
from alpshake.maps.calibration import load_calibration
from alpshake.maps.result import Places
from tests.calibration.intensity_fit import (
    COEFFICIENTS,
    SETTINGS,
    fit_without,
    load_surveys,
    scores,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def surveys(data):
    return load_surveys(data)


def test_the_shipped_relation_is_the_one_that_the_fit_gives(surveys):
    fitted, shipped = fit_without(surveys), RELATIONS[DEFAULT_RELATION]
    for name in (*COEFFICIENTS, "sigmas", "event_sigma"):
        expected = pytest.approx(getattr(fitted, name), abs=0.03)
        assert getattr(shipped, name) == expected, "run `make intensity`"


def test_it_holds_on_earthquakes_that_it_was_not_fitted_to(surveys):
    found = scores(surveys, lambda day: fit_without(surveys, day))
    assert found["large"].rmse <= 0.95 and abs(found["large"].bias) <= 0.25
    assert found["small"].rmse <= 0.75 and abs(found["small"].bias) <= 0.25
    assert all(0.85 <= one.coverage_90 <= 0.95 for one in found.values())


def test_the_cells_that_flags_left_at_petrinja_neither_lower_nor_narrow_the_town(data):
    (event,) = load_recorded([data / "felt-events/20201229_0000078"], SETTINGS, print)
    towns = Places(np.array([16.28, 16.37, 16.09]), np.array([45.44, 45.49, 45.34]))
    without, with_reports = (
        event.fit(event.inputs.stations, SETTINGS, load_calibration(), reports)
        for reports in ((), event.inputs.felt_reports)
    )
    before, after = without.at(towns).intensity, with_reports.at(towns).intensity
    assert (after.centre >= before.centre).all() and (after.sigma >= before.sigma - 1e-3).all()
    assert with_reports.felt.used > 700


def test_validate_scores_surveys_that_have_no_station(data, cli, tmp_path):
    folders = sorted((data / "historical-surveys").glob("18*"))[:3]
    outcome = cli("validate", *folders, "--folds", 2, "--out", tmp_path)
    assert outcome.code == 0, outcome.err

    def surveyed(name):
        rows = csv.DictReader((tmp_path / name).read_text().splitlines())
        return [row for row in rows if row["sites"].startswith("survey")]

    each, (large, small) = surveyed("events.csv"), surveyed("scores.csv")
    assert [row["sites"] for row in each] == [large["sites"], small["sites"], large["sites"]]
    biases = [float(row["bias"]) for row in each[::2]]
    assert float(large["bias"]) == pytest.approx(np.mean(biases), abs=1e-3)  # each counts once
