import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from alpshake.maps.calibration import load_calibration
from alpshake.measures import MAP_MEASURES, PGV
from alpshake.products.published import PublishedMap
from tests.peaks.invented_peaks import write_peaks_folder
from tests.store.stores import quake

ORIGIN = {"id": "a", "time": "2026-01-25T17:32:00Z", "lon": 7.4, "lat": 46.3, "depth_km": 8}


@pytest.fixture
def origin(tmp_path):
    path = tmp_path / "origin.json"
    path.write_text(json.dumps({**ORIGIN, "magnitude": 5.0, "magnitude_type": "Mw"}))
    return path


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_periods_are_added_to_the_tables_and_the_grids(cli, data, tmp_path, monkeypatch):
    monkeypatch.setenv("ALPSHAKE_MAPS__GRID__SPACING_ARCSEC", "360")
    points, out = tmp_path / "places.csv", tmp_path / "out"
    points.write_text("lon,lat,station\n9.4927,47.2946,CH.LIENZ\n")
    arguments = "run", data / "waveforms/sargans-2013", "--out", out, "--points", points
    assert "from 0.01 to 10 s" in cli(*arguments, "--periods", "0.1,12").err and not out.exists()
    assert cli(*arguments, "--no-pictures", "--periods", "0.1,0.33,3,0.10").code == 0
    (point,), station = rows_of(out / "points.csv"), rows_of(out / "stations.csv")[0]
    assert float(point["psa_0.1"]) == pytest.approx(float(station["psa_0.1"]), rel=0.1)
    for name in ("psa_0.1", "drs_0.1", "psa_0.33", "drs_0.33"):
        assert float(station[name]) > 0 and float(station[f"{name}_prior"]) > 0
        assert 0 < float(point[f"{name}_sigma"]) < 0.4 and (out / f"{name}.tif").exists()
        assert all(float(rows_of(out / table)[0][name]) for table in ("channels.csv", "towns.csv"))


def test_an_earthquake_gives_every_product_and_the_same_grids_again(
    cli, tmp_path_factory, tmp_path, coarse_grid
):
    event = write_peaks_folder(tmp_path_factory.mktemp("event"), quake(magnitude=4.7))
    result = cli("run", event, "--out", tmp_path)
    assert (result.code, result.out) == (0, "")
    assert "stations used" in result.err
    expected = {"info.json", "stations.csv", "channels.csv", "grid.xml", "uncertainty.xml"}
    expected |= {"stationlist.json", "report.html", "towns.csv", "cont_drs_10.json"}
    expected |= {
        f"cont_{name}.json" for name in ("mmi", "pga", "pgv", "psa0p3", "psa1p0", "psa3p0")
    }
    expected |= {f"{measure}.{kind}" for measure in MAP_MEASURES for kind in ("tif", "png")}
    assert expected <= {path.name for path in tmp_path.iterdir()}

    grids = {path.name: path.read_bytes() for path in tmp_path.glob("*.tif")}
    (tmp_path / "notes.txt").write_text("mine")
    assert cli("run", event, "--out", tmp_path, "--no-pictures").code == 0
    assert {path.name: path.read_bytes() for path in tmp_path.glob("*.tif")} == grids
    assert not [*tmp_path.glob("*.png"), *tmp_path.glob("*.html")], (
        "the first run's pictures stayed"
    )
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_an_origin_alone_is_a_scenario_in_every_product(cli, origin, tmp_path, coarse_grid):
    out = tmp_path / "out"
    assert "SCENARIO" in cli("run", origin, "--out", out, "--no-pictures").err
    info = PublishedMap.from_folder(out).info
    assert (info.kind, info.model_only) == ("scenario", True)
    assert b'shakemap_event_type="SCENARIO"' in (out / "grid.xml").read_bytes()
    for name in ("pga.tif", "cont_mmi.json", "towns.csv", "stationlist.json"):
        assert b"scenario" in (out / name).read_bytes()


def test_points_keep_their_rows_and_take_their_own_vs30(cli, origin, tmp_path):
    points = tmp_path / "dams.csv"
    text = "Name;Longitude;LAT;vs30;pga\r=1+1;7,5;46,25;;x\rZürich;7,5;46,25;200;y\r"
    points.write_bytes(text.encode("cp1252"))
    out = tmp_path / "out"
    assert cli("run", origin, "--out", out, "--points", points, "--no-pictures").code == 0
    default, soft = rows_of(out / "points.csv")
    assert list(default)[:9] == [
        *("Name", "Longitude", "LAT", "vs30", "input_pga", "rrup_km", "rjb_km", "pga", "pga_sigma")
    ]
    assert (default["Name"], soft["Name"], soft["input_pga"]) == ("'=1+1", "Zürich", "y")
    assert float(default["rrup_km"]) == pytest.approx(12.4, abs=0.1)
    on_grid = PublishedMap.from_folder(out).sample(7.5, 46.25)
    for measure, (median, sigma) in on_grid.items():
        assert float(default[measure.name]) == pytest.approx(median[0], rel=0.01)
        assert float(default[f"{measure}_sigma"]) == pytest.approx(sigma[0], abs=0.01)
    # bV of PGV is −0.691 (Cauzzi et al. 2015). A Vs30 takes half the terrain's weight.
    terrain = load_calibration().terrain.at(np.array([7.5]), np.array([46.25])).ln_amplification
    rise = 0.5 * (-0.691 * np.log(200 / 580) - terrain[PGV][0])
    assert np.log(float(soft["pgv"]) / float(default["pgv"])) == pytest.approx(rise, abs=0.01)


def test_an_installed_amplification_grid_shows_in_the_next_map(cli, data, origin, tmp_path):
    grid, home = data / "swiss-amplification/RegionalAmpliProxy.csv", tmp_path / "home"
    origin.write_text(
        json.dumps({**ORIGIN, "magnitude": 4.5, "magnitude_type": "Mw"})
    )  # no yielding
    config = tmp_path / "rock.toml"
    config.write_text("[sites]\ndefault_vs30 = 1105")
    options = ("--no-pictures", "--no-station-terms", "--home", home, "--config", config)
    cli("run", origin, "--out", tmp_path / "rock", *options)
    cli("sites", grid, "--home", home)
    cli("run", origin, "--out", tmp_path / "basins", *options)
    rock, basins = (PublishedMap.from_folder(tmp_path / name) for name in ("rock", "basins"))
    lon, lat, _, increment = np.loadtxt(grid.read_text().splitlines()[1:], delimiter=",").T
    rise = np.log10(basins.sample(lon, lat)[PGV][0] / rock.sample(lon, lat)[PGV][0])
    np.testing.assert_allclose(rise, increment / 2.35, atol=0.005)
    assert "RegionalAmpliProxy.csv" in basins.info.method.site_model


def test_all_stations_clipped_gives_a_map_that_says_it_is_model_only(cli, clipped_folder, tmp_path):
    result = cli("run", clipped_folder, "--out", tmp_path, "--no-grid", "--no-pictures")
    info = PublishedMap.from_folder(tmp_path).info
    assert (info.kind, info.model_only, info.stations.rejected) == (
        "simulated",
        True,
        {"clipped": 2},
    )
    assert "MODEL-ONLY" in result.err


def test_without_a_grid_there_are_only_tables(cli, origin, tmp_path):
    assert cli("run", origin, "--out", tmp_path / "out", "--no-grid").code == 0
    assert {path.suffix for path in (tmp_path / "out").glob("[!.]*")} == {".csv", ".json", ".npz"}


def test_the_users_own_points_file_is_never_overwritten(cli, origin, tmp_path):
    points = tmp_path / "points.csv"
    points.write_text("lon,lat\n7,46\n")
    result = cli("run", origin, "--out", tmp_path, "--points", points, "--no-grid")
    assert (result.code, "would overwrite" in result.err) == (2, True)
    assert {path.name for path in tmp_path.iterdir()} == {"origin.json", "points.csv"}
    assert points.read_text() == "lon,lat\n7,46\n"


def test_bad_input_is_one_line_and_writes_nothing(origin, tmp_path):
    origin.write_text("{")
    command = [sys.executable, "-m", "alpshake_services", "run", origin, "--out", tmp_path / "out"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    [message] = result.stderr.splitlines()
    assert str(origin) in message
    assert not (tmp_path / "out").exists()
