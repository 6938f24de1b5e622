"""Whoever was paged hears what the records showed, and the operator hears of silence."""

import re
from datetime import timedelta

import pytest
from lxml import etree

from alpshake.alerts.cap import format_cap
from alpshake.alerts.wording import description, headline
from alpshake.store.database.tables import utc_now
from alpshake.store.store import Store
from alpshake_workers.alert_delivery import deliver_due
from alpshake_workers.outage_watch import OutageWatch
from tests.alerts.known_maps import Owner, subscription
from tests.alerts.receivers import receiving
from tests.alerts.service import local_settings, subscribe

LEVELS = [{"name": "look", "threshold": 2}, {"name": "inspect", "threshold": 2.5}]


def messages(maps, felt=True, **changes):
    """Of maps given as a peak and what else is true of each."""
    owner, nine = Owner(subscription(probability=0.5, **changes)), {"stations": range(9)}
    sent = (owner.shown(peak, felt=felt, **nine | standing) for peak, standing in maps)
    return list(filter(None, sent))


def types(*arguments, **changes):
    return [message.type for message in messages(*arguments, **changes)]


def test_a_small_step_that_changes_the_level_is_told():
    first, second = messages([(2.4, {}), (2.45, {}), (2.6, {})], levels=LEVELS)
    assert headline(first).startswith("LOOK: drs_3 over 2 cm at Dam")
    assert "Dam: the level goes from look to inspect." in description(second)


def test_the_final_map_and_a_review_each_confirm_once():
    final, reviewed = {"final": True}, {"final": True, "reviewed": True}
    maps = [(3, {}), (3, {}), (3, final), (3, final), (3, reviewed), (3, reviewed)]
    sent = messages(maps, levels=LEVELS)
    assert [headline(m).split(":")[0] for m in sent] == ["INSPECT", "Confirmed", "Reviewed"]
    assert "Automatic estimate" in description(sent[1])
    assert "Reviewed estimate" in description(sent[2])


def test_a_released_webhook_gets_no_new_kind_unless_it_asks():
    maps, hook = [(3, {}), (3, {"final": True})], "https://example.org/hook"
    assert types(maps, webhook=hook) == ["alert"]
    assert types(maps, webhook=hook, also=["final"]) == ["alert", "final"]
    assert types([(1, {"final": True})], webhook=hook) == []


def test_felt_and_below_is_told_once_and_only_by_the_final_map():
    maps = [(1, {}), (1, {"final": True}), (1.1, {"final": True})]
    assert [(m.type, m.map.version) for m in messages(maps, also=["below"])] == [("below", 2)]
    assert types(maps, felt=False, also=["below"]) == []
    assert types([*maps, (3, {"final": True})], also=["below"]) == ["below", "alert"]


def test_records_that_come_after_a_final_map_without_any_are_confirmed_once():
    alone, final = {"final": True, "stations": ()}, {"final": True}
    for peak, expected in (
        (3, ["No record came in", "Confirmed"]),
        (1, ["No record came in", "Felt"]),
    ):
        maps = [(peak, {"stations": ()}), (peak, alone), (peak, {}), (peak, final), (peak, final)]
        sent = [m for m in messages(maps, also=["final", "below"]) if m.type != "alert"]
        assert [re.split("[:,]", headline(message))[0] for message in sent] == expected


def test_a_final_map_that_is_still_provisional_neither_confirms_nor_says_below():
    cut_short = {"final": True, "provisional": 9}
    assert types([(1, cut_short)], also=["below"]) == []
    sent = messages([(3, {}), (3, cut_short), (3, {"final": True})], also=["final"])
    assert [headline(m).split(":")[0] for m in sent[1:]] == ["Still under alert", "Confirmed"]


def test_a_provisional_map_raises_an_alert_but_lifts_none():
    provisional = {"provisional": 3}
    sent = messages([(3, provisional), (0.5, provisional), (0.5, {})])
    assert [(m.map.version, m.passed) for m in sent] == [(1, True), (3, False)]


def test_a_subscription_has_its_language_and_cap_has_all():
    (message,) = messages([(3, {})], language="fr")
    assert "probabilité" in headline(message) and "17:32 UTC (18:32 CET)" in headline(message)
    cap = etree.fromstring(format_cap(message).encode())
    languages = cap.xpath("//*[local-name() = 'language']/text()")
    assert languages[0].startswith("fr")
    assert sorted(tag[:2] for tag in languages) == ["de", "en", "fr", "it"]
    assert len(set(cap.xpath("//*[local-name() = 'headline']/text()"))) == 4


@pytest.mark.parametrize("also", [["outage"], None])
def test_an_outage_and_its_end_are_each_told_once(tmp_path, receiver, also):
    with receiving() as centre:
        centre.status = 503
        settings = local_settings(tmp_path).model_copy(update={"fdsn_url": centre.url})
        with Store(settings) as store:
            subscribe(store, webhook=receiver.url, also=also)
            store.monitor.note_followed(["feed"])
            watch, other = OutageWatch(store), OutageWatch(store)

            def feed_answered(ago):
                store.monitor.set_cursor("feed", {"last_success": (utc_now() - ago).isoformat()})
                for each in (watch, other):
                    each.look()
                deliver_due(store)
                return [
                    (r.json["data"]["type"], r.json["data"]["outage"]["kind"])
                    for r in receiver.received
                ]

            assert feed_answered(timedelta(0)) == []
            lost = [("outage", "events")] if also else []
            assert feed_answered(timedelta(hours=1)) == lost
            watch._failing_since = dict.fromkeys(watch._failing_since, utc_now() - timedelta(1))
            lost += [("outage", "records")] if also else []
            assert feed_answered(timedelta(hours=1)) == lost
            centre.status = 200
            over = [("restored", kind) for _, kind in lost]
            assert sorted(feed_answered(timedelta(0))) == lost + over
            assert bool(centre.received) == bool(also)
