import numpy as np
import pytest

from alpshake.errors import InputError
from alpshake.maps.grid import Grid, choose_grid
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.settings import Settings
from alpshake.source.description import describe_source
from alpshake.source.projection import LocalMap
from tests.maps.made_up import (
    SETTINGS,
    an_event,
    anonymous,
    changed,
    ln_medians,
    map_of,
    observing,
    scattered,
)


def assert_grid_is_exact_enough(shaking_map):
    """Within 1% and 0.01 of the exact solution: at random, and around every station."""
    grid, random = shaking_map.grid, np.random.default_rng(0)
    used = [station.observation for station in shaking_map.stations if station.used]
    lon, lat = np.array([(station.lon, station.lat) for station in used]).T
    rows = np.round((grid.north - lat) / grid.spacing_deg) + np.c_[[0, 1, -2, 0]]
    columns = np.round((lon - grid.west) % 360 / grid.spacing_deg) + np.c_[[0, -1, 0, 3]]
    rows = np.append(rows, random.integers(0, grid.rows, 1000)).clip(0, grid.rows - 1)
    columns = np.append(columns, random.integers(0, grid.columns, 1000)).clip(0, grid.columns - 1)
    cells = rows.astype(int), columns.astype(int)
    centres = Places(grid.lons[cells[1]], grid.lats[cells[0]])
    exact, asked = shaking_map.exactly_at(centres), shaking_map.at(centres)
    fast = shaking_map.on_grid()
    assert fast.rrup_km[cells] == pytest.approx(exact.rrup_km)
    for measure, estimate in fast.estimates.items():
        assert np.abs(estimate.ln_median[cells] - exact.estimates[measure].ln_median).max() < 0.01
        assert np.abs(estimate.ln_sigma[cells] - exact.estimates[measure].ln_sigma).max() < 0.01
        assert estimate.ln_median[cells] == pytest.approx(
            asked.estimates[measure].ln_median, abs=1e-4
        )
        assert estimate.ln_sigma[cells] == pytest.approx(
            asked.estimates[measure].ln_sigma, abs=1e-4
        )


@pytest.mark.parametrize("folder", ["swiss-events/20220910_0000177", "large-events/napa-2014"])
def test_the_grid_of_a_real_earthquake(recorded, folder):
    inputs = recorded(folder)
    assert_grid_is_exact_enough(Map.fit(inputs.event, inputs.stations, SETTINGS))


@pytest.mark.parametrize("spacing_arcsec", [10, 400])
def test_the_grid_of_a_dense_and_rough_network(spacing_arcsec):
    event, places = an_event(), scattered(400, degrees=0.4)
    rough = np.sin(25 * places.lon) + np.random.default_rng(0).normal(0, 0.6, 400)
    box = {"west": 7.7, "east": 8.3, "south": 46.4, "north": 47, "spacing_arcsec": spacing_arcsec}
    stations = observing(event, places, rough)
    assert_grid_is_exact_enough(map_of(event, stations, Settings(maps={"grid": box})))


@pytest.mark.parametrize("lon", [179.9, -179.9])
def test_the_date_line_is_a_meridian_like_any_other(lon):
    residual, found = np.random.default_rng(0).normal(0.5, 0.5, 20), []
    for centre in (100.0, lon):
        event, places = an_event(lon=centre, lat=-17.0), scattered(20, lon=centre, lat=-17.0)
        stations = [
            changed(station, lon=(station.lon + 180) % 360 - 180)
            for station in observing(event, places, residual)
        ]
        shaking_map = Map.fit(event, stations, SETTINGS)
        found.append(ln_medians(shaking_map, anonymous(scattered(9, 1, centre, -17.0))))
    assert found[0] == pytest.approx(found[1], abs=1e-3)
    assert 178 < shaking_map.grid.west < 180 < shaking_map.grid.east < 182
    assert_grid_is_exact_enough(shaking_map)


def test_a_grid_elsewhere_holds_the_whole_rupture(recorded):
    inputs = recorded("large-events/turkiye-2023")
    shaking_map = Map.fit(inputs.event, (), SETTINGS, rupture=inputs.rupture)
    lon, lat, _ = np.concatenate(shaking_map.method.rupture_outlines).T
    grid = shaking_map.grid
    assert grid.west + 2 < lon.min() and lon.max() < grid.east - 2
    assert grid.south + 2 < lat.min() and lat.max() < grid.north - 2
    assert grid.rows * grid.columns <= 600_000


def test_a_grid_stops_at_the_pole():
    assert 89.9 < map_of(an_event(lon=0, lat=90), []).grid.north < 90


def test_a_region_moved_without_its_grid_is_not_mapped_in_switzerland():
    region = {"west": 20, "east": 28, "south": 35, "north": 41}
    grid = map_of(an_event(lon=23, lat=38), [], Settings(region=region)).grid
    assert grid.west < 23 < grid.east


def grid_of(settings=SETTINGS, **origin):
    source = describe_source(an_event(magnitude_type="Mw", **origin), None, settings)
    return choose_grid(source, settings.maps.grid)


@pytest.mark.parametrize(
    ("lon", "lat", "mw"), [(7.53, 46.3, 6.5), (6.15, 46.2, 5), (7.6, 47.56, 5.5), (9.0, 45.95, 4)]
)
def test_an_earthquake_well_inside_keeps_the_default_grid(lon, lat, mw):
    default = Grid(west=5.9, north=47.8, spacing_deg=1 / 120, columns=565, rows=241)
    assert grid_of(lon=lon, lat=lat, magnitude=mw) == default


@pytest.mark.parametrize("spacing_arcsec", [6, 30, 47])
def test_a_grid_holds_the_epicentral_area_and_the_home_grid_where_it_is_felt(spacing_arcsec):
    settings = Settings(maps={"grid": {"spacing_arcsec": spacing_arcsec}})
    home, usual = settings.maps.grid, grid_of(settings)
    corners = np.array([usual.west, usual.east]), np.array([usual.south, usual.north])
    ring = 0.99 * np.exp(2j * np.pi * np.arange(8) / 8) * 10
    for lon, lat, mw in np.random.default_rng(0).uniform((0, 42, 3), (17, 52, 8), (400, 3)):
        grid = grid_of(settings, lon=lon, lat=lat, magnitude=mw)
        assert grid.holds(*LocalMap(lon, lat).to_degrees(ring.real, ring.imag)).all()
        assert grid.rows * grid.columns <= (4_000_000 if spacing_arcsec < 30 else 600_000)
        if home.distance_km(lon, lat) < 100 * (mw - 2.5):
            assert grid.holds(*corners).all()
            steps = np.array([grid.west - usual.west, grid.north - usual.north, grid.spacing_deg])
            steps /= usual.spacing_deg
            assert steps == pytest.approx(steps.round(), abs=1e-6)


def test_a_home_grid_beside_the_date_line_joins_an_earthquake_across_it():
    fiji = Settings(region={"west": 177, "east": 180, "south": -19, "north": -16})
    grid = grid_of(fiji, lon=-179.5, lat=-17, magnitude=5)
    assert grid.west == pytest.approx(177) and 181 < grid.east < 183


def test_too_many_cells_are_refused():
    with pytest.raises(InputError, match="more than the limit of 4,000,000"):
        map_of(an_event(), [], Settings(maps={"grid": {"spacing_arcsec": 3}}))


def test_a_small_event_gets_only_the_cells_that_it_shook():
    def grid_of(mw, **grid):
        settings = Settings(maps={"grid": grid})
        origin = {"magnitude": mw, "magnitude_type": "Mw", "lon": 8.2, "lat": 46.9}
        event = an_event().model_copy(update=origin)
        return choose_grid(describe_source(event, None, settings), settings.maps.grid)

    small, whole = grid_of(2.3), grid_of(3)
    assert whole.shape == (241, 565) and grid_of(2.3, whole_from_mw=2) == whole
    assert small.rows * small.columns < whole.rows * whole.columns / 20
    assert small.holds(np.array([8.2, 7.9]), np.array([47.1, 46.9])).all()
    assert np.isin(small.lons.round(6), whole.lons.round(6)).all()
