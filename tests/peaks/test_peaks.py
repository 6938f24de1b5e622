import json
import math

import pytest

from alpshake.errors import InputError
from alpshake.observations import StationObservation
from alpshake.old_sentences import rejection_of
from alpshake.peaks.files import one_per_station, parse_peaks
from tests.peaks.station_lists import PERCENT_G, comp, observe, parse, station_xml


def read(data, pattern):
    (path,) = data.glob(pattern)
    return {station.id: station for station in parse_peaks(path.read_bytes(), path.name).stations}


def test_a_station_is_the_geometric_mean_of_its_horizontals_in_cm_and_s(data):
    station = read(data, "large-events/napa-2014/event_dat.xml")["BK.BDM"]
    assert (station.sensor, station.basis, station.horizontals) == ("00.HN", "peaks", 2)
    assert station.values == pytest.approx(
        {
            "pga": math.sqrt(0.8198 * 0.5881) * PERCENT_G,
            "pgv": math.sqrt(1.1612 * 1.2759),
            "psa_0.3": math.sqrt(1.6760 * 2.0603) * PERCENT_G,
            "psa_1": math.sqrt(2.0868 * 1.3425) * PERCENT_G,
            "psa_3": math.sqrt(0.3003 * 0.2632) * PERCENT_G,
        }
    )


def test_shakemaps_station_list_agrees_with_the_file_it_was_made_from(data):
    listed = read(data, "shakemap-products/stationlist.json")
    source = read(data, "swiss-events/20220910_0000177/*ESM*")
    assert len(listed) == 10
    for station_id, station in listed.items():
        expected = {name: source[station_id].values[name] for name in station.values}
        assert station.values == pytest.approx(expected, abs=6e-4)  # it prints four decimals
    assert sorted(len(station.values) for station in listed.values()) == [4, 4] + [5] * 8


@pytest.mark.parametrize(
    ("pattern", "stations", "usable", "felt_reports"),
    [
        ("large-events/napa-2014/event_dat.xml", 334, 333, 0),
        ("large-events/northridge-1994/hist_dat.xml", 185, 185, 0),
        ("large-events/norcia-2016/*ESM*", 251, 251, 0),
        ("large-events/turkiye-2023/*ESM*", 267, 267, 0),
        ("large-events/norcia-2016-usgs/stationlist.json", 302, 185, 81),
        ("untidy-peaks/felt-reports-1865/*dat.xml", 0, 0, 8),
        ("untidy-peaks/malformed-event/*ESM*", 4, 4, 0),
    ],
)
def test_real_files_keep_their_good_stations(data, pattern, stations, usable, felt_reports):
    (path,) = data.glob(pattern)
    peaks = parse_peaks(path.read_bytes(), path.name)
    good = [station for station in peaks.stations if not station.reason]
    assert (len(peaks.stations), len(good), len(peaks.felt_reports)) == (
        stations,
        usable,
        felt_reports,
    )
    assert all(station.values for station in good)


def test_real_boreholes_of_depth_zero_and_real_clipped_seismometers_stay_out(data):
    norcia = read(data, "large-events/norcia-2016/*RRSM_dat.xml")
    assert norcia["IV.VIVA"].reason.startswith("may be clipped")
    assert read(data, "swiss-events/20240604_0000002/*ESM*")["CH.SVIS1"].sensor == "SF.HG"
    borehole = read(data, "swiss-events/20240604_0000002/*RRSM*")["CH.BULAC"]
    assert (borehole.reason, borehole.values) == ("borehole: location code BT", {})


@pytest.mark.parametrize(
    ("first", "second", "vertical"),
    [
        ("--.HGE", "--.HGN", "--.HGZ"),
        (".hne", ".hnn", ".hnz"),
        ("00.HH2", "00.HH3", "00.HHZ"),
        ("HN1", "HN2", "HN3"),
        ("HNU", "HNV", "HNZ"),
        ("H1", "H2", "Z"),
        ("EW", "NS", "UD"),
        ("090", "360", "UP"),
    ],
)
def test_component_names(first, second, vertical):
    station = observe(comp(vertical, 3), comp(first, 1), comp(second, 4))
    assert (station.values["pga"], station.horizontals) == (pytest.approx(2 * PERCENT_G), 2)


@pytest.mark.parametrize(
    ("amplitude", "measure", "expected"),
    [
        ('<pga value="-2.302585093" units="ln(g)"/>', "pga", 98.0665),
        ('<pgv value="0" units="ln(cm/s)"/>', "pgv", 1),
        ('<PGA Value="0,5" Units="M/S/S"/>', "pga", 50),
        ('<psa100 value="1" flag=""/>', "psa_10", PERCENT_G),
    ],
)
def test_units(amplitude, measure, expected):
    station = observe(f'<comp name="UNK">{amplitude}</comp>')
    assert (station.values, station.horizontals) == ({measure: pytest.approx(expected)}, 1)


@pytest.mark.parametrize(
    ("comps", "reason"),
    [
        ([], "no data"),
        ([comp("HNZ")], "no horizontals: only HNZ"),
        ([comp("HNE", more='depth="35"')], "borehole: 35 m deep"),
        ([comp("HNE", "nan", -100)], "invalid amplitude"),
        ([comp("HNE", 900)], "impossible amplitude: pga"),
        ([comp("HNE", pgv=0, flag="T")], "flagged: by its provider (T)"),
        (['<comp name="HNE"><acc value="1" units="counts"/></comp>'], "units: 'counts'"),
        ([comp("HNE"), comp("HNN", 50, 2.5)], "mis-scaled: the horizontals differ 50-fold"),
        ([comp("HNE"), comp("HNN"), comp("HNZ", 200, 10)], "mis-scaled: 200 times weaker"),
    ],
)
def test_a_station_that_cannot_be_used_says_why(comps, reason):
    station = observe(*comps)
    assert station.reason.startswith(reason)
    assert station.values == {}


@pytest.mark.parametrize("gain", [0.02, 50])
def test_the_vertical_tells_which_horizontal_is_mis_scaled(gain):
    station = observe(comp("HNE"), comp("HNN", gain, 0.05 * gain), comp("HNZ", 0.6, 0.03))
    assert station.values == pytest.approx({"pga": PERCENT_G, "pgv": 0.05})
    assert station.horizontals == 1
    assert station.notes[0].startswith("HNN left out, mis-scaled")


def test_a_flag_costs_only_its_amplitude():
    station = observe(comp("HNE", flag="Outlier,0"), comp("HNN", flag="G"))
    assert station.values == pytest.approx({"pgv": 0.05})
    assert station.unusable == pytest.approx({"pga": PERCENT_G})


@pytest.mark.parametrize(("pgv", "sensor"), [(0.01, "HH"), (1.2, "HN")])
def test_strong_motion_is_taken_from_the_accelerometer(pgv, sensor):
    assert observe(*(comp(name, pgv=pgv) for name in ("HHE", "HNE", "HHN", "HNN"))).sensor == sensor


def test_a_seismometer_near_its_full_scale_is_left_out():
    station = observe(comp("HHE", pgv=0.4), comp("HHN", pgv=0.5), comp("HHZ", pgv=0.7))
    assert (station.reason, station.values) == ("may be clipped: 0.7 cm/s on seismometer HHZ", {})
    assert observe(comp("HHE", pgv=0.5)).reason == observe(comp("HNE", pgv=80)).reason == ""
    (reviewed,) = parse(station_xml(comp("HHE", pgv=1.2)), name="1_ESM_dat.xml")
    assert reviewed.reason == ""


def test_a_repeated_code_is_one_station_only_at_one_place():
    east, north = station_xml(comp("HNE", 1)), station_xml(comp("HNN", 4))
    joined, apart = parse(east, north, station_xml(comp("HNE"), lon=9))
    assert (joined.id, joined.values["pga"]) == ("CH.STA", pytest.approx(2 * PERCENT_G))
    assert (apart.id, apart.lon) == ("CH.STA-3", 9)


def test_the_best_source_of_a_station_wins_in_any_order():
    (esm,) = parse(station_xml(comp("HNE")), name="1_B_ESM_dat.xml")
    (rrsm,) = parse(station_xml(comp("HNE"), comp("HNN")), name="1_A_RRSM_dat.xml")
    own = StationObservation(network="CH", station="STA", sensor="HN", values={"pga": 1})
    gappy, clipped = (
        own.model_copy(update={"reason": rejection_of(why)}) for why in ("gap: 2 s", "clipped: E")
    )
    for candidates, best in [
        ([rrsm, esm, own], own),
        ([rrsm, esm], esm),
        ([rrsm, gappy], rrsm),
        ([rrsm, clipped], clipped),  # the same sensor is as clipped in another agency's hands
    ]:
        assert one_per_station(candidates) == one_per_station(reversed(candidates)) == [best]


def test_limits_and_other_files():
    with pytest.raises(InputError, match="limit of 10,000 stations"):
        parse(*(station_xml(code=number) for number in range(10_001)))
    for content in (b"<earthquake/>", json.dumps({"type": "Feature"}).encode()):
        with pytest.raises(InputError, match=r"^other: not a"):
            parse_peaks(content, "other")
