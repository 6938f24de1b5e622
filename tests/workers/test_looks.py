"""Provisional looks and sequences through the jobs, in one process."""

from datetime import timedelta
from types import SimpleNamespace

import pytest
from sqlalchemy import select

from alpshake.notices import NoticeKind
from alpshake.rejections import RejectionKind
from alpshake.store.database.tables import ContributionRow, JobRow, utc_now
from alpshake.store.work import gathering
from alpshake_services.replay.app import create_app
from tests.fdsn.centre import Centre
from tests.simulated import SMALL_GRID, STATIONS
from tests.store.stores import finish, latest, open_store, skip_waits
from tests.system.map_grids import grids
from tests.workers.due_jobs import run_due_jobs


@pytest.fixture
def live(simulated_folder, tmp_path):
    """An earthquake 25 s ago, which counts as real. The centre's clock can be put forward."""
    ahead = SimpleNamespace(by=timedelta())
    app = create_app([simulated_folder], live=True, age_s=25, clock=lambda: utc_now() + ahead.by)
    centre, event = Centre(app), app.state.events[0].model_copy(update={"kind": "real"})

    def store(name="home", **jobs):
        own = {"map_interval_s": 0, "late_data_s": 0, **jobs}
        return open_store(tmp_path / name, fdsn_url=centre.url, maps=SMALL_GRID, jobs=own)

    yield SimpleNamespace(centre=centre, event=event, store=store, ahead=ahead)
    centre.close()


def started(store, event):
    event_id = store.events.accept(event, "api").event.id
    run_due_jobs(store)
    return event_id


def final_grids(store, event_id):
    return grids(lambda name: store.versions.read(store.versions.get(event_id), name))


def test_near_stations_are_mapped_early_and_leave_no_trace(live):
    with live.store() as store, live.store("plain", provisional=False) as plain:
        event_id = started(store, live.event)
        early, version = latest(store, event_id), store.versions.get(event_id)
        used = [one for one in early.stations if one.used]
        assert 2 <= len(used) == version.stations_provisional == version.stations_used < STATIONS
        assert all(one.observation.provisional and one.repi_km <= 30 for one in used)
        assert early.info.notices[0].kind is NoticeKind.PROVISIONAL
        with store.read() as session:
            assert session.scalars(select(ContributionRow)).all() == []
        assert latest(plain, started(plain, live.event)).info.model_only

        live.ahead.by = timedelta(minutes=5)
        for each in (store, plain):
            assert finish(each, event_id).stations_provisional == 0
        assert final_grids(store, event_id) == final_grids(plain, event_id)
        assert latest(store, event_id).stations == latest(plain, event_id).stations


def test_a_batch_costs_a_data_centre_two_more_requests_at_most(live):
    live.centre.fault = lambda path, body: 503 if "dataselect" in path else None
    with live.store() as store:
        started(store, live.event)
        for _ in range(5):
            with store.write() as session:
                jobs = session.scalars(select(JobRow)).all()
                for job in (job for job in jobs if job.kind == "look"):
                    job.due = utc_now()
                batches = sum(job.kind == "records" for job in jobs)
            run_due_jobs(store)
        assert 0 < len(live.centre.asked("dataselect")) <= 2 * batches
        assert store.events.get(live.event.id).error == ""


def test_a_provisional_value_stands_while_the_rest_is_late_but_not_in_the_final_map(
    live, monkeypatch
):
    with live.store(quick_tries=2) as store:
        event_id = started(store, live.event)
        provisional = store.events.get(event_id).stations_provisional
        live.centre.fault = lambda path, body: 204 if "dataselect" in path else None
        skip_waits(store)
        run_due_jobs(store)
        assert store.events.get(event_id).stations_provisional == provisional > 0
        monkeypatch.setattr(gathering, "_next_attempt", lambda *_: None)  # its time is up
        assert finish(store, event_id).stations_used == 0


def test_an_earthquake_reported_late_takes_back_the_stations_that_it_shook(live):
    live.ahead.by = timedelta(minutes=5)
    earlier = live.event.time - timedelta(seconds=6)
    main_shock = live.event.model_copy(update={"id": "main", "time": earlier, "magnitude": 6.0})
    with live.store(provisional=False) as store:
        event_id = started(store, live.event)
        assert finish(store, event_id).stations_used == STATIONS
        store.events.accept(main_shock, "api", fetch_records=False)
        assert finish(store, event_id).stations_used == 0
        kinds = {one.reason.kind for one in latest(store, event_id).stations}
        assert kinds == {RejectionKind.SECOND_EARTHQUAKE}
        store.events.withdraw("main")
        assert finish(store, event_id).stations_used == STATIONS
