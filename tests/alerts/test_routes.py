"""Subscriptions and the feed over HTTP."""

import json
from datetime import timedelta

import feedparser
import pytest
from fastapi.testclient import TestClient
from lxml import etree, html
from sqlalchemy import update
from standardwebhooks.webhooks import Webhook

from alpshake.alerts.cap import CAP
from alpshake.settings import Settings
from alpshake.store.database.alert_tables import SubscriptionRow
from alpshake.store.database.tables import EventRow
from alpshake.store.store import Store
from alpshake_services.api.routes import alert_feed
from alpshake_services.web.app import create_app
from alpshake_workers.alert_delivery import deliver_due
from tests.alerts.known_maps import DAM, earthquake
from tests.alerts.service import local_settings, publish_map, recent
from tests.servers import TOKEN

OPERATOR = {"Authorization": f"Bearer {TOKEN}"}
RULE = {"name": "Dams", "measure": "drs_3", "threshold": 2, "probability": 0.2}
BUNKER = {"name": "Secret bunker", "lon": 7.01234, "lat": 46.54321}
POINT = {"type": "Point", "coordinates": [7.0, 46.5]}
FEATURE = {"type": "Feature", "geometry": POINT, "properties": {"name": "Dam"}}


@pytest.fixture
def store(tmp_path):
    with Store(local_settings(tmp_path)) as opened:
        yield opened


@pytest.fixture
def client(store):
    with TestClient(create_app(store.settings)) as opened:
        yield opened


def subscribe(client, **fields):
    places = {} if fields.keys() & {"facilities", "area"} else {"sites": [DAM]}
    answer = client.post("/v1/subscriptions", json=RULE | places | fields, headers=OPERATOR)
    assert answer.status_code == 201, answer.text
    return answer.json()


def feed(client, headers=None, **query):
    answer = client.get("/v1/alerts.atom", params=query, headers=headers)
    assert answer.headers["content-type"] == "application/atom+xml"
    return feedparser.parse(answer.content)


def test_a_subscriber_gets_an_alert_that_its_secret_verifies(client, store, receiver):
    made = subscribe(client, webhook=receiver.url)
    publish_map(store, 3)
    deliver_due(store)
    (request,) = receiver.received
    payload = Webhook(made["secret"]).verify(request.body, request.headers)
    assert payload["data"]["subscription"]["id"] == made["id"]
    path = f"/v1/subscriptions/{made['id']}"
    (sent,) = client.get(f"{path}/alerts", headers=OPERATOR).json()["items"]
    assert (sent["id"], sent["state"], sent["map_version"]) == (request.id, "delivered", 1)
    for later in ("/v1/subscriptions", path):
        assert made["secret"] not in client.get(later, headers=OPERATOR).text


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer wrong"}])
def test_subscriptions_are_closed_without_the_token(client, headers):
    key = subscribe(client)["id"]
    paths = client.get("/openapi.json").json()["paths"]
    tried = [
        client.request(method, path.format(subscription_id=key), headers=headers, json=RULE)
        for path in paths
        for method in paths[path]
        if path.startswith("/v1/subscriptions")
    ]
    assert [answer.status_code for answer in tried] == [401] * 9


@pytest.mark.parametrize("facilities", ["name;lon;lat\nDam;7,0;46,5", FEATURE, json.dumps(FEATURE)])
def test_facilities_come_as_csv_or_geojson(client, facilities):
    (site,) = subscribe(client, facilities=facilities)["sites"]
    assert {key: value for key, value in site.items() if value} == DAM


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"webhook": "http://10.0.0.1/hunter2"}, "webhook: 10.0.0.1 is a private"),
        ({"notify": ["slack://hunter2"]}, "notify-1: not a complete slack:// URL"),
        ({"measure": "drs_12"}, "measure: maps have no drs_12"),
        ({"sites": []}, "give either sites or an area"),
        ({"facilities": "lon,lat\n7,46"}, "give one of"),
        ({"sites": [], "facilities": "lon,lat\n7,north"}, "facilities, line 2: lat is not"),
    ],
)
def test_a_bad_subscription_is_refused_with_its_cause(client, fields, cause):
    body = RULE | {"sites": [DAM]} | fields
    answer = client.post("/v1/subscriptions", json=body, headers=OPERATOR)
    assert answer.status_code in (400, 422)
    assert cause in answer.json()["detail"] and "hunter2" not in answer.text
    assert client.get("/v1/subscriptions", headers=OPERATOR).json() == {"items": []}


@pytest.mark.parametrize(("url", "count"), [(None, 1), ("localhost:80", 1), ("example.org", 0)])
def test_links_that_would_open_on_this_machine_alone_draw_a_warning(tmp_path, receiver, url, count):
    settings = Settings(**dict(local_settings(tmp_path)) | {"url": url})
    with TestClient(create_app(settings)) as client:
        warnings = subscribe(client, webhook=receiver.url)["warnings"]
    assert ["give the service the setting `url`" in one for one in warnings] == [True] * count


def test_swapped_coordinates_draw_a_warning(client, receiver):
    swapped = subscribe(client, sites=[DAM | {"lon": 46.5, "lat": 7}], webhook=receiver.url)
    assert "swapped" in swapped["warnings"][0]


def test_a_change_keeps_the_secret_and_repeats_no_alert(client, store, receiver):
    made = subscribe(client, webhook=receiver.url)
    path = f"/v1/subscriptions/{made['id']}"
    publish_map(store, 3)
    deliver_due(store)
    changed = RULE | {"sites": [DAM], "webhook": receiver.url, "threshold": 2.5}
    assert client.put(path, json=changed, headers=OPERATOR).json()["threshold"] == 2.5
    publish_map(store, 3)
    assert client.post(f"{path}/test", headers=OPERATOR).status_code == 202
    deliver_due(store)
    assert receiver.types == ["shaking.alert", "exercise.test"]
    Webhook(made["secret"]).verify(receiver.received[1].body, receiver.received[1].headers)
    assert client.delete(path, headers=OPERATOR).status_code == 204
    assert client.get(path, headers=OPERATOR).status_code == 404


def test_the_main_shock_stays_on_the_owners_list_with_its_level(client, store):
    link = subscribe(client, levels=[{"name": "act", "threshold": 2}])["link"]
    publish_map(store, 3)
    for n in range(1, 32):
        after = recent(id=f"after{n}", time=recent().time + timedelta(minutes=5 * n), magnitude=3)
        publish_map(store, 0.1, after)
    deliver_due(store)
    first = html.fromstring(client.get(f"{link}/").text)
    assert first.xpath("//li[span = 'act']/a/@href") == ["quake?lang=en"]
    assert len(first.xpath("//li")) == 31
    second = html.fromstring(client.get(f"{link}/{first.xpath('//nav/a/@href')[0]}").text)
    assert second.xpath("//li/a/@href") == ["quake?lang=en", "after1?lang=en"]


def test_a_changed_list_leaves_an_old_earthquake_alone_even_on_a_new_map(client, store):
    made = subscribe(client)
    publish_map(store, 3)
    deliver_due(store)
    with store.write() as session:
        for column in (EventRow.received, SubscriptionRow.created):
            session.execute(update(column.class_).values({column: recent().time - timedelta(2)}))
    path = f"/v1/subscriptions/{made['id']}"
    client.put(path, json=RULE | {"sites": [BUNKER]}, headers=OPERATOR).raise_for_status()
    publish_map(store, 3)
    deliver_due(store)
    assert len(client.get(f"{path}/alerts", headers=OPERATOR).json()["items"]) == 1
    page = client.get(f"{made['link']}/quake").text
    assert "as it was at the time" in page and "bunker" not in page


def test_the_page_says_when_its_message_has_not_arrived(client, store, receiver):
    link = subscribe(client, webhook=receiver.url)["link"]
    receiver.status = 410
    publish_map(store, 3)
    deliver_due(store)
    publish_map(store, 0.1)
    page = html.fromstring(client.get(f"{link}/quake").text)
    assert page.xpath("//td/span/text()") == ["alert"]
    assert page.xpath("//header/p[@class = 'muted']/b/text()") == [
        "That message could not be delivered.",
        "A later map has not been checked against your levels yet.",
    ]


def test_nothing_of_a_private_subscription_shows_without_the_token(client, store, receiver):
    made = subscribe(client, name="Secret owner", sites=[BUNKER], webhook=receiver.url)
    subscribe(client, public=True)
    store.events.withdraw(publish_map(store, 3))
    deliver_due(store)
    private_id = receiver.received[0].id
    shown = [
        "/v1/alerts.atom?drills=true",
        f"/v1/alerts.atom?subscription={made['id']}",
        f"/v1/alerts/{private_id}.xml",
        "/v1/events/quake/alerts",
        "/v1/events/quake",
    ]
    text = "".join(client.get(path).text for path in shown)
    assert not any(word in text for word in ("Secret", "01234", "54321", receiver.url))
    assert made["id"] not in client.get(shown[0]).text + client.get(shown[3]).text
    assert (len(feed(client).entries), len(feed(client, OPERATOR).entries)) == (2, 4)
    assert len(feed(client, OPERATOR, subscription=made["id"]).entries) == 2
    assert "Secret bunker" in client.get(shown[2], headers=OPERATOR).text
    assert "Secret bunker" in client.get(shown[3], headers=OPERATOR).text
    assert client.get(shown[0], headers={"Authorization": "Bearer old"}).status_code == 401
    assert client.get("/v1/alerts.atom?subscription=typo", headers=OPERATOR).status_code == 404


def test_turning_private_takes_its_messages_out_of_the_open_feed(client, store):
    made = subscribe(client, public=True)
    publish_map(store, 3)
    deliver_due(store)
    client.put(f"/v1/subscriptions/{made['id']}", json=RULE | {"sites": [DAM]}, headers=OPERATOR)
    store.events.withdraw("quake")
    deliver_due(store)
    assert (len(feed(client).entries), len(feed(client, OPERATOR).entries)) == (0, 2)


def test_exercises_are_in_the_feed_only_on_request(client, store):
    subscribe(client, public=True, drills=True)
    publish_map(store, 3, earthquake(kind="simulated"))
    deliver_due(store)
    assert feed(client).entries == []
    (entry,) = feed(client, drills=True).entries
    cap = etree.fromstring(client.get(entry.links[0].href).content)
    assert cap.findtext(f"{{{CAP}}}status") == "Exercise"


def test_the_feed_pages_back_and_is_not_sent_again_unchanged(client, store, monkeypatch):
    monkeypatch.setattr(alert_feed, "_FEED_PAGE", 2)
    for name in "ABC":
        subscribe(client, public=True, sites=[DAM | {"name": name}])
    publish_map(store, 3)
    deliver_due(store)
    first = feed(client)
    following = next(link.href for link in first.feed.links if link.rel == "next")
    entries = first.entries + feedparser.parse(client.get(following).content).entries
    assert [entry.title.split(" at ")[1][0] for entry in entries] == ["C", "B", "A"]
    held = {"If-None-Match": client.get("/v1/alerts.atom").headers["etag"]}
    assert client.get("/v1/alerts.atom", headers=held).status_code == 304


@pytest.mark.parametrize("place", ["<script>alert(1)</script>", "=cmd|' /C calc'!A0"])
def test_a_place_name_shows_as_text_in_the_feed(client, store, place):
    subscribe(client, public=True)
    publish_map(store, 3, recent(place=place))
    deliver_due(store)
    content = client.get("/v1/alerts.atom").content
    assert b"<script" not in content
    assert place in etree.fromstring(content).findtext(f".//{{{CAP}}}headline")
    assert place in feed(client).entries[0].title
