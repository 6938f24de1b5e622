"""A map answers at any period, and goes by the stations that measured it."""

import numpy as np
import pytest

from alpshake.errors import InputError
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES, INTENSITY, PGA, PGD, PGV, drs, psa
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products
from alpshake.settings import Settings
from tests.maps.made_up import an_event, anonymous, changed, map_of, observing, scattered

COARSE = Settings(home="/nonexistent", maps={"grid": {"spacing_arcsec": 360}})
EVENT, STATIONS = an_event(), scattered(12)
PERIODS_S = np.geomspace(0.01, 10, 3001).clip(0.01, 10)
ELSEWHERE = Places(np.array([8.31, 7.0, 9.19]), np.array([46.52, 46.5, 45.46]))


def spectra(shaking, places, periods_s=PERIODS_S):
    """The ln median and the sigma, each by period and place."""
    found = shaking.at(places, list(map(psa, periods_s))).estimates.values()
    return np.array([(one.ln_median, one.ln_sigma) for one in found]).swapaxes(0, 1)


def with_value(stations, period_s, ln_value):
    """The first station has measured that period too."""
    values = stations[0].values | {psa(period_s).name: float(np.exp(ln_value))}
    return [changed(stations[0], values=values), *stations[1:]]


@pytest.fixture(scope="module")
def peaks():
    return observing(EVENT, STATIONS, np.random.default_rng(0).normal(0, 0.3, 12))


@pytest.fixture(scope="module")
def from_peaks(peaks):
    return map_of(EVENT, peaks, COARSE)


@pytest.fixture(scope="module")
def with_record(peaks, from_peaks):
    expected = spectra(from_peaks, STATIONS, [0.1])[0, 0, 0]
    return map_of(EVENT, with_value(peaks, 0.1, expected + 0.6), COARSE)


@pytest.mark.parametrize(
    ("magnitude", "lon"), [(1.5, 8), (4, 8), (6.5, 8), (4, 12.2), (5.3, 14), (7.8, 37)]
)
def test_a_spectrum_has_no_step_or_kink_and_passes_through_the_base_measures(magnitude, lon):
    shaking = map_of(an_event(magnitude=magnitude, lon=lon), [], COARSE)
    places = Places(lon + np.array([0, 0.2, 2]), np.full(3, 46.7), np.array([180, 500, 1500.0]))
    ln_median, sigma = spectra(shaking, places)
    step = np.log(PERIODS_S[1] / PERIODS_S[0])
    for curve in (ln_median, sigma):
        slope = np.diff(curve, axis=0) / step
        assert np.abs(slope).max() < 4
        assert np.abs(np.diff(slope, axis=0)).max() < 0.1
    base = shaking.at(places).estimates
    for period_s, measure in [(0.01, PGA), (0.300001, psa(0.3)), (0.999999, psa(1))]:
        expected = base[measure].ln_median, base[measure].ln_sigma
        assert spectra(shaking, places, [period_s])[:, 0] == pytest.approx(
            np.array(expected), abs=1e-4
        )
    # No oscillator has much over three times the ground's peak, on average.
    assert (ln_median.max(axis=0) - base[PGA].ln_median < np.log(3.6)).all()


@pytest.mark.parametrize("period_s", [0.03, 0.1, 0.12, 0.5, 1.5])
def test_a_station_draws_the_map_to_a_period_that_it_measured(peaks, from_peaks, period_s):
    before = spectra(from_peaks, STATIONS, [period_s])[:, 0]
    shaking = map_of(EVENT, with_value(peaks, period_s, before[0, 0] + 0.3), COARSE)
    after = spectra(shaking, STATIONS, [period_s])[:, 0]
    assert after[0, 0] - before[0, 0] == pytest.approx(0.3, abs=0.06 if period_s > 0.03 else 0.2)
    assert after[1, 0] < before[1, 0] and 0 < after[0, 5] - before[0, 5] < 0.05
    unnamed = spectra(shaking, anonymous(STATIONS), [period_s])[0, 0, 0]
    assert unnamed == pytest.approx(after[0, 0], abs=0.06)
    for measure, own in shaking.at(STATIONS).estimates.items():
        assert (own.ln_median == from_peaks.at(STATIONS).estimates[measure].ln_median).all()


def test_a_wild_value_at_one_period_is_an_outlier_and_moves_nothing(peaks, from_peaks):
    before = spectra(from_peaks, STATIONS, [0.1])
    shaking = map_of(EVENT, with_value(peaks, 0.1, before[0, 0, 0] + np.log(100)), COARSE)
    assert spectra(shaking, STATIONS, [0.1]) == pytest.approx(before, abs=1e-6)
    assert {s.observation.id: s.outliers for s in shaking.stations if s.outliers} == {
        "XX.S0": ("psa_0.1",)
    }


def test_the_saved_map_the_grid_and_the_places_give_one_answer(with_record):
    files = render_products(with_record, derived=())
    published = PublishedMap(files.__getitem__, is_written=lambda _: False)
    measures = [psa(0.1), drs(0.7), psa(2), PGV]
    assert spectra(Map.load(files.__getitem__), STATIONS) == pytest.approx(
        spectra(with_record, STATIONS), abs=1e-5
    )
    values = published.estimate(STATIONS, [*measures, INTENSITY]).values
    assert list(values) == [*measures, INTENSITY]
    assert np.log(values[psa(0.1)][0]) == pytest.approx(
        spectra(with_record, STATIONS, [0.1])[0, 0], abs=1e-5
    )
    each = published.estimate_each(STATIONS, measures * 3)
    expected = [np.array(values[measure])[:, row] for row, measure in enumerate(measures * 3)]
    assert np.transpose(each) == pytest.approx(np.array(expected), rel=1e-5)
    cells = Places(
        *(axis.ravel() for axis in np.meshgrid(with_record.grid.lons, with_record.grid.lats))
    )
    for measure, own in published.estimate(cells, measures).values.items():
        assert np.reshape(published.layer(measure), (2, -1)) == pytest.approx(
            np.array(own), rel=1e-3
        )


def test_a_map_that_kept_only_its_grid_answers_from_that(from_peaks):
    files = render_products(from_peaks)
    whole, bare = PublishedMap(files.__getitem__), PublishedMap(files.__getitem__, lambda: None)
    grid = from_peaks.grid
    places = Places(np.append(grid.lons[[5, 20]], 20), np.append(grid.lats[[5, 10]], 40))
    found, expected = (
        np.array(one.estimate(places, [psa(0.15)]).values[psa(0.15)]) for one in (bare, whole)
    )
    assert found[:, :2] == pytest.approx(expected[:, :2], rel=0.02)
    assert np.isnan(found[:, 2]).all()


def test_the_correlation_between_periods_keeps_that_of_the_base_measures(from_peaks):
    others = list(map(psa, (0.01, 0.05, 0.1, 0.2, 0.5)))
    correlation = from_peaks.correlation([*BASE_MEASURES, *others])
    count = len(BASE_MEASURES)
    assert correlation[:count, :count] == pytest.approx(from_peaks.model.correlation)
    assert np.linalg.eigvalsh(correlation).min() > -1e-9
    with_pga, with_short = correlation[count:, 0], correlation[count:, 2]
    assert with_pga[0] == pytest.approx(1) and (np.diff(with_pga) < 0).all()
    assert with_pga[2] > 0.85 > with_short[2]


def test_a_tree_that_holds_only_between_the_base_measures_is_not_ignored_in_silence():
    tree = {"min_period_s": 0.05, "max_period_s": 0.2, "branches": [{"model": "cauzzi-2015"}]}
    shaking = map_of(EVENT, [], Settings(home="/nonexistent", prior={"trees": [tree]}))
    assert any("cauzzi-2015 is not used" in notice for notice in shaking.method.warnings)


@pytest.mark.parametrize("measure", [psa(0.005), drs(10.5), PGD])
def test_other_measures_are_refused(from_peaks, measure):
    published = PublishedMap(render_products(from_peaks, grid=False).__getitem__)
    with pytest.raises(InputError, match=r"from 0\.01 to 10 s"):
        published.estimate(ELSEWHERE, [measure])
