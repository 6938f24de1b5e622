"""From published maps to a receiver, through a real database."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import select, update
from standardwebhooks.webhooks import Webhook

from alpshake.store.alerts import subscriptions as stored
from alpshake.store.alerts.backlog import deliveries_due, on_map_published, outbox_figures
from alpshake.store.alerts.outbox import claim_deliveries
from alpshake.store.database.alert_tables import CheckRow, DeliveryRow, MessageRow, SubscriptionRow
from alpshake.store.database.tables import EventRow, utc_now
from alpshake.store.store import Store
from alpshake_workers import alert_checking
from alpshake_workers.alert_checking import check_next
from alpshake_workers.alert_delivery import deliver_due
from tests.alerts.known_maps import BRIDGE, DAM, earthquake, subscription
from tests.alerts.receivers import receiving
from tests.alerts.service import local_settings, publish_map, recent, subscribe
from tests.servers import wait_for

AFTERSHOCK = recent(id="aftershock", time=recent().time + timedelta(hours=1))


@pytest.fixture
def store(tmp_path):
    with Store(local_settings(tmp_path)) as opened:
        yield opened


def rows(store, table):
    with store.read() as session:
        return session.scalars(select(table).order_by(*table.__table__.primary_key)).all()


def change(store, table, **values):
    with store.write() as session:
        session.execute(update(table).values(**values))


def is_due(store):
    with store.read() as session:
        return deliveries_due(session, utc_now())


@pytest.mark.parametrize("worker_keeps_up", [True, False])
def test_one_alert_then_updates_on_change_then_one_cancellation(store, receiver, worker_keeps_up):
    secret = subscribe(store, sites=[DAM, BRIDGE], webhook=receiver.url).secret
    for peak in (0.5, 3, 4, 20, 21):
        publish_map(store, peak)
        if worker_keeps_up:
            deliver_due(store)
    for _ in range(2):
        store.events.withdraw("quake")
    assert is_due(store)
    deliver_due(store)
    assert not is_due(store)
    assert receiver.types == ["shaking.alert", "shaking.update", "shaking.cancel"]
    sent = [Webhook(secret).verify(each.body, each.headers)["data"] for each in receiver.received]
    assert [message["map"]["version"] for message in sent[:2]] == [2, 4]
    assert [earlier["id"] for earlier in sent[2]["references"]] == [m["id"] for m in sent[:2]]
    assert store.monitor.changes_after(0)[-1].type == "alert"


def test_only_those_who_were_alerted_hear_of_a_withdrawal(store, receiver):
    subscribe(store, threshold=100, webhook=receiver.url)
    store.events.withdraw(publish_map(store, 3))
    deliver_due(store)
    assert (receiver.received, rows(store, CheckRow)) == ([], [])


def test_a_map_that_is_rolled_back_alerts_nobody(store):
    event_id = store.events.accept(earthquake(), "api").event.id
    with pytest.raises(OSError), store.write() as session:
        on_map_published(session, event_id, 1)
        session.flush()
        raise OSError
    assert not is_due(store)


@pytest.mark.parametrize("kind", ["simulated", "scenario"])
def test_drills_reach_only_those_who_asked(store, receiver, kind):
    subscribe(store, webhook=f"{receiver.url}/real")
    subscribe(store, webhook=f"{receiver.url}/drills", drills=True)
    store.events.withdraw(publish_map(store, 3, earthquake(kind=kind)))
    deliver_due(store)
    assert receiver.types == ["exercise.alert", "exercise.cancel"]
    assert {request.path for request in receiver.received} == {"/hook/drills"}


def test_retries_keep_their_id_their_body_and_their_order(store, receiver):
    subscribe(store, webhook=receiver.url)
    receiver.script = [500, 503]
    publish_map(store, 3)
    deliver_due(store)
    assert not is_due(store)
    store.events.withdraw("quake")  # which ends the pause, but must not overtake
    deliver_due(store)
    assert receiver.types == ["shaking.alert"] * 2
    change(store, DeliveryRow, due=utc_now())
    deliver_due(store)
    assert receiver.types == ["shaking.alert"] * 3 + ["shaking.cancel"]
    assert len({(request.id, request.body) for request in receiver.received[:3]}) == 1


def test_pauses_follow_the_settings_and_the_receivers_wish(tmp_path, receiver):
    with Store(local_settings(tmp_path, retry_delays_s=[600, 1200])) as store:
        subscribe(store, webhook=receiver.url)
        receiver.script = [500, 500, 500, (429, {"retry-after": "3000"})]
        publish_map(store, 3)
        for expected_s in (600, 1200, 1200, 3000):
            deliver_due(store)
            pause = rows(store, DeliveryRow)[0].due - utc_now()
            assert pause.total_seconds() == pytest.approx(expected_s, abs=100)
            change(store, DeliveryRow, due=utc_now())


def test_a_message_that_is_refused_for_days_fails_and_holds_up_no_other(store, receiver):
    subscribe(store, webhook=receiver.url)
    receiver.script = [500, 204, 500]
    publish_map(store, 3)
    deliver_due(store)
    publish_map(store, 3, AFTERSHOCK)
    deliver_due(store)
    assert [row.state for row in rows(store, DeliveryRow)] == ["pending", "delivered"]
    change(store, DeliveryRow, created=utc_now() - timedelta(hours=73))
    with store.read() as session:
        assert outbox_figures(session).oldest_waiting_s >= 73 * 3600
    store.events.withdraw("quake")
    deliver_due(store)
    with store.read() as session:
        figures = outbox_figures(session)
    assert figures.by_state == {"pending": 0, "delivered": 2, "failed": 1, "unchecked": 0}
    assert (receiver.types[-1], figures.oldest_waiting_s) == ("shaking.cancel", 0)


def test_410_ends_the_subscription(store, receiver):
    subscribe(store, webhook=receiver.url)
    receiver.status = 410
    store.events.withdraw(publish_map(store, 3))
    deliver_due(store)
    publish_map(store, 3, AFTERSHOCK)
    deliver_due(store)
    assert len(receiver.received) == 1
    assert "410" in rows(store, SubscriptionRow)[0].problem
    assert {row.state for row in rows(store, DeliveryRow)} == {"failed"}


def replace(store, key, **changes):
    with store.write() as session:
        stored.replace_subscription(
            session, stored.subscription_row(session, key), subscription(**changes)
        )
    deliver_due(store)


@pytest.mark.parametrize("by_chat", [False, True])
def test_a_revived_subscription_is_told_what_it_missed_once(store, receiver, by_chat):
    key = subscribe(store, webhook=receiver.url).id
    receiver.status = 410
    for peak, event in ((3, None), (9, None), (3, AFTERSHOCK)):
        publish_map(store, peak, event)
        deliver_due(store)
    with receiving() as mended:
        mended.status = 200
        chat = {"notify": [f"mmost://127.0.0.1:{mended.server_port}/token"]}
        for _ in range(2):
            replace(store, key, **chat if by_chat else {"webhook": mended.url})
    alert, update, other = (row.id for row in rows(store, MessageRow))
    arrived = [re.search(r"msg_\w+", one.body.decode())[0] for one in mended.received]
    assert [one for one in arrived if one != other] == [alert, update] and other in arrived


def test_a_channel_that_is_added_gets_nothing_that_has_arrived_already(store, receiver):
    key = subscribe(store, webhook=receiver.url).id
    publish_map(store, 3)
    deliver_due(store)
    replace(
        store, key, webhook=receiver.url, notify=[f"mmost://127.0.0.1:{receiver.server_port}/t"]
    )
    assert len(receiver.received) == 1


def test_a_message_that_was_given_up_is_tried_again_with_the_next_map(store, receiver):
    subscribe(store, webhook=receiver.url)
    receiver.script = [500]
    publish_map(store, 3)
    check_next(store)
    change(store, DeliveryRow, created=utc_now() - timedelta(hours=73))
    deliver_due(store)
    assert [row.state for row in rows(store, DeliveryRow)] == ["failed"]
    publish_map(store, 3)
    deliver_due(store)
    assert [row.state for row in rows(store, DeliveryRow)] == ["delivered"]


def test_a_corrected_url_gets_what_was_waiting(store, receiver):
    key = subscribe(store, webhook=f"{receiver.url}/typo").id
    receiver.script = [404]
    publish_map(store, 3)
    deliver_due(store)
    replace(store, key, webhook=receiver.url)
    first, second = receiver.received
    assert (second.path, second.id) == ("/hook", first.id)


def test_a_deleted_subscription_is_sent_nothing_more_but_the_feed_is_put_right(store, receiver):
    key = subscribe(store, webhook=receiver.url, public=True).id
    publish_map(store, 3)
    check_next(store)
    with store.write() as session:
        stored.delete_subscription(session, stored.subscription_row(session, key))
    store.events.withdraw("quake")
    deliver_due(store)
    assert receiver.received == []
    assert [row.type for row in rows(store, MessageRow)] == ["alert", "cancel"]


def test_bad_subscriptions_stop_no_other(store, receiver):
    broken = subscribe(store, webhook=receiver.url).id
    change(store, SubscriptionRow, definition={"measure": "drs_99"})
    subscribe(store, notify=["mmost://"])
    subscribe(store, webhook=f"{receiver.url}/good")
    publish_map(store, 3)
    deliver_due(store)
    assert [request.path for request in receiver.received] == ["/hook/good"]
    assert [row.id for row in rows(store, SubscriptionRow) if row.problem] == [broken]
    assert "not a complete mmost:// URL" in rows(store, DeliveryRow)[0].error


def test_a_receiver_that_hangs_delays_no_other_not_even_for_a_later_earthquake(store, receiver):
    with ThreadPoolExecutor() as pool, receiving() as hanging:
        hanging.status = "drip"
        subscribe(store, webhook=hanging.url)
        subscribe(store, webhook=receiver.url)
        publish_map(store, 3)
        task = pool.submit(deliver_due, store)
        wait_for(lambda: hanging.received)
        publish_map(store, 3, AFTERSHOCK)
        wait_for(lambda: len(receiver.received) == 2)
        assert len(hanging.received) == 1 and not task.done()
        hanging.status = 204
        hanging.closing.set()
        task.result()


def test_a_map_that_cannot_be_read_now_is_checked_later(store, receiver):
    subscribe(store, webhook=receiver.url)
    publish_map(store, 3)
    layer = store.files.folder / store.versions.get("quake").folder / "drs_3.tif"
    layer.rename(layer.with_suffix(".away"))
    check_next(store)
    assert rows(store, CheckRow)[0].attempts == 1
    assert not rows(store, SubscriptionRow)[0].problem
    layer.with_suffix(".away").rename(layer)
    change(store, CheckRow, due=utc_now())
    deliver_due(store)
    assert receiver.types == ["shaking.alert"]


def test_a_map_that_is_lost_does_not_hold_up_the_next(store, receiver):
    subscribe(store, webhook=receiver.url)
    publish_map(store, 3)
    store.files.delete(store.versions.get("quake").folder)
    check_next(store)
    publish_map(store, 3)
    deliver_due(store)
    assert [request.json["data"]["map"]["version"] for request in receiver.received] == [2]


def test_workers_that_check_one_map_at_once_make_one_message(store, receiver, monkeypatch):
    subscribe(store, webhook=receiver.url)
    publish_map(store, 3)
    together, assess = threading.Barrier(3), alert_checking.assess

    def in_step(*arguments):
        together.wait(120)
        return assess(*arguments)

    monkeypatch.setattr(alert_checking, "assess", in_step)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(deliver_due, [store] * 3))
    assert (len(rows(store, MessageRow)), len(receiver.received)) == (1, 1)


def test_a_claimed_delivery_returns_only_when_its_lease_has_run_out(store, receiver):
    subscribe(store, webhook=receiver.url)
    publish_map(store, 3)
    check_next(store)
    (abandoned,) = claim_deliveries(store.database, 5)
    assert not is_due(store)
    change(store, DeliveryRow, lease_until=utc_now())
    deliver_due(store)
    assert [request.id for request in receiver.received] == [abandoned.message["id"]]


def test_reprocessing_an_old_earthquake_wakes_no_newer_subscriber(store, receiver):
    publish_map(store, 0.1)
    change(store, EventRow, received=utc_now() - timedelta(days=30))
    subscribe(store, webhook=f"{receiver.url}/old")
    change(store, SubscriptionRow, created=utc_now() - timedelta(days=31))
    subscribe(store, webhook=f"{receiver.url}/new")
    publish_map(store, 3)
    deliver_due(store)
    assert [request.path for request in receiver.received] == ["/hook/old"]
