"""Where no hold-out test reaches: the epicentre, 2 s, tiny earthquakes and poor networks."""

from dataclasses import replace

import numpy as np
import pytest

from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES, PGV, psa
from tests.maps.made_up import (
    an_event,
    anonymous,
    changed,
    history,
    ln_medians,
    ln_sigmas,
    map_of,
    observing,
    scattered,
)

EVENT = an_event(lon=8.0, lat=46.7, depth_km=4.0)
AT_1_S, AT_2_S, AT_3_S = (BASE_MEASURES.index(psa(t)) for t in (1, 2, 3))


def around(distance_km):
    """Stations at these epicentral distances, in all directions."""
    km = np.array(distance_km, dtype=float)
    azimuth = 2.4 * np.arange(len(km))
    names = tuple(f"XX.S{number}" for number in range(len(km)))
    return Places(8 + km * np.sin(azimuth) / 76.3, 46.7 + km * np.cos(azimuth) / 111.2, None, names)


def test_a_rise_that_far_stations_see_is_not_carried_on_to_the_epicentre():
    km = np.linspace(30, 60, 40)
    shaking_map = map_of(EVENT, observing(EVENT, around(km), (60 - km) / 30))
    places = anonymous(around([0, 30]))
    shift = ln_medians(shaking_map, places) - ln_medians(map_of(EVENT, []), places)
    assert shift[:, 0].max() < 1.5  # the nearest station saw 1
    at_epicentre, at_stations = ln_sigmas(shaking_map, places)[BASE_MEASURES.index(PGV)]
    assert at_epicentre > at_stations + 0.25


def test_a_station_that_rings_at_1_s_has_no_step_at_2_s():
    places = scattered(20)
    terms = np.zeros((len(BASE_MEASURES), 20))
    terms[AT_1_S, 0] = 1.2
    earlier = history(places, terms, range(1, 5))
    shift = ln_medians(map_of(EVENT, [], contributions=earlier), places)
    shift = (shift - ln_medians(map_of(EVENT, []), places))[:, 0]
    assert shift[AT_1_S] > 0.9 and abs(shift[AT_3_S]) < 0.1
    assert shift[AT_2_S] == pytest.approx(0.37 * shift[AT_1_S], abs=0.05)


@pytest.mark.parametrize("lon", [8.0, 20.0])
@pytest.mark.parametrize("mw", [0.5, 1.2])
def test_a_micro_earthquake_has_no_hump_in_its_displacement_spectrum(mw, lon):
    event = an_event(lon=lon, magnitude=mw, magnitude_type="Mw")
    ln_psa = ln_medians(map_of(event, []), anonymous(scattered(9, lon=lon)))[AT_1_S:]
    ln_drs = ln_psa + 2 * np.log(np.c_[1:11])
    assert (ln_drs - np.minimum.accumulate(ln_drs)).max() < np.log(1.2)


@pytest.mark.parametrize(
    ("origin", "distance_km", "residual", "expected"),
    [
        ({}, [10, 20, 50], -1, []),
        ({}, [], 0, []),
        ({}, [10], 0, ["The map rests on one station"]),
        ({}, [70, 80, 90], 0, ["The nearest station is 70 km"]),
        ({}, range(10, 150, 5), -3.5, ["PGV is about"]),
        ({"depth_km": 80}, [], 0, ["The hypocentre is 80 km deep"]),
        ({"lat": 45.3}, [], 0, []),
        ({"lon": -179.9, "lat": -17}, [], 0, []),
    ],
)
def test_a_map_says_where_it_knows_little(origin, distance_km, residual, expected):
    event = changed(EVENT, **origin)
    warnings = map_of(event, observing(event, around(distance_km), residual)).method.warnings
    warnings = [warning for warning in warnings if "outside its range" not in warning]
    assert len(warnings) == len(expected) and all(map(str.startswith, warnings, expected))


def test_a_named_point_that_gets_no_term_is_told_so():
    places = scattered(4)
    shaking_map = map_of(EVENT, [], contributions=history(places, 0.0, [1]))
    assert shaking_map.notices_at(places) == shaking_map.notices_at(anonymous(places)) == ()
    asked = replace(
        places, lat=places.lat + np.array([0, 0.01, 0, 0]), station=("xx.s0", "XX.S1", "XX.NO", "")
    )
    assert shaking_map.notices_at(asked) == (
        "points get no station term (over 250 m from where it stood): 'XX.S1'",
        "points get no station term (no record of it): 'XX.NO'",
    )
