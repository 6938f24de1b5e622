"""Which components of a peak file count, and that no station costs the others."""

import itertools
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.peaks.files import parse_peaks
from tests.peaks.station_lists import PERCENT_G, comp, observe, parse, station_xml

PAIRS = [("HNE", "HNN"), ("E", "N"), ("H1", "H2"), ("090", "360"), ("L", "T"), ("N-S", "E-W")]
VERTICALS = (
    "HNV HNU HN3 HN0 HNW HNZ.-- HNZ_00 V U U/D Up-Down dn VRT Vertikal Z1 3 500 ACC_Z_1 what DWN"
)


@pytest.mark.parametrize("vertical", VERTICALS.split())
def test_a_vertical_is_not_averaged_in_whatever_it_is_called(vertical):
    for first, second in PAIRS:
        station = observe(comp(vertical, 3), comp(first, 1), comp(second, 4))
        assert station.values["pga"] == pytest.approx(2 * PERCENT_G)
        assert observe(comp(vertical, 3), comp(first, 1)).values["pga"] == pytest.approx(PERCENT_G)


@pytest.mark.parametrize("stated", ['orientation="v"', 'orientation="Up"', 'dip="-90"'])
@pytest.mark.parametrize("names", [("HN1", "HN2", "HN3"), ("UNK",) * 3])
def test_a_stated_vertical(names, stated):
    station = observe(comp(names[0], 3, more=stated), comp(names[1], 1), comp(names[2], 4))
    assert station.values["pga"] == pytest.approx(2 * PERCENT_G)


@pytest.mark.parametrize("names", ["HNA HNB HNC", "HHU HHV HHW", "UNK UNK UNK", "HN3", "HNV"])
def test_a_station_whose_horizontals_cannot_be_told_is_left_out(names):
    station = observe(*map(comp, names.split(), itertools.count(1)))
    assert station.reason.endswith("may be a vertical")


def test_kik_nets_borehole_is_not_averaged_with_its_surface():
    names = itertools.product(("EW", "NS", "UD"), (1, 2))
    station = observe(*(comp(f"{name}{level}", level) for name, level in names))
    assert station.values["pga"] == pytest.approx(2 * PERCENT_G)


@pytest.mark.parametrize("name", ["HG", "HN", "00.HH", "--.EH"])
def test_a_larger_horizontal_is_scaled_to_the_geometric_mean(name):
    station = observe(comp(name, 1.13, 0.115))
    assert station.values == pytest.approx({"pga": PERCENT_G, "pgv": 0.1})
    assert station.sensor == name.removeprefix("--.")


def test_a_larger_horizontal_is_checked_for_clipping_and_not_mixed_with_another_sensors():
    assert observe(comp("HH", pgv=0.9)).reason.startswith("may be clipped")
    assert observe(comp("HH", pgv=0.9), comp("HG", pgv=2.3)).values["pgv"] == pytest.approx(2)
    assert observe(comp("HE", 1), comp("HN", 4)).values["pga"] == pytest.approx(2 * PERCENT_G)


@pytest.mark.parametrize(
    ("odd", "reason"),
    [
        (station_xml(comp("HNE"), code='ODD" name="Bed & Breakfast\x02'), ""),
        (station_xml(comp("HNE"), code='ODD" name="the "old" <mill>'), "unreadable: its entry"),
        (station_xml('<comp name="HNE">', code="ODD"), "unreadable: its entry"),
        (station_xml(*[comp("HNE")] * 201, code="ODD"), "unreadable: more than the limit"),
    ],
    ids=range(4),
)
def test_one_odd_station_does_not_cost_the_others(odd, reason):
    sound = [station_xml(comp("HNE"), code=code) for code in "AB"]
    for order in itertools.permutations([odd, *sound]):
        found = {station.station: station for station in parse(*order)}
        assert (found["A"], found["B"]) == parse(*sound)
        assert found["ODD"].reason.startswith(reason)
        assert bool(found["ODD"].values) == (not reason)


def test_a_file_that_is_cut_short_is_still_refused():
    with pytest.raises(InputError, match="not well-formed"):
        parse_peaks(f"<stationlist>{station_xml(comp('HNE')) * 2}".encode(), "cut")


ODD = st.sampled_from([None, [], {}, [[]], True, "", "..", "sa(0)", "psa999", "ln()", "\ud800"])
ODD |= st.sampled_from([-1, 1e308, 10**400, float("nan"), float("inf"), 1e-320])


@given(st.data())
def test_no_value_in_a_station_list_stops_its_reading(data):
    def maybe(usual):
        return data.draw(ODD) if data.draw(st.integers(0, 5)) == 0 else usual

    def feature(code, pick):
        peak = {"name": pick("pga"), "value": pick(1), "units": pick("%g"), "flag": pick("0")}
        channel = {"name": pick("HNE"), "depth": pick(0), "amplitudes": pick([pick(peak)])}
        about = {"code": pick(code), "network": pick("CH"), "highpass_s": pick(None)}
        about["channels"] = pick([pick(channel)])
        return pick({"properties": about, "geometry": {"coordinates": pick([pick(8), pick(46)])}})

    features = [feature("ODD", maybe), feature("A", lambda usual: usual)]
    stations = parse_peaks(json.dumps({"features": features}).encode(), "list").stations
    assert stations[-1].values == pytest.approx({"pga": PERCENT_G})
    assert all(station.model_dump_json() for station in stations)
