"""What happens when a term or a period is added to the source."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from alpshake.errors import InputError
from alpshake.maps import terms
from alpshake.measures import BASE_MEASURES, PGV, psa
from alpshake.settings import Settings
from tests.maps.made_up import an_event, anonymous, map_of, observing, scattered

NEW_TERMS = {
    "TRENDS = (": 'Trend("eastward", 0.25, lambda at: [at.lon - at.event.lon + 0 * at.rrup_km]),',
    "FIELDS = (": 'Field("path_10_km", 0.25, 10),',
}
WITH_NEW_TERMS = """
import sys, types
from pathlib import Path
folder = Path(sys.argv[1])
module = sys.modules["alpshake.maps.terms"] = types.ModuleType("alpshake.maps.terms")
exec((folder / "terms.py").read_text(), vars(module))

import numpy as np
from alpshake.calibration.calibrating import calibrate
from alpshake.maps import dense
from alpshake.maps.map import Map
from alpshake.measures import PGV
from tests.calibration.invented_samples import samples
from tests.maps.made_up import UNIFORM, an_event, anonymous, map_of, observing, scattered

places, network = anonymous(scattered(20, seed=1, degrees=0.4)), scattered(40)
old = Map.load(lambda name: (folder / name).read_bytes())
np.save(folder / "old.npy", old.at(places).estimates[PGV].ln_median)

random = np.random.default_rng(0)
def stations(event, gradient):
    residual = gradient * (network.lon - event.lon) + random.normal(0, 0.15, 40)
    return observing(event, network, residual)
events = {an_event(day): (-1) ** day for day in range(8)}
earlier = [map_of(event, stations(event, own)).contribution() for event, own in events.items()]
calibration = calibrate(samples(earlier), UNIFORM)
assert 0.7 < calibration.scatter["pgv"]["eastward"] < 1.3, calibration.scatter["pgv"]
assert 0 < calibration.scatter["pgv"]["path_10_km"] < 0.15

new = Map.fit(an_event(9), stations(an_event(9), 1), UNIFORM, calibration=calibration)
mean, covariance = dense.solution(new.model, places, PGV)
found = Map.load(new.save().__getitem__).at(places).estimates[PGV]
np.testing.assert_allclose(found.ln_median, mean, atol=0.005)
np.testing.assert_allclose(found.ln_sigma, covariance.diagonal() ** 0.5, atol=0.005)
"""


@pytest.mark.slow
def test_a_new_term_takes_one_file_and_a_refit_and_changes_no_saved_map(tmp_path):
    source = Path(terms.__file__).read_text()
    for start, term in NEW_TERMS.items():
        source = source.replace(f"\n{start}\n", f"\n{start}\n{term}\n")
    (tmp_path / "terms.py").write_text(source)
    coarse = Settings(home="/nonexistent", maps={"grid": {"spacing_arcsec": 360}})
    old = map_of(an_event(), observing(an_event(), scattered(12), np.arange(12) / 10), coarse)
    for name, content in old.save().items():
        (tmp_path / name).write_bytes(content)
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", WITH_NEW_TERMS, tmp_path], cwd=root, check=True)
    places = anonymous(scattered(20, seed=1, degrees=0.4))
    expected = old.at(places).estimates[PGV].ln_median
    assert np.load(tmp_path / "old.npy") == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("period_s", [0.1, 0.5, 15])
def test_a_period_without_parameters_is_refused(monkeypatch, period_s):
    measures = (*BASE_MEASURES, psa(period_s))
    monkeypatch.setattr("alpshake.models.evaluation.BASE_MEASURES", measures)
    with pytest.raises(InputError, match=f"psa_{period_s} cannot be mapped|covers psa_15"):
        map_of(an_event(), [])
