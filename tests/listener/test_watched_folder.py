import shutil

import pytest

from alpshake.errors import InputError
from alpshake.source.readers.event_xml import format_event_xml
from alpshake.source.readers.quakeml import format_quakeml
from alpshake.store.store import Store
from alpshake_services.listener.intake import Intake
from alpshake_services.listener.watched_folder import WatchedFolder
from alpshake_workers.dispatch import Dispatcher
from tests.api.running import local_settings
from tests.listener.listening import listening, recent, stored
from tests.servers import wait_for


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "incoming").mkdir()
    return tmp_path / "incoming"


@pytest.fixture
def store(tmp_path, folder):
    listener = {"fdsn_urls": [], "folder": folder, "folder_scan_s": 0.05}
    with Store(local_settings(tmp_path / "home", listener=listener)) as opened:
        yield opened


def new_watcher(store):
    return WatchedFolder(store, Intake(store, Dispatcher(store)), store.settings.listener.folder)


def settle(watcher):
    watcher.step()
    watcher.step()


def test_the_listener_takes_a_catalogue_through_the_filters(store, folder):
    with listening(store.settings):
        events = [recent("a", 1), recent("b", 2), recent("small", 3, magnitude=1)]
        (folder / "events.qml").write_bytes(format_quakeml(events))
        wait_for(lambda: len(stored(store)) >= 2, "the events")
    assert set(stored(store)) == {"a", "b"}


def test_a_file_is_read_only_once_it_has_stopped_changing(store, folder):
    watcher, content = new_watcher(store), format_event_xml(recent())
    for name in (".hidden.xml", "next.xml.part"):
        (folder / name).write_bytes(format_event_xml(recent("unfinished", 2)))
    for size in (10, 50, len(content)):
        (folder / "event.xml").write_bytes(content[:size])
        watcher.step()
        assert (stored(store), watcher.journal.read().error) == ({}, None)
    watcher.step()
    assert list(stored(store)) == ["quake"]


def test_a_restart_brings_back_no_old_origin_and_misses_no_new_one(store, folder):
    for name, magnitude in (("z.xml", 4.0), ("a.xml", 4.5)):
        (folder / name).write_bytes(format_event_xml(recent(magnitude=magnitude)))
        settle(new_watcher(store))
    settle(new_watcher(store))
    event = stored(store)["quake"]
    assert (event.revision, event.origin.magnitude) == (2, 4.5)


def test_a_bad_file_is_reported_until_it_is_mended_and_stops_no_other(store, folder):
    watcher = new_watcher(store)
    (folder / "bad.xml").write_text("<earthquake")
    (folder / "good.xml").write_bytes(format_event_xml(recent("good")))
    settle(watcher)
    assert watcher.journal.read().error.startswith("bad.xml: ")
    assert list(stored(store)) == ["good"]
    (folder / "bad.xml").write_bytes(format_event_xml(recent("mended", 2)))
    settle(watcher)
    assert (len(stored(store)), watcher.journal.read().error) == (2, None)


def test_a_subfolder_brings_its_data_also_when_that_comes_later(store, folder, data):
    source, name = data / "swiss-events/20201025_0000116", "20201025_0000116"
    watcher, target = new_watcher(store), folder / "elm/input"
    target.mkdir(parents=True)
    shutil.copy(source / "event.xml", target)
    (target / "event_dat.xml").write_text("<stationlist><stat")
    settle(watcher)
    assert store.stations.observations(name) == []
    assert watcher.journal.read().error.startswith("elm/input/event_dat.xml: ")
    shutil.copy(source / f"{name}_B_ESM_dat.xml", target / "event_dat.xml")
    settle(watcher)
    assert len(store.stations.observations(name)) > 50


def test_a_missing_folder_is_a_fault(store, folder):
    folder.rmdir()
    with pytest.raises(InputError, match=r"listener\.folder: No such file"):
        new_watcher(store).step()


def test_an_entry_that_is_named_a_scenario_is_one(store, folder):
    (folder / "Scenario-Basel.qml").write_bytes(format_quakeml([recent("a", 1)]))
    (folder / "scenario 2").mkdir()
    (folder / "scenario 2" / "event.xml").write_bytes(format_event_xml(recent("b", 2)))
    (folder / "other.qml").write_bytes(format_quakeml([recent("c", 3)]))
    settle(new_watcher(store))
    kinds = [store.events.get(name).origin.kind for name in "abc"]
    assert kinds == ["scenario", "scenario", "real"]
