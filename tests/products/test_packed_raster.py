import numpy as np
import pytest
from rasterio import MemoryFile

from alpshake.errors import InputError
from alpshake.products.packed_raster import unpack
from tests.store.stores import open_store, unpack_home

LIKE = np.array([[[1, 2.5, 3], [40, 0.05, 6]]], "f4")
STORED = (
    b'{"format_version":1,"shape":[1,2,3],"like":["a.tif"],'
    b'"weights":[[1.2042631111500972]],"common_factor":1,"checksum":3474536836}\n'
) + bytes.fromhex("785e33d5d5d38dff12fdfdfb77b1e2b6cacad2a9650d6000008cbd0bd2")


def test_what_was_stored_in_format_1_opens():
    found = unpack(STORED, "b.tif", {"a.tif": LIKE}.get)
    assert found.tolist() == [[[1.25, 3, 3.5], [47, 0.0625, 7]]]


@pytest.mark.parametrize(
    ("content", "like"),
    [
        (b"", LIKE),
        (STORED[:-9], LIKE),
        (STORED.replace(b'"format_version":1', b'"format_version":2'), LIKE),
        (STORED, 2 * LIKE),
        (STORED.replace(b"a.tif", b"../a.tif"), LIKE),
    ],
    ids=["empty", "cut short", "later format", "another raster to predict from", "a path"],
)
def test_it_never_gives_other_values(content, like):
    with pytest.raises(InputError, match=r"b\.tif: its values are damaged"):
        unpack(content, "b.tif", lambda _: like)


def test_a_raster_that_is_predicted_from_itself_is_refused():
    def raster_named(name):
        return unpack(STORED, name, raster_named)

    with pytest.raises(InputError, match=r"a\.tif: its values are damaged"):
        raster_named("a.tif")


def test_a_packed_version_gives_the_geotiff_that_its_release_did(tmp_path):
    unpack_home("0007", tmp_path)
    (kept,) = tmp_path.glob("products/events/simulated-drill/maps/3-*/pgv.tif")

    def as_read(content):
        with MemoryFile(content) as file, file.open() as raster:
            described = raster.tags(), raster.descriptions, raster.units
            return raster.crs, raster.transform, described, raster.read().tobytes()

    then = as_read(kept.read_bytes())
    kept.unlink()
    with open_store(tmp_path) as store:
        assert (
            as_read(store.versions.read(store.versions.get("simulated-drill"), "pgv.tif")) == then
        )
