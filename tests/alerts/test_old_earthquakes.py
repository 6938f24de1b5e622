"""An earthquake that is long past is mapped, and pages nobody."""

from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import update

from alpshake.fdsn.events import fetch_event
from alpshake.settings import Settings
from alpshake.source.readers.event_xml import format_event_xml
from alpshake.store.database.alert_tables import SubscriptionRow
from alpshake.store.database.tables import EventRow, utc_now
from alpshake.store.store import Store
from alpshake_workers.alert_delivery import deliver_due
from tests.alerts.service import local_settings, publish_map, recent, subscribe
from tests.api.running import origin, running
from tests.servers import TOKEN, alpshake

BASEL = datetime(1356, 10, 18, 21, tzinfo=UTC)


def hours_ago(hours):
    return utc_now() - timedelta(hours=hours)


@pytest.fixture
def store(tmp_path, receiver):
    with Store(local_settings(tmp_path)) as opened:
        subscribe(opened, webhook=receiver.url, drills=True)
        yield opened


@pytest.mark.parametrize(
    ("age_hours", "settings", "alerts"),
    [
        (23.9, {}, 1),
        (24.1, {}, 0),
        (-2, {}, 1),  # local time, written as UTC
        (-25, {}, 0),
        (2, {"max_origin_age_hours": 1}, 0),
        (6e6, {"max_origin_age_hours": 1e30}, 1),
    ],
)
def test_the_age_on_arrival_decides(tmp_path, receiver, age_hours, settings, alerts):
    with Store(local_settings(tmp_path, **settings)) as store:
        subscribe(store, webhook=receiver.url)
        publish_map(store, 3, recent(time=hours_ago(age_hours)))
        deliver_due(store)
    assert receiver.types == ["shaking.alert"] * alerts


def test_nothing_that_is_done_to_an_old_earthquake_pages(store, receiver):
    publish_map(store, 3, recent(time=BASEL))
    store.events.withdraw("quake")
    store.events.reinstate("quake")
    publish_map(store, 30, recent(time=BASEL, magnitude=6.6))
    deliver_due(store)
    assert receiver.types == []


def test_a_drill_may_have_any_date(store, receiver):
    publish_map(store, 3, recent(time=BASEL, kind="scenario"))
    deliver_due(store)
    assert receiver.types == ["exercise.alert"]


def test_an_earthquake_that_came_in_time_alerts_however_late_its_map_is(store, receiver):
    publish_map(store, 3, recent(time=hours_ago(50)))
    with store.write() as session:
        session.execute(update(EventRow).values(received=hours_ago(49)))
        session.execute(update(SubscriptionRow).values(created=hours_ago(100)))
    deliver_due(store)
    assert receiver.types == ["shaking.alert"]


def test_a_mistyped_year_neither_costs_the_alert_nor_leaves_it_standing(store, receiver):
    for time in (BASEL, hours_ago(1), BASEL):
        publish_map(store, 3, recent(time=time))
    store.events.withdraw("quake")
    deliver_due(store)
    assert receiver.types == ["shaking.alert", "shaking.update", "shaking.cancel"]


def test_through_the_service_basel_is_silent_and_a_revision_is_not(
    tmp_path, receiver, cli, monkeypatch
):
    monkeypatch.setenv("ALPSHAKE_API_TOKEN", TOKEN)
    with running(tmp_path / "home", alerts={"allowed_targets": ["127.0.0.1"]}) as api:

        def submit(event):
            (tmp_path / "event.xml").write_bytes(format_event_xml(event))
            outcome = cli("submit", tmp_path / "event.xml", "--no-fetch", "--url", api.url)
            api.work_until_complete(event.id)
            deliver_due(api.store)
            return outcome.err

        dam = {"name": "Dam", "lon": 7.43, "lat": 46.33}
        subscribe(api.store, measure="pga", threshold=10, sites=[dam], webhook=receiver.url)
        said = submit(origin("old", time=BASEL, magnitude=6.6))
        assert "raises no alert: its origin time, 1356-10-18 21:00 UTC" in said
        assert (api.read("/v1/events/old")["latest_version"], receiver.types) == (1, [])
        time = hours_ago(2)
        for magnitude in (4.4, 4.5, 6.4):
            assert "no alert" not in submit(origin(time=time, magnitude=magnitude))
    assert receiver.types == ["shaking.alert", "shaking.update"]
    assert "from Mw 4.4 to Mw 6.4" in receiver.received[1].json["data"]["description"]


@pytest.mark.parametrize(
    ("flags", "kind"),
    [(["--live"], "simulated"), (["--live", "--no-drill"], "real"), ([], "real")],
)
@pytest.mark.slow
def test_a_live_replay_is_a_drill_unless_told_otherwise(tmp_path, flags, kind):
    (tmp_path / "event.xml").write_bytes(format_event_xml(origin()))
    with alpshake("replay", tmp_path, "--port", 0, *flags) as server:
        url = server.printed_url()
        server.wait_for(lambda: "quake: M 4.4" in server.err, "its start")
        assert ("sends real alerts" in server.err) == ("--no-drill" in flags)
        assert fetch_event(url, "quake", Settings()).kind == kind
