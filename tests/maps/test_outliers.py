import numpy as np
import pytest

from alpshake.measures import BASE_MEASURES
from tests.maps.made_up import an_event, changed, map_of, observing, scaled, scattered

EVENT = an_event()
NOISE = np.random.default_rng(3).normal(0, 0.3, 40)


def rejected(stations, event=EVENT):
    return {s.observation.id: s for s in map_of(event, stations).stations if s.outliers}


def test_a_wrong_magnitude_rejects_nobody():
    assert not rejected(observing(EVENT, scattered(40), NOISE + 4))


def test_several_wrong_gains_do_not_hide_each_other_or_blame_their_neighbours():
    stations = observing(EVENT, scattered(40), NOISE)
    for row, factor in ((0, 1e3), (1, 1e3), (2, 0.01), (3, 1e9)):
        stations[row] = scaled(stations[row], factor)
    found = rejected(stations)
    assert set(found) == {"XX.S0", "XX.S1", "XX.S2", "XX.S3"}
    assert not any(station.used for station in found.values())
    assert found["XX.S2"].reason.startswith("outlier: ") and "times below" in found["XX.S2"].reason
    true_pga = stations[2].values["pga"] * 100
    assert found["XX.S2"].left_out["pga"] == pytest.approx(true_pga, rel=0.6)


def test_long_period_noise_costs_only_those_periods():
    stations = observing(EVENT, scattered(40), NOISE, BASE_MEASURES)
    noisy = {name: stations[0].values[name] * 50 for name in ("psa_8", "psa_9", "psa_10")}
    stations[0] = changed(stations[0], values=stations[0].values | noisy)
    (station,) = rejected(stations).values()
    assert station.used and station.outliers == ("psa_8", "psa_9", "psa_10")


def test_a_lone_station_is_judged_against_the_models():
    assert not rejected(observing(EVENT, scattered(1), 2.0))
    assert rejected(observing(EVENT, scattered(1), 9.0))


def test_the_strongest_records_of_large_earthquakes_are_kept(recorded):
    for folder, strongest in (("napa-2014", "CE.68206"), ("norcia-2016", "8P.T1218")):
        inputs = recorded(f"large-events/{folder}")
        stations = map_of(inputs.event, inputs.stations, rupture=inputs.rupture).stations
        used = [station.observation for station in stations if station.used]
        assert max(used, key=lambda station: station.values.get("pga", 0)).id == strongest
