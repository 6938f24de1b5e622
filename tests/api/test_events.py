import json
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from alpshake.source.readers.event_xml import format_event_xml
from alpshake.source.readers.quakeml import format_quakeml
from tests.api.running import origin, problem, running
from tests.system.gateway import gateway_to


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    """Five events, a day apart, each further east, deeper and larger."""
    with running(tmp_path_factory.mktemp("home")) as api:
        for n in range(5):
            time = datetime(2024, 5, 1 + n, tzinfo=UTC)
            api.post(origin(f"e{n}", time=time, lon=6 + n, depth_km=n, magnitude=3 + n / 2))
        api.operator.post("/v1/events/e1/withdraw")
        yield api


@pytest.mark.parametrize(
    "encode",
    [
        lambda event: format_quakeml([event]),
        format_event_xml,
        lambda event: event.model_dump_json().encode(),
        lambda event: event.model_dump_json().encode("utf-16"),
    ],
)
def test_each_format_is_accepted_and_a_repeat_changes_nothing(api, encode):
    event = origin("smi:ch.ethz.sed/sc25a/Event/2026errxzt", place="Zürich <b>")
    # What curl claims for any body.
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    first = api.operator.post("/v1/events", content=encode(event), headers=form)
    changes = api.store.monitor.last_change_id()
    second = api.operator.post("/v1/events", content=encode(event))

    assert (first.status_code, second.status_code) == (202, 202)
    assert first.headers["location"] == "/v1/events/2026errxzt"
    assert (first.json()["outcome"], second.json()["outcome"]) == ("created", "unchanged")
    assert api.store.monitor.last_change_id() == changes
    shown = api.read(first.headers["location"])
    assert (shown["status"], shown["latest_version"], shown["revision"]) == ("pending", None, 1)
    assert (shown["origin"]["magnitude"], shown["place"]) == (4.4, "Zürich <b>")
    assert shown["waiting"]["summary"] == "the first map"


def test_an_event_without_a_place_is_named_after_a_town(api):
    assert api.post(origin(lon=9.53, lat=46.85))["place"].endswith("Chur")


def test_a_posted_event_is_filtered_only_on_request(api):
    tiny_and_far = origin(lon=140, lat=36, magnitude=1).model_dump_json()
    assert api.operator.post("/v1/events?filter=true", content=tiny_and_far).status_code == 204
    assert api.read("/v1/events")["items"] == []
    assert api.operator.post("/v1/events", content=tiny_and_far).status_code == 202


def test_revisions_are_listed_with_the_one_that_came_too_late(api):
    issued = datetime(2024, 5, 1, 13, tzinfo=UTC)
    for magnitude, minutes in ((4.0, 0), (4.6, 10), (4.2, 5)):
        last = api.post(origin(magnitude=magnitude, updated=issued + timedelta(minutes=minutes)))
    assert (last["outcome"], last["origin"]["magnitude"]) == ("noted", 4.6)
    listed = api.read("/v1/events/quake/revisions")["items"]
    assert [(r["revision"], r["origin"]["magnitude"]) for r in listed] == [
        (1, 4.0),
        (2, 4.6),
        (None, 4.2),
    ]


@pytest.mark.parametrize(
    "deletion",
    [
        '{"id": "NAME", "type": "not existing"}',
        '<quakeml><event publicID="smi:sed/NAME"><type>not existing</type></event></quakeml>',
    ],
)
def test_a_deletion_needs_only_the_id_and_only_a_new_origin_undoes_it(api, deletion):
    def delete(name):
        return api.operator.post("/v1/events", content=deletion.replace("NAME", name))

    api.post(origin("smi:sed/quake"))
    assert "no event 'other'" in problem(delete("other"), 404)
    assert [delete("quake").json()["outcome"] for _ in range(2)] == ["withdrawn", "unchanged"]
    assert api.post(origin("smi:sed/quake"))["status"] == "withdrawn"
    assert api.post(origin("smi:sed/quake", depth_km=3))["status"] == "pending"


def test_json_is_taken_whatever_type_curl_claims(api):
    rule = {"name": "Dam", "measure": "pgv", "threshold": 2, "sites": [{"lon": 7.4, "lat": 46.3}]}
    for headers in ({}, {"Content-Type": "application/x-www-form-urlencoded"}):
        post = partial(api.operator.post, headers=headers)
        assert post("/v1/exclusions", content='{"pattern": "CH.A"}').json()["pattern"] == "CH.A"
        (site,) = post("/v1/subscriptions", content=json.dumps(rule)).json()["sites"]
        assert site["name"] == "7.4000, 46.3000"
        assert "name" not in problem(post("/v1/subscriptions", json=rule | {"sites": [{}]}), 422)
        assert "JSON" in problem(post("/v1/subscriptions", content="name=Dam"), 422)


def test_one_event_of_a_catalogue_must_be_named(api):
    both = format_quakeml([origin("a1"), origin("b2", lon=9)])
    assert "holds 2 events" in problem(api.operator.post("/v1/events", content=both), 400)
    assert api.operator.post("/v1/events?event_id=b2", content=both).json()["id"] == "b2"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "empty"),
        (b"hello", "not an event"),
        (b"<earthquake", "XML"),
        (b'{"id": "x", "time": "2024-01-01", "lon": 7, "lat": 95, "depth": 3, "mag": 3}', "lat"),
        (b"[" * 100_000, "nest"),
    ],
    ids=["empty", "text", "cut", "latitude", "deep"],
)
def test_a_bad_event_is_refused_with_its_cause(catalogue, body, cause):
    assert cause in problem(catalogue.operator.post("/v1/events", content=body), 400)
    assert len(catalogue.read("/v1/events")["items"]) == 5


def test_a_form_with_a_useless_file_stores_nothing(api):
    form = [("event", ("e.json", origin().model_dump_json())), ("data", ("notes.txt", b"hello"))]
    assert problem(api.operator.post("/v1/events", files=form), 400).startswith("notes.txt: not")
    assert "one field `event`" in problem(api.operator.post("/v1/events", files=form[1:]), 400)
    assert api.read("/v1/events")["items"] == []


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", "43210"),
        ("starttime=2024-05-04", "43"),
        ("start=2024-05-02T00:00:00&end=2024-05-03T02:00:00%2B02:00", "21"),
        ("minmagnitude=4&maxmag=4.5", "32"),
        ("mindepth=1&maxdepth=2", "21"),
        ("minlon=8.5&minlatitude=46&maxlat=47", "43"),
        ("lat=46.3&lon=7&maxradius=0.8", "210"),
        ("latitude=46.3&longitude=7&minradius=0.1&maxradius=0.8", "20"),
        ("status=withdrawn,failed", "1"),
        ("kind=simulated", ""),
        ("eventid=smi:ch.ethz.sed/Event/e3", "3"),
        ("updatedafter=2999-01-01", ""),
    ],
)
def test_filters(catalogue, query, expected):
    assert "".join(e["id"][1] for e in catalogue.read(f"/v1/events?{query}")["items"]) == expected


def test_pages_keep_their_filter(catalogue):
    pages, path = [], "/v1/events?minmag=3.5&limit=3"
    while path:
        page = catalogue.read(path)
        pages.append([event["id"] for event in page["items"]])
        path = page["next"]
    assert pages == [["e4", "e3", "e2"], ["e1"]]


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/v1/events?minmagnitud=3", 422, "minmagnitud: not known"),
        ("/v1/events?minmag=nan", 422, "finite"),
        ("/v1/events?limit=0", 422, "limit"),
        ("/v1/events?starttime=yesterday", 422, "starttime"),
        ("/v1/events?cursor=x", 400, "cursor"),
        ("/v1/events/nothing", 404, "no event 'nothing'"),
        ("/v1/events/e%000", 400, "NUL"),
        ("/v1/events/e0/maps/latest/info.json", 404, "no map yet"),
        ("/v1/events/e0/shaking?lon=7&lat=46", 404, "no map yet"),
        ("/v1/nothing", 404, "Not Found"),
    ],
)
def test_errors_are_problem_documents(catalogue, path, status, cause):
    assert cause in problem(catalogue.reader.get(path), status)


def test_an_event_without_a_map_has_no_versions_or_stations(catalogue):
    assert catalogue.read("/v1/events/e0/maps") == {"items": []}
    assert catalogue.read("/v1/events/e0/stations")["items"] == []


def test_a_data_centre_that_is_down_is_shown(api):
    api.post(origin(), fetch=True)
    api.work()
    event = api.read("/v1/events/quake")
    assert event["model_only"] is True
    assert "127.0.0.1" in " ".join([*event["problems"], event["failure"] or ""])


def test_an_event_says_which_records_it_waits_for(tmp_path, simulated_folder):
    soon = datetime.now(UTC) + timedelta(minutes=10)  # so that no record can be due yet
    with (
        gateway_to(simulated_folder) as centre,
        running(tmp_path, fdsn_url=centre.url) as api,
    ):
        api.post(origin(lon=9.486, lat=47.057, time=soon), fetch=True)
        api.work()
        event = api.read("/v1/events/quake")
    assert (event["status"], event["model_only"]) == ("partial", True)
    waiting = event["waiting"]
    assert (waiting["summary"], waiting["late_stations"]) == ("records of 9 stations", 0)
    assert datetime.fromisoformat(waiting["next_attempt"]) > soon
