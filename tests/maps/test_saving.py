"""A saved map needs nothing else, and gives the answers of the map that was fitted."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin

from alpshake.errors import InputError
from alpshake.felt.report import felt_report
from alpshake.maps.calibration import format_calibration, load_calibration
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import PGA
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products
from alpshake.settings import Settings
from tests.maps.made_up import an_event, history, map_of, observing, scattered

STATIONS, COARSE = scattered(15), {"spacing_arcsec": 360}
# Beside a station, at one, at one of the history alone, on the grid, off it, and far from it.
PLACES = Places(
    np.array([STATIONS.lon[0] + 0.002, *STATIONS.lon[[1, 14]], 7.0, 9.19, 11.3]),
    np.array([STATIONS.lat[0], *STATIONS.lat[[1, 14]], 46.5, 45.46, 44.5]),
    np.array([250, np.nan, 900, np.nan, np.nan, np.nan]),
    ("", "XX.S1", "XX.S14", "", "", ""),
)


def answers(shaking):
    found = shaking.at(PLACES)
    motion = [(one.ln_median, one.ln_sigma) for one in found.estimates.values()]
    return np.array([*motion, (found.intensity.centre, found.intensity.sigma)])


def write_site_map(folder, kind):
    vs30 = np.random.default_rng(0).uniform(200, 1200, (60, 90)).astype("f4")
    if kind == "table":
        lon, lat = np.meshgrid(4.05 + np.arange(90) / 10, 48.95 - np.arange(60) / 10)
        table = np.column_stack([lon.ravel(), lat.ravel(), vs30.ravel()])
        np.savetxt(folder / "vs30", table, delimiter=",", header="lon,lat,vs30", comments="")
    else:
        profile = "GTiff", 90, 60, 1, "EPSG:4326", from_origin(4, 49, 0.1, 0.1), "float32"
        with rasterio.open(folder / "vs30", "w", *profile) as raster:
            raster.write(vs30, 1)
    return folder / "vs30"


@pytest.mark.parametrize(
    ("site_map", "stations", "magnitude"),
    [("raster", 12, 4.5), ("table", 12, 6.4), ("table", 0, 5)],
)
def test_every_file_that_the_settings_name_may_be_gone(tmp_path, site_map, stations, magnitude):
    (tmp_path / "stations.csv").write_text("station,profile\nXX.S1,profile.csv\n")
    (tmp_path / "profile.csv").write_text("thickness_m,vs\n20,180\n,900\n")
    (tmp_path / "own.csv").write_text(
        "measure,c1,m1,m2,r1,r2,r3,r4,tau,phi\npga,0.3,0.7,0,-1.5,0,2,0,0.3,0.6\n"
    )
    calibration = load_calibration().model_copy(update={"contributions": ()})
    (tmp_path / "calibration.json").write_bytes(format_calibration(calibration))
    trees = [
        {"branches": [{"table": tmp_path / "own.csv"}]},
        {"branches": [{"model": "cauzzi-2011-qwl"}]},
    ]
    settings = Settings(
        sites={"map": write_site_map(tmp_path, site_map), "stations": tmp_path / "stations.csv"},
        maps={"grid": COARSE, "calibration": tmp_path / "calibration.json"},
        prior={"trees": trees},
    )
    event = an_event(magnitude=magnitude, magnitude_type="Mw")
    fitted = Map.fit(
        event,
        observing(event, STATIONS, 0.3)[:stations],
        settings,
        felt_reports=[felt_report(8.1, 46.7, 5, responses=9), felt_report(8.3, 46.9, 4)],
        contributions=history(STATIONS, np.linspace(-1, 1, 15), days=[1, 2]),
    )
    expected, files = answers(fitted), fitted.save()
    assert str(tmp_path).encode() not in b"".join(files.values())
    shutil.rmtree(tmp_path)
    loaded = Map.load(files.__getitem__)
    assert answers(loaded) == pytest.approx(expected, abs=1e-5)
    assert loaded.knows_stations(PLACES).tolist() == [False, True, True, False, False, False]
    assert loaded.on_grid().intensity.centre == pytest.approx(fitted.on_grid().intensity.centre)
    fields = [own.fields(PLACES, [PGA], 3, seed=0)[0] for own in (loaded, fitted)]
    assert fields[0] == pytest.approx(fields[1], abs=1e-3)


@pytest.fixture(scope="module")
def files():
    settings = Settings(home="/nonexistent", maps={"grid": COARSE})
    return render_products(map_of(an_event(), observing(an_event(), STATIONS), settings))


@pytest.mark.parametrize("name", ["map.npz", "ground.npz"])
@pytest.mark.parametrize("damage", ["cut", "changed", "empty"])
def test_a_damaged_file_is_named_and_gives_no_answer(files, name, damage):
    whole, middle = files[name], len(files[name]) // 2
    changed = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    content = {"cut": whole[:middle], "changed": changed, "empty": b""}[damage]
    with pytest.raises(InputError, match=f"{name}: damaged"):
        PublishedMap((files | {name: content}).__getitem__).estimate(PLACES)


def test_models_that_have_changed_are_not_mixed_with_the_saved_fields(files, monkeypatch):
    monkeypatch.setattr("alpshake.models.site_terms.vs30_slope", lambda measure: -0.1)
    published = PublishedMap(files.__getitem__)
    assert published.estimate(replace(PLACES, station=None)).ground_ignored[0]
    assert published.map is None
