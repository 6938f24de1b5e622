import numpy as np
import pytest

from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES, PGA, PGV, drs, psa
from alpshake.settings import Settings
from tests.maps.made_up import UNIFORM, changed, ln_medians, scaled

COARSE = Settings(home="/nonexistent", maps={"grid": {"spacing_arcsec": 120}})
SCHWYZ = "swiss-events/20240604_0000002"
CELLS = Places(*(a.ravel() for a in np.meshgrid(np.linspace(5.9, 10.6, 30), [46, 46.6, 47, 47.6])))
UNTIDY = [
    "components-2-and-3",
    "felt-reports-1865",
    "flagged-amplitudes",
    "impossible-amplitude",
    "nan-amplitude",
    "sensor-depth-none",
    "station-at-zero-zero",
    "zero-and-negative",
]


@pytest.fixture(scope="module")
def schwyz(recorded):
    inputs = recorded(SCHWYZ)
    return Map.fit(inputs.event, inputs.stations, COARSE)


@pytest.mark.parametrize("error", [-0.5, 0.5])
def test_a_magnitude_wrong_by_half_a_unit_hardly_matters(recorded, schwyz, error):
    inputs = recorded(SCHWYZ)
    event = changed(inputs.event, magnitude=inputs.event.magnitude + error)
    wrong, right = Map.fit(event, inputs.stations, COARSE).on_grid(), schwyz.on_grid()
    for measure in BASE_MEASURES:
        change = wrong.estimates[measure].ln_median - right.estimates[measure].ln_median
        assert np.median(np.abs(np.expm1(change))) < 0.15


@pytest.mark.parametrize("station_terms", [True, False])
@pytest.mark.slow
def test_a_station_wrong_by_a_factor_of_100_gives_the_map_without_it(
    recorded, schwyz, station_terms
):
    event, used = recorded(SCHWYZ).event, [s.observation for s in schwyz.stations if s.used]
    for victim in (used[0], used[len(used) // 2], used[-1]):
        others = [station for station in used if station != victim]
        places = Places(np.append(CELLS.lon, victim.lon), np.append(CELLS.lat, victim.lat))
        *wrong, without = (
            ln_medians(Map.fit(event, given, COARSE, station_terms=station_terms), places)
            for given in ([*others, scaled(victim, 100)], [*others, scaled(victim, 0.01)], others)
        )
        assert np.abs(np.expm1(np.array(wrong) - without)).max() < 0.05


def ln_drs(shaking_map, places):
    estimates = shaking_map.at(places).estimates
    return [np.log(drs(t).from_base(np.exp(estimates[psa(t)].ln_median))) for t in (3, 4, 5)]


def test_a_spectrum_has_no_step_where_the_peaks_end(recorded, schwyz):
    used = [station.observation for station in schwyz.stations if station.used]
    assert not any("psa_4" in station.values for station in used)
    lon, lat = np.array([(station.lon, station.lat) for station in used]).T
    on_uniform_ground = Map.fit(schwyz.event, used, UNIFORM)
    for places in (CELLS, Places(lon, lat, station=tuple(station.id for station in used))):
        three, four, five = ln_drs(schwyz, places)
        assert np.abs((four - three) - (five - four)).max() < 0.1
        # A basin's amplification falls towards long periods, which is a slope and no step.
        three, four, _ = ln_drs(on_uniform_ground, places)
        assert np.abs(four - three).max() < 0.2
    cells = schwyz.at(CELLS).estimates
    assert np.abs(cells[psa(4)].ln_sigma - cells[psa(3)].ln_sigma).max() < 0.08


def test_a_map_carries_its_own_leave_one_out_figures(schwyz):
    used = [station for station in schwyz.stations if station.used]
    residual = np.log([s.observation.values["pgv"] / s.left_out["pgv"] for s in used])
    sigma = np.array([station.left_out_sigma["pgv"] for station in used])
    fit = schwyz.method.fit["pgv"]
    assert fit.stations == len(used) > 200
    assert fit.leave_one_out_rmse == pytest.approx(np.sqrt(np.mean(residual**2)), abs=1e-3)
    assert fit.leave_one_out_bias == pytest.approx(residual.mean(), abs=1e-3)
    assert fit.leave_one_out_coverage_90 == pytest.approx(np.mean(abs(residual) < 1.645 * sigma))
    assert schwyz.method.fit["psa_10"].leave_one_out_rmse is None
    assert "44 other earthquakes" in schwyz.method.calibration


@pytest.mark.slow
def test_norcias_map_follows_its_fault(recorded):
    inputs = recorded("large-events/norcia-2016")
    shaking_map = Map.fit(inputs.event, inputs.stations, COARSE, rupture=inputs.rupture)
    pgv = shaking_map.on_grid().estimates[PGV].ln_median
    lon, lat = np.meshgrid(shaking_map.grid.lons, shaking_map.grid.lats)
    strongest = pgv > np.log(0.7) + pgv.max()
    east, north = lon[strongest] * np.cos(np.radians(42.8)), lat[strongest]
    variances, axes = np.linalg.eigh(np.cov(east, north))
    corners = np.array(shaking_map.method.rupture_outlines[0])
    edges = np.diff(corners[:, :2], axis=0) * [np.cos(np.radians(42.8)), 1]
    strike = max(edges, key=np.linalg.norm)
    assert variances[1] / variances[0] > 1.3**2
    assert abs(axes[:, 1] @ strike) / np.linalg.norm(strike) > np.cos(np.radians(20))
    assert shaking_map.at(Places(lon[strongest], lat[strongest])).rjb_km.max() < 10


@pytest.mark.parametrize("folder", UNTIDY)
def test_untidy_peaks_give_a_plausible_map(recorded, folder):
    inputs, coarse = recorded(f"untidy-peaks/{folder}"), {"grid": {"spacing_arcsec": 240}}
    merged, prior = (
        Map.fit(inputs.event, stations, Settings(maps=coarse)).on_grid().estimates
        for stations in (inputs.stations, ())
    )
    assert np.exp(merged[PGA].ln_median.max()) < 1000
    for measure in BASE_MEASURES:
        shift = merged[measure].ln_median - prior[measure].ln_median
        assert np.abs(shift / prior[measure].ln_sigma).max() < 3.5
