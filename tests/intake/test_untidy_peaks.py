"""Real, untidy event folders, through `alpshake run`."""

import csv
import json
import math

import pytest

PERCENT_G = 9.80665

# Stations used, and the greatest intensity that an earthquake of that size plausibly has.
MAPS = {
    "untidy-peaks/components-2-and-3": (7, 3, 6.5),
    "untidy-peaks/felt-reports-1865": (0, 7, 10),
    "untidy-peaks/flagged-amplitudes": (1, 2, 6),
    "untidy-peaks/impossible-amplitude": (2, 5, 8.5),
    "untidy-peaks/nan-amplitude": (None, 3, 6.5),
    "untidy-peaks/sensor-depth-none": (1, 4, 8),
    "untidy-peaks/station-at-zero-zero": (7, 3, 7.5),
    "untidy-peaks/zero-and-negative": (2, 3, 7.5),
    "scenarios/Basel1356.xml": (0, 8, 10),
}
COARSE = "[maps.grid]\nspacing_arcsec = 120\n"


@pytest.fixture
def run(cli, data, tmp_path):
    def run(event, *options):
        (tmp_path / "coarse.toml").write_text(COARSE)
        arguments = ("--out", tmp_path / "out", "--config", tmp_path / "coarse.toml")
        outcome = cli("run", data / event, *arguments, *options)
        assert outcome.code == 0, outcome.err
        with (tmp_path / "out/stations.csv").open() as table:
            stations = {row["station"]: row for row in csv.DictReader(table)}
        return json.loads((tmp_path / "out/info.json").read_text()), stations

    return run


@pytest.mark.parametrize("event", MAPS)
def test_the_map_is_finite_and_plausible(run, event):
    used, weakest, strongest = MAPS[event]
    info, _ = run(event, "--no-pictures")
    assert info["stations"]["used"] == used or (used is None and info["stations"]["used"] > 5)
    assert info["model_only"] == (used == 0 and "felt" not in event)
    assert info["stations"]["felt_reports_used"] == 8 * ("felt" in event)
    assert (info["kind"] == "scenario") == ("scenarios" in event)
    assert weakest < info["ranges"]["intensity"]["max"] <= strongest
    assert all(0 < one["min"] < one["max"] < math.inf for one in info["ranges"].values())


@pytest.mark.parametrize(
    ("folder", "station", "percent_g"),
    [
        ("impossible-amplitude", "VI.GOD", 0.0986455494),
        ("zero-and-negative", "HC.KNSS", 0.0267566537),
        ("sensor-depth-none", "TK.4802", math.sqrt(2.16483441470194 * 2.86859471091778)),
    ],
)
def test_the_good_components_give_the_observation(run, folder, station, percent_g):
    _, stations = run(f"untidy-peaks/{folder}", "--no-grid")
    assert float(stations[station]["pga"]) == pytest.approx(percent_g * PERCENT_G, rel=1e-5)


@pytest.mark.parametrize(
    ("folder", "station", "reason"),
    [
        ("flagged-amplitudes", "AC.PHP", "discarded: by its provider"),
        ("station-at-zero-zero", "HP.UPR", "no coordinates: listed at longitude 0, latitude 0"),
    ],
)
def test_a_bad_station_is_a_row_with_its_reason(run, folder, station, reason):
    _, stations = run(f"untidy-peaks/{folder}", "--no-grid")
    assert (stations[station]["used"], stations[station]["reason"]) == ("false", reason)


@pytest.mark.parametrize(
    ("folder", "cause"),
    [
        ("magnitude-none", "event.xml: the magnitude is 'None', not a number"),
        ("malformed-event", "event.xml: not well-formed XML"),
    ],
)
def test_an_unusable_origin_exits_with_its_cause(cli, data, tmp_path, folder, cause):
    outcome = cli("run", data / "untidy-peaks" / folder, "--out", tmp_path / "out")
    assert outcome.code == 2
    assert cause in outcome.err.splitlines()[-1]
    assert not (tmp_path / "out").exists()
