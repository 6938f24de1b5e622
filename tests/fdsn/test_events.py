from datetime import UTC, datetime
from urllib.parse import parse_qsl, urlsplit

import pytest

from alpshake.errors import InputError
from alpshake.fdsn.client import FdsnError
from alpshake.fdsn.events import Catalogue, fetch_event, fetch_events
from alpshake.intake.inputs import load_inputs
from alpshake.source.readers.quakeml import format_quakeml
from tests.agency_ids import INGV, SED, USGS
from tests.api.running import origin as invented
from tests.source.readers.spellings import magnitude, origin, quakeml

YEARS = {"starttime": datetime(2000, 1, 1, tzinfo=UTC), "endtime": datetime(2016, 1, 1, tzinfo=UTC)}
CATALOGUE = [
    invented(f"in{year}", time=datetime(year, 3, 1, tzinfo=UTC), magnitude=size)
    for year, size in [(2001, 4.6), (2003, 5.7), (2004, 5.4), (2009, 5.5), (2015, 4.8)]
]


def test_filters_reach_the_service(serve, settings):
    centre = serve(*CATALOGUE)
    events, problems = fetch_events(centre.url, settings(), minmagnitude=5.45, **YEARS)
    assert ([event.magnitude for event in events], problems) == ([5.5, 5.7], [])
    assert fetch_events(centre.url, settings(), minmagnitude=8) == ([], [])
    with pytest.raises(FdsnError, match=r"400 Bad Request .*'updatedafter'"):
        fetch_events(centre.url, settings(), updatedafter=YEARS["starttime"])


def test_a_span_that_is_too_large_is_split(serve, settings):
    centre = serve(*CATALOGUE)
    expected = fetch_events(centre.url, settings(), **YEARS)
    assert len(expected[0]) == len(CATALOGUE)

    def too_large(path, _):
        asked = dict(parse_qsl(urlsplit(path).query))
        return 413 if int(asked["endtime"][:4]) - int(asked["starttime"][:4]) > 4 else None

    centre.fault = too_large
    assert fetch_events(centre.url, settings(), **YEARS) == expected


def test_a_service_without_includeallmagnitudes_is_asked_again(centre, settings, event):
    centre.fault = lambda path, _: 400 if "includeall" in path else None
    assert fetch_events(centre.url, settings()) == ([event], [])


def test_an_id_with_a_query_in_it_is_asked_by_its_value_and_then_whole(centre, settings):
    event_id = "smi:webservices.ingv.it/fdsnws/event/1/query?eventId=1&a=b"
    assert fetch_event(centre.url, event_id, settings()) is None
    asked = [dict(parse_qsl(urlsplit(path).query))["eventid"] for path, *_ in centre.requests]
    assert list(dict.fromkeys(asked)) == ["1", event_id]


@pytest.mark.parametrize("answer", [204, 409, quakeml(), quakeml(a="<type>not existing</type>")])
def test_a_deleted_event_is_gone(centre, settings, answer):
    centre.fault = lambda *_: answer
    assert fetch_event(centre.url, "a", settings()) is None


@pytest.mark.parametrize("answer", [404, 503, "cut silently", b"<html/>", quakeml(a=origin("o"))])
def test_a_failure_is_never_taken_for_a_deletion(centre, settings, answer):
    centre.fault = lambda *_: answer
    with pytest.raises(FdsnError):
        fetch_event(centre.url, "simulated1", settings())


def test_an_unreadable_event_does_not_fail_the_feed(centre, settings):
    centre.fault = lambda *_: quakeml(a=origin("o"), b=origin("p") + magnitude("m", 3, "MLhc"))
    events, (problem,) = fetch_events(centre.url, settings())
    assert [event.id for event in events] == ["b"]
    assert problem.endswith("event a: the magnitude is missing")


def test_an_unknown_id_names_the_service_that_was_asked(centre, settings):
    with pytest.raises(InputError, match=r"2013abc: no such file .*127\.0\.0\.1.* no such event"):
        load_inputs("2013abc", [], settings())


@pytest.fixture
def serve(open_centre, tmp_path):
    def serve(*events):
        (tmp_path / "events.xml").write_bytes(format_quakeml(events))
        return open_centre(tmp_path / "events.xml")

    return serve


def later_events(prefix):
    return [invented(f"{prefix}/{n}", time=datetime(2026, 12, 1, tzinfo=UTC)) for n in range(101)]


@pytest.mark.parametrize(
    ("whole", "given"),
    [
        (SED, SED),
        (SED, "2026errxzt"),
        (SED, SED.replace("sc25a", "sc20a")),
        (INGV, INGV),
        (INGV, "863301"),
        (USGS, USGS),
        (USGS, "us7000abcd"),
    ],
)
def test_an_event_is_found_by_any_form_of_its_id(serve, settings, whole, given):
    wanted = invented(whole, time=datetime(2026, 3, 8, 7, 2, tzinfo=UTC))
    centre = serve(wanted, *later_events("smi:ch.ethz.sed/sc26b/Event"))
    assert fetch_event(centre.url, given, settings()) == wanted


def test_a_short_id_that_spells_no_time_is_tried_under_the_services_prefix(serve, settings):
    wanted = invented("smi:example.org/Event/old1")
    centre = serve(wanted, *later_events("smi:example.org/Event"))
    assert fetch_event(centre.url, "old1", settings()) == wanted


def test_a_short_id_that_is_not_found_is_told_what_to_give(serve, settings):
    centre = serve(invented(SED))
    with pytest.raises(
        InputError, match=r"whole publicID.* smi:ch.ethz.sed/sc25a/Event/2026abcdef"
    ):
        load_inputs("2026abcdef", [centre.url], settings())


def test_another_agencys_event_of_the_same_number_is_not_taken(serve, settings):
    centre = serve(invented("smi:ISC/evid=863301"))
    assert fetch_event(centre.url, INGV, settings()) is None


@pytest.mark.parametrize(
    ("refused", "status", "rake_deg"),
    [("nothing", 400, 90), ("includeall", 400, 90), ("focal", 400, None), ("include", 422, None)],
)
def test_the_mechanism_is_asked_for_until_it_is_refused(serve, settings, refused, status, rake_deg):
    centre = serve(invented(rake_deg=90))
    centre.fault = lambda path, _: status if refused in path else None
    catalogue = Catalogue(centre.url, settings())
    assert catalogue.find("quake") == invented(rake_deg=rake_deg)
    catalogue.matching()
    centre.requests.clear()
    assert catalogue.matching() == ([invented(rake_deg=rake_deg)], [])
    ((path, *_),) = centre.requests
    assert ("includeallmagnitudes" in path) == (not refused.startswith("include"))
