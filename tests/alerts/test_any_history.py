"""Whatever happens to an earthquake, a list and a receiver, in whatever order, in a real store.

The truth is kept here apart from the service: the maps are known in closed form.
"""

import csv
import io
import math
import random
from datetime import timedelta

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select, update

from alpshake.store.database.alert_tables import DeliveryRow, MessageRow
from alpshake.store.database.tables import EventRow, utc_now
from alpshake.store.store import Store
from alpshake_services.web.app import create_app
from alpshake_workers.alert_delivery import deliver_due
from tests.alerts.receivers import receiving
from tests.alerts.service import local_settings, publish_map, recent
from tests.servers import TOKEN

NAMES = ("look", "inspect", "act")
PEAKS = (0.3, 1.7, 5, 13, 70)
STATIONS = ((), range(2), range(5), range(8), range(1, 9))
STEPS = 30


class History:
    """One subscription and one earthquake. A facility's name begins with its own letter."""

    def __init__(self, seed, store, client, receiver):
        self.random, self.store, self.client, self.receiver = (
            random.Random(seed),
            store,
            client,
            receiver,
        )
        self.event = recent(id=f"quake{seed}", time=recent().time - timedelta(minutes=10 * seed))
        self.sites = {
            name: {"name": name, "lon": 7.02 + n / 10, "lat": 46.4} for n, name in enumerate("ABCD")
        }
        self.listed, self.scale = list("ABC"), 1
        made = client.post("/v1/subscriptions", json=self.definition()).json()
        self.path, self.link = f"/v1/subscriptions/{made['id']}", made["link"]
        self.id, self.is_withdrawn = made["id"], False
        self.levels, self.support = {}, {}  # by letter: as last told, and the most stations for it
        self.sent = []
        self.map()

    def definition(self):
        return {
            "name": "Dams",
            "measure": "drs_3",
            "levels": [
                {"name": name, "threshold": self.scale * 3**n} for n, name in enumerate(NAMES)
            ],
            "sites": [self.sites[letter] for letter in self.listed],
            "webhook": self.receiver.url,
        }

    def map(self):
        """A revision, more records, or lost ones."""
        if self.is_withdrawn:
            self.store.events.reinstate(self.event.id)
            self.is_withdrawn = False
        peak, stations = self.random.choice(PEAKS), self.random.choice(STATIONS)
        provisional = int(bool(stations) and self.random.random() < 0.25)
        self.event = self.event.model_copy(
            update={"magnitude": self.random.choice((5, 6)), "updated": utc_now()}
        )
        publish_map(self.store, peak, self.event, stations=stations, provisional=provisional)
        on_map = {
            letter: sum(
                peak * math.exp(-4 * (site["lon"] - 7)) > self.scale * 3**n for n in range(3)
            )
            for letter in self.listed
            if "period_s" not in (site := self.sites[letter])
        }
        before, told = self.levels, self.told()
        for letter in self.sites:
            old, new = before.get(letter, 0), told.get(letter, 0)
            assert new >= on_map.get(letter, 0), "an alert was missed"
            assert new in (old, on_map.get(letter)), "a level that no map gave"
            if new < old:
                assert not provisional and len(stations) >= self.support[letter], "no evidence"
            elif new > on_map.get(letter, new):
                assert provisional or stations != range(8), "the best evidence did not lower it"
            if new == on_map.get(letter):
                self.support[letter] = max(len(stations), self.support.get(letter, 0)) if new else 0

    def finish_or_review(self):
        if self.is_withdrawn:
            return
        with self.store.write() as session:
            session.execute(update(EventRow).filter_by(id=self.event.id).values(status="complete"))
        version = self.store.events.get(self.event.id).latest_version
        self.store.operations.review(self.event.id, version, reviewed=self.random.random() < 0.5)
        assert self.levels == self.told()

    def withdraw(self):
        self.store.events.withdraw(self.event.id)
        self.is_withdrawn, self.support = True, {}
        assert not self.told()

    def change_the_list(self):
        letter, page = self.random.choice("ABCD"), self.page()
        site = self.sites[letter]
        match self.random.randrange(6):
            case 0:
                site["lon"] += 0.0001
            case 1 if letter in self.listed:
                site["name"] += "'"
            case 2 if self.listed != [letter]:
                self.listed = [one for one in "ABCD" if (one in self.listed) != (one == letter)]
            case 3:
                site.pop("period_s", None) or site.update(period_s=12)
            case 4:
                self.scale = self.random.choice((0.5, 1, 2))
        self.random.shuffle(self.listed)
        self.client.put(self.path, json=self.definition()).raise_for_status()
        count = len(self.sent)
        assert self.levels == self.told() and len(self.sent) == count
        assert self.page() == page

    def trouble(self):
        """The receiver fails, is gone or is back; and three days pass for what waits."""
        self.receiver.status = self.random.choice((204, 204, 500, 410))
        with self.store.write() as session:
            long_ago = utc_now() - timedelta(hours=self.random.choice((0, 73)))
            waiting = update(DeliveryRow).filter_by(state="pending")
            session.execute(waiting.values(due=utc_now(), created=long_ago))
        assert self.levels == self.told()

    def told(self):
        """Let the service work, and hold what it then says to the invariants."""
        deliver_due(self.store)
        with self.store.read() as session:
            its_own = select(MessageRow.message).filter_by(subscription_id=self.id)
            sent = session.scalars(its_own.order_by(MessageRow.number)).all()
        assert len(sent) - len(self.sent) <= 1
        if len(sent) > len(self.sent):
            assert is_news(self.sent[-1] if self.sent else None, sent[-1]), "nothing had changed"
        self.sent = sent
        places = sent[-1]["outcome"]["places"] if sent else []
        rows = self.page()
        assert [
            (row["name"], row["level"], float(row["median"])) for row in rows if row["level"]
        ] == [(place["name"], place["level"], place["median"]) for place in places], (
            "the page differs from the last message"
        )
        assert {row["status"] == "withdrawn" for row in rows} == {self.is_withdrawn}
        self.levels = {place["name"][0]: place["level_rank"] for place in places}
        assert len(self.levels) == len(places), "a facility was taken for two"
        return self.levels

    def page(self):
        answer = self.client.get(f"{self.link}/{self.event.id}/facilities.csv").raise_for_status()
        return list(csv.DictReader(io.StringIO(answer.text)))

    def end(self):
        """Once the way to the owner is mended, the last message arrives, and arrives last."""
        self.receiver.status = 204
        self.client.put(self.path, json=self.definition()).raise_for_status()
        self.told()
        if self.sent:
            assert self.receiver.received[-1].id == self.sent[-1]["id"]
            assert (
                self.client.get(f"{self.path}/alerts").json()["items"][-1]["state"] == "delivered"
            )
        self.client.delete(self.path)


def is_news(last, message):
    def told(one):
        return {place["name"][0]: place for place in one["outcome"]["places"]} if one else {}

    old, new = told(last), told(message)
    if message["type"] == "cancel":
        return last["type"] != "cancel"
    if message["type"] == "final":
        return any(
            last["map"][key] != message["map"][key] for key in ("version", "final", "reviewed")
        )
    return old.keys() != new.keys() or any(
        old[key]["level"] != new[key]["level"]
        or not 0.501 < new[key]["median"] / old[key]["median"] < 1.999
        for key in old
    )


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with (
        Store(local_settings(tmp_path_factory.mktemp("home"))) as store,
        TestClient(create_app(store.settings), headers={"Authorization": f"Bearer {TOKEN}"}) as api,
    ):
        yield store, api


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 6))]
)
def test_no_level_falls_without_evidence_and_the_page_is_the_last_message(service, seed):
    with receiving() as receiver:
        history = History(seed, *service, receiver)
        steps = {
            history.map: 8,
            history.change_the_list: 4,
            history.trouble: 3,
            history.finish_or_review: 2,
            history.withdraw: 1,
        }
        for step in history.random.choices(list(steps), list(steps.values()), k=STEPS):
            step()
        history.end()
        assert len(history.sent) > 1
