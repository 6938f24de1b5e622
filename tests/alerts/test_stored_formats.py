"""What a release has stored must open in every later one. Add to these; never edit them."""

from alpshake.alerts.message import Message
from alpshake.alerts.subscription import Subscription
from alpshake.store.alerts.messages import last_messages
from alpshake_workers.alert_checking import check_next
from tests.store.stores import finish, open_store, unpack_home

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
TIME = "2026-01-25T17:32:05Z"
ORIGIN = {"id": "a", "time": TIME, "lon": 7.4, "lat": 46.3, "depth_km": 8.0, "magnitude": 5.8}
MESSAGE_1 = {
    "format_version": 1,
    "id": "msg_2",
    "type": "update",
    "created": TIME,
    "sender": "alpshake",
    "exercise": True,
    "subscription": RULE | {"id": "sub_1", "unit": "cm"},
    "map": {
        "event_id": "a",
        "origin": ORIGIN | {"kind": "simulated"},
        "version": 2,
        "model_only": False,
        "stations_used": 12,
        "notices": ["SIMULATED"],
        "url": None,
    },
    "passed": True,
    "outcome": {
        "places": [SITE | {"median": 5.1, "sigma": 0.92, "probability": 0.94}],
        "sites_off_map": 0,
        "area_km2": None,
        "outline": [],
    },
    "no_longer": ["Émosson"],
    "references": [{"id": "msg_1", "created": TIME, "sender": "alpshake"}],
}


def test_version_1_opens_whole():
    stored = [(Subscription, SUBSCRIPTION_1), (Subscription, AREA_1), (Message, MESSAGE_1)]
    for model, content in stored:
        assert model.model_validate(content).model_dump(mode="json", exclude_unset=True) == content


def test_an_alert_that_the_first_release_sent_is_updated_and_cancelled(tmp_path):
    unpack_home("0002", tmp_path)
    with open_store(tmp_path) as store:

        def last_message():
            while check_next(store):
                pass
            with store.read() as session:
                (content,) = last_messages(session, "simulated-drill").values()
            return Message.model_validate(content)

        alert, event = last_message(), store.events.get("simulated-drill")
        larger = {"magnitude": event.origin.magnitude + 2, "updated": None}
        store.events.accept(event.origin.model_copy(update=larger), event.source)
        store.operations.exclude("*.*", event_id=event.id)
        finish(store, event.id)
        update = last_message()
        assert (update.type, update.references[0].id) == ("update", alert.id)
        assert update.changes[0].after > 2 * alert.outcome.places[0].median
        store.events.withdraw(event.id)
        assert last_message().type == "cancel"
