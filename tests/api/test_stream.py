import json
from contextlib import contextmanager

import httpx
import pytest
from sqlalchemy import delete

from alpshake.store.database.tables import ChangeRow
from alpshake.store.errors import StorageError
from alpshake_services.api import change_feed
from tests.api.running import origin, problem, running
from tests.servers import wait_for


def parse(lines):
    fields = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            fields[name] = json.loads(value) if name == "data" else value
        else:
            yield fields
            fields = {}


@contextmanager
def stream(api, last_id=None, **parameters):
    headers = {} if last_id is None else {"Last-Event-ID": str(last_id)}
    with api.reader.stream("GET", "/v1/stream", headers=headers, params=parameters) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        yield parse(response.iter_lines())


def next_event(messages):
    return next(message for message in messages if message["event"] == "event")


def caught_up(api, last_id):
    with stream(api, last_id, follow=False) as messages:
        return list(messages)


def test_each_client_follows_an_event_to_its_map_and_gets_nothing_older(api):
    api.post(origin("before", lon=9))
    api.work()
    with stream(api) as one, stream(api) as other:
        assert next(one)["event"] == next(other)["event"] == "heartbeat"
        api.post(origin(place="two\nlines"))
        api.work()
        for messages in (one, other):
            created, mapped = next_event(messages)["data"], next_event(messages)["data"]
            assert (created["id"], created["change"]) == ("quake", "created")
            assert (mapped["change"], mapped["latest_version"]) == ("map", 1)
    wait_for(lambda: api.service.changes.clients == 0, "the streams to be let go")


@pytest.mark.slow
def test_a_client_resumes_without_loss_or_repeat(api):
    with stream(api) as messages:
        position = next(messages)["id"]
    for n in range(210):  # more than one batch
        api.store.events.accept(origin(magnitude=3 + n / 100), "folder", fetch_records=False)
    missed = caught_up(api, position)[1:]
    assert [message["data"]["revision"] for message in missed] == list(range(1, 211))
    assert caught_up(api, missed[-3]["id"])[1:] == missed[-2:]


@pytest.mark.parametrize("last_id", ["999", "abc", "-1", "9" * 5000], ids=lambda text: text[:5])
def test_an_unknown_position_resets(api, last_id):
    api.post(origin())
    assert [(m["event"], m["id"]) for m in caught_up(api, last_id)] == [("reset", "1")]


def test_a_position_that_was_pruned_resets(api):
    for n in range(4):
        api.post(origin(magnitude=3 + n))
    with api.store.write() as session:
        session.execute(delete(ChangeRow).where(ChangeRow.id < 3))
    assert [message["event"] for message in caught_up(api, 1)] == ["reset"]
    assert [message["id"] for message in caught_up(api, 2)[1:]] == ["3", "4"]


def test_heartbeats_go_on_until_the_database_fails(api, monkeypatch):
    def fail():
        raise StorageError("down")

    monkeypatch.setattr(change_feed, "HEARTBEAT_S", 0.05)
    with stream(api) as messages:
        assert [next(messages)["event"] for _ in range(3)] == ["heartbeat"] * 3
        monkeypatch.setattr(api.store.monitor, "last_change_id", fail)
        assert {message["event"] for message in messages} <= {"heartbeat"}  # and it ends


def test_streams_are_limited_and_end_cleanly_with_the_server(tmp_path):
    with httpx.Client(trust_env=False, timeout=60) as client:
        with running(tmp_path, api={"max_streams": 1}) as api:
            response = client.send(client.build_request("GET", f"{api.url}/v1/stream"), stream=True)
            messages = parse(response.iter_lines())
            next(messages)
            assert "max_streams" in problem(api.reader.get("/v1/stream"), 429)
        assert {message["event"] for message in messages} <= {"heartbeat"}
