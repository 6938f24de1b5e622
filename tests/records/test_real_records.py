"""Each folder of real records behaves as its SOURCE.md says."""

import csv
import math
import re

import pytest

from alpshake.intake.folder import find_files
from alpshake.records.observe import observe_stations
from alpshake.settings import Settings
from alpshake.source.readers.events import read_event
from tests.records.stations import by_code, category, observe_folder

# By folder, the channels that are faulty, buried, or part of a clipped sensor.
NOT_GOOD = {
    "albstadt-2003": None,
    "borehole-anchorage-2018": r"8040\.D[1-6]\..*",
    "clipped-hawaii-2019": r".*",
    "colocated-la-verne-2018": r"(TCAS|TRAY)\.40\..*|GR2\.01\..*",
    "colocated-seattle-2017": r"SP2\.\.BHE",
    "elm-2020": None,
    "gaps-ridgecrest-2019": None,
    "knet-aomori-2018": None,
    "nanometres-zagreb-2020": None,
    "pleasant-hill-2019": r"BRIB\.01\.[BH]H.",
    "rambervillers-2003": None,
    "ridgecrest-2019": r"MPM\..*",
    "sanetsch-2019": None,
    "sargans-2013": None,
    "sensitivity-ridgecrest-2019": None,
    "valais-2012": None,
    "waldkirch-2004": None,
}


@pytest.fixture
def folder(data):
    return lambda name: observe_folder(data / "waveforms" / name)


def table(path):
    with path.open() as stream:
        return list(csv.DictReader(stream))


def with_reference(data, name):
    stations = observe_folder(data / "waveforms" / name)
    for row in table(data / "waveforms" / name / "reference.csv"):
        channel = by_code(stations[row["station"]])[
            f"{row['location']}.{row['channel']}".lstrip(".")
        ]
        code = ".".join((channel.station, channel.location, channel.channel))
        yield channel, row, not (NOT_GOOD[name] and re.fullmatch(NOT_GOOD[name], code))


def drs(channel, period_s):
    return channel.values[f"psa_{period_s}"] * (period_s / (2 * math.pi)) ** 2


@pytest.mark.parametrize("name", NOT_GOOD)
def test_good_channels_pass_and_match_the_reference_and_others_do_not_pass(data, name):
    for channel, row, is_good in with_reference(data, name):
        assert (channel.reason == "") == is_good, channel.reason
        assert channel.highpass_s == float(row["highpass_period_s"])
        if not is_good:
            assert channel.values
            continue
        assert channel.max_usable_period_s >= 1
        for period_s in (t for t in (1, 2, 3, 5, 10) if t <= channel.max_usable_period_s):
            assert drs(channel, period_s) == pytest.approx(
                float(row[f"drs_{period_s}_cm"]), rel=0.02
            )


def test_sargans_keeps_all_27_channels_with_the_2_s_filter(folder):
    stations = folder("sargans-2013").values()
    assert [(s.reason, s.horizontals, s.highpass_s) for s in stations] == [("", 2, 2.0)] * 9
    assert [c.max_usable_period_s >= 3 for s in stations for c in s.channels] == [True] * 27


def test_ridgecrest_is_usable_to_10_s_but_for_the_truncated_station(folder):
    stations = dict(folder("ridgecrest-2019"))
    assert category(stations.pop("MPM")) == "truncated"
    assert [c.max_usable_period_s >= 10 for s in stations.values() for c in s.channels] == [
        True
    ] * 30
    for name, provider_g in (("CCC", (0.567, 0.471, 0.361)), ("CLC", (0.344, 0.511, 0.347))):
        pga_g = [channel.values["pga"] / 980.665 for channel in stations[name].channels]
        assert pga_g == pytest.approx(provider_g, rel=0.01)


def test_ridgecrest_pgv_matches_at_20_s(data):
    for channel, row, is_good in with_reference(data, "ridgecrest-2019"):
        if is_good:
            assert channel.values["pgv"] == pytest.approx(float(row["pgv_cm_s"]), rel=0.03)


def test_albstadt_flags_noisy_long_periods_and_the_narrow_band(folder):
    stations = folder("albstadt-2003")
    for name in ("BUG", "CLZ", "TNS", "FUR"):
        assert "psa_1" in stations[name].values
        assert "psa_10" in stations[name].unusable
    assert all("band-limited to 8 Hz" in " ".join(s.notes) for s in stations.values())
    assert "pga" in stations["BFO"].unusable


def test_rambervillers_is_usable_throughout(folder):
    assert ["psa_10" in s.values for s in folder("rambervillers-2003").values()] == [True] * 5


def test_waldkirch_has_no_row_for_metadata_without_data(folder):
    assert sorted(folder("waldkirch-2004")) == ["BFO", "BUG", "CLZ", "FUR"]


def test_anchorage_is_one_station_from_the_surface_sensor(folder):
    (station,) = folder("borehole-anchorage-2018").values()
    assert (station.sensor, station.reason, station.horizontals) == ("D0.HN", "", 2)
    channels = by_code(station)
    assert {category(channels[c]) for c in ("D3.HNE", "D1.HNN", "D1.HNZ")} == {"spike"}
    assert channels["D3.HNZ"].reason == "borehole: 18 m below the surface"


def test_hawaii_is_all_clipped(folder):
    stations = folder("clipped-hawaii-2019").values()
    assert [(category(s), s.values) for s in stations] == [("clipped", {})] * 6


def test_la_verne_goes_by_depth_and_dip(folder):
    stations = folder("colocated-la-verne-2018")
    assert stations["GR2"].sensor == "BH"
    for name in ("TCAS", "TRAY"):
        station = stations[name]
        assert station.sensor == "00.HN"
        assert "pga" in station.unusable
        assert "psa_1" in station.values
        assert [by_code(station)[f"40.BH{n}"].horizontal for n in "123"] == [False, True, True]


def test_seattle_prefers_the_accelerometer_to_a_faulty_broadband(folder):
    station = folder("colocated-seattle-2017")["SP2"]
    assert station.sensor == "EN"
    assert category(by_code(station)["BHE"]) == "mis-scaled"
    assert station.values["pga"] == pytest.approx(math.sqrt(0.28993 * 0.39678), rel=0.01)


def test_elm_reports_missing_metadata_and_matches_the_providers(data, folder):
    stations = folder("elm-2020")
    reasons = [category(c) for s in stations.values() for c in s.channels]
    assert (reasons.count(""), reasons.count("no metadata")) == (7, 8)
    assert (stations["HASLI"].sensor, category(stations["GRIMS"])) == ("HH", "no metadata")
    rows = table(data / "waveforms/elm-2020/provider_peaks.csv")
    pairs = [(by_code(stations[r["station"]])[r["channel"]].values, r) for r in rows]
    pairs = [(values, row) for values, row in pairs if values]
    assert len(pairs) == 4
    for values, row in pairs:
        for name, tolerance in (("psa_0.3", 0.03), ("psa_1", 0.03), ("pga", 0.07)):
            provider = float(row[f"{name}_pct_g"]) * 9.80665
            assert values[name] == pytest.approx(provider, rel=tolerance)
        if row["station"] == "HASLI":
            assert values["pgv"] == pytest.approx(float(row["pgv_cm_s"]), rel=0.05)


def test_athens_respects_the_providers_filter(data, folder):
    stations = folder("esm-athens-2019")
    assert [(s.reason, s.highpass_s) for s in stations.values()] == [("", 10.0), ("", 5.0)]
    for path in (data / "waveforms/esm-athens-2019").glob("*.ASC"):
        _, name, _, code = path.name.split(".")[:4]
        channel = by_code(stations[name])[code]
        header = float(re.search(r"PGA_CM/S\^2: (\S+)", path.read_text())[1])
        assert channel.values["pga"] == pytest.approx(abs(header), rel=1e-5)
        assert 3 <= channel.max_usable_period_s < channel.highpass_s


def test_gaps_cost_only_the_channel_that_lost_its_shaking(folder):
    station = folder("gaps-ridgecrest-2019")["WCS2"]
    channels, intact = by_code(station), by_code(folder("ridgecrest-2019")["WCS2"])
    assert category(channels["HNE"]) == "gap"
    assert (station.reason, station.horizontals) == ("", 1)
    assert channels["HNZ"].values == intact["HNZ"].values
    assert channels["HNN"].values == pytest.approx(intact["HNN"].values, rel=0.002)


def test_knet_matches_its_headers(data, folder):
    stations = folder("knet-aomori-2018")
    paths = list((data / "waveforms/knet-aomori-2018").glob("AOM*"))
    assert len(paths) == 27
    for path in paths:
        channel = by_code(stations[path.name[:6]])[path.suffix[1:]]
        header = float(re.search(r"Max. Acc. \(gal\) +(\S+)", path.read_text())[1])
        assert channel.values["pga"] == pytest.approx(header, rel=0.002)
        assert channel.horizontal == (path.suffix != ".UD")
        assert "psa_10" in channel.unchecked


def test_contradictory_gains_are_settled_either_way_and_reported(folder):
    zagreb = by_code(folder("nanometres-zagreb-2020")["KOGS"])["HNE"]
    assert zagreb.values["pga"] == pytest.approx(27.6, rel=0.01)
    assert "the sensitivity is used" in zagreb.notes[0]
    ridgecrest = by_code(folder("sensitivity-ridgecrest-2019")["Q0056"])["01.HNE"]
    assert ridgecrest.values["pga"] == pytest.approx(38.3, rel=0.01)
    assert "10 times the sensitivity; their product is used" in ridgecrest.notes[0]


def test_pleasant_hill_uses_the_accelerometer_where_the_broadband_clips(folder):
    stations = folder("pleasant-hill-2019")
    assert [(s.reason, s.highpass_s) for s in stations.values()] == [("", 2.0)] * 11
    assert stations["BRIB"].sensor == "01.HN"
    channels = by_code(stations["BRIB"])
    assert {category(channels[f"01.{c}"]) for c in ("HHE", "HHN", "BHE", "BHN")} == {"clipped"}
    for name in ("pga", "psa_1", "psa_3"):
        assert channels["01.HHZ"].values[name] == pytest.approx(
            channels["01.HNZ"].values[name], 0.02
        )


@pytest.mark.parametrize("name", ["sanetsch-2019", "valais-2012"])
def test_small_events_are_measured_apart_from_their_neighbours(data, name):
    for channel, row, _ in with_reference(data, name):
        assert channel.values["pga"] == pytest.approx(float(row["pga_cm_s2"]), rel=0.02)


@pytest.mark.parametrize(
    ("name", "waveforms", "inventories", "compared"),
    [
        ("sargans-2013", "other-formats/*.sac", "waveforms/sargans-2013/stations.xml", 3),
        ("elm-2020", "waveforms/elm-2020/*.mseed", "other-formats/*.scml", 7),
        ("valais-2012", "waveforms/valais-2012/*.mseed", "other-formats/*.dataless", 3),
    ],
)
def test_other_formats_give_the_same_values(data, folder, name, waveforms, inventories, compared):
    found = find_files([*data.glob(waveforms), *data.glob(inventories)])
    event = read_event(data / "waveforms" / name / "event.xml")
    stations = observe_stations(found.waveforms, found.inventories, event, Settings())
    channels = [channel for s in stations for channel in s.channels if not channel.reason]
    assert len(channels) == compared
    for channel in channels:
        usual = by_code(folder(name)[channel.station])[channel.channel]
        assert channel.values == pytest.approx(usual.values, rel=1e-3)


@pytest.mark.parametrize("name", ["sargans-2013", "ridgecrest-2019", "rambervillers-2003"])
def test_without_an_origin_the_records_show_their_own_window(data, folder, name):
    found = find_files([data / "waveforms" / name])
    mw = read_event(found.events[0]).magnitude
    for station in observe_stations(found.waveforms, found.inventories, None, Settings(), mw=mw):
        usual = folder(name)[station.station]
        assert category(station) == category(usual)
        assert station.values == pytest.approx(usual.values, rel=0.01)
