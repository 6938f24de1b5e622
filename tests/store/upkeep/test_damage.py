"""A damaged file is never used, served or copied, and `doctor` names it."""

import os
import shutil

import fsspec
import pytest
from starlette.testclient import TestClient

from alpshake.errors import DamagedFileError
from alpshake.settings import Settings
from alpshake.store import ground
from alpshake.store.files import FileStore
from alpshake.store.upkeep.damage import all_sizes
from alpshake_services.doctor.storage import check_stored_files
from alpshake_services.web.app import create_app
from tests import servers
from tests.store.stores import (
    cut,
    finish,
    flip,
    latest,
    mapped,
    open_store,
    peaks,
    quake,
    unpack_home,
)

DERIVED = ("grid.xml", "cont_pga.json", "pga.png", "report.html")
MAP = "/v1/events/quake/maps/1"


def api_of(home):
    return TestClient(create_app(Settings(home=home)), base_url="http://127.0.0.1")


def findings(home, **options):
    return {one.status: one.detail for one in check_stored_files(Settings(home=home), **options)}


def one(home, pattern):
    (path,) = (home / "products").glob(pattern)
    return path


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The second release's home folder with a new map, and what was served of that."""
    home = tmp_path_factory.mktemp("home")
    unpack_home("0007", home)
    with open_store(home) as store:
        mapped(store, quake())
    with api_of(home) as api:
        return home, {name: api.get(f"{MAP}/{name}").raise_for_status().content for name in DERIVED}


@pytest.fixture
def home(served, tmp_path):
    return shutil.copytree(served[0], tmp_path / "home")


@pytest.mark.parametrize("revision", ["0001", "0002", "0007"])
@pytest.mark.slow
def test_a_release_s_files_pass_and_cut_ones_do_not(tmp_path, revision):
    unpack_home(revision, tmp_path)
    assert findings(tmp_path).keys() == {"ok"}
    files = FileStore(Settings(home=tmp_path))
    # Only its size, which the database has, tells that a table was cut.
    kinds = {key.rpartition(".")[2]: key for key in all_sizes(files) if "." in key}
    for key in (key for kind, key in kinds.items() if kind != "csv"):
        cut(files.folder / key)
        with pytest.raises(DamagedFileError, match="cut short"):
            files.read(key)


@pytest.mark.slow
def test_damaged_derived_files_are_made_again(home, served):
    paths = [one(home, f"events/quake/maps/*/{name}*") for name in DERIVED]
    for path, harm in zip(paths, (cut, os.unlink, flip, flip), strict=True):
        harm(path)
    cut(one(home, "events/simulated-drill/maps/3-*/pgv.tif"))
    assert findings(home).keys() == {"warning"}
    with api_of(home) as api:
        assert {name: api.get(f"{MAP}/{name}").content for name in DERIVED} == served[1]
        assert api.get("/v1/events/simulated-drill/maps/3/pgv.tif").status_code == 200
    assert findings(home).keys() == {"ok"}


@pytest.mark.slow
def test_a_damaged_geotiff_is_made_again_from_the_saved_map(home):
    with open_store(home) as store:
        mapped(store, quake(), peaks())
    paths = [one(home, f"events/quake/maps/2-*/{name}.tif") for name in ("pga", "vs30", "relief")]
    before = [path.read_bytes() for path in paths]
    for path, harm in zip(paths, (cut, flip, os.unlink), strict=True):
        harm(path)
    with api_of(home) as api:
        assert [api.get(f"/v1/events/quake/maps/2/{p.name}").content for p in paths] == before
    assert [path.read_bytes() for path in paths] == before


@pytest.mark.parametrize("harm", [cut, flip, os.unlink])
def test_a_damaged_product_is_an_error_that_names_it(home, harm):
    harm(one(home, "events/quake/maps/*/stations.csv"))
    harm(one(home, "events/simulated-drill/maps/3-*/drs_3.tif.packed"))
    with api_of(home) as api:
        for path, name in (
            (f"{MAP}/stations.csv", "stations.csv"),
            ("/v1/events/simulated-drill/maps/3/cont_drs_3.json", "drs_3.tif.packed"),
        ):
            answer = api.get(path)
            assert (answer.status_code, name in answer.json()["detail"]) == (500, True)
            assert name in findings(home)["failed"]


@pytest.mark.slow
def test_doctor_says_when_it_has_not_read_everything(home):
    assert findings(home, reading_s=0)["warning"].startswith("only the newest 1 of")


@pytest.mark.slow
def test_a_damaged_derived_file_does_not_replace_its_copy(cli, home, served, tmp_path):
    backup = ("backup", tmp_path / "backup", "--home", home)
    assert cli(*backup).code == 0
    flip(one(home, "events/quake/maps/*/pga.png"))
    outcome = cli(*backup)
    assert (outcome.code, "pga.png" in outcome.err) == (0, True)
    copy = one(tmp_path / "backup", "events/quake/maps/*/pga.png")
    assert copy.read_bytes() == served[1]["pga.png"]
    cut(copy)
    outcome = cli("restore", tmp_path / "backup", "--home", tmp_path / "new")
    assert (outcome.code, "pga.png" in outcome.err) == (0, True)
    assert not list((tmp_path / "new").rglob("pga.png"))


@pytest.mark.parametrize("folder", ["ground", "regions"])
@pytest.mark.slow
def test_a_backup_misses_what_was_installed(cli, home, tmp_path, folder):
    backup = ("backup", tmp_path / "backup", "--home", home)
    assert cli(*backup).code == 0
    shutil.rmtree(home / "products" / folder)
    outcome = cli(*backup)
    assert (outcome.code, f"{folder}/000001" in outcome.err) == (2, True)


@pytest.mark.parametrize("harm", [flip, os.unlink])
@pytest.mark.slow
def test_no_map_is_made_on_damaged_ground(cli, home, tmp_path, harm):
    (tmp_path / "soft.csv").write_text("lon,lat,vs30\n8,46.8,250\n8.1,46.9,250\n")
    install = ("sites", tmp_path / "soft.csv", "--home", home)
    assert cli(*install).code == 0
    site_map = one(home, "ground/000002-*/site-map")
    with open_store(home) as store:
        harm(site_map)
        ground.in_use(store.files, store.settings)
        assert site_map.read_bytes() == (home / "site-map").read_bytes()

        harm(site_map)
        harm(home / "site-map")
        event = mapped(store, quake("next", after_s=9999))
        assert (event.status, "alpshake sites" in event.error) == ("failed", True)

    assert cli("backup", tmp_path / "backup", "--home", home, "--allow-missing").code == 0
    restore = ("restore", tmp_path / "backup", "--home", tmp_path / "new", "--allow-missing")
    assert cli(*restore).code == 0
    assert "site-map" in findings(tmp_path / "new")["failed"]

    assert cli(*install).code == 0
    assert "failed" not in findings(home)


@pytest.mark.slow
def test_damaged_regions_and_records_hold_up_no_map(home):
    cut(one(home, "regions/*.npz"))
    for path in (home / "products").glob("events/simulated-drill/records/*.zip"):
        cut(path)
    assert "regions/" in findings(home)["failed"]
    with open_store(home) as store:
        store.operations.reprocess("simulated-drill")
        event = finish(store, "simulated-drill")
        assert (event.status, event.stations_used) == ("complete", 10)
        assert latest(store, "simulated-drill").exposure.basis == "municipalities"


@pytest.mark.slow
def test_checksums_work_in_s3(tmp_path):
    with servers.s3() as url:
        files = FileStore(Settings(home=tmp_path, products_url=url))
        files.write_all("a", {"changed.csv": b"1,2", "lost.csv": b"3,4", "whole.csv": b"5,6"})
        bucket, root = fsspec.url_to_fs(url, use_listings_cache=False)
        bucket.pipe(f"{root}/a/changed.csv", b"1,3")
        bucket.rm(f"{root}/a/lost.csv")
        assert files.sizes("a") == {"a/changed.csv": 3, "a/lost.csv": 0, "a/whole.csv": 3}
        assert files.read("a/whole.csv") == b"5,6"
        for key, cause in (("a/changed.csv", "checksum"), ("a/lost.csv", "missing")):
            with pytest.raises(DamagedFileError, match=cause):
                files.read(key)
            files.delete(key)
        assert files.sizes("a") == {"a/whole.csv": 3}
