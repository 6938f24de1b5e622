import contextlib
import functools
import http.server
import threading
import tracemalloc
import zipfile

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import from_origin
from scipy.io import netcdf_file

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.sites.map_files import open_site_map
from alpshake.sites.model import load_site_model

SWISS = (5.9, 45.8, 10.6, 47.8)
# The old observatory of Bern, the origin of the Swiss projections (swisstopo).
BERN = (7.438632, 46.951083)


def model_of(path=None, **settings):
    return load_site_model(Settings(sites={"map": path}, **settings), *SWISS)


def write_raster(path, values, transform, crs, driver="GTiff", nodata=None):
    height, width = values.shape
    profile = {"width": width, "height": height, "count": 1, "dtype": values.dtype, "crs": crs}
    with rasterio.open(path, "w", driver, transform=transform, nodata=nodata, **profile) as raster:
        raster.write(values, 1)
    return path


def basin_under_bern(path, crs="EPSG:2056", origin=(2_600_000, 1_200_000), driver="GTiff"):
    """Cells of 100 m: a soft one on the origin, none east of it, rock elsewhere."""
    values = np.full((41, 41), 1200, dtype="int16")
    values[20, 20], values[20, 21] = 200, -9999
    transform = from_origin(origin[0] - 2050, origin[1] + 2050, 100, 100)
    return write_raster(path, values, transform, crs, driver, nodata=-9999)


def around_bern(model):
    lon, lat = BERN
    return model.at([lon, lon + 0.0013, lon, 9.0], [lat, lat, lat + 0.0009, 46.0]).vs30.tolist()


@pytest.mark.parametrize(
    "form",
    [{}, {"crs": None}, {"crs": None, "origin": (600_000, 200_000), "driver": "AAIGrid"}],
    ids=["LV95", "LV95 unnamed", "LV03 ASCII"],
)
def test_a_swiss_raster_with_the_default_where_it_has_no_data(tmp_path, form):
    assert around_bern(model_of(basin_under_bern(tmp_path / "map", **form))) == [
        200,
        580,
        1200,
        580,
    ]


def test_a_gmt_grid_from_south_to_north_like_the_usgs_one(tmp_path):
    with netcdf_file(tmp_path / "vs30.grd", "w") as grid:
        axes = {"lon": np.arange(-180.0, 181), "lat": np.arange(-56.0, 85)}
        for (name, values), units in zip(axes.items(), ("east", "north"), strict=True):
            grid.createDimension(name, len(values))
            grid.createVariable(name, "d", (name,))[:] = values
            grid.variables[name].units = f"degrees_{units}"
        vs30 = 1000 + 10 * axes["lat"][:, None] + axes["lon"] / 10
        grid.createVariable("z", "f", ("lat", "lon"))[:] = vs30
    assert model_of(tmp_path / "vs30.grd").at(7.2, 46.1).vs30 == pytest.approx(1460.7)
    across_180 = load_site_model(Settings(sites={"map": tmp_path / "vs30.grd"}), 178, -22, 186, -18)
    assert across_180.at([179, 185], [-20, -20]).vs30 == pytest.approx([817.9, 782.5])


def test_only_a_window_of_a_global_raster_is_read(tmp_path):
    profile = {"width": 43200, "height": 16800, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    transform = from_origin(-180, 84, 1 / 120, 1 / 120)
    path = tmp_path / "global.tif"
    with rasterio.open(
        path, "w", transform=transform, tiled=True, sparse_ok=True, **profile
    ) as file:
        file.write(np.full((120, 120), 333, "float32"), 1, window=((4440, 4560), (22440, 22560)))
    tracemalloc.start()
    vs30 = model_of(path).at([7.5, 9.5], [46.5, 46.5]).vs30
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert vs30.tolist() == [333, 580]
    assert peak_bytes < 43200 * 16800 * 4 / 50


def test_an_openquake_site_model_reaches_only_near_its_sites(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("lon,lat,vs30,z1pt0,vs30measured\n7.0,46.0,250,30,1\n7.3,46.2,900,5,0\n")
    assert model_of(path).at([7.01, 7.3, 7.15], [46.0, 46.2, 46.1]).vs30.tolist() == [250, 900, 580]


def test_the_swiss_amplification_grid(data):
    path = data / "swiss-amplification/RegionalAmpliProxy.csv"
    lon, lat, _, increment = np.loadtxt(path.read_text().splitlines()[1:], delimiter=",").T
    model = model_of(path)
    assert np.array_equal(model.at(lon + 0.011, lat - 0.011).intensity_increment, increment)
    assert np.isnan(model.at([12], [46]).intensity_increment).all()
    assert np.isnan(model.at([7], [46], vs30=np.array([300.0])).intensity_increment).all()
    assert model.description.startswith("amplification map RegionalAmpliProxy.csv over 100%")
    elsewhere = load_site_model(Settings(sites={"map": path}), -120, 34, -116, 37)
    assert elsewhere.description.startswith("uniform ground")


def test_an_installed_table_gives_the_values_of_its_source(cli, data, tmp_path):
    source = data / "swiss-amplification/RegionalAmpliProxy.csv"
    assert "RegionalAmpliProxy.csv" in cli("sites", source, "--home", tmp_path).out
    places = np.random.default_rng(0).uniform((5.5, 45.5), (11, 48), (2000, 2)).T
    installed, direct = (m.at(*places) for m in (model_of(home=tmp_path), model_of(source)))
    assert np.array_equal(installed.intensity_increment, direct.intensity_increment, equal_nan=True)
    assert "RegionalAmpliProxy" not in cli("sites", "--remove", "--home", tmp_path).out


def test_installing_from_a_url_and_keeping_that_map_when_the_next_is_bad(cli, tmp_path):
    with zipfile.ZipFile(tmp_path / "vs30.zip", "w") as archive:
        archive.write(basin_under_bern(tmp_path / "source"), "maps/bern.tif")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    home = tmp_path / "home"
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        url = f"http://127.0.0.1:{server.server_port}"
        good, bad = (cli("sites", f"{url}/{n}", "--home", home) for n in ("vs30.zip", "absent"))
        server.shutdown()
    assert (good.code, bad.code) == (0, 2)
    assert "Vs30 map bern.tif" in good.out
    assert "answered 404" in bad.err
    assert around_bern(model_of(home=home)) == [200, 580, 1200, 580]


@pytest.mark.parametrize(
    ("value", "west", "cause"), [(0.76, 7, "no cell .* holds a Vs30"), (760, 100, "does not reach")]
)
def test_a_useless_raster_is_refused(cli, tmp_path, value, west, cause):
    values = np.full((4, 4), value, "float32")
    path = write_raster(tmp_path / "map.tif", values, from_origin(west, 47, 0.1, 0.1), "EPSG:4326")
    with pytest.raises(InputError, match=f"map.tif.*{cause}"):
        open_site_map(path).cropped(Settings().region)
    assert cli("sites", path, "--home", tmp_path / "home").code == 2
    assert not (tmp_path / "home").exists()


def test_a_map_in_local_coordinates_is_refused(tmp_path):
    local = 'LOCAL_CS["building site",UNIT["metre",1]]'
    path = write_raster(tmp_path / "map.tif", np.full((9, 9), 400), from_origin(0, 9, 1, 1), local)
    with pytest.raises(InputError, match=r"map\.tif: its projection cannot be related"):
        model_of(path)


@given(st.booleans(), st.integers(0, 400), st.binary(max_size=4), st.booleans())
def test_a_damaged_map_gives_ground_or_a_clear_error(tmp_path, is_raster, position, damage, cut):
    path = basin_under_bern(tmp_path / "clean.tif")
    clean = path.read_bytes() if is_raster else b"lon,lat,vs30\n7,46,250\n7.3,46.2,900\n"
    position %= len(clean)
    path = tmp_path / "damaged"
    path.write_bytes(clean[:position] + damage + (b"" if cut else clean[position + len(damage) :]))
    with contextlib.suppress(InputError):
        assert all(50 <= vs30 <= 4000 for vs30 in around_bern(model_of(path)))


@pytest.mark.parametrize("rows", [1, -1], ids=["south first", "north first"])
@pytest.mark.parametrize("columns", [1, -1], ids=["west first", "east first"])
def test_a_netcdf_grid_with_plain_axes_as_mapio_writes_it(tmp_path, rows, columns):
    lon, lat = np.linspace(5, 11, 61)[::columns], np.linspace(45, 49, 41)[::rows]
    with netcdf_file(tmp_path / "vs30.grd", "w") as file:
        for name, centres in (("x", lon), ("y", lat)):
            file.createDimension(name, len(centres))
            file.createVariable(name, "d", (name,))[:] = centres
        file.createVariable("z", "d", ("y", "x"))[:] = 100 * (lat[:, None] - 43) + 10 * lon
    copy = tmp_path / "installed"
    copy.write_bytes(open_site_map(tmp_path / "vs30.grd").cropped(Settings().region))
    for path in (tmp_path / "vs30.grd", copy):
        vs30 = model_of(path).at([8.04, 6.96], [47.44, 46.56]).vs30
        assert vs30 == pytest.approx([440 + 80, 360 + 70])
