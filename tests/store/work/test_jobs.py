from datetime import timedelta

import pytest
from sqlalchemy import update

from alpshake.store.database.rows import event_row
from alpshake.store.database.tables import JobRow, utc_now
from alpshake.store.work import sending
from alpshake.store.work.jobs import SupersededError
from alpshake.store.work.progress import add_job
from alpshake_workers import map_job, runner
from tests.store.stores import finish, latest, mapped, peaks, quake, skip_waits
from tests.workers.due_jobs import run_due_jobs


def map_owed(store, event=None):
    store.events.accept(event or quake(), "api", fetch_records=False)
    (job,) = store.jobs.due()
    return job


def expire_leases(store):
    with store.write() as session:
        session.execute(update(JobRow).values(lease_until=utc_now() - timedelta(seconds=1)))


def test_larger_events_go_first_and_drills_last(store):
    events = [quake("drill", magnitude=7, kind="simulated"), quake("small", magnitude=2.5)]
    for event in [*events, quake("medium"), quake("large", magnitude=6)]:
        store.events.accept(event, "api", fetch_records=False)
    assert [job.event_id for job in store.jobs.due()] == ["large", "medium", "small", "drill"]
    store.events.accept(quake("small", magnitude=6.6), "api")
    assert store.jobs.due()[0].event_id == "small"


def test_a_stalled_data_centre_gets_half_the_processes(store):
    def send():
        with store.write() as session:
            return [job.stations for job in sending.mark_sent(sending.ready(session))]

    def add(centre, count, fetch_attempts=0):
        with store.write() as session:
            event = event_row(session, "quake")
            for _ in range(count):
                add_job(
                    session,
                    event,
                    "records",
                    stations=[centre],
                    centre=centre,
                    fetch_attempts=fetch_attempts,
                )

    map_owed(store)
    send()
    store.monitor.beat("one", "records", {"processes": 4})
    add("stalled", 5, fetch_attempts=1)
    assert send() == [["stalled"]] * 2
    add("sound", 3)
    assert send() == [["sound"]] * 2
    assert send() == []
    store.operations.reprocess("quake")
    add("alone", 5)
    assert send().count(["alone"]) == 5


def test_a_job_has_one_holder(store):
    job = map_owed(store)
    assert store.jobs.claim(job.id, "first").attempts == 1
    assert store.jobs.claim(job.id, "second") is None
    assert store.jobs.reclaim_abandoned() == []


def test_a_worker_that_was_taken_for_dead_publishes_nothing(store, monkeypatch):
    job, render = map_owed(store), map_job.render_products

    def overtaken(*arguments, **keywords):
        monkeypatch.setattr(map_job, "render_products", render)
        expire_leases(store)
        store.jobs.reclaim_abandoned()
        store.events.accept(quake(magnitude=5), "api")
        run_due_jobs(store)
        return render(*arguments, **keywords)

    monkeypatch.setattr(map_job, "render_products", overtaken)
    runner.run_job(store, job.id, "slow")
    (version,) = store.versions.of_event("quake")
    assert latest(store, "quake").info.event.magnitude == 5
    assert set(store.files.sizes("events")) == {f"{version.folder}/{f}" for f in version.files}


def test_a_revision_during_a_map_gets_a_later_version(store, monkeypatch):
    render = map_job.render_products

    def revised_meanwhile(*arguments, **keywords):
        store.events.accept(quake(magnitude=5), "api")
        return render(*arguments, **keywords)

    monkeypatch.setattr(map_job, "render_products", revised_meanwhile)
    assert mapped(store, quake()).status == "complete"
    first, second = store.versions.of_event("quake")
    assert (first.origin.magnitude, second.origin.magnitude) == (4, 5)
    assert second.changes == ("magnitude Mw 4 to Mw 5",)


def test_a_withdrawal_ends_the_running_job(store):
    job = store.jobs.claim(map_owed(store).id, "worker")
    store.events.withdraw("quake")
    with pytest.raises(SupersededError), store.jobs.finishing(job):
        pass


def test_silent_workers_use_up_the_attempts(store):
    job = map_owed(store)
    for attempt in range(4):
        assert store.events.get("quake").status == "pending"
        skip_waits(store)
        assert store.jobs.claim(job.id, f"worker {attempt}")
        expire_leases(store)
        store.jobs.reclaim_abandoned()
    event = store.events.get("quake")
    assert event.status == "failed"
    assert event.error == "the map job failed at attempt 4: its worker died or went silent"


def test_a_full_disk_or_a_restart_costs_no_attempt(store):
    job = map_owed(store)
    for _ in range(5):
        store.jobs.postpone(store.jobs.claim(job.id, "a"), "product store: No space left on device")
        assert "No space left" in store.events.get("quake").error
        skip_waits(store)
        assert store.jobs.claim(job.id, "b").attempts == 1
        store.jobs.hand_back(["b"])
    event = finish(store, "quake")
    assert (event.status, event.error) == ("complete", "")


@pytest.mark.parametrize("cure", ["reprocess", "more data"])
def test_a_failed_event_keeps_its_maps_and_can_recover(store, monkeypatch, cure):
    mapped(store, quake())
    with monkeypatch.context() as patch:
        patch.setattr(map_job.Map, "fit", lambda *_, **__: 1 / 0)
        store.operations.attach("quake", peaks())
        event = finish(store, "quake")
    assert (event.status, event.latest_version) == ("failed", 1)
    assert "ZeroDivisionError: division by zero" in event.error
    if cure == "reprocess":
        store.operations.reprocess("quake")
    else:
        store.operations.attach("quake", peaks(2))
    event = finish(store, "quake")
    assert (event.status, event.error, event.stations_used) == ("complete", "", 8)
