"""Simulated records through the jobs, in one process."""

from datetime import timedelta

import pytest

from alpshake.records.traces.window import record_window
from alpshake.settings.jobs import JobSettings
from alpshake.source.readers.events import read_event
from alpshake.store.database.tables import FETCHED, utc_now
from alpshake.store.events.attachments import Attachments
from alpshake.store.stations.observing import station_rows
from alpshake.store.views import WaitingStations
from alpshake.store.work import gathering
from alpshake_workers import record_jobs
from tests import servers
from tests.simulated import SMALL_GRID, STATIONS
from tests.store.stores import NOON, finish, latest, open_store, skip_waits
from tests.system.map_grids import grids
from tests.workers.due_jobs import run_due_jobs


@pytest.fixture
def store(tmp_path, centre):
    jobs = {"first_retry_s": 600, "map_interval_s": 600}
    with open_store(tmp_path, fdsn_url=centre.url, maps=SMALL_GRID, jobs=jobs) as opened:
        yield opened


def completed(store, event, **options):
    return finish(store, store.events.accept(event, "api", **options).event.id)


def final_grids(store, event_id):
    return grids(lambda name: store.versions.read(store.versions.get(event_id), name))


def next_tries(store, event_id):
    with store.read() as session:
        rows = station_rows(session, event_id, FETCHED).values()
        return {
            row.station: (row.next_try, row.request["lon"], row.request["lat"])
            for row in rows
            if row.next_try
        }


def reasons(store, event_id):
    return {s.observation.id: s.reason for s in latest(store, event_id).stations if not s.used}


@pytest.mark.slow
def test_a_revision_ends_as_if_it_had_come_first(store, centre, simulated):
    completed(store, simulated("revised"))
    assert latest(store, "revised").info.highpass_s == (2,)
    larger = {"magnitude": 4.6, "magnitude_type": "Mw", "lon": 9.52}
    completed(store, simulated("revised", **larger))
    completed(store, simulated("direct", **larger))
    assert latest(store, "revised").info.highpass_s == (20,)
    assert final_grids(store, "revised") == final_grids(store, "direct")


@pytest.mark.slow
def test_kept_records_serve_a_revision_without_the_data_centre(store, centre, simulated, tmp_path):
    completed(store, simulated())
    centre.asked.clear()
    completed(store, simulated(magnitude=4.0))
    assert centre.asked == []

    centre.down = True
    for cached in (tmp_path / "cache").rglob("*/*"):
        cached.unlink()
    event = completed(store, simulated(magnitude=4.6, magnitude_type="Mw"))
    assert (event.status, event.stations_used) == ("complete", STATIONS)
    assert latest(store, event.id).info.highpass_s == (20,)


def test_a_data_centre_that_is_down_is_named_and_asked_again(store, centre, simulated):
    centre.down = True
    event = completed(store, simulated())
    (problem,) = event.problems
    assert centre.url.removeprefix("http://") in problem
    assert any(problem in notice for notice in latest(store, event.id).info.notices)

    store.operations.reprocess(event.id)
    run_due_jobs(store)
    assert store.events.get(event.id).status == "partial"
    centre.down = False
    event = finish(store, event.id)
    assert (event.problems, event.stations_used) == ((), STATIONS)


def test_late_data_is_awaited_while_the_map_goes_ahead(tmp_path, centre, simulated):
    centre.without_data = {"S003", "S009"}
    jobs = {"first_retry_s": 600, "quick_tries": 3}
    with open_store(tmp_path, fdsn_url=centre.url, maps=SMALL_GRID, jobs=jobs) as store:
        event_id = store.events.accept(simulated(), "api").event.id
        run_due_jobs(store)
        event = store.events.get(event_id)
        assert (event.status, event.stations_used, event.stations_waiting) == ("partial", 7, 2)
        assert next_tries(store, event_id).keys() == {"XX.S003", "YY.S009"}
        assert store.stations.waiting(event_id).late == 2

        centre.without_data = {"S009"}
        skip_waits(store)
        run_due_jobs(store)
        before_the_last_try = store.events.get(event_id)
        centre.asked.clear()
        event = finish(store, event_id)
        assert (event.status, event.stations_used, event.stations_waiting) == ("complete", 8, 0)
        assert event.latest_version == before_the_last_try.latest_version
        assert centre.asked == [{"S009"}]
        assert reasons(store, event_id)["YY.S009"].startswith("no data")


def test_stations_are_asked_for_when_their_windows_end(tmp_path, simulated_folder):
    with (
        servers.replay(simulated_folder, live=True, age_s=-3600) as replay,
        open_store(tmp_path, fdsn_url=replay.url, maps=SMALL_GRID) as store,
    ):
        origin = read_event(simulated_folder / "event.xml")
        origin = origin.model_copy(update={"time": utc_now() + timedelta(hours=1)})
        store.events.accept(origin, "api")
        run_due_jobs(store)
        waiting = next_tries(store, origin.id).values()
        assert len(waiting) == STATIONS
        for next_try, lon, lat in waiting:
            window = record_window(origin, origin.magnitude, lon, lat, store.settings)
            assert 0 <= (next_try - window.end).total_seconds() <= 6
        assert store.stations.waiting(origin.id) == WaitingStations(next_try=min(waiting)[0])
        assert latest(store, origin.id).info.model_only


def test_late_data_is_asked_for_ever_less_often_until_its_deadline(monkeypatch):
    asked = [NOON]
    monkeypatch.setattr(gathering, "utc_now", lambda: asked[-1])
    while due := gathering._next_attempt(NOON, len(asked) - 1, JobSettings()):
        asked.append(due)
    seconds = [(time - NOON).total_seconds() for time in asked]
    assert seconds == [0, 2, 6, 14, 30, 62, 126, 246, 366, 486, 606, 726, 846, 900]


@pytest.mark.slow
def test_a_station_that_crashes_its_job_takes_no_other_with_it(store, simulated, monkeypatch):
    observe = record_jobs.observe_fetched

    def poisoned(fetched, *arguments, **keywords):
        if any(one.request.station == "S003" for one in fetched):
            raise MemoryError("out of memory")
        return observe(fetched, *arguments, **keywords)

    monkeypatch.setattr(record_jobs, "observe_fetched", poisoned)
    event = completed(store, simulated())
    assert (event.status, event.stations_used, event.error) == ("complete", STATIONS - 1, "")
    assert reasons(store, event.id) == {"XX.S003": "processing failed: MemoryError: out of memory"}


@pytest.mark.slow
def test_uploads_give_the_map_of_fetched_records_and_exclusions_apply_to_both(
    store, centre, simulated, simulated_folder
):
    records = Attachments(
        waveforms=[path.read_bytes() for path in simulated_folder.glob("*.mseed")],
        inventories=[(simulated_folder / "stations.xml").read_bytes()],
    )
    completed(store, simulated("uploaded"), attachments=records, fetch_records=False)
    assert centre.asked == []
    completed(store, simulated("fetched"))
    whole = final_grids(store, "fetched")
    assert final_grids(store, "uploaded") == whole

    exclusion = store.operations.exclude("xx.s003.*.H*")
    for event_id in ("uploaded", "fetched"):
        finish(store, event_id)
        assert list(reasons(store, event_id)) == ["XX.S003"]
    store.events.withdraw("uploaded")
    store.operations.remove_exclusion(exclusion.id)
    finish(store, "fetched")
    assert final_grids(store, "fetched") == whole


def test_a_new_version_leaves_the_stations_delays_alone(store, simulated, monkeypatch):
    def delays():
        return {one.station: one.delay_s for one in store.stations.outcomes()}

    store.operations.exclude("XX.S001")  # it delivers, and is rejected
    completed(store, simulated())
    first = delays()
    assert None not in first.values()

    monkeypatch.setattr(gathering, "utc_now", lambda: utc_now() + timedelta(hours=1))
    store.operations.reprocess(simulated().id, refetch=True)
    finish(store, simulated().id)
    completed(store, simulated(place="Mels"))  # a version that is made after the records came
    assert delays() == first
