from dataclasses import replace
from datetime import timedelta

import pytest
from sqlalchemy import update

from alpshake.store.database.tables import EventRow, utc_now
from alpshake.store.errors import NotFoundError
from alpshake.store.events import attachments
from alpshake.store.events.attachments import Attachments
from alpshake.store.files import FileStore
from alpshake.store.upkeep import retention
from alpshake.store.upkeep.retention import set_aside
from tests.store.stores import latest, mapped, open_store, peaks, quake, unpack_home


@pytest.fixture
def prune(cli, store, database, monkeypatch):
    monkeypatch.setenv("ALPSHAKE_DATABASE_URL", database.get("database_url", ""))
    mapped(store, quake())
    mapped(store, quake(), replace(peaks(), inventories=[b"an upload"]))

    def run(*options):
        outcome = cli("prune", "--home", store.settings.home, *options)
        assert outcome.code == 0, outcome.err
        return outcome.err

    return run


def test_young_events_and_dry_runs_lose_nothing(store, prune):
    before = store.files.sizes("events"), store.versions.of_event("quake")
    assert "Deleted 0 files" in prune()
    assert f"Would delete {len(before[0]) + 2} files" in prune("--keep-events", 0, "--dry-run")
    assert (store.files.sizes("events"), store.versions.of_event("quake")) == before


def test_the_latest_map_and_the_record_of_the_others_stay(store, prune):
    store.files.write("events/quake/maps/3-cut-off/grid.xml", b"left by a killed worker")
    prune("--keep-superseded", 0, "--keep-records", 0)
    first, second = store.versions.of_event("quake")
    assert first.model_only
    with pytest.raises(NotFoundError, match="pruned"):
        store.versions.read(first, "info.json")
    assert set(store.files.sizes("events")) == {f"{second.folder}/{name}" for name in second.files}
    assert store.files.sizes("uploads") == {}
    assert latest(store, "quake").info.stations.used == 8


def test_a_deleted_event_still_teaches_and_a_busy_one_is_spared(store, prune):
    later = quake("later", after_s=86_400, lat=46.81)
    shared = replace(peaks(), inventories=[b"an upload"])
    store.events.accept(later, "api", attachments=shared, fetch_records=False)
    prune("--keep-events", 0)
    assert [event.id for event in store.events.search().items] == ["later"]
    assert store.files.sizes("events") == {}
    assert len(store.files.sizes("uploads")) == 1
    mapped(store, later)
    assert store.versions.get("later").learned_from_events == 1


def test_room_for_pruning_a_full_disk_is_given_up_meanwhile(store, prune, database, monkeypatch):
    reserve, seen = store.settings.home / "reserve", []
    set_aside(store.settings)
    monkeypatch.setattr(FileStore, "delete", lambda *_: seen.append(reserve.exists()))
    prune("--keep-superseded", 0)
    assert set(seen) == {False}
    assert reserve.exists() == (not database)


def test_uploads_to_a_withdrawn_event_are_pruned(store, prune):
    store.events.withdraw("quake")
    store.events.accept(quake(), "api", attachments=Attachments(inventories=[b"too late"]))
    assert "Would delete 2 files" in prune("--keep-records", 0, "--dry-run")
    prune("--keep-records", 0)
    assert store.files.sizes("uploads") == {}


def test_an_upload_that_arrives_during_pruning_stays(store, prune, monkeypatch):
    keep_files = attachments.keep_files

    def interrupted(*arguments):
        kept = keep_files(*arguments)
        assert "Deleted 1 files" in prune()
        return kept

    monkeypatch.setattr(attachments, "keep_files", interrupted)
    store.operations.attach("quake", Attachments(inventories=[b"just now"]))
    assert len(store.files.sizes("uploads")) == 2


def test_a_new_upload_to_an_old_event_has_its_own_days(store, prune):
    with store.write() as session:
        session.execute(update(EventRow).values(received=utc_now() - timedelta(days=400)))
    prune()
    assert len(store.files.sizes("uploads")) == 1


def test_an_event_stays_until_its_cancellation_is_sent(tmp_path):
    unpack_home("0002", tmp_path)
    with open_store(tmp_path, jobs={"keep_events_days": 0}) as store:
        store.events.withdraw("simulated-drill")
        assert retention.prune(store).events == 0
