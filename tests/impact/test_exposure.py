"""People are neither lost nor counted twice, whatever form their regions come in."""

import csv
import json
import shutil

import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely

from alpshake.impact.exposure_table import Exposure
from alpshake.run import run_event
from alpshake.settings import Settings
from tests.maps.made_up import an_event

SIERRE = an_event(lon=7.53, lat=46.3, magnitude=5.8, magnitude_type="Mw")
HALVES = {"West": shapely.box(7.0, 46.1, 7.5, 46.5), "Öst": shapely.box(7.5, 46.1, 8.0, 46.5)}


def exposure(home, spacing_arcsec=120):
    settings = Settings(home=home, maps={"grid": {"spacing_arcsec": spacing_arcsec}})
    home.mkdir(exist_ok=True)
    (home / "event.json").write_text(SIERRE.model_dump_json())
    run_event(home / "event.json", home / "out", settings=settings, pictures=False)
    return Exposure.model_validate_json((home / "out/exposure.json").read_bytes())


def install(cli, home, *files):
    for file in files:
        assert (done := cli("regions", file, "--home", home)).code == 0, done.err


def write_outlines(path, shapes, epsg):
    moving = pyproj.Transformer.from_crs(4326, epsg, always_xy=True).transform
    moved = shapely.transform(list(shapes.values()), moving, interleaved=False)
    columns = [np.array(list(shapes), dtype=object), np.array([1000, 3000])]
    options = {"geometry_type": "Polygon", "crs": f"EPSG:{epsg}", "encoding": "UTF-8"}
    pyogrio.raw.write(path, shapely.to_wkb(moved), columns, ["NAME", "EINWOHNERZ"], **options)


def test_with_no_set_up_towns_are_counted_by_canton_and_country(tmp_path):
    found = exposure(tmp_path)
    assert found.basis == "towns" and 0.6 < found.share_counted < 1
    assert found.regions[0].canton == "VS"
    assert sum(one.kind == "canton" for one in found.regions) == 26
    assert {"Italy", "France"} <= {one.name for one in found.regions}
    for one in (found.total, *found.regions):
        assert sum(one.people) + one.off_map == one.residents
        assert np.all(np.less_equal(one.low, one.people) & np.less_equal(one.people, one.high))
    by_degree = np.sum([one.people for one in found.regions], axis=0)
    assert by_degree == pytest.approx(found.total.people, abs=len(found.regions))
    # Were places independent, the errors of thousands of towns would cancel to a few per cent.
    assert found.total.high[5] > 3 * found.total.low[5]
    with (tmp_path / "out/towns.csv").open() as file:
        towns = {row["town"] for row in csv.DictReader(file)}
    assert {"Visp", "Sion", "Genève", "Zürich", "Leukerbad"} <= towns


@pytest.mark.parametrize(
    ("name", "epsg"), [("a.geojson", 4326), ("a.geojson", 2056), ("a.gpkg", 3035), ("a.shp", 21781)]
)
def test_outlines_in_any_format_and_projection_give_the_same_people(cli, tmp_path, name, epsg):
    (folder := tmp_path / "outlines").mkdir()
    write_outlines(path := folder / name, HALVES, epsg)
    if path.suffix == ".shp":
        path = shutil.make_archive(tmp_path / "outlines", "zip", folder)
    install(cli, tmp_path / "home", path)
    found = exposure(tmp_path / "home", 360)
    assert {one.name: one.residents for one in found.regions} == {"West": 1000, "Öst": 3000}
    assert found.total.off_map == 0 and found.total.max_intensity > 6


def test_overlapping_outlines_are_refused(cli, tmp_path):
    write_outlines(tmp_path / "a.gpkg", HALVES | {"Öst": shapely.box(7, 46, 8, 47)}, 4326)
    refused = cli("regions", tmp_path / "a.gpkg", "--home", tmp_path)
    assert refused.code and "counted twice" in refused.err


@pytest.mark.parametrize("raster", [None, "che_people_2020_1km.tif", "che_pd_2020_1km.tif"])
def test_the_municipalities_totals_agree_with_their_source(cli, data, tmp_path, raster):
    outlines = data / "municipalities/municipalities.geojson"
    features = json.loads(outlines.read_text())["features"]
    people = sum(feature["properties"]["population"] or 0 for feature in features)
    if raster:
        install(cli, tmp_path, data / "population" / raster)
        with rasterio.open(data / "population/che_people_2020_1km.tif") as counts:
            people = counts.read(1, masked=True).sum()
    install(cli, tmp_path, outlines)
    found = exposure(tmp_path)
    assert found.total.residents == pytest.approx(people, rel=0.01)
    assert sum(one.residents for one in found.regions) == pytest.approx(people, rel=0.01)
    assert len(found.cantons) == 26 and found.cantons[0].canton == "VS"
