import shutil

import pytest

from alpshake.store.database import schema
from alpshake.store.events.attachments import Attachments
from alpshake.store.upkeep.backup import back_up
from tests.store.stores import latest, mapped, open_store, peaks, quake


def everything(store):
    events = store.events.search().items
    versions = [version for event in events for version in store.versions.of_event(event.id)]
    return {
        "events": events,
        "versions": versions,
        "files": [store.versions.read(v, name) for v in versions for name in v.files],
        "observations": [store.stations.observations(event.id) for event in events],
        "reports": [store.events.reports(event.id) for event in events],
        "outcomes": store.stations.outcomes(),
        "exclusions": store.operations.exclusions(),
        "changes": store.monitor.changes_after(0),
        "jobs": store.jobs.due(),
        "uploads": store.files.sizes("uploads"),
    }


@pytest.fixture(scope="module")
def backed_up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backed-up")
    with open_store(folder / "home") as store:
        store.operations.exclude("XX.S7", reason="wrong gain")
        mapped(store, quake(), peaks())
        (store.settings.home / "site-map").write_text("lon,lat,vs30\n8,46.8,300\n")
        back_up(store, folder / "backup")
    return folder


@pytest.fixture
def filled(backed_up, tmp_path):
    with open_store(shutil.copytree(backed_up / "home", tmp_path / "first")) as store:
        yield store


def test_a_backup_goes_through_either_database_and_back_unchanged(
    cli, filled, database, tmp_path, monkeypatch
):
    filled.events.accept(quake("owed", after_s=99), "api", attachments=Attachments([b"raw"]))
    assert cli("backup", tmp_path / "a", "--home", filled.settings.home).code == 0
    with monkeypatch.context() as patch:
        patch.setenv("ALPSHAKE_DATABASE_URL", database.get("database_url", ""))
        assert cli("restore", tmp_path / "a", "--home", tmp_path / "second").code == 0
        assert cli("backup", tmp_path / "b", "--home", tmp_path / "second").code == 0
    assert cli("restore", tmp_path / "b", "--home", tmp_path / "third").code == 0
    with open_store(tmp_path / "third") as third:
        assert everything(third) == everything(filled)
    assert (tmp_path / "third/site-map").read_text().endswith("300\n")

    with open_store(tmp_path / "second", **database) as second:
        assert everything(second) == everything(filled)
        second.events.withdraw("owed")
        mapped(second, quake("next", after_s=86_400, lat=46.81), peaks())
        assert second.versions.get("next").learned_from_events == 1
        assert latest(second, "next").info.stations.rejected == {"excluded": 1}


def test_a_second_backup_copies_only_what_is_new(cli, filled, tmp_path):
    backup = ("backup", tmp_path / "backup", "--home", filled.settings.home)
    cli(*backup)
    (first,) = (tmp_path / "backup").rglob("info.json")
    before = first.stat().st_ino
    mapped(filled, quake(magnitude=4.3))
    assert cli(*backup).code == 0
    assert first.stat().st_ino == before
    with open_store(tmp_path / "backup") as copy:
        assert everything(copy) == everything(filled)


def test_a_backup_keeps_an_earlier_schema_as_it_is(cli, tmp_path):
    with open_store(tmp_path / "old", migrate=False) as old:
        schema.migrate(old.database, "0001")
        assert cli("backup", tmp_path / "backup", "--home", tmp_path / "old").code == 0
        assert schema.current_revision(old.database) == "0001"
    assert cli("restore", tmp_path / "backup", "--home", tmp_path / "new").code == 0


def test_nothing_is_overwritten(cli, filled, tmp_path):
    home, before = filled.settings.home, everything(filled)
    (tmp_path / "papers").mkdir()
    (tmp_path / "papers/thesis.tex").touch()
    cli("backup", tmp_path / "backup", "--home", home)
    refusals = {
        "neither empty nor": ("backup", tmp_path / "papers", "--home", home),
        "a service has run": ("backup", home, "--home", home),
        "no database here": ("backup", tmp_path / "backup", "--home", tmp_path / "mistyped"),
        "already": ("restore", tmp_path / "backup", "--home", home),
        "not a backup": ("restore", tmp_path / "papers", "--home", tmp_path / "mistyped"),
    }
    for cause, arguments in refusals.items():
        outcome = cli(*arguments)
        assert (outcome.code, cause in outcome.err) == (2, True), outcome.err
    assert everything(filled) == before
    assert not (tmp_path / "mistyped").exists()


@pytest.mark.parametrize("name", ["pga.tif", "alpshake.sqlite", "backup.json"])
@pytest.mark.parametrize("share_left", [0, 0.5])
def test_a_damaged_backup_is_refused_before_anything_is_written(
    cli, backed_up, tmp_path, name, share_left
):
    shutil.copytree(backed_up / "backup", tmp_path / "backup")
    (path,) = (tmp_path / "backup").rglob(name)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share_left)])
    outcome = cli("restore", tmp_path / "backup", "--home", tmp_path / "new")
    assert (outcome.code, name in outcome.err) == (2, True), outcome.err
    assert not (tmp_path / "new").exists()
