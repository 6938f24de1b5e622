"""What `alpshake sites` installs on one machine is used by every other."""

import shutil

import numpy as np
import pytest

from alpshake.maps.calibration import format_calibration, load_calibration
from alpshake.maps.result import Places
from alpshake.measures import PGV
from alpshake.sites.terrain.model import Terrain
from alpshake.store import ground
from alpshake.store.upkeep.backup import back_up, restore
from alpshake_workers.readiness import setup_digest
from tests.store.stores import latest, mapped, open_store, quake

PLACE = Places(np.array([8.1]), np.array([46.8]))


@pytest.fixture(params=["folder", "url"])
def worker(request, tmp_path):
    """A store whose home folder the operator's machine does not share."""
    url = {"folder": str(tmp_path / "products"), "url": f"memory://{tmp_path.name}"}[request.param]
    (tmp_path / "operator.toml").write_text(f'home = "operator"\nproducts_url = "{url}"')
    with open_store(tmp_path / "worker", products_url=url) as store:
        yield store


@pytest.fixture
def sites(cli, tmp_path):
    rows = (f"{lon / 10},{lat / 10},200" for lon in range(75, 86) for lat in range(464, 472))
    (tmp_path / "soft.csv").write_text("\n".join(["lon,lat,vs30", *rows]))
    own = load_calibration().model_copy(update={"description": "ours", "contributions": ()})
    (tmp_path / "ours.json").write_bytes(
        format_calibration(own.model_copy(update={"terrain": None}))
    )
    return lambda *arguments: cli("sites", *arguments, "--config", tmp_path / "operator.toml")


def method(store, day):
    return latest(store, mapped(store, quake(f"day{day}", after_s=day * 86_400)).id).info.method


def test_a_site_map_and_a_calibration_reach_the_worker_and_leave_it(worker, sites, tmp_path):
    assert sites(tmp_path / "soft.csv").code == 0
    shutil.rmtree(tmp_path / "operator")  # as from a third machine
    assert sites("--calibration", tmp_path / "ours.json").code == 0
    both = method(worker, 1)
    assert "soft.csv" in both.site_model and both.calibration.startswith("ours")
    before = latest(worker, "day1").estimate(PLACE).values[PGV]
    assert sites("--remove", "--remove-calibration").code == 0
    shutil.copy(tmp_path / "soft.csv", worker.settings.home / "site-map")  # left from earlier
    neither = method(worker, 2)
    assert "soft.csv" not in neither.site_model and not neither.calibration.startswith("ours")
    earlier = latest(worker, "day1")
    assert earlier.estimate(PLACE).values[PGV] == before


@pytest.mark.parametrize("worker", ["url"], indirect=True)
def test_a_machines_damaged_copy_is_fetched_again(worker, sites, tmp_path):
    sites(tmp_path / "soft.csv")
    copy = ground.in_use(worker.files, worker.settings).home
    whole = (copy / "site-map").read_bytes()
    (copy / "site-map").write_bytes(whole[:500])
    shutil.copy(tmp_path / "ours.json", copy / "calibration.json")
    assert ground.in_use(worker.files, worker.settings).home == copy
    assert (copy / "site-map").read_bytes() == whole and not (copy / "calibration.json").exists()


@pytest.mark.parametrize("name", ["site-map", "regions.npz"])
def test_a_run_refuses_what_was_installed_and_then_cut_short(cli, sites, tmp_path, name):
    home = tmp_path / "home"
    cli("sites", tmp_path / "soft.csv", "--home", home)
    (home / name).write_bytes(b"".join((home / "site-map").read_bytes().splitlines(True)[:30]))
    (tmp_path / "event.json").write_text(quake().model_dump_json())
    outcome = cli("run", tmp_path / "event.json", "--home", home, "--out", tmp_path / "out")
    assert outcome.code == 2 and f"{name}: " in outcome.err and " again with " in outcome.err


def test_machines_with_one_ground_have_one_digest(worker, sites, tmp_path):
    sites(tmp_path / "soft.csv")
    method(worker, 1)
    operator = worker.settings.model_copy(update={"home": tmp_path / "operator"})
    assert setup_digest(operator, "maps") == setup_digest(worker.settings, "maps")


def test_a_bad_calibration_changes_nothing(worker, sites, tmp_path):
    outcome = sites("--calibration", tmp_path / "soft.csv")
    assert outcome.code == 2 and "not a calibration" in outcome.err
    whole = load_calibration()
    cut_short = whole.model_copy(update={"terrain": Terrain(whole.terrain.content[:100_000])})
    (tmp_path / "cut.json").write_bytes(format_calibration(cut_short))
    assert "ground model is damaged" in sites("--calibration", tmp_path / "cut.json").err
    assert ground.current(worker.files) is None


def test_a_backup_holds_the_ground(worker, sites, tmp_path):
    sites(tmp_path / "soft.csv", "--calibration", tmp_path / "ours.json")
    back_up(worker, tmp_path / "backup")
    restore(
        tmp_path / "backup",
        worker.settings.model_copy(update={"home": tmp_path / "new", "products_url": None}),
    )
    with open_store(tmp_path / "new") as restored:
        found = method(restored, 1)
    assert "soft.csv" in found.site_model and found.calibration.startswith("ours")
