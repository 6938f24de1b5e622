"""Operators' tokens and sessions, and the log, the dry run and the precondition of a change."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select

from alpshake.store import operators
from alpshake.store.audit import Act, read_log
from alpshake.store.database.tables import Base, utc_now
from alpshake.store.errors import ConflictError, StorageError
from alpshake.store.store import Store
from alpshake_services.api.http import rate_limit
from alpshake_services.web.app import create_app
from alpshake_workers.alert_delivery import deliver_due
from tests.alerts.known_maps import BRIDGE, DAM
from tests.alerts.service import publish_map, recent, subscribe
from tests.api.running import local_settings, origin, problem, running
from tests.peaks.invented_peaks import invented_peaks
from tests.servers import TOKEN
from tests.source.written_sources import fault
from tests.store.stores import database, postgres

__all__ = ["database", "postgres"]

ADMIN = Act("root")
EVENT = "/v1/events/quake"
RULE = {"name": "Dams", "measure": "drs_3", "threshold": 2, "sites": [DAM]}
RUPTURE = fault([(7, 46.5, 2), (7.1, 46.5, 2), (7.1, 46.5, 9), (7, 46.5, 9), (7, 46.5, 2)])


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture
def start(tmp_path):
    """Starts an API process on the test's home folder, and gives a client of it."""
    started = []

    def client(**settings):
        app = create_app(local_settings(tmp_path, **settings))
        started.append(app.state.service)
        made = TestClient(app)
        made.store = app.state.service.store
        return made

    yield client
    for service in started:
        service.close()


def sign_in(client, token, **headers):
    answer = client.post("/v1/session", json={"token": token}, headers=headers)
    assert answer.status_code == 200, answer.text
    client.headers["Alpshake-CSRF"] = answer.json()["csrf_token"]
    return answer


def all_rows(store):
    with store.read() as session:
        return [session.execute(select(table)).all() for table in Base.metadata.sorted_tables]


def test_an_operator_turns_writing_on_until_revoked_on_every_machine(start, database):
    first, second = (start(api_token=None, **database) for _ in range(2))
    assert "operator add" in problem(first.post(f"{EVENT}/withdraw"), 403)
    token = first.store.operators.add("Anna Müller", ADMIN)
    first.store.operators.add("Beat", ADMIN)
    assert second.get("/v1/status").json()["writable"]
    sign_in(first, token)
    second.cookies, second.headers = first.cookies, first.headers
    assert second.post("/v1/events", content=origin().model_dump_json()).status_code == 202
    assert second.get(f"{EVENT}/log").json()["items"][0]["operator"] == "Anna Müller"
    stored = repr(all_rows(first.store))
    assert token not in stored and first.cookies["alpshake_session"] not in stored

    first.store.operators.revoke("anna  müller", ADMIN)
    again = first.store.operators.add("Anna Müller", ADMIN)
    assert second.get("/v1/session").json()["operator"] is None
    assert second.post(f"{EVENT}/withdraw").status_code == 401
    assert second.post(f"{EVENT}/withdraw", headers=bearer(token)).status_code == 401
    assert second.post(f"{EVENT}/withdraw", headers=bearer(again)).status_code == 200


def test_a_session_is_guarded_and_ends_by_time_by_choice_or_with_its_token(start, monkeypatch):
    client = start(api={"open_reading": False, "session_hours": 2})
    cookie = sign_in(client, TOKEN).headers["set-cookie"].lower()
    assert {"httponly", "samesite=strict", "max-age=7200"} == set(cookie.split("; ")[1:])
    assert "private" in client.get("/v1/events").headers["cache-control"]
    for proof in ("", "0" * 64):
        for method, path in (("POST", f"{EVENT}/withdraw"), ("DELETE", "/v1/session")):
            refused = client.request(method, path, headers={"Alpshake-CSRF": proof})
            assert "Alpshake-CSRF" in problem(refused, 403)
    as_form = {"content": f'{{"token": "{TOKEN}"}}', "headers": {"Content-Type": "text/plain"}}
    assert "set-cookie" not in client.post("/v1/session", **as_form).headers

    held = {"Cookie": cookie.partition("=")[0] + "=" + client.cookies["alpshake_session"]}
    other_token = start(api={"open_reading": False}, api_token="another-shared-token")
    assert other_token.get("/v1/events", headers=held).status_code == 401
    with monkeypatch.context() as later:
        later.setattr(operators, "utc_now", lambda: utc_now() + timedelta(hours=2))
        assert client.get("/v1/events").status_code == 401
    assert client.get("/v1/events", headers=held).status_code == 200
    assert client.delete("/v1/session").status_code == 204
    assert client.get("/v1/events", headers=held).status_code == 401
    assert "Secure" in sign_in(client, TOKEN, Origin="https://shake.example").headers["set-cookie"]


def test_wrong_tokens_are_limited_and_lock_out_only_a_token_that_could_be_guessed(
    start, monkeypatch
):
    clock = [0.0]
    monkeypatch.setattr(rate_limit, "monotonic", lambda: clock[0])
    client = start(api_token="short")
    token = client.store.operators.add("Anna", ADMIN)

    def statuses(offered):
        with_header = client.post("/v1/exclusions", headers=bearer(offered), json={})
        signing_in = client.post("/v1/session", json={"token": offered})
        return with_header.status_code, signing_in.status_code

    assert [statuses(f"guess{n}") for n in range(6)] == [(401, 401)] * 5 + [(429, 429)]
    assert statuses("short") == (429, 429)
    assert statuses(token) == (422, 200)
    assert client.get("/v1/events", headers=bearer("guess")).status_code == 200  # as a reader
    clock[0] += 31
    assert statuses("short") == (422, 200)


def test_a_database_that_is_down_signs_nobody_out_and_hides_no_status(start, monkeypatch):
    def fail(_):
        raise StorageError("database: gone")

    client = start()
    sign_in(client, TOKEN)
    monkeypatch.setattr(client.store.operators, "session_of", fail)
    assert client.get("/v1/status").status_code == 200
    assert client.get("/v1/session").status_code == 503
    assert client.post(f"{EVENT}/withdraw").status_code == 503


@pytest.mark.slow
def test_every_route_that_changes_something_can_be_tried_first_and_is_logged(start, database):
    client = start(**database)
    store = client.store
    publish_map(store, 3)
    sign_in(client, store.operators.add("Anna", ADMIN))
    peaks = invented_peaks(recent(), stations=3)
    felt = ("data", ("felt.csv", "lon,lat,intensity\n7.1,46.4,5\n"))
    rule = f"/v1/subscriptions/{subscribe(store).id}"
    changes = [
        ("review", "POST", f"{EVENT}/maps/1/review", {}),
        ("undo_review", "DELETE", f"{EVENT}/maps/1/review", {}),
        ("submit", "POST", "/v1/events", {"content": recent(magnitude=6).model_dump_json()}),
        ("correct_origin", "PATCH", f"{EVENT}/origin", {"json": {"depth_km": 5}}),
        ("add_files", "POST", f"{EVENT}/data", {"files": [("data", ("p.xml", peaks)), felt]}),
        ("remove_felt", "DELETE", f"{EVENT}/felt?file=felt.csv", {}),
        ("set_rupture", "PUT", f"{EVENT}/rupture", {"content": RUPTURE}),
        ("remove_rupture", "DELETE", f"{EVENT}/rupture", {}),
        ("reprocess", "POST", f"{EVENT}/reprocess", {}),
        ("exclude", "POST", "/v1/exclusions", {"json": {"pattern": "XX.P001"}}),
        ("remove_exclusion", "DELETE", "/v1/exclusions/{}", {}),
        ("withdraw", "POST", f"{EVENT}/withdraw", {}),
        ("reinstate", "POST", f"{EVENT}/reinstate", {}),
        ("subscribe", "POST", "/v1/subscriptions", {"json": RULE}),
        ("replace_subscription", "PUT", rule, {"json": RULE}),
        ("renew_link", "POST", f"{rule}/link", {}),
        ("revoke_link", "DELETE", f"{rule}/link", {}),
        ("send_test", "POST", f"{rule}/test", {}),
        ("unsubscribe", "DELETE", rule, {}),
    ]
    for action, method, path, body in changes:
        url = path.format(*(one.id for one in store.operations.exclusions()))
        url += f"{'&' if '?' in url else '?'}reason=for {action}"
        before = all_rows(store)
        preview = client.request(method, f"{url}&dry_run=true", **body).json()
        assert "dry_run?" in problem(client.request(method, f"{url}&dryrun=1", **body), 422)
        stale = client.request(method, f"{url}&if_unchanged=quake:0:0", **body)
        assert "has changed" in problem(stale, 409)
        assert all_rows(store) == before, action
        assert client.request(method, url, **body).is_success
        entry = client.get("/v1/log").json()["items"][0]
        assert (entry["operator"], entry["action"], entry["reason"]) == (
            "Anna",
            action,
            f"for {action}",
        )
        assert preview["log"][0]["action"] == action

    writing = [
        operation
        for path, methods in client.get("/openapi.json").json()["paths"].items()
        for method, operation in methods.items()
        if method != "get"
        and any(one["name"] == "dry_run" for one in operation.get("parameters", ()))
    ]
    assert len(writing) == len(changes)
    client.cookies.clear()
    for_readers = client.get(f"{EVENT}/log").json()["items"]
    assert [one["action"] for one in for_readers] == [one[0] for one in changes[12::-1]]
    assert client.get("/v1/log").status_code == 401
    stream = client.get("/v1/stream?follow=false", headers={"Last-Event-ID": "0"}).text
    assert store.events.get("quake").edit_tag in stream
    assert "Anna" not in stream + repr(for_readers)


def test_a_dry_run_names_those_who_are_then_sent_a_message(start):
    client = start()
    store, client.headers = client.store, bearer(TOKEN)
    subscribe(store, name="Alerted")
    subscribe(store, name="Wants the last word", also=["final"])
    subscribe(store, name="Far away", sites=[BRIDGE])
    publish_map(store, 3)

    def foreseen(route):
        preview = client.post(f"{EVENT}/{route}?dry_run=true").json()
        return [(one["name"], one["message"], one["when"]) for one in preview["recipients"]]

    def sent(route):
        before = len(client.get(f"{EVENT}/alerts").json()["items"])
        client.post(f"{EVENT}/{route}").raise_for_status()
        deliver_due(store)
        new = client.get(f"{EVENT}/alerts").json()["items"][before:]
        return sorted((one["subscription"], one["type"], "now") for one in new)

    assert [name for name, *_ in foreseen("withdraw")] == ["Alerted", "Wants the last word"]
    deliver_due(store)
    assert foreseen("reprocess") == [
        ("Alerted", "update", "if_changed"),
        ("Wants the last word", "update", "if_changed"),
        ("Far away", "alert", "if_passed"),
    ]
    review = "maps/1/review"
    assert foreseen(review) == sent(review) == [("Wants the last word", "final", "now")]
    cancelled = [("Alerted", "cancel", "now"), ("Wants the last word", "cancel", "now")]
    assert sorted(foreseen("withdraw")) == sent("withdraw") == cancelled
    assert [when for *_, when in foreseen("reinstate")] == ["if_passed_again"] * 2 + ["if_passed"]


def test_of_those_who_act_at_once_on_what_they_saw_only_one_does(tmp_path, database):
    with Store(local_settings(tmp_path, **database)) as store:
        seen = store.events.accept(origin(), "fdsn:x").event.edit_tag

        def correct(n):
            try:
                return store.events.correct("quake", {"depth_km": n}, Act(f"No. {n}", "deep", seen))
            except ConflictError as error:
                return str(error)

        with ThreadPoolExecutor(4) as threads:
            outcomes = list(threads.map(correct, range(10, 14)))
        (won,) = (one for one in outcomes if not isinstance(one, str))
        told = f"correct_origin by No. {won.origin.depth_km:g} at"
        assert sum(told in str(one) for one in outcomes) == 3

        assert store.events.accept(origin(), "fdsn:x", freshness="live").outcome == "unchanged"
        store.events.accept(origin(magnitude=5, updated=utc_now()), "fdsn:x")
        with pytest.raises(ConflictError, match="fdsn:x has revised its origin"):
            store.events.withdraw("quake", Act("Anna", if_unchanged=won.edit_tag))


def test_a_corrected_origin_keeps_the_rest_but_not_the_name_of_another_place(start):
    client = start()
    client.headers = bearer(TOKEN)
    client.store.events.accept(origin(place="Sion", rake_deg=90, agency="SED"), "fdsn:x")

    def correct(**fields):
        return client.patch(f"{EVENT}/origin", json=fields)

    assert correct(magnitude=5).json()["place"] == "Sion"
    moved = correct(lon=9.53, lat=46.85).json()
    assert "Chur" in moved["place"]
    assert [moved["origin"][name] for name in ("magnitude", "rake_deg", "agency")] == [5, 90, "SED"]
    assert "already" in problem(correct(magnitude=5), 400)
    assert "latitude" in problem(correct(lat=146), 400)
    assert "depth" in problem(correct(depth=3), 422)


@pytest.mark.slow
def test_the_commands_name_their_operator_and_a_backup_keeps_all_but_sessions(
    cli, tmp_path, monkeypatch
):
    home = tmp_path / "home"
    anna, beat = (cli("operator", "add", n, "--home", home).out.strip() for n in ("Anna", "Beat"))
    assert "revoke it first" in cli("operator", "add", "ANNA", "--home", home).err
    with running(home, api_token=None, api={"open_reading": False}) as api:

        def run(token, *arguments):
            monkeypatch.setenv("ALPSHAKE_API_TOKEN", token)
            return cli(*arguments, "--url", api.url)

        api.store.events.accept(origin(), "fdsn:x", fetch_records=False)
        tried = run(anna, "event", "withdraw", "quake", "--dry-run")
        assert "--if-unchanged quake:1:0" in tried.err
        assert run(beat, "exclude", "XX.A", "--event", "quake", "--reason", "gain").code == 0
        late = run(anna, "event", "withdraw", "quake", "--if-unchanged", "quake:1:0")
        assert (late.code, "exclude by Beat" in late.err) == (2, True)
        assert "Beat changed" in run(anna, "event", "withdraw", "quake", "--reason", "blast").err
        rows = csv.DictReader(io.StringIO(run(anna, "log", "quake").out))
        logged = [(row["operator"], row["action"], row["reason"]) for row in rows]
        assert logged == [("Anna", "withdraw", "blast"), ("Beat", "exclude", "gain")]

        with api.reader.stream("GET", "/v1/stream", headers=bearer(beat)) as stream:
            assert cli("operator", "revoke", "Beat", "--home", home).code == 0
            run(anna, "event", "reinstate", "quake")
            assert b'"pending"' not in stream.read()  # which returns, as the stream has ended
        cookie = api.store.operators.open_session("Anna", timedelta(hours=1))

    assert cli("regions", "--remove", "--reason", "outdated", "--home", home).code == 0
    assert cli("backup", tmp_path / "copy", "--home", home).code == 0
    assert cli("restore", tmp_path / "copy", "--home", tmp_path / "new").code == 0
    with Store(local_settings(tmp_path / "new")) as store, store.read() as session:
        assert [store.operators.holder_of(token) for token in (anna, beat)] == ["Anna", None]
        assert store.operators.session_of(cookie) is None
        log = read_log(session, None, 100)
        assert (len(log), log[0].action, log[0].reason) == (7, "set_regions", "outdated")
        assert "(shell on " in log[0].operator
