"""The correction of the models, which the first map of an earthquake rests on."""

import numpy as np
import pytest

from alpshake.calibration.calibrating import calibrate
from alpshake.maps.contribution import Contribution, StationResiduals
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import PGA
from alpshake.settings import Settings
from tests.calibration.invented_samples import samples
from tests.maps.made_up import SETTINGS, UNIFORM, an_event, observing, scattered

PUBLISHED = Settings(home="/nonexistent", prior={"correction": False})


def level(settings=SETTINGS, calibration=None, **origin):
    shaking_map = Map.fit(an_event(**origin), [], settings, calibration=calibration)
    return shaking_map.method.fit["pga"]


def invented(days):
    """The level is −0.5 + 0.6 ln(depth / 10 km), and 0.1 of noise."""
    random, places = np.random.default_rng(1), scattered(30)
    for day in range(days):
        event = an_event(day, depth_km=random.uniform(2, 25), magnitude_type="Mw")
        mean = -0.5 + 0.6 * np.log(event.depth_km / 10) + random.normal(0, 0.1)
        at = zip(places.station, places.lon, places.lat, np.geomspace(8, 150, 30), strict=True)
        rows = [
            StationResiduals(
                station=s, lon=x, lat=y, rrup_km=km, over_rock=random.normal(mean, 0.3, 5)
            )
            for s, x, y, km in at
        ]
        yield Contribution(event=event, stations=rows)


def test_a_level_that_follows_depth_is_recovered():
    fitted = calibrate(samples(list(invented(24)), magnitude_error=0.05), UNIFORM)
    for depth_km in (3, 10, 20):
        found = level(UNIFORM, fitted, depth_km=depth_km, magnitude_type="Mw").correction
        assert found == pytest.approx(-0.5 + 0.6 * np.log(depth_km / 10), abs=0.15)


def test_a_few_earthquakes_give_none():
    assert calibrate(samples(list(invented(7))), UNIFORM).corrections == ()


def test_shallow_earthquakes_shake_less_and_only_untyped_magnitudes_are_doubted():
    assert level(depth_km=3).correction < level(depth_km=20).correction - 0.8
    typed = [level(magnitude=m, magnitude_type="Mw") for m in (3.6, 4.6)]
    untyped = [level(magnitude=m, magnitude_type="") for m in (3.6, 4.6)]
    assert typed[0].correction == typed[1].correction
    assert untyped[1].correction < untyped[0].correction - 0.1
    assert untyped[1].correction == level(magnitude=4, magnitude_type="").correction
    assert typed[1].event_term_sigma < 0.9 * untyped[1].event_term_sigma


@pytest.mark.parametrize(
    "origin", [{"magnitude": 5.6, "magnitude_type": "Mw"}, {"magnitude": 2}, {"lon": 25, "lat": 38}]
)
def test_it_fades_where_there_is_no_evidence(origin):
    assert level(depth_km=3, **origin).correction == 0


def test_what_is_not_applied_widens_the_sigma():
    applied, published = (level(settings, depth_km=2) for settings in (SETTINGS, PUBLISHED))
    assert published.correction == 0
    expected = np.hypot(applied.event_term_sigma, applied.correction)
    assert published.event_term_sigma == pytest.approx(expected, rel=0.02)


def test_a_model_that_the_user_chose_stays_as_published():
    tree = {"branches": [{"model": "edwards-fah-2013-alpine-60"}]}
    assert level(Settings(prior={"trees": [tree]}), depth_km=3).correction == 0


def test_contributions_do_not_depend_on_it():
    event = an_event(depth_km=3)
    stations = observing(event, scattered(10))
    with_it, without = (Map.fit(event, stations, s).contribution() for s in (SETTINGS, PUBLISHED))
    assert with_it == without


def test_the_range_3_km_from_an_mw_4_4_is_of_use():
    event = an_event(lon=7.45, lat=46.32, magnitude=4.4, magnitude_type="Mw")
    dam = Places(np.array([7.4319]), np.array([46.3467]))
    assert Map.fit(event, [], SETTINGS).at(dam).estimates[PGA].ln_sigma <= 1.25
