import numpy as np
import pytest

from alpshake.errors import InputError
from alpshake.products.packed_raster import unpack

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
