"""The compiled kernel gives the grid of the plain code."""

import numpy as np
import pytest

from alpshake.felt.report import felt_report
from alpshake.maps import gridding
from alpshake.maps.map import Map
from alpshake.settings import Settings
from alpshake.source.rupture import Rupture
from tests.maps.made_up import NO_HISTORY, an_event, observing, scattered
from tests.maps.test_saving import write_site_map

FAULT = ((7.9, 46.8, 1), (8.2, 46.9, 1), (8.2, 46.85, 12), (7.9, 46.75, 12), (7.9, 46.8, 1))
TWO_METRICS = [{"model": name, "weight": 0.5} for name in ("cauzzi-faccioli-2008", "cauzzi-2015")]
CASES = {
    "small": {"magnitude": 3.6},
    "models alone": {"magnitude": 6.3, "stations": 0},
    "inferred rupture": {"magnitude": 6.6},
    "given rupture": {"magnitude": 6.4, "rupture": Rupture(outlines=(FAULT,))},
    "site map and reports": {"magnitude": 5.3, "site_map": True, "felt": True},
    "uniform ground": {"magnitude": 5.9, "settings": {"sites": {"default_vs30": 250}}},
    "two metrics": {"magnitude": 6, "settings": {"prior": {"trees": [{"branches": TWO_METRICS}]}}},
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_both_give_one_grid(case, tmp_path, monkeypatch):
    event = an_event(magnitude=case["magnitude"], magnitude_type="Mw")
    stations = observing(event, scattered(25), np.random.default_rng(1).normal(0.3, 0.5, 25))
    sites = {"sites": {"map": write_site_map(tmp_path, "raster")}} if "site_map" in case else {}
    given = case.get("settings", sites) | {"maps": {"grid": {"spacing_arcsec": 150}}}
    reports = [felt_report(8 + n / 50, 46.7, 5, responses=9) for n in range(8) if "felt" in case]
    found = Map.fit(
        event,
        stations[: case.get("stations")],
        Settings(home="/nonexistent", **given),
        rupture=case.get("rupture"),
        felt_reports=reports,
        calibration=NO_HISTORY,
    )._interpolant

    with monkeypatch.context() as patch:
        patch.setattr(gridding, "_plainly", None)
        compiled = gridding.on_grid(found)
    monkeypatch.setattr(gridding, "_compiled", None)
    with gridding.for_one_map():
        plain = gridding.on_grid(found)

    for measure, own in plain.estimates.items():
        assert np.abs(compiled.estimates[measure].ln_median - own.ln_median).max() < 2e-5
        assert np.abs(compiled.estimates[measure].ln_sigma - own.ln_sigma).max() < 2e-5
