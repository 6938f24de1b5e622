"""The periods between the mapped ones: their fit to ITA18, and Swiss records against it."""

import numpy as np
import pytest

from alpshake.calibration.recorded import load_recorded
from alpshake.calibration.spectrum_fit import fit_spectrum
from alpshake.maps.calibration import load_calibration
from alpshake.maps.spectrum import BETWEEN
from alpshake.maps.stations import ln_observed, places_of
from alpshake.measures import PGA, psa
from tests.maps.made_up import SETTINGS

SHORT = list(map(psa, (0.05, 0.1, 0.2, 0.5)))


@pytest.fixture(scope="module")
def swiss(data):
    names = "sargans-2013", "elm-2020", "valais-2012", "sanetsch-2019"
    found = load_recorded([data / "waveforms" / name for name in names], SETTINGS, print)
    return {one.name: one for one in found}


def test_the_flatfile_gives_the_shipped_fit(data):
    events = load_recorded([data / "ita18/ita18_all_periods.csv"], SETTINGS, print)
    fitted, shipped = fit_spectrum(events), load_calibration().spectrum
    for name, own in shipped.regressions.items():
        for key, value in fitted.regressions[name]:
            assert value == pytest.approx(getattr(own, key), abs=0.003), (name, key)
    assert np.array(fitted.covariance) == pytest.approx(np.array(shipped.covariance), abs=1e-4)
    assert fit_spectrum(events[:5]) is None


def test_swiss_records_follow_from_their_own_peaks(swiss):
    """The figures of docs/accuracy.md."""
    stations = [station for one in swiss.values() for station in one.usable_stations(SETTINGS)]
    vs30 = np.full(len(stations), SETTINGS.sites.default_vs30)
    expected = load_calibration().spectrum.predict(ln_observed(stations).T, vs30)
    missed = dict(zip(BETWEEN, ln_observed(stations, BETWEEN).T - expected[-13:], strict=True))
    for measure in (psa(0.025), *SHORT):
        bias, rmse = missed[measure].mean(), np.sqrt(np.mean(missed[measure] ** 2))
        print(measure, len(stations), bias, rmse)
        assert abs(bias) < 0.25 and rmse < 0.4


def test_a_map_follows_the_whole_spectrum_of_its_records(swiss):
    stations = swiss["sargans-2013"].usable_stations(SETTINGS)
    shaking = swiss["sargans-2013"].fit(stations, SETTINGS, load_calibration())

    def rmse(measures):
        found = shaking.exactly_at(places_of(stations), measures).estimates.values()
        missed = ln_observed(stations, measures).T - [own.ln_median for own in found]
        return np.sqrt(np.mean(missed**2, axis=1))

    assert rmse(BETWEEN).max() < 1.5 * rmse([PGA])[0] < 0.1
