"""What a release has stored must open in every later one. Add to these; never edit them."""

import json
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import JSON, column, select, table, text
from starlette.testclient import TestClient

from alpshake.alerts.message import Message
from alpshake.alerts.state import AlertState
from alpshake.alerts.subscription import Subscription
from alpshake.store.alerts.states import states_of
from alpshake.store.database import schema
from alpshake.store.database.alert_tables import MessageRow, SubscriptionRow
from alpshake_services.web.app import create_app
from alpshake_workers.alert_checking import check_next
from tests.store.stores import database, finish, open_store, postgres, unpack_home

__all__ = ["database", "postgres"]

DRILL = "simulated-drill"
SITE = {"name": "Zeuzier", "lon": 7.433, "lat": 46.347, "threshold": 1.25}
RULE = {"name": "Dams", "measure": "drs_3", "threshold": 1.0, "probability": 0.2}
RULE |= {"severity": "Severe", "public": False}
SUBSCRIPTION_1 = RULE | {
    "sites": [SITE],
    "area": None,
    "webhook": "https://pager.example.org/quake",
    "notify": ["mailtos://mail.example.org?to=duty@example.org"],
    "drills": True,
}
SQUARE = [[7.0, 46.0], [8.0, 46.0], [8.0, 47.0], [7.0, 47.0], [7.0, 46.0]]
AREA_1 = SUBSCRIPTION_1 | {"sites": [], "area": {"type": "MultiPolygon", "coordinates": [[SQUARE]]}}


def test_subscriptions_of_the_first_release_open_whole():
    for content in (SUBSCRIPTION_1, AREA_1):
        opened = Subscription.model_validate(content)
        assert opened.model_dump(mode="json", exclude_unset=True) == content


def states(store):
    while check_next(store):
        pass
    with store.read() as session:
        stored = states_of(session, DRILL)
    return {key: AlertState.model_validate(one) for key, one in stored.items()}


def holds(whole, part):
    if isinstance(part, dict):
        return all(holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return all(holds(*pair) for pair in zip(whole, part, strict=True))
    return whole == part


def copy_into(store, home, revision):
    """The rows that alerts rest on, from a release's SQLite file into an empty database."""
    schema.migrate(store.database, revision)
    with closing(sqlite3.connect(home / "alpshake.sqlite")) as source, store.write() as session:
        for name in ("events", "versions", "subscriptions", "alert_messages"):
            kinds = {one[1]: one[2] for one in source.execute(f"PRAGMA table_info({name})")}
            for row in source.execute(f"SELECT * FROM {name}"):
                values = {
                    key: bool(value) if kinds[key] == "BOOLEAN" else value
                    for key, value in zip(kinds, row, strict=True)
                }
                into = f"INSERT INTO {name} ({', '.join(kinds)}) VALUES (:{', :'.join(kinds)})"
                session.execute(text(into), values)


@pytest.mark.parametrize(
    ("revision", "under_alert"), [("0002", [["0"]]), ("0007", [["0", "1", "2"], ["area"]])]
)
def test_every_stored_message_opens_whole(tmp_path, database, revision, under_alert):
    unpack_home(revision, tmp_path / "old")
    with open_store(tmp_path / "new", migrate=False, **database) as store:
        copy_into(store, tmp_path / "old", revision)
        with store.read() as session:
            before = session.scalars(
                select(column("message", JSON)).select_from(table("alert_messages"))
            ).all()
        schema.migrate(store.database)
        with store.read() as session:
            after = session.scalars(select(MessageRow.message).order_by(MessageRow.number)).all()
        assert holds([Message(**one).model_dump(mode="json") for one in after], before)
        kinds = {
            notice.kind for one in after if one["map"] for notice in Message(**one).map.notices
        }
        assert kinds and "other" not in kinds
        assert sorted(sorted(one.evidence) for one in states(store).values()) == under_alert


def test_an_alert_that_the_first_release_sent_is_updated_and_cancelled(tmp_path):
    unpack_home("0002", tmp_path)
    with open_store(tmp_path) as store:

        def last_message():
            (state,) = states(store).values()
            return state.message

        alert, event = last_message(), store.events.get(DRILL)
        larger = {"magnitude": event.origin.magnitude + 2, "updated": None}
        store.events.accept(event.origin.model_copy(update=larger), event.source)
        store.operations.exclude("*.*", event_id=event.id)
        finish(store, event.id)
        update = last_message()
        assert (update.type, update.references[0].id) == ("update", alert.id)
        assert update.changes[0].after > 2 * alert.outcome.places[0].median
        store.events.withdraw(event.id)
        assert last_message().type == "cancel"


@pytest.mark.parametrize("revision", ["0002", "0007"])
def test_an_alert_that_stands_at_the_upgrade_is_neither_repeated_nor_cleared(tmp_path, revision):
    unpack_home(revision, tmp_path)
    with closing(sqlite3.connect(tmp_path / "alpshake.sqlite")) as old, old:
        # The owner had moved the dam by 10 m, and put it last, since the last message.
        key, stored = old.execute("SELECT id, definition FROM subscriptions").fetchone()
        dam, *others = (definition := json.loads(stored))["sites"]
        definition["sites"] = [*others, dam | {"lat": dam["lat"] + 0.0001}]
        old.execute(
            "UPDATE subscriptions SET definition = ? WHERE id = ?", (json.dumps(definition), key)
        )
    # On this ground the stored maps cannot be repeated, and new ones are far weaker.
    with open_store(tmp_path, sites={"default_vs30": 2000}) as store:

        def told():
            return {key: state.message for key, state in states(store).items()}

        before, event = told(), store.events.get(DRILL)
        store.operations.review(DRILL, event.latest_version)
        for one, last in before.items():
            # The first release said nothing when the shaking doubled, so that is news now.
            now = told()[one]
            assert now == last or (revision == "0002" and now.changes[0].steps > 1)
        before = told()
        with store.read() as session:
            link_key = session.get_one(SubscriptionRow, key).link_key
        with TestClient(create_app(store.settings)) as api:
            items = api.get(f"/facilities/{link_key}/{DRILL}/facilities.json").json()["items"]
        assert [(one["name"], one["level"], one["median"]) for one in items if one["level"]] == [
            (place.name, place.level, place.median) for place in before[key].outcome.places
        ]

        smaller = {"magnitude": event.origin.magnitude - 2, "updated": None}
        store.events.accept(event.origin.model_copy(update=smaller), event.source)
        store.operations.exclude("*.*", event_id=DRILL)
        finish(store, DRILL)
        assert set(states(store)[key].held.values()) == {"less evidence"}
        for one, state in states(store).items():
            assert [(p.id, p.level) for p in state.message.outcome.places] == [
                (p.id, p.level) for p in before[one].outcome.places
            ]
