import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alpshake.maps.calibration import load_calibration
from alpshake.maps.map import Map, warm_up
from alpshake.maps.periods import PeriodDecay, measure_correlation
from alpshake.maps.result import Places
from alpshake.maps.site_terms import known_sites
from alpshake.measures import BASE_MEASURES, CALIBRATED_MEASURES, PGA, PGV, psa
from alpshake.models.evaluation import PriorModels
from alpshake.observations import StationObservation
from alpshake.old_sentences import rejection_of
from alpshake.settings import Settings
from alpshake.sites.conditions import SiteConditions
from alpshake.source.description import describe_source
from tests.maps.made_up import (
    SETTINGS,
    an_event,
    anonymous,
    changed,
    ln_medians,
    ln_sigmas,
    map_of,
    observing,
    scaled,
    scattered,
)

EVENT = an_event()
PLACES = anonymous(scattered(40, seed=9))
AT_1_S, AT_2_S, AT_3_S, AT_4_S = (BASE_MEASURES.index(psa(t)) for t in (1, 2, 3, 4))


def reasons(shaking_map):
    return {s.observation.id: s.reason.category for s in shaking_map.stations if not s.used}


@pytest.mark.parametrize("rejected", [0, 3])
def test_with_no_data_the_map_is_the_published_prior_if_that_is_asked_for(rejected):
    stations = observing(EVENT, scattered(rejected), 1.0, reason=rejection_of("clipped: HHE"))
    published = Settings(sites={"ground": "uniform"}, prior={"correction": False})
    shaking_map = Map.fit(EVENT, stations, published)
    lon, lat = np.meshgrid(shaking_map.grid.lons, shaking_map.grid.lats)
    source = describe_source(EVENT, None, SETTINGS)
    ground = SiteConditions(np.full(lon.shape, 580.0))
    prior = PriorModels.of(source, SETTINGS).evaluate(source.distances(lon, lat), ground)
    some = shaking_map.at(Places(lon[::9, 99], lat[::9, 99])).estimates
    assert shaking_map.grid.shape == (241, 565)
    for measure, estimate in shaking_map.on_grid().estimates.items():
        assert np.abs(estimate.ln_median - prior[measure].ln_median).max() < 1e-4
        assert some[measure].ln_median == pytest.approx(estimate.ln_median[::9, 99], abs=1e-4)
        assert shaking_map.method.fit[measure.name].event_term == 0


def test_a_large_earthquake_has_the_scatter_that_large_ones_showed():
    event = an_event(magnitude=6.5, magnitude_type="Mw")
    model, large = map_of(event, []).model, load_calibration().large_events
    for measure in CALIBRATED_MEASURES:
        found, fitted = model.scatter(measure), large.scatter[measure.name]
        assert found.phi == pytest.approx(fitted.phi, abs=0.02)
        # Those earthquakes tested other models, so the Swiss ones keep their own τ.
        assert found["event"] == pytest.approx(model.prior.typical[measure].tau[0], abs=0.01)


def test_doubt_about_magnitude_and_rupture_widens_the_sigma():
    typed, untyped = (map_of(an_event(magnitude_type=kind), []) for kind in ("Mw", ""))
    assert (ln_sigmas(untyped, PLACES) > ln_sigmas(typed, PLACES) + 0.01).all()
    large = an_event(magnitude=7.0, magnitude_type="Mw")
    near = Places(np.array([large.lon]), np.array([large.lat + 0.15]))
    known = changed(large, kind="scenario", strike_deg=90.0, dip_deg=90.0)
    assert (ln_sigmas(map_of(large, []), near) > ln_sigmas(map_of(known, []), near) + 0.02).all()


def test_the_order_of_the_stations_changes_nothing():
    stations = observing(EVENT, scattered(30), np.random.default_rng(0).normal(0, 0.5, 30))
    stations.append(scaled(stations[0], 2))
    small = Settings(maps={"grid": {"spacing_arcsec": 240}})
    first = Map.fit(EVENT, stations, small)
    second = Map.fit(EVENT, random.Random(1).sample(stations, len(stations)), small)
    assert (first.stations, first.method) == (second.stations, second.method)
    grids = first.on_grid().estimates, second.on_grid().estimates
    for measure in BASE_MEASURES:
        assert (grids[0][measure].ln_median == grids[1][measure].ln_median).all()
        assert (grids[0][measure].ln_sigma == grids[1][measure].ln_sigma).all()


def test_each_station_left_out_has_its_reason_and_no_effect():
    stations = observing(EVENT, scattered(12), 0.5, sensor="00.HN")
    bad = [
        changed(stations[0], lat=49.5),
        changed(stations[1], values={"pga": 0.0, "pgd": 1.0}),
        changed(stations[2], reason=rejection_of("gap: 3 s")),
        scaled(stations[3], 2),
        scaled(stations[4], 2),
        StationObservation(network="XX", station="NOWHERE", values={"pga": 1.0}),
    ]
    strict = Settings(stations={"exclude": ["xx.s3", "XX.S4.00.HN?", "XX.S5.*.HH?", "*.*.*.HNZ"]})
    shaking_map = map_of(EVENT, bad + stations[5:], strict)
    assert reasons(shaking_map) == {
        "XX.S0": "too far",
        "XX.S1": "no data",
        "XX.S2": "gap",
        "XX.S3": "excluded",
        "XX.S4": "excluded",
        "XX.NOWHERE": "no metadata",
    }
    without = ln_medians(map_of(EVENT, stations[5:], SETTINGS), PLACES)
    assert ln_medians(shaking_map, PLACES) == pytest.approx(without, abs=1e-5)
    distances = [s.rrup_km for s in shaking_map.stations[:-1]]
    assert distances == sorted(distances)


def test_past_the_limit_the_nearest_stations_are_taken():
    shaking_map = map_of(EVENT, observing(EVENT, scattered(8)), Settings(maps={"max_stations": 5}))
    assert [s.used for s in shaking_map.stations] == [True] * 5 + [False] * 3
    assert set(reasons(shaking_map).values()) == {"too many"}


def test_a_cluster_of_stations_on_one_spot_does_not_outvote_the_rest():
    names = tuple(f"YY.C{number}" for number in range(30))
    spot = Places(np.full(30, 8.5), np.full(30, 46.9), station=names)
    others, far = observing(EVENT, scattered(20)), Places(np.array([7.5]), np.array([46.3]))
    shaking_map = map_of(EVENT, others + observing(EVENT, spot, np.linspace(0.6, 1.4, 30)))
    assert not reasons(shaking_map)
    assert np.abs(ln_medians(shaking_map, far) - ln_medians(map_of(EVENT, others), far)).max() < 0.1


def test_a_lone_horizontal_counts_for_less():
    two, one = (observing(EVENT, scattered(1), 1.0, horizontals=count) for count in (2, 1))
    prior = ln_medians(map_of(EVENT, []), PLACES)
    shifts = [ln_medians(map_of(EVENT, stations), PLACES) - prior for stations in (two, one)]
    assert (shifts[0] > shifts[1]).all() and (shifts[1] > 0).all()


def test_filtered_records_do_not_drag_the_long_periods_of_peaks_down():
    loss = np.array([[-1.2 * (measure.period_s >= 2)] for measure in BASE_MEASURES])
    peaks = observing(EVENT, scattered(60), basis="peaks")[:30]
    filtered = observing(EVENT, scattered(60), loss, BASE_MEASURES, highpass_s=2.0)[30:]
    prior = ln_medians(map_of(EVENT, []), PLACES)
    both = map_of(EVENT, peaks + filtered)
    assert not any(station.outliers for station in both.stations)
    assert np.abs(np.median(ln_medians(both, PLACES) - prior, axis=1)).max() < 0.1
    alone = ln_medians(map_of(EVENT, filtered), PLACES) - prior
    assert np.median(alone[AT_3_S]) == pytest.approx(-1.2, abs=0.1)


def test_a_missing_period_lies_between_its_neighbours():
    residual = np.array([[1.0 * (measure == psa(1))] for measure in BASE_MEASURES])
    shaking_map = map_of(EVENT, observing(EVENT, scattered(30), residual))
    shift = np.median(ln_medians(shaking_map, PLACES) - ln_medians(map_of(EVENT, []), PLACES), 1)
    assert shift[AT_3_S] + 0.1 < shift[AT_2_S] < shift[AT_1_S] - 0.1


def test_periods_correlate_as_published_in_large_earthquakes_and_fully_in_small_ones():
    assert measure_correlation(BASE_MEASURES, 7.8, PeriodDecay())[AT_3_S, -1] == pytest.approx(
        0.57, abs=0.03
    )
    assert measure_correlation(BASE_MEASURES, 4.0, PeriodDecay())[AT_3_S, -1] > 0.93


def test_warming_up_spares_the_first_map_the_station_terms():
    stations = observing(EVENT, scattered(3))
    known_sites.cache_clear()
    warm_up(SETTINGS)
    before = known_sites.cache_info().misses
    Map.fit(EVENT, stations, SETTINGS)
    assert known_sites.cache_info().misses == before


@settings(max_examples=15)
@given(
    lon=st.floats(-180, 180),
    lat=st.floats(-88, 88),
    magnitude=st.floats(0, 9),
    depth_km=st.floats(-3, 300),
    count=st.integers(0, 6),
    wildness=st.sampled_from([0.3, 3, 30]),
)
def test_any_earthquake_gives_a_finite_map(lon, lat, magnitude, depth_km, count, wildness):
    event = an_event(lon=lon, lat=lat, magnitude=magnitude, depth_km=depth_km)
    residual = np.random.default_rng(count).normal(0, wildness, (13, count))
    stations = observing(event, scattered(count, lon=lon, lat=lat), residual, [PGA, PGV, psa(5)])
    shaking_map = Map.fit(event, stations, Settings(maps={"grid": {"spacing_arcsec": 600}}))
    for estimate in shaking_map.on_grid().estimates.values():
        assert np.isfinite(estimate.ln_median).all()
        assert estimate.ln_sigma.min() > 0.2 and estimate.ln_sigma.max() < 4
    assert len(shaking_map.stations) == count
