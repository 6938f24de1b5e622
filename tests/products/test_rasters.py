import gc

import numpy as np
import pytest
import rasterio

from alpshake import InputError
from alpshake.maps.map import Map
from alpshake.measures import MAP_MEASURES
from alpshake.products.layers import layer_of
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products
from alpshake.settings import Settings
from tests.maps.invented_maps import origin


@pytest.fixture(scope="module")
def shaking():
    return Map.fit(origin(), (), Settings(maps={"grid": {"spacing_arcsec": 360}}))


@pytest.fixture(scope="module")
def files(shaking):
    return render_products(shaking)


def test_garbage_is_collected_again_after_the_products_are_written(shaking):
    render_products(shaking, grid=False)
    assert gc.isenabled()


def test_values_are_rounded_to_the_nearest_of_13_bits(shaking, files):
    for measure in MAP_MEASURES:
        exact = np.array(layer_of(measure, shaking.on_grid()), dtype=float)
        with rasterio.MemoryFile(files[f"{measure}.tif"]) as file, file.open() as raster:
            assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            stored = raster.read().astype(float)
        assert np.abs(stored / exact - 1).max() <= 2**-14
        assert not (np.frexp(stored)[0] * 2**14 % 1).any()


@pytest.mark.parametrize("share_left", [0, 0.1, 0.9])
def test_half_a_geotiff_gives_no_values(files, share_left):
    cut = files["pga.tif"][: int(len(files["pga.tif"]) * share_left)]
    with pytest.raises(InputError, match=r"pga\.tif: its values are damaged"):
        PublishedMap((files | {"pga.tif": cut}).__getitem__).raster("pga.tif")
