"""The files that are made on request, each read by a program that its users have."""

import io
import json
import zipfile

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from lxml import etree
from PIL import Image

from alpshake.products.registry import PRODUCTS
from alpshake.run import run_event
from alpshake.settings import Settings
from alpshake.source.readers.events import read_event
from tests.maps.invented_maps import origin
from tests.peaks.invented_peaks import write_peaks_folder

pytestmark = pytest.mark.slow

GRID = {"west": 6.6, "east": 8.4, "south": 46, "north": 47.2, "spacing_arcsec": 120}
LON, LAT = 7.6, 46.7  # the centre of a cell
PGA_IN_G = 1.13 / 980.665  # the larger horizontal, of a geometric mean of 1 cm/s²


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("requested")
    event = origin(lon=7.5, lat=46.6, magnitude=5.4, magnitude_type="Mw", place="<b>Thun & Spiez")
    write_peaks_folder(folder / "in", event, stations=20)
    settings = Settings(maps={"grid": GRID})
    run_event(folder / "in", folder / "out", shakemap_files=True, settings=settings, warn=print)
    return folder / "out"


def at_the_cell(path):
    with rasterio.open(path) as raster:
        return next(raster.sample([(LON, LAT)])).tolist()


def test_run_writes_them_only_when_asked(out, mapped):
    names = {name for name, product in PRODUCTS.items() if product.on_request}
    assert names <= {path.name for path in out.iterdir()}
    assert names.isdisjoint(path.name for path in mapped.iterdir())
    assert (out / "cont_mi.json").read_bytes() == (out / "cont_mmi.json").read_bytes()
    assert read_event(out / "event.xml").magnitude == 5.4


def test_shakemaps_container_reads_the_hdf(out):
    from esi_utils_io.smcontainers import ShakeMapOutputContainer
    from mapio.geodict import GeoDict
    from mapio.grid2d import Grid2D

    container = ShakeMapOutputContainer.load(str(out / "shake_result.hdf"))
    grids = container.getIMTGrids("PGA", "GREATER_OF_TWO_HORIZONTAL")
    mean, std = (
        float(Grid2D(grids[key], GeoDict(grids[f"{key}_metadata"])).getValue(LAT, LON))
        for key in ("mean", "std")
    )
    median, sigma = at_the_cell(out / "pga.tif")
    assert (np.exp(mean), std) == pytest.approx((median * PGA_IN_G, sigma), rel=1e-5)
    assert len(container.getIMTs()) == 6 and len(container.getStationDict()["features"]) == 20
    assert container.getRuptureDict() == json.loads((out / "rupture.json").read_bytes())
    assert container.getConfig()["system"]["map_status"] == "automatic"
    assert container.getArray(["distances"], "rhypo")[0].shape == grids["mean"].shape
    container.close()


def test_gdal_reads_the_rasters_under_shakemaps_names(out, data):
    listed = (data / "shakemap-products/raster_listing.txt").read_text().split()[1::2]
    assert set(listed) <= set(zipfile.ZipFile(out / "raster.zip").namelist())
    (mean,) = at_the_cell(f"/vsizip/{out}/raster.zip/pga_mean.flt")
    assert np.exp(mean) == pytest.approx(at_the_cell(out / "pga.tif")[0] * PGA_IN_G, rel=1e-5)
    found = at_the_cell(f"/vsizip/{out}/raster.zip/mmi_std.flt")
    assert found == at_the_cell(out / "intensity.tif")[1:]


@pytest.mark.parametrize(
    ("layer", "own", "factor", "width"),
    [("mi", "intensity", 1, 0.2), ("pga", "pga", PGA_IN_G, 0.02), ("pgv", "pgv", 1.15, 2)],
)
def test_the_polygons_cover_the_grid_once_and_hold_its_values(out, layer, own, factor, width):
    about, _, wkb, columns = pyogrio.raw.read(f"/vsizip/{out}/shape.zip/{layer}.shp")
    shapes, values = shapely.from_wkb(wkb), columns[list(about["fields"]).index("PARAMVALUE")]
    assert shapely.is_valid(shapes).all() and shapely.area(shapes).sum() == pytest.approx(1.8 * 1.2)
    (value,) = values[shapely.contains_xy(shapes, LON, LAT)]
    assert abs(value - at_the_cell(out / f"{own}.tif")[0] * factor) <= width / 2


def test_gdal_places_the_overlay_and_reads_the_kmz(out):
    with rasterio.open(out / "intensity.tif") as own:
        bounds, intensity = own.bounds, own.read(1)
    with rasterio.open(out / "intensity_overlay.png") as raster:
        assert raster.bounds == pytest.approx(bounds, abs=1e-6)
        red, green, blue = raster.read()[:3]
    is_near_v = abs(intensity - 5) < 0.02
    assert [c[is_near_v].mean() for c in (red, green, blue)] == pytest.approx(
        [122, 255, 147], abs=3
    )
    kml = zipfile.ZipFile(out / "shakemap.kmz").read("shakemap.kml")
    assert len(pyogrio.raw.read(io.BytesIO(kml), layer="Stations")[2]) == 20
    assert b"<b>" not in kml
    box = etree.fromstring(kml).find(".//{*}LatLonBox")
    edges = [float(box.findtext(f"{{*}}{side}")) for side in ("west", "south", "east", "north")]
    assert edges == pytest.approx(bounds, abs=1e-6)


def test_the_pictures_open(out):
    jpeg, png = (Image.open(out / f"intensity.{ending}") for ending in ("jpg", "png"))
    assert jpeg.format == "JPEG" and abs(np.asarray(jpeg, float) - np.asarray(png)).mean() < 3
    assert (255, 255, 0) in map(tuple, np.asarray(Image.open(out / "mmi_legend.png"))[85])


def test_the_curves_are_the_maps_prior_and_soil_shakes_more_than_rock(out):
    curves = json.loads((out / "attenuation_curves.json").read_bytes())
    prior = json.loads((out / "info.json").read_bytes())["method"]["prior_curve"]
    at_50_km = {
        ground: np.exp(np.interp(50, curves["distances"]["rrup"], own["PGA"]["mean"])) / PGA_IN_G
        for ground, own in curves["gmpe"].items()
    }
    assert at_50_km["rock"] < at_50_km["soil"]
    own = np.interp(50, prior["rrup_km"], prior["median"]["pga"])
    assert own / 1.5 < at_50_km["rock"] < own * 1.5
    assert set(curves["mean_bias"]) == set(curves["gmpe"]["rock"])
