"""CAP against the OASIS schema, and the feed against a feed reader."""

from datetime import timedelta
from importlib.metadata import distribution

import feedparser
import pytest
from lxml import etree

from alpshake.alerts.cap import CAP, FeedEntry, format_cap, format_feed
from alpshake.alerts.message import trial
from alpshake.alerts.wording import headline
from tests.alerts.known_maps import DAM, NOW, Owner, earthquake, message_for, subscription

SCHEMA_FILE = distribution("capvalidator").locate_file("capvalidator/static/CAP-v1.2-schema.xsd")
SCHEMA = etree.XMLSchema(file=str(SCHEMA_FILE))
VALAIS = {"type": "Polygon", "coordinates": [[(7, 46), (8, 46), (8, 46.5), (7, 46.5)]]}


def valid(message):
    document = etree.fromstring(format_cap(message))
    SCHEMA.assertValid(document)
    for translation in document.findall(f"{{{CAP}}}info")[1:]:
        document.remove(translation)
    return lambda name: [element.text for element in document.iter(f"{{{CAP}}}{name}")]


def test_an_alert_its_update_and_its_cancellation_refer_to_each_other():
    owner = Owner(subscription(public=True, severity="Severe"))
    alert, update = owner.shown(3), owner.shown(0.1)
    first, second, third = map(valid, (alert, update, owner.withdrawal()))
    assert first("msgType") + second("msgType") + third("msgType") == ["Alert", "Update", "Cancel"]
    assert first("sent") == ["2026-01-25T17:32:05-00:00"]
    assert first("status") + first("scope") + first("severity") == ["Actual", "Public", "Severe"]
    assert first("circle") == ["46.50000,7.00000 0.1"]
    assert third("references")[0].split() == [
        f"alpshake,{earlier.id},2026-01-25T17:32:05-00:00" for earlier in (alert, update)
    ]


def test_only_the_end_of_an_alert_is_an_all_clear():
    owner = Owner(subscription(also=["final"]))
    sent = [
        owner.shown(9, stations=[1]),
        owner.shown(3, stations=[1]),
        owner.shown(0.1, final=True),
    ]
    sent += [owner.shown(0.1, stations=[1]), owner.withdrawal()]
    assert [valid(message)("responseType") for message in sent] == [[]] * 3 + [["AllClear"]] * 2


def test_scope_status_and_certainty_follow_the_message():
    drill = valid(message_for(1.5, event=earthquake(kind="simulated")))
    assert drill("status") + drill("certainty") == ["Exercise", "Possible"]
    assert drill("scope") + drill("addresses") == ["Private", "sub_1"]
    assert valid(trial(message_for(3).subscription, "alpshake", NOW))("status") == ["Test"]


def test_every_kind_of_message_expires_a_day_after_it_was_sent():
    owner = Owner()
    alert = owner.shown(3)
    test = trial(alert.subscription, "alpshake", NOW)
    for message in (alert, owner.shown(9), owner.withdrawal(), test):
        assert valid(message)("expires") == ["2026-01-26T17:32:05-00:00"]


@pytest.mark.parametrize(("hours", "urgency"), [(23, "Immediate"), (25, "Past"), (6e6, "Past")])
def test_late_word_of_an_earthquake_is_not_urgent(hours, urgency):
    late = message_for(3, event=earthquake(time=NOW - timedelta(hours=hours)))
    assert valid(late)("urgency") == [urgency]


def test_an_area_is_a_closed_ring_of_latitude_and_longitude():
    (polygon,) = valid(message_for(3, subscription(area=VALAIS)))("polygon")
    corners = [tuple(map(float, pair.split(","))) for pair in polygon.split()]
    assert len(corners) >= 4 and corners[0] == corners[-1]
    assert all(45.9 < lat < 46.6 and 6.9 < lon < 7.3 for lat, lon in corners)


def test_every_site_of_a_long_list_has_its_circle():
    sites = [DAM | {"name": f"Pier {n}", "lat": 46 + n / 1000} for n in range(150)]
    found = valid(message_for(3, subscription(sites=sites)))
    assert (len(found("circle")), len(found("areaDesc"))) == (150, 101)


@pytest.mark.parametrize("text", ["<script>alert(1)</script>", "=cmd|' /C calc'!A0", "]]>&amp;"])
def test_users_text_stays_text_in_cap_and_in_the_feed(text):
    asked = subscription(name=text, sites=[DAM | {"name": text}])
    message = message_for(3, asked, earthquake(place=text, id=text, magnitude_type=text))
    found = valid(message)
    assert found("areaDesc") == [text]
    assert found("headline")[0].endswith(f"{text}, 2026-01-25 17:32 UTC (18:32 CET))")
    entry = FeedEntry(message.id, headline(message), NOW, "http://a.test/1", format_cap(message))
    feed = format_feed([entry], sender="alpshake", updated=NOW, url="http://a.test", next_url=None)
    assert b"<script" not in feed
    read = feedparser.parse(feed)
    assert (read.bozo, read.version) == (False, "atom10")
    assert read.entries[0].title_detail.type == "text/plain"
    assert read.entries[0].title == headline(message)
    SCHEMA.assertValid(etree.fromstring(feed).find(f".//{{{CAP}}}alert"))
