import csv
import json
from collections import defaultdict

import numpy as np
import pytest
import rasterio
from rasterio.enums import Resampling
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT

from alpshake.calibration.calibrating import calibrate
from alpshake.calibration.terrain_fit import read_land
from alpshake.errors import InputError
from alpshake.maps.calibration import format_calibration, load_calibration
from alpshake.maps.contribution import Contribution, StationResiduals
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import PGV, psa
from alpshake.settings import Settings
from tests.calibration.invented_samples import samples
from tests.maps.made_up import SETTINGS, UNIFORM, an_event, scattered
from tests.sites.invented_land import LAKE, is_valley, write_elevations

IN_VALLEYS = 0.9  # the invented truth, in ln units
WIDE = Affine(0.02, 0, 6, 0, -0.012, 48)  # over all the invented stations


def recorded_in_valleys(in_valleys):
    random, places = np.random.default_rng(0), scattered(120)
    terms = in_valleys * is_valley(places.lat) + random.normal(0, 0.25, 120)
    return [
        Contribution(
            event=an_event(day),
            stations=[
                StationResiduals(
                    station=name,
                    lon=lon,
                    lat=lat,
                    rrup_km=80,
                    over_rock=random.normal(term, 0.2, 5),
                )
                for name, lon, lat, term in zip(
                    places.station, places.lon, places.lat, terms, strict=True
                )
            ],
        )
        for day in range(3)
    ]


def fitted_to(dem, in_valleys=IN_VALLEYS):
    contributions = recorded_in_valleys(in_valleys)
    land = read_land(dem, SETTINGS.region, contributions)
    return calibrate(samples(contributions), SETTINGS, land=land)


def valley_over_ridge(calibration):
    lon = np.linspace(7.3, 8.7, 20)
    valley, ridge = (calibration.terrain.at(lon, np.full(20, lat)) for lat in (46.9, 47.0))
    return (valley.ln_amplification[PGV] - ridge.ln_amplification[PGV]).mean()


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return write_elevations(tmp_path_factory.mktemp("land") / "range.tif")


@pytest.fixture(scope="module")
def fitted(dem):
    return fitted_to(dem)


def test_valleys_that_amplify_are_found_and_leave_the_station_terms(fitted):
    assert valley_over_ridge(fitted) == pytest.approx(IN_VALLEYS, abs=0.2)
    scatter = fitted.scatter["pgv"]
    assert scatter["terrain"] == pytest.approx(IN_VALLEYS * (2 / 9) ** 0.5, abs=0.08)
    assert scatter["site_local"] < 0.35 and scatter.without_terrain()["site_local"] > 0.45


def test_terrain_that_says_nothing_gives_no_ground(dem):
    assert abs(valley_over_ridge(fitted_to(dem, in_valleys=0))) < 0.1


def test_a_finer_model_gives_the_same_ground(fitted, tmp_path):
    finer = fitted_to(write_elevations(tmp_path / "fine.tif", step_deg=0.004))
    assert valley_over_ridge(finer) == pytest.approx(valley_over_ridge(fitted), abs=0.15)


def test_a_lake_is_no_basin(fitted):
    lake, floor = (
        fitted.terrain.at(np.array([lon]), np.array([LAKE[1]])) for lon in (LAKE[0], 8.3)
    )
    assert lake.is_water.all() and not floor.is_water.any()
    assert lake.ln_amplification[PGV] == 0 and floor.ln_amplification[PGV] > 0.4


def test_the_ground_travels_in_the_calibrations_file(fitted, tmp_path):
    (tmp_path / "own.json").write_bytes(format_calibration(fitted))
    settings = Settings(home=tmp_path, maps={"calibration": tmp_path / "own.json"})
    assert load_calibration(tmp_path / "own.json") == fitted
    assert "terrain model from range.tif" in Map.fit(an_event(), [], settings).method.site_model


def test_the_command_fits_to_any_elevations(cli, folders, tmp_path):
    dem = write_elevations(tmp_path / "east.tif", west=9.2)
    few = cli("calibrate", *folders, "--terrain", dem, "--out", tmp_path / "c.json")
    assert few.code == 2 and "at least 30 are needed" in few.err.splitlines()[-1]
    wide = write_elevations(tmp_path / "wide.tif", transform=WIDE)
    assert cli("calibrate", *folders, "--terrain", wide, "--out", tmp_path / "c.json").code == 0
    assert load_calibration(tmp_path / "c.json").terrain.name == "wide.tif"


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: path.write_text("heights"), "not a GeoTIFF"),
        (lambda path: write_elevations(path, west=60), "region"),
        (lambda path: write_elevations(path, step_deg=0.05), "do not show valleys"),
        (lambda path: None, "No such file"),
    ],
)
def test_elevations_that_cannot_be_used(tmp_path, write, cause):
    write(tmp_path / "dem.tif")
    with pytest.raises(InputError, match=rf"dem\.tif.*{cause}"):
        fitted_to(tmp_path / "dem.tif")


def test_a_calibration_of_the_first_release_takes_the_shipped_ground(fitted, tmp_path):
    stored = json.loads(format_calibration(fitted)) | {"format_version": 1}
    for key in ("terrain", "short_range", "corrections"):
        del stored[key]
    for scatter in stored["scatter"].values():
        del scatter["terrain"]
    (tmp_path / "old.json").write_text(json.dumps(stored))
    settings = Settings(home=tmp_path, maps={"calibration": tmp_path / "old.json"})
    assert "srtm" in Map.fit(an_event(), [], settings).method.site_model
    assert load_calibration(tmp_path / "old.json").contributions == fitted.contributions


@pytest.mark.slow
def test_the_shipped_ground_holds_at_long_periods_in_italy(data):
    """None of these records went into the fit, which ends at 3 s."""
    by_event, residuals = defaultdict(list), defaultdict(list)
    with (data / "ita18/ita18_rotd50.csv").open() as table:
        for row in csv.DictReader(table):
            by_event[row["event_id"]].append(row)
    for rows in by_event.values():
        names = "station_lon", "station_lat", "hp_u_hz", "hp_v_hz", "sa_5", "sa_10"
        lon, lat, *corners, five, ten = np.array(
            [[r[n] or "nan" for n in names] for r in rows], float
        ).T
        on_land, first = load_calibration().terrain.at(lon, lat).is_known, rows[0]
        if on_land.sum() < 5 or not first["mw"]:
            continue
        origin = {"lon": first["event_lon"], "lat": first["event_lat"], "magnitude": first["mw"]}
        event = an_event(magnitude_type="Mw", **origin)
        for ground, settings in (("terrain", SETTINGS), ("uniform", UNIFORM)):
            at = Map.fit(event, [], settings).at(Places(lon, lat)).estimates
            for period_s, observed in ((5, five), (10, ten)):
                usable = on_land & (np.maximum(*corners) * period_s <= 0.8)
                if usable.sum() >= 5:
                    own = (np.log(observed) - at[psa(period_s)].ln_median)[usable]
                    residuals[ground, period_s] += list(own - own.mean())
    for period_s in (5, 10):
        assert len(residuals["terrain", period_s]) > 500
        assert np.std(residuals["terrain", period_s]) < 0.9 * np.std(residuals["uniform", period_s])


@pytest.mark.parametrize("form", ["south up", "holes", "whole metres in UTM"])
def test_elevations_as_people_save_them_give_the_same_ground(dem, fitted, tmp_path, form):
    with rasterio.open(dem) as raster:
        grid = {"crs": "EPSG:32632", "dtype": "int16", "nodata": -32768} if "UTM" in form else {}
        with WarpedVRT(raster, resampling=Resampling.bilinear, **grid) as warped:
            height_m, profile = warped.read(1), warped.profile | {"driver": "GTiff"}
    if form == "south up":
        flip = Affine.translation(0, len(height_m)) * Affine.scale(1, -1)
        height_m, profile["transform"] = height_m[::-1], profile["transform"] * flip
    elif form == "holes":
        height_m[5::40, 5::40] = -32768  # as SRTM marks them, with no tag that says so
    with rasterio.open(tmp_path / "saved.tif", "w", **profile | {"tiled": False}) as raster:
        raster.write(height_m, 1)
    found = valley_over_ridge(fitted_to(tmp_path / "saved.tif"))
    assert found == pytest.approx(valley_over_ridge(fitted), abs=0.1)
