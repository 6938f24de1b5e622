"""The hold-out test of felt reports, on earthquakes that the shipped calibration has not seen."""

import pytest

from alpshake.calibration.recorded import load_recorded
from alpshake.calibration.scores import score
from alpshake.calibration.validation import HoldOut, Trial, hold_out, seen_by
from alpshake.maps.calibration import load_calibration
from alpshake.measures import INTENSITY
from tests.maps.made_up import SETTINGS

pytestmark = pytest.mark.slow


def test_reports_cut_the_error_of_intensity_at_no_cost_to_instruments(data):
    shipped, found = load_calibration(), []
    folders = sorted((data / "felt-events").iterdir())[3::2]
    for tested in load_recorded(folders, SETTINGS, print):
        if not seen_by(shipped, [tested]):
            found += hold_out(Trial(tested, shipped), SETTINGS, HoldOut(folds=3))

    def scored(knowledge, is_felt):
        return score(
            [p for p in found if (p.knowledge, p.measure == INTENSITY) == (knowledge, is_felt)]
        )

    without, with_reports = scored("no-felt", True), scored("with-felt", True)
    assert with_reports.observations > 800 and with_reports.rmse <= min(0.65, 0.9 * without.rmse)
    assert 0.85 <= with_reports.coverage_90 <= 0.95
    assert scored("with-felt", False).rmse <= 1.01 * scored("no-felt", False).rmse
