"""Provisional looks and sequences through the jobs, in one process."""

import io
import shutil
import zipfile
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import obspy
import pytest
from sqlalchemy import select

from alpshake.notices import NoticeKind
from alpshake.rejections import RejectionKind
from alpshake.store.database.tables import ContributionRow, JobRow, utc_now
from alpshake.store.upkeep.retention import prune
from alpshake.store.work import gathering
from alpshake_services.replay.app import create_app
from alpshake_services.replay.holdings import load_folder, moved_to
from tests.fdsn.centre import Centre
from tests.fdsn.streaming import streaming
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


@pytest.fixture
def past_the_deadline(monkeypatch):
    monkeypatch.setattr(gathering, "_next_attempt", lambda *_: None)


def started(store, event):
    event_id = store.events.accept(event, "api").event.id
    run_due_jobs(store)
    return event_id


def final_grids(store, event_id):
    return grids(lambda name: store.versions.read(store.versions.get(event_id), name))


@pytest.mark.slow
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


def measured(store, event_id):
    stations = latest(store, event_id).stations
    return {one.observation.id: one.observation for one in stations if one.used}


def values(store, event_id):
    return {station: one.values for station, one in measured(store, event_id).items()}


def failing(live, fault, service="dataselect"):
    live.centre.fault = lambda path, body: fault if service in path else None


def rewriting(live, change):
    """The centre sends whole records, each trace changed first."""

    def fault(path, body):
        if "dataselect" in path:
            content = live.centre.replay.post(path, content=body).content
            changed = obspy.Stream([*filter(None, map(change, obspy.read(io.BytesIO(content))))])
            changed.write(buffer := io.BytesIO(), format="MSEED", reclen=512, encoding="STEIM1")
            return buffer.getvalue()
        return None

    live.ahead.by, live.centre.fault = timedelta(minutes=5), fault


def clipped_later(trace):
    trace.data[-3000:-2000] = np.sin(np.arange(1000) / 8).clip(-0.6, 0.6) / 0.6 * (2**23 - 1)
    return trace


def without_responses(live, store):
    live.ahead.by = timedelta(minutes=5)
    shutil.rmtree(store.settings.home / "cache")
    failing(live, 204, "station")


def revised_with_no_list(live, store):
    failing(live, 503, "")
    shutil.rmtree(store.settings.home / "cache")
    store.events.accept(live.event.model_copy(update={"depth_km": 4.0}), "api")


LOSSES = {
    "unreachable": lambda live, _: live.centre.close(),
    "no data": lambda live, _: failing(live, 204),
    "bad reply": lambda live, _: failing(live, b"<html>"),
    "restricted": lambda live, _: failing(live, 403),
    "no response": without_responses,
    "unavailable": revised_with_no_list,
    "clipped": lambda live, _: rewriting(live, clipped_later),
}


@pytest.mark.parametrize("cause", LOSSES)
@pytest.mark.slow
def test_what_a_look_measured_stays_on_the_final_map(live, past_the_deadline, cause):
    with live.store() as store:
        event_id = started(store, live.event)
        looked_at = values(store, event_id)
        LOSSES[cause](live, store)
        event = finish(store, event_id)
        assert event.status == "complete"
        assert event.stations_provisional == len(looked_at) >= 2
        final = measured(store, event_id)
        for station, before in looked_at.items():
            one = final[station]
            assert one.values == pytest.approx(before, rel=0.02)
            assert one.provisional and one.carried_over and cause in one.notes[0]
        assert any(f"({cause}: " in problem for problem in event.problems)
        kinds = {notice.kind for notice in latest(store, event_id).info.notices}
        assert {NoticeKind.PROVISIONAL, NoticeKind.STATIONS_MAY_BE_MISSING} <= kinds
        assert "not ended" not in " ".join(latest(store, event_id).info.notices)
        used = [version.stations_used for version in store.versions.of_event(event_id)]
        assert used == sorted(used)


@pytest.mark.slow
def test_a_look_outlasts_every_operation_and_yields_to_the_whole_record(live, past_the_deadline):
    with live.store(keep_records_days=0) as store:
        event_id = started(store, live.event)
        looked_at = values(store, event_id)
        failing(live, 503, "")
        finish(store, event_id)
        kept = set()
        for key in store.files.sizes(f"events/{event_id}/records"):
            kept.update(zipfile.ZipFile(io.BytesIO(store.files.read(key))).namelist())
        assert kept == {f"{one}.{kind}" for one in looked_at for kind in ("mseed", "xml")}

        exclusion = store.operations.exclude(min(looked_at))
        assert finish(store, event_id).stations_used == len(looked_at) - 1
        store.operations.remove_exclusion(exclusion.id)
        finish(store, event_id)
        assert values(store, event_id) == looked_at
        prune(store)
        store.events.withdraw(event_id)
        store.events.reinstate(event_id)
        store.operations.reprocess(event_id, refetch=True)
        finish(store, event_id)
        assert values(store, event_id) == looked_at

        live.ahead.by = timedelta(minutes=5)
        failing(live, None)
        store.operations.reprocess(event_id)
        event = finish(store, event_id)
        assert (event.stations_used, event.stations_provisional) == (STATIONS, 0)
        assert event.problems == ()


@pytest.mark.parametrize(
    "change",
    [
        lambda trace: None if trace.stats.channel.endswith("E") else trace,
        lambda trace: trace.slice(None, trace.stats.starttime + 20),
        lambda trace: trace.slice(trace.stats.endtime - 20),
    ],
    ids=["one horizontal", "its beginning", "its end"],
)
@pytest.mark.slow
def test_part_of_a_record_takes_nothing_from_a_look(live, past_the_deadline, change):
    with live.store() as store:
        event_id = started(store, live.event)
        looked_at = values(store, event_id)
        rewriting(live, change)
        finish(store, event_id)
        final = values(store, event_id)
        for station, before in looked_at.items():
            assert all(final[station][name] > 0.98 * value for name, value in before.items())


@pytest.mark.slow
def test_a_stream_that_stops_loses_nothing(simulated_folder, tmp_path):
    clock = [utc_now()]
    held = moved_to(clock[0] - timedelta(seconds=25), [load_folder(simulated_folder, True, print)])
    centre = Centre(create_app([simulated_folder], live=True, age_s=25, clock=lambda: clock[0]))
    centre.fault = lambda path, body: 503 if "dataselect" in path else None
    with streaming(held[0].waveforms, lambda: clock[0]) as server:
        seedlink = {"address": server.address, "wait_s": 0.5}
        options = {"fdsn_url": centre.url, "maps": SMALL_GRID, "seedlink": seedlink}
        with open_store(tmp_path, **options) as store:
            event_id = started(store, held[0].events[0])
            looked_at = values(store, event_id)
            skip_waits(store)
            run_due_jobs(store)
            now = values(store, event_id)
            assert looked_at and all(now[s].keys() >= looked_at[s].keys() for s in looked_at)
    centre.close()


def test_data_that_is_only_late_is_no_problem_yet(live):
    with live.store(quick_tries=2) as store:
        event_id = started(store, live.event)
        looked_at = measured(store, event_id)
        failing(live, 204)
        skip_waits(store)
        run_due_jobs(store)
        event = store.events.get(event_id)
        assert (event.status, event.problems) == ("partial", ())
        assert measured(store, event_id) == looked_at


@pytest.mark.slow
def test_a_look_at_another_earthquakes_shaking_is_not_carried_over(live, past_the_deadline):
    earlier = live.event.time - timedelta(seconds=6)
    main_shock = live.event.model_copy(update={"id": "main", "time": earlier, "magnitude": 6.0})
    with live.store() as store:
        event_id = started(store, live.event)
        failing(live, 503)
        assert finish(store, event_id).stations_used > 0
        store.events.accept(main_shock, "api", fetch_records=False)
        assert finish(store, event_id).stations_used == 0


@pytest.mark.slow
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
