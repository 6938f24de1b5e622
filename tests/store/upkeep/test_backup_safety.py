"""No backup or restore harms the only good copy. The service is the first release's."""

import fcntl
import os
import shutil

import pytest

from alpshake.store.database import schema
from alpshake.store.upkeep.backup import back_up
from tests.store.stores import cut, finish, flip, mapped, open_store, quake, unpack_home

pytestmark = pytest.mark.slow

KINDS_OF_FILE = [
    "events/*/maps/2-*/pga.tif",
    "events/*/maps/2-*/towns.csv",
    "events/*/records/*.zip",
    "uploads/[!.]*",
]


@pytest.fixture(scope="module")
def backed_up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backed-up")
    unpack_home("0002", folder / "home")
    with open_store(folder / "home", migrate=False) as store:
        back_up(store, folder / "backup")
    return folder


@pytest.fixture
def home(backed_up, tmp_path):
    return shutil.copytree(backed_up / "home", tmp_path / "home")


@pytest.fixture
def backup(backed_up, tmp_path):
    return shutil.copytree(backed_up / "backup", tmp_path / "backup")


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def products(folder):
    """Without the checksums, which the first release did not keep."""
    return {p: own for p, own in contents(folder / "products").items() if p.suffix != ".sha256"}


def assert_refused(cli, backup, home, cause):
    before = contents(backup)
    outcome = cli("backup", backup, "--home", home)
    assert (outcome.code, cause in outcome.err) == (2, True), outcome.err
    assert contents(backup) == before


def test_a_source_without_its_products_is_refused(cli, home, backup):
    shutil.rmtree(home / "products")
    assert_refused(cli, backup, home, "products_url")
    before = contents(backup / "products")
    assert cli("backup", backup, "--home", home, "--allow-missing").code == 0
    assert contents(backup / "products") == before


@pytest.mark.parametrize("pattern", KINDS_OF_FILE)
@pytest.mark.parametrize("harm", [os.unlink, cut, flip])
def test_one_lost_file_is_named_and_its_copy_stays(cli, home, backup, pattern, harm):
    path = min((home / "products").glob(pattern))
    harm(path)
    assert_refused(cli, backup, home, path.name)


@pytest.mark.parametrize("pattern", KINDS_OF_FILE)
@pytest.mark.parametrize("harm", [cut, flip])
def test_a_damaged_copy_is_not_restored_and_the_next_backup_mends_it(
    cli, home, backup, pattern, harm, tmp_path
):
    path = min((backup / "products").glob(pattern))
    harm(path)
    restore = ("restore", backup, "--home", tmp_path / "new")
    outcome = cli(*restore)
    assert (outcome.code, path.name in outcome.err) == (2, True)
    assert not (tmp_path / "new").exists()
    outcome = cli(*restore, "--allow-missing")
    assert (outcome.code, path.name in outcome.err) == (0, True)
    assert cli("backup", backup, "--home", home).code == 0
    assert products(backup) == products(home)


def test_a_new_service_or_an_older_copy_is_refused(cli, home, backup, tmp_path):
    with open_store(tmp_path / "new") as new:
        assert_refused(cli, backup, tmp_path / "new", "event simulated-drill")
        mapped(new, quake("simulated-drill"))
        assert_refused(cli, backup, tmp_path / "new", "event simulated-drill")

    with open_store(home) as store:
        finish(store, "simulated-upload")
    assert cli("backup", backup, "--home", home).code == 0
    unpack_home("0002", tmp_path / "older")
    assert_refused(cli, backup, tmp_path / "older", "map 1 of event simulated-upload")


def test_what_was_pruned_leaves_the_backup_too(cli, home, backup):
    assert "whole events: 1" in cli("prune", "--home", home, "--keep-events", 0).err
    assert cli("backup", backup, "--home", home).code == 0
    assert products(backup) == products(home)


def test_two_backups_do_not_share_a_folder(cli, home, backup):
    descriptor = os.open(backup, os.O_RDONLY)
    fcntl.flock(descriptor, fcntl.LOCK_EX)
    assert_refused(cli, backup, home, "another backup")
    os.close(descriptor)


def test_a_refused_restore_does_not_upgrade_the_database(cli, home, backup):
    assert "already" in cli("restore", backup, "--home", home).err
    with open_store(home, migrate=False) as store:
        assert schema.current_revision(store.database) == "0002"


def test_a_site_map_that_is_replaced_or_removed_is_set_aside(cli, home, backup, tmp_path):
    for name, vs30 in (("first.csv", 250), ("second.csv", 900), ("second.csv", 900)):
        (tmp_path / name).write_text(f"lon,lat,vs30\n8,46.8,{vs30}\n8.1,46.9,{vs30}\n")
        assert name in cli("sites", tmp_path / name, "--home", home).out
    assert "first.csv" in cli("sites", home / "site-map.previous", "--home", home).out
    installed = (home / "site-map").read_bytes()
    cli("backup", backup, "--home", home)

    assert "site-map.previous" in cli("sites", "--remove", "--home", home).err
    assert "nothing to remove" in cli("sites", "--remove", "--home", home).err
    cli("backup", backup, "--home", home)
    assert cli("restore", backup, "--home", tmp_path / "new").code == 0
    assert not (tmp_path / "new/site-map").exists()
    assert {(at / "site-map.previous").read_bytes() for at in (home, backup)} == {installed}


def test_of_two_copies_without_a_checksum_neither_wins(cli, home, backup):
    for checksum in backup.rglob(".*.sha256"):  # as in a backup that a release made
        checksum.unlink()
    flip(next((home / "products").glob("events/*/maps/2-*/towns.csv")))
    assert_refused(cli, backup, home, "no checksum tells which is damaged")


def test_a_restore_spares_the_whole_files_of_a_store_that_lost_its_database(cli, home, backup):
    for checksum in backup.rglob(".*.sha256"):
        checksum.unlink()
    flip(next((backup / "products").glob("events/*/maps/2-*/towns.csv")))
    before = products(home)
    cut(next((home / "products").glob("events/*/maps/2-*/pga.tif")))
    for path in home.glob("alpshake.sqlite*"):
        path.unlink()
    assert cli("restore", backup, "--home", home).code == 0
    assert products(home) == before
