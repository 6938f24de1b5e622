import signal
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from alpshake.fdsn.client import FdsnError
from alpshake.settings import Settings
from alpshake.source.readers.events import read_event
from alpshake.store.store import Store
from alpshake_services.listener.fdsn_poller import FdsnPoller
from alpshake_services.listener.feeds import configured_feeds
from alpshake_services.listener.intake import Intake, reason_to_ignore
from alpshake_workers.dispatch import Dispatcher
from tests.agency_ids import INGV, SED, USGS
from tests.api.running import local_settings
from tests.listener.event_service import event_service
from tests.listener.listening import listening, recent, stored
from tests.servers import alpshake, replay, wait_for

NAME = "fdsn:test"


@pytest.fixture
def source():
    with event_service() as service:
        yield service


@pytest.fixture
def store(tmp_path, source):
    with Store(local_settings(tmp_path, fdsn_url=source.url)) as opened:
        yield opened


def new_poller(store):
    return FdsnPoller(store, Intake(store, Dispatcher(store)), NAME, store.settings.fdsn_url)


@pytest.fixture
def poller(store):
    return new_poller(store)


def test_the_default_source_is_the_swiss_service_and_fdsn_url_replaces_it():
    def urls(**settings):
        return [source.url for source in configured_feeds(Settings.model_validate(settings))]

    assert urls() == ["https://eida.ethz.ch"]
    assert urls(fdsn_url="http://me:secret@127.0.0.1:81/fdsnws/") == ["http://127.0.0.1:81"]
    assert urls(listener={"fdsn_urls": []}) == []


def test_the_default_filters_take_the_recordings_that_concern_switzerland(data):
    events = {path.parent.name: read_event(path) for path in data.glob("waveforms/*/event.xml")}
    taken = {name for name, event in events.items() if not reason_to_ignore(event, Settings())}
    assert {name.partition("-")[0] for name in taken} == {
        "albstadt",
        "elm",
        "itaca",
        "rambervillers",
        "sargans",
        "waldkirch",
    }


def test_filters_on_region_magnitude_and_type(source, store, poller):
    source.put(
        recent("wanted", 1, magnitude=2.5, depth_km=-1.5, magnitude_type="MLhc"),
        recent("induced", 2, event_type="induced or triggered event"),
        recent("small", 3, magnitude=2.4),
        recent("outside", 4, lon=11.7, magnitude=3.9),
        recent("emilia", 4.3, lon=11.2, lat=44.2, magnitude=6.1),
        recent("calabria", 4.6, lon=16, lat=39, magnitude=7),
        recent("blast", 5, event_type="quarry blast"),
        recent("deleted", 5.5, event_type="not existing"),
    )
    poller.step()
    assert set(stored(store)) == {"wanted", "induced", "emilia"}


def test_a_revision_is_noticed_and_an_unchanged_event_is_not(source, store, poller):
    source.put(recent("smi:ch.ethz.sed/sc25a/Event/2026errxzt"))
    for each in (poller, poller, new_poller(store)):
        each.step()
    assert store.monitor.last_change_id() == 1
    source.put(recent("smi:ch.ethz.sed/sc26b/Event/2026errxzt", magnitude=4.7))
    poller.step()
    (event,) = stored(store).values()
    assert (event.id, event.revision, event.origin.magnitude) == ("2026errxzt", 2, 4.7)
    assert not any("eventid" in query for query in source.queries)


@pytest.mark.parametrize("event_type", ["not existing", "quarry blast"])
def test_an_event_that_is_no_earthquake_after_all_is_withdrawn(source, store, poller, event_type):
    source.put(recent())
    poller.step()
    source.put(recent(event_type=event_type))
    poller.step()
    assert stored(store)["quake"].status == "withdrawn"
    changes = store.monitor.last_change_id()
    new_poller(store).step()
    assert store.monitor.last_change_id() == changes


def test_a_vanished_event_is_withdrawn_after_two_askings_and_may_return(source, store, poller):
    source.put(recent())
    poller.step()
    source.events.clear()
    statuses = []
    for _ in range(3):
        poller.step()
        statuses.append(stored(store)["quake"].status)
    assert statuses == ["pending", "withdrawn", "withdrawn"]
    source.put(recent())
    poller.step()
    assert stored(store)["quake"].status == "pending"


def test_an_event_revised_out_of_the_query_is_found_by_id_once(source, store, poller):
    source.put(recent("smi:org.gfz-potsdam.de/geofon/gfz2024abcd"))
    poller.step()
    source.put(recent("smi:org.gfz-potsdam.de/geofon/gfz2024abcd", magnitude=0.8))
    for _ in range(4):
        poller.step()
    event = stored(store)["gfz2024abcd"]
    assert (event.status, event.origin.magnitude) == ("pending", 0.8)
    assert sum(query.get("eventid") == "gfz2024abcd" for query in source.queries) == 1


def test_two_usgs_earthquakes_are_two_events(source, store, poller):
    source.put(recent(USGS), recent(USGS.replace("abcd", "abce"), 0.11, lon=9))
    poller.step()
    assert set(stored(store)) == {"us7000abcd", "us7000abce"}


@pytest.mark.parametrize("event_id", [INGV, SED, USGS])
def test_each_agencys_deletion_is_noticed(source, store, poller, event_id):
    source.put(recent(event_id))
    poller.step()
    source.events.clear()
    poller.step()
    poller.step()
    assert [event.status for event in stored(store).values()] == ["withdrawn"]


def test_an_event_that_no_spelling_of_its_id_finds_is_looked_for_by_its_time(source, store, poller):
    source.put(recent())
    poller.step()
    source.events = {"a key of its own": recent(magnitude=0.8)}
    poller.step()
    poller.step()
    event = stored(store)["quake"]
    assert (event.status, event.origin.magnitude) == ("pending", 0.8)


def test_an_event_merged_into_another_is_withdrawn(source, store, poller):
    source.put(recent("kept"), recent("twin", lon=7.41))
    poller.step()
    source.events["twin"] = source.events["kept"]
    poller.step()
    poller.step()
    assert {e.id: e.status for e in stored(store).values()} == {
        "kept": "pending",
        "twin": "withdrawn",
    }


def test_a_service_that_fails_withdraws_nothing(source, store, poller):
    source.put(recent())
    poller.step()
    for source.status in (500, 404, 503):
        with pytest.raises(FdsnError):
            poller.step()
    assert stored(store)["quake"].status == "pending"


def test_an_unreadable_event_is_reported_and_neither_stops_others_nor_is_withdrawn(
    source, store, poller
):
    source.put(recent("odd", 1, lat=46.125))
    poller.step()
    source.put(recent("good", 2))
    source.edit = lambda quakeml: quakeml.replace(b"46.125", b"north")
    for _ in range(3):
        poller.step()
    assert {event.status for event in stored(store).values()} == {"pending"}
    assert set(stored(store)) == {"odd", "good"}
    assert "odd" in poller.journal.read().error


@pytest.mark.parametrize(("down_days", "found"), [(0, 1), (12, 2), (400, 3)])
def test_downtime_is_made_up_for_within_a_bound(source, store, poller, down_days, found):
    source.put(*(recent(f"day{days}", days * 24) for days in (6, 11, 29, 60)))
    poller.journal.succeeded(datetime.now(UTC) - timedelta(days=down_days))
    poller.step()
    assert len(stored(store)) == found
    poller.step()
    start = datetime.fromisoformat(source.queries[-1]["starttime"]).replace(tzinfo=UTC)
    assert datetime.now(UTC) - start < timedelta(hours=7)


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"magnitude": 4.1}, "pending"),
        ({"magnitude": 2.0}, "pending"),
        ({"event_type": "quarry blast"}, "withdrawn"),
    ],
)
def test_the_network_overrules_emsc_even_past_the_filters(source, store, poller, changes, status):
    store.events.accept(recent("20240501_0000001", lon=7.45), "emsc")
    source.put(recent("2024abc", **changes))
    poller.step()
    (event,) = stored(store).values()
    assert (event.source, event.origin.lon, event.status) == (NAME, 7.4, status)


def test_two_listeners_outlast_an_outage_and_make_no_duplicates(tmp_path, source):
    settings = local_settings(tmp_path, fdsn_url=source.url, listener={"poll_s": 0.05})
    (name,) = (each.name for each in configured_feeds(settings))
    source.status = 503
    with Store(settings) as store, ExitStack() as listeners:
        for _ in range(2):
            listeners.enter_context(listening(settings))
        wait_for(lambda: "503" in str(store.monitor.cursors().get(name)), "the fault")
        source.put(*(recent(f"e{n}", hours=n / 10) for n in range(10)))
        source.status = None
        wait_for(lambda: store.monitor.cursors()[name]["error"] is None, "the recovery")
        polls = len(source.queries)
        wait_for(lambda: len(source.queries) > polls + 6, "more polls")
        assert sorted(stored(store)) == [f"e{n}" for n in range(10)]
        assert store.monitor.last_change_id() == 10


@pytest.mark.slow
def test_the_command_finds_a_live_replay_and_signs_off(tmp_path, data):
    with (
        replay(data / "waveforms/sargans-2013", live=True) as drill,
        Store(local_settings(tmp_path)) as store,
        alpshake("listener", "--home", tmp_path, "--fdsn", drill.url) as listener,
    ):
        listener.wait_for(lambda: listener.log("event created"), "the event")
        assert list(stored(store)) == ["sargans2013"]
        assert [beat.role for beat in wait_for(store.monitor.heartbeats)] == ["listener"]
        assert listener.stop(signal.SIGINT) == 0
        assert store.monitor.heartbeats() == []
