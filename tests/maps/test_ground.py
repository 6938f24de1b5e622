"""The shipped ground model in a map, alone and beside what else is known of the ground."""

import numpy as np
import pytest

from alpshake.maps.calibration import SWISS_CALIBRATION, load_calibration
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import PGV, psa
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products
from alpshake.settings import Settings
from tests.maps.made_up import SETTINGS, UNIFORM, an_event

# The floors of the Rhône and Rhine valleys, then the mountains beside them.
PLACES = Places(np.array([7.33, 9.48, 7.33, 9.40]), np.array([46.215, 47.17, 46.33, 47.14]))


def ln_site(settings, places=PLACES, measure=PGV, **options):
    """Over uniform ground."""
    own, uniform = (Map.fit(an_event(), [], s, **options) for s in (settings, UNIFORM))
    plain = Places(places.lon, places.lat)
    return (
        own.at(places).estimates[measure].ln_median - uniform.at(plain).estimates[measure].ln_median
    )


@pytest.mark.parametrize("measure", [PGV, psa(1), psa(10)], ids=str)
def test_valleys_shake_more_than_the_mountains_beside_them(measure):
    valleys, mountains = ln_site(SETTINGS, measure=measure).reshape(2, 2)
    assert (valleys > mountains + 0.4).all()


def test_it_covers_the_region_and_adds_under_3_mb():
    region = SETTINGS.region
    lon, lat = np.meshgrid(
        np.linspace(region.west, region.east), np.linspace(region.south, region.north)
    )
    assert load_calibration().terrain.at(lon.ravel(), lat.ravel()).is_known.all()
    assert SWISS_CALIBRATION.stat().st_size < 3_000_000


def test_the_switches():
    assert ln_site(SETTINGS, station_terms=False) == pytest.approx(ln_site(SETTINGS))
    assert ln_site(Settings(sites={"default_vs30": 580})) == pytest.approx(0, abs=1e-6)


def test_a_vs30_that_agrees_with_the_terrain_adds_nothing():
    """bV of PGV is −0.691 (Cauzzi et al. 2015)."""
    from_terrain = ln_site(SETTINGS)
    agreeing = Places(PLACES.lon, PLACES.lat, vs30=580 * np.exp(from_terrain / -0.691))
    assert ln_site(SETTINGS, agreeing) == pytest.approx(from_terrain, abs=0.01)
    rock = Places(PLACES.lon, PLACES.lat, vs30=np.full(4, 1500.0))
    assert ln_site(SETTINGS, rock) == pytest.approx(
        (from_terrain + ln_site(UNIFORM, rock)) / 2, abs=0.01
    )


def test_beyond_the_terrain_the_sigma_takes_back_what_it_explained():
    naples = an_event(lon=14.3, lat=40.9)
    shaking_map, uniform = (Map.fit(naples, [], settings) for settings in (SETTINGS, UNIFORM))
    assert shaking_map.method.site_model.startswith("uniform ground")
    assert shaking_map.method.prior_curve == uniform.method.prior_curve
    here, flat = (Map.fit(an_event(), [], s).at(PLACES).estimates[PGV] for s in (SETTINGS, UNIFORM))
    explained = load_calibration().scatter["pgv"]["terrain"] ** 2
    assert flat.ln_sigma**2 - here.ln_sigma**2 == pytest.approx(explained, abs=0.005)


def test_the_products_hold_the_ground_and_the_greatest_shaking_is_on_land():
    under_lake_geneva = an_event(lon=6.6, lat=46.45, depth_km=2)
    box = {"west": 6.2, "east": 7.2, "south": 46.2, "north": 46.7}
    shaking_map = Map.fit(under_lake_geneva, [], Settings(maps={"grid": box}))
    published, ground = (
        PublishedMap(render_products(shaking_map).__getitem__),
        shaking_map.on_grid().ground,
    )
    pgv = published.layer(PGV).median
    assert ground.is_water.flat[pgv.argmax()]
    assert published.info.ranges["pgv"].max == pgv[~ground.is_water].max()
    assert np.log(published.amplification[PGV]) == pytest.approx(ground.ln_site[PGV], abs=1e-3)
    assert published.relief[ground.is_water].std() < 0.3 * published.relief[~ground.is_water].std()


def test_the_grid_agrees_with_the_stations_that_went_into_it(recorded):
    inputs = recorded("swiss-events/20240604_0000002")
    shaking_map = Map.fit(inputs.event, inputs.stations, SETTINGS)
    used = [s.observation for s in shaking_map.stations if s.used and "pgv" in s.observation.values]
    lon, lat, observed = np.array([(s.lon, s.lat, s.values["pgv"]) for s in used]).T
    [(median, _)] = (
        PublishedMap(render_products(shaking_map).__getitem__).sample(lon, lat, [PGV]).values()
    )
    assert np.isfinite(median).sum() > 150
    assert np.sqrt(np.nanmean(np.log(observed / median) ** 2)) <= 0.38
