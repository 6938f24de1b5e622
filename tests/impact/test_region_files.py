"""Invented outlines and population grids, in the forms in which they are distributed."""

import json
import shutil
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from rasterio.transform import from_origin

from alpshake.impact.regions.installed import installed_at_home
from alpshake.settings import Settings
from alpshake.sites.map_files import open_site_map

HALVES = {"West": shapely.box(7.0, 46.1, 7.5, 46.5), "Öst": shapely.box(7.5, 46.1, 8.0, 46.5)}


@pytest.fixture
def install(cli, tmp_path):
    def installed(*arguments):
        done = cli("regions", *arguments, "--home", tmp_path / "home")
        return done, installed_at_home(Settings(home=tmp_path / "home"))

    return installed


def residents(installed):
    people = installed.population()
    sums = np.bincount(people.region, people.people).round().tolist()
    return [
        (one.name, n) for one, n in zip(people.regions, sums, strict=False) if one.kind == "region"
    ]


def write_outlines(path, shapes, epsg):
    moving = pyproj.Transformer.from_crs(4326, epsg, always_xy=True).transform
    moved = shapely.transform(list(shapes.values()), moving, interleaved=False)
    columns = [np.array(list(shapes), dtype=object), np.array([1000, 3000])]
    options = {"geometry_type": "Polygon", "crs": f"EPSG:{epsg}", "encoding": "UTF-8"}
    pyogrio.raw.write(path, shapely.to_wkb(moved), columns, ["NAME", "EINWOHNERZ"], **options)


def write_squares(path, *features):
    """Each is a longitude, with its properties."""
    squares = [
        {
            "type": "Feature",
            "properties": own,
            "geometry": shapely.box(x, 46.3, x + 0.03, 46.33).__geo_interface__,
        }
        for x, own in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": squares}))
    return path


def write_raster(path, bands, west_km=2600, unit=None):
    values = np.array(list(bands.values()))
    place = {"crs": "EPSG:2056", "transform": from_origin(west_km * 1000, 1_130_000, 1000, 1000)}
    size = dict(zip(("count", "height", "width"), values.shape, strict=True))
    with rasterio.open(path, "w", driver="GTiff", dtype=values.dtype, **place, **size) as raster:
        raster.write(values)
        raster.descriptions, raster.units = tuple(bands), (unit,) * len(bands)
    return path


def cells(value):
    return np.full((10, 10), value, "f4")


@pytest.mark.parametrize(
    ("name", "epsg"), [("a.geojson", 4326), ("a.geojson", 2056), ("a.gpkg", 3035), ("a.shp", 21781)]
)
def test_outlines_in_any_format_and_projection_give_the_same_people(install, tmp_path, name, epsg):
    (folder := tmp_path / "outlines").mkdir()
    write_outlines(path := folder / name, HALVES, epsg)
    if path.suffix == ".shp":
        path = shutil.make_archive(tmp_path / "outlines", "zip", folder)
    assert residents(install(path)[1]) == [("West", 1000), ("Öst", 3000)]


def test_overlapping_outlines_are_refused(install, tmp_path):
    write_outlines(tmp_path / "a.gpkg", HALVES | {"Öst": shapely.box(7, 46, 8, 47)}, 4326)
    refused, installed = install(tmp_path / "a.gpkg")
    assert "counted twice" in refused.err and not installed


@pytest.mark.parametrize("written", ["17,295", "17.295", "17’295", "17 295", "17295.0", 17.295])
def test_people_come_whole(install, tmp_path, written):
    other = 950 if written == 17.295 else "950"
    features = (
        (7.5, {"name": "A", "population": written}),
        (7.6, {"name": "B", "population": other}),
    )
    done, installed = install(write_squares(tmp_path / "a.geojson", *features))
    if written == 17.295:
        assert done.code and "'17.295' is no whole number" in done.err
    else:
        assert residents(installed) == [("A", 17_295), ("B", 950)]


@pytest.mark.parametrize(
    ("lon", "first", "second", "expected"),
    [
        (9.4, {"population": 800}, {"population": 800}, [800, 800]),
        (7.55, {"id": 1, "population": 800}, {"id": 2, "population": 500}, [500, 800]),
        (7.55, {"population": 800}, {"population": 800}, [800]),
        (7.55, {"id": 1, "population": 800}, {"id": 2, "population": None}, [800]),
        (9.4, {"id": 1, "population": 800}, {"id": 1, "population": 50}, [850]),
    ],
)
def test_namesakes_stay_apart_and_exclaves_join(install, tmp_path, lon, first, second, expected):
    features = ((x, own | {"name": "Neudorf"}) for x, own in ((7.5, first), (lon, second)))
    done, installed = install(write_squares(tmp_path / "a.geojson", *features))
    assert sorted(people for _, people in residents(installed)) == expected
    assert ("joined as its parts: Neudorf" in done.err) == (len(expected) == 1)


@pytest.mark.parametrize("filler", [255, 9999, 65535, 2**31 - 1, 3.4e38, -9999, 54_321])
def test_an_undeclared_no_data_value_is_no_people(install, tmp_path, filler):
    values = np.vstack([cells(200), cells(filler)])
    done, installed = install(write_raster(tmp_path / "a.tif", {"": values}))
    if filler == 54_321:
        assert done.code and "no-data" in done.err
    else:
        assert installed.raster()[2].sum() == 20_000


def test_tiles_add_up_and_a_raster_of_the_same_area_replaces_them(install, tmp_path):
    west = write_raster(tmp_path / "west.tif", {"": cells(500)})
    east = write_raster(tmp_path / "east.tif", {"": cells(300)}, west_km=2610)
    assert "count twice" in install(west, west)[0].err
    assert install(west, east)[1].raster()[2].sum() == 80_000
    done, installed = install(west)
    assert "replaces" in done.err and installed.raster()[2].sum() == 50_000
    assert install(east)[1].raster()[2].sum() == 80_000


@pytest.mark.parametrize("total", ["total", "Total population", "population_2020", "BBTOT"])
def test_the_band_of_all_people_is_taken_or_asked_for(install, tmp_path, total):
    bands = {"under 20": cells(100), "20 and over": cells(400)}
    done, installed = install(write_raster(tmp_path / "a.tif", bands | {total: cells(500)}))
    assert "under 20" in done.err and installed.raster()[2].sum() == 50_000
    assert "--layer" in install(path := write_raster(tmp_path / "b.tif", bands))[0].err
    assert install(path, "--layer", "2")[1].raster()[2].sum() == 40_000


@pytest.mark.parametrize(
    ("bands", "unit"),
    [
        ({"sigma": 77, "vs30": 304.8}, None),
        ({"vs30 std": 77, "": 304.8}, "m s-1"),
        ({"": 1000}, "ft/s"),
        ({"": 1000}, "feet per second"),
        ({"Vs30 (ft/s)": 1000}, None),
        ({"": 0.3048}, "km/s"),
    ],
)
def test_a_vs30_raster_is_read_by_its_bands_name_and_unit(tmp_path, bands, unit):
    path = write_raster(
        tmp_path / "a.tif", {name: cells(n) for name, n in bands.items()}, unit=unit
    )
    site_map, place = open_site_map(path), np.array([[7.5], [46.28]])
    assert site_map.at(*place) == pytest.approx(304.8) and site_map.reading
    path.write_bytes(site_map.cropped(Settings().region))
    assert open_site_map(path).at(*place) == pytest.approx(304.8)


@pytest.mark.parametrize(
    "table",
    [
        "ERHJAHR;PUBJAHR;RELI;E_KOORD;N_KOORD;BBTOT;BB11\n2023;2024;60791260;2607900;1126000;1,042;30\n",
        '"RELI","X_KOORD","Y_KOORD","B14BTOT"\r\n60791260,607900,126000,1042\r\n',
    ],
)
@pytest.mark.parametrize("is_zipped", [False, True])
def test_statpops_hectares_lie_north_east_of_their_coordinates(install, tmp_path, table, is_zipped):
    (path := tmp_path / "STATPOP").write_text(table)
    if is_zipped:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("STATPOP_GMDE.csv", "GDENR;BBTOT\n6248;42\n")
            archive.writestr("STATPOP.csv", table)
    middle = pyproj.Transformer.from_crs(2056, 4326, always_xy=True).transform(2607950, 1126050)
    assert install(path)[1].raster().ravel() == pytest.approx([*middle, 1042], abs=1e-5)
