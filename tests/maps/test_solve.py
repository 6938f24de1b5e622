"""The fast solution against the textbook one, and that against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pyproj
import pytest

from alpshake.maps import dense, solve
from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES, PGA, PGV, psa
from tests.maps.made_up import (
    NO_HISTORY,
    SETTINGS,
    an_event,
    anonymous,
    changed,
    history,
    ln_medians,
    ln_sigmas,
    map_of,
    observing,
    scaled,
    scattered,
)

EVENT = an_event()
STATIONS = scattered(24)
STATIONS.lon[1], STATIONS.lat[1] = STATIONS.lon[0] + 0.01, STATIONS.lat[0]  # 760 m apart
# Far from stations, on a station's spot with and without a Vs30, and two that name theirs.
TARGETS = Places(
    np.array([8.0, 7.5, *STATIONS.lon[[0, 0, 0, 23]]]),
    np.array([46.8, 46.3, *STATIONS.lat[[0, 0, 0, 23]]]),
    np.array([np.nan, 900, np.nan, 250, 250, np.nan]),
    ("", "", "", "", "XX.S0", "XX.S23"),
)


def noise(seed, count=24):
    return np.random.default_rng(seed).normal(-0.4, 0.4, (len(BASE_MEASURES), count))


def awkward_map(event):
    """With history, stand-ins, two filters, a lone horizontal and an outlier."""
    stations = observing(event, STATIONS, noise(0), BASE_MEASURES)
    stations[:8] = observing(event, STATIONS, noise(0))[:8]  # these end at 3 s
    stations[6:12] = [changed(station, highpass_s=2.0) for station in stations[6:12]]
    stations[13], stations[14] = changed(stations[13], horizontals=1), scaled(stations[14], 1000)
    stations[15] = changed(stations[15], values={"pga": stations[15].values["pga"]})
    earlier = history(STATIONS.take(np.arange(4, 24)), noise(1, 20)[0], days=[1, 2])
    return map_of(event, stations[:20], SETTINGS, contributions=earlier)


@pytest.mark.parametrize("magnitude", [4.2, 5.7, 6.8])
def test_the_fast_solution_is_the_textbook_one(magnitude):
    shaking = awkward_map(an_event(magnitude=magnitude, magnitude_type="Mw"))
    assert [one.observation.id for one in shaking.stations if not one.used] == ["XX.S14"]
    exact, quick = shaking.exactly_at(TARGETS).estimates, shaking.at(TARGETS).estimates
    for measure in (PGA, PGV, psa(2), psa(3), psa(7)):
        mean, covariance = dense.solution(shaking.model, TARGETS, measure)
        for found, tolerance in ((exact[measure], 2e-4), (quick[measure], 5e-3)):
            assert found.ln_median == pytest.approx(mean, abs=tolerance)
            assert found.ln_sigma == pytest.approx(covariance.diagonal() ** 0.5, abs=tolerance)


def test_the_covariance_between_places_is_the_textbook_one():
    model, places = awkward_map(EVENT).model, anonymous(scattered(15, seed=4))
    _, expected = dense.solution(model, places, PGV)
    smooth = solve.Posterior(model).smooth_part(PGV, places.lon, places.lat)
    found = smooth.covariance(smooth)
    assert found + smooth.local_variance * np.eye(15) == pytest.approx(expected, abs=1e-4)
    assert smooth.variance() == pytest.approx(found.diagonal(), abs=1e-5)


def test_the_textbook_solution_for_one_station_is_a_regression_with_the_documented_terms():
    here = Places(np.array([8.3, 8.31, 7.7]), np.array([46.9, 46.9, 46.5]), station=("X.A", "", ""))
    first_map = map_of(EVENT, [])
    model = map_of(EVENT, observing(EVENT, here.take(np.array([0])), 0.8)).model
    prior, sigma = model.prior.at(anonymous(here)), NO_HISTORY.scatter["pga"].without_terrain()
    values, sphere = prior.values[PGA], pyproj.Geod(a=6371, b=6371)
    azimuth, _, repi = sphere.inv([EVENT.lon] * 3, [EVENT.lat] * 3, here.lon, here.lat)
    rrup = np.hypot(repi, EVENT.depth_km)

    def covariance(i, j):
        km = sphere.inv(here.lon[i], here.lat[i], here.lon[j], here.lat[j])[2]
        x = km / NO_HISTORY.short_range.range_km
        local = (1 - NO_HISTORY.short_range.own_share) * max(1 - x, 0) ** 4 * (1 + 4 * x)
        kernels = {"local": 1 if i == j else local}
        for range_km in (18, 50, 150):
            u = math.sqrt(5) * km / range_km
            kernels[f"{range_km}_km"] = (1 + u + u * u / 3) * math.exp(-u)
        total = sigma["record"] ** 2 * (i == j) + max(sigma["event"], values.tau[0]) ** 2
        for name, rho in kernels.items():
            total += (sigma[f"path_{name}"] ** 2 + sigma[f"site_{name}"] ** 2) * rho
        total += min(sigma["slope"], 0.25) ** 2 * np.log(np.hypot(rrup[[i, j]], 4) / 60).prod()
        for outer, inner in (60, 24), (34, 13), (18, 6):
            t = np.clip(np.log(outer / rrup[[i, j]]) / math.log(outer / inner), 0, 1)
            total += sigma["near_source"] ** 2 / 3 * (3 * t**2 - 2 * t**3).prod()
        flatness = (repi / np.hypot(rrup, 4))[[i, j]].prod() ** 4
        lobes = flatness * math.cos(4 * math.radians(azimuth[i] - azimuth[j]))
        total += sigma["radiation"] ** 2 * lobes + values.branch_sigma[[i, j]].prod()
        return total + 0.15**2 * values.magnitude_slope[[i, j]].prod()

    mean, left = dense.solution(model, anonymous(here).take(np.array([1, 2])), PGA)
    for row, place in enumerate((1, 2)):
        slope = covariance(0, place) / covariance(0, 0)
        assert mean[row] - ln_medians(first_map, here)[0, place] == pytest.approx(0.8 * slope, 1e-3)
        variance = covariance(place, place) - slope * covariance(0, place)
        assert left[row, row] == pytest.approx(variance, rel=1e-3)


def test_each_stations_left_out_figures_are_those_of_a_map_without_it():
    contributions = history(STATIONS, noise(1)[0], days=[1])
    stations = observing(EVENT, STATIONS, noise(0))
    for mapped in map_of(EVENT, stations, contributions=contributions).stations[::8]:
        own = mapped.observation
        others = map_of(EVENT, [s for s in stations if s != own], contributions=contributions)
        at = others.at(Places(np.array([own.lon]), np.array([own.lat]), station=(own.id,)))
        for measure, estimate in at.estimates.items():
            ln_left_out = math.log(mapped.left_out[measure.name])
            assert ln_left_out == pytest.approx(estimate.ln_median[0], abs=1e-3)
            sigma = mapped.left_out_sigma[measure.name]
            assert sigma == pytest.approx(estimate.ln_sigma[0], abs=1e-3)


def test_a_large_network_gives_the_textbook_map_in_single_precision():
    network = scattered(600)
    stations = observing(EVENT, network, noise(0, 600)[0], BASE_MEASURES)
    stations[:80] = observing(EVENT, network, noise(0, 600)[0])[:80]
    stations[80:160] = [changed(station, highpass_s=2.0) for station in stations[80:160]]
    shaking = map_of(EVENT, stations)
    some = network.take(np.arange(0, 600, 40))
    for places in (some, replace(some, lon=some.lon + 0.004, station=None)):
        mean, covariance = dense.solution(shaking.model, places, psa(10))
        assert ln_medians(shaking, places)[-1] == pytest.approx(mean, abs=0.01)
        assert ln_sigmas(shaking, places)[-1] == pytest.approx(
            covariance.diagonal() ** 0.5, abs=0.01
        )
