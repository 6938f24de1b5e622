"""The same list of places through the commands that take one."""

import csv
import json

import pytest

from tests.places.workbooks import xlsx

ORIGIN = {"id": "q1", "time": "2026-01-25T17:32:00Z", "lon": 7.47, "lat": 46.34, "magnitude": 5.8}


@pytest.fixture
def run(cli, tmp_path):
    (tmp_path / "event.json").write_text(json.dumps(ORIGIN | {"depth_km": 8}))

    def with_points(content):
        (tmp_path / "dams").write_bytes(content)
        out = tmp_path / "out"
        points = "--points", tmp_path / "dams"
        outcome = cli("run", tmp_path / "event.json", *points, "--no-grid", "--out", out)
        assert outcome.code == 0, outcome.err
        return list(csv.DictReader((out / "points.csv").open())), " ".join(outcome.err.split())

    return with_points


def test_a_workbook_in_swiss_metres_gives_what_degrees_give(run):
    (plain,), _ = run(b"name,lon,lat,vs30\nTseuzier,7.43189,46.34669,1000")
    (swiss,), told = run(xlsx([["Name", "E", "N", "BGK", "Jahr"], ["T", 2599480, 1132820, "A", 1]]))
    assert float(swiss["pga"]) == pytest.approx(float(plain["pga"]), rel=0.002)
    assert (swiss["E"], swiss["Jahr"]) == ("2599480", "1")
    assert "'BGK' as ground_type; ignored 'Name', 'Jahr'" in told


def test_a_swapped_row_is_warned_of(run):
    _, told = run(b"name,lon,lat\nEmosson,6.93,46.07\nTseuzier,46.3467,7.4319")
    assert "are longitude and latitude swapped?" in told


def test_a_prediction_table_takes_vs30_with_its_unit(cli, tmp_path):
    def median(heading):
        table = f"model,mw,distance_km,{heading},measure\ncauzzi-2015,6,20,250,pga"
        (tmp_path / "cases.csv").write_text(table)
        printed = cli("predict", "--table", tmp_path / "cases.csv").out
        return float(next(csv.DictReader(printed.splitlines()))["median"])

    assert median("vs30_ms") == median("vs30") == pytest.approx(138, abs=1)
