import pytest

from alpshake.errors import InputError
from alpshake.products.folder import replace_products


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


@pytest.mark.parametrize("name", ["info.json", "grid.xml", "report.html", "stations.csv"])
def test_another_programs_file_is_never_overwritten(tmp_path, name):
    replace_products(tmp_path, {"pga.tif": b"first"})
    (tmp_path / name).write_bytes(b"theirs")
    with pytest.raises(InputError, match=f"{name}: alpshake did not write"):
        replace_products(tmp_path, {"pga.tif": b"second", name: b"ours"})
    assert contents(tmp_path) == {"pga.tif": b"first", name: b"theirs"}


def test_a_table_that_the_user_has_made_their_own_stays(tmp_path):
    replace_products(tmp_path, {"points.csv": b"ours", "towns.csv": b"ours", "pga.tif": b"ours"})
    (tmp_path / "points.csv").write_bytes(b"edited")
    with pytest.raises(InputError, match="would overwrite"):
        replace_products(tmp_path, {"points.csv": b"second"})
    replace_products(tmp_path, {"info.json": b"second"})
    assert contents(tmp_path) == {"points.csv": b"edited", "info.json": b"second"}


def test_a_folder_of_the_first_release_is_replaced(tmp_path):
    (tmp_path / ".alpshake-products").write_text("points.csv\nstations.csv")
    for name in ("points.csv", "stations.csv"):
        (tmp_path / name).write_bytes(b"first")
    replace_products(tmp_path, {"stations.csv": b"second"})
    assert contents(tmp_path) == {"stations.csv": b"second"}
