import numpy as np
import pytest

from alpshake.old_sentences import rejection_of
from tests.maps.made_up import an_event, changed, ln_medians, map_of, observing, scaled, scattered

EVENT, PLACES = an_event(), scattered(15)
STATIONS = observing(EVENT, PLACES, np.random.default_rng(3).normal(0, 0.3, 15), sensor="HN")
FIRST = STATIONS[0]
PEAKS = {"network": "YY", "basis": "peaks", "provider": "RRSM", "sensor": "00.HG"}


def reasons(stations):
    return {s.observation.id: s.reason for s in map_of(EVENT, stations).stations if s.reason}


def test_copies_of_a_faulty_station_do_not_vouch_for_each_other():
    once = [scaled(FIRST, 100), *STATIONS[1:]]
    thrice = [changed(once[0], network="YY"), changed(once[0], network="ZZ", station="B"), *once]
    found = reasons(thrice)
    assert found["XX.S0"].startswith("outlier")
    assert found["YY.S0"] == "duplicate: the same instrument as XX.S0"
    assert found["ZZ.B"].startswith("duplicate")
    shaking = map_of(EVENT, thrice)
    assert ln_medians(shaking, PLACES) == pytest.approx(ln_medians(map_of(EVENT, once), PLACES))
    assert any("second names" in notice for notice in shaking.method.warnings)


@pytest.mark.parametrize(
    ("factor", "changes", "is_twin"),
    [
        (1, {"station": "T", "lat": round(FIRST.lat, 2)}, True),
        (1.005, {"station": "T"}, True),
        (1.08, PEAKS | {"lat": round(FIRST.lat, 2)}, True),
        (1.02, PEAKS | {"station": "T"}, True),
        (1.05, {"station": "T"}, False),
        (1.05, {"network": "YY", "sensor": "HH"}, False),
        (1.5, {"network": "YY"}, False),
        (1.01, {"station": "T", "lat": FIRST.lat + 0.005}, False),
        (1, {"network": "YY", "lat": FIRST.lat + 0.05}, False),
    ],
)
def test_one_instrument_is_told_from_two(factor, changes, is_twin):
    second = changed(scaled(FIRST, factor), **changes)
    found = reasons([second, *STATIONS])
    assert found == ({second.id: "duplicate: the same instrument as XX.S0"} if is_twin else {})
    assert reasons([*STATIONS, second]) == found


def test_another_agencys_filter_does_not_hide_a_twin():
    longer = FIRST.values | {name: FIRST.values[name] * 2 for name in ("pgv", "psa_3")}
    assert list(reasons([*STATIONS, changed(FIRST, values=longer, **PEAKS)])) == ["YY.S0"]


@pytest.mark.parametrize(("fault", "left_out"), [("clipped: HNE", 2), ("gap: 2 s", 1)])
def test_a_clipped_record_is_as_clipped_under_another_name(fault, left_out):
    own = changed(FIRST, values={}, unusable=FIRST.values, reason=rejection_of(fault))
    assert len(reasons([own, changed(FIRST, **PEAKS), *STATIONS[1:]])) == left_out
