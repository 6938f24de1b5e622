import io
import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.source.readers.event_xml import format_event_xml
from alpshake.source.readers.events import parse_event, parse_events, read_event
from alpshake.source.readers.quakeml import format_quakeml
from tests.source.readers.spellings import (
    PLAIN,
    SPELLINGS,
    magnitude,
    origin,
    quakeml,
)

TIME = datetime(2024, 6, 4, 0, 34, 32, 500_000, UTC)
NAFELS = Event(id="nafels", time=TIME, lon=8.87, lat=47.08, depth_km=11.5, magnitude=4.4)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_event(spelling):
    assert parse_event(SPELLINGS[spelling].encode(), "event") == NAFELS


def test_real_catalogues_agree_with_obspy(data):
    import obspy

    path = data / "other-formats/example_events.xml"
    events, problems = parse_events(path.read_bytes(), path.name)
    assert (len(events), problems) == (5, [])
    for ours, theirs in zip(events, obspy.read_events(path), strict=True):
        place = theirs.preferred_origin()
        assert (ours.id, ours.magnitude) == (
            theirs.resource_id.id,
            theirs.preferred_magnitude().mag,
        )
        assert (ours.lon, ours.lat) == (place.longitude, place.latitude)
        assert (ours.depth_km * 1000, obspy.UTCDateTime(ours.time)) == (place.depth, place.time)


def test_quakeml_1_0_gives_depths_in_kilometres(data):
    event = read_event(data / "other-formats/events_valais.xml", "20120403_0000004")
    same = read_event(data / "waveforms/valais-2012/event.xml")
    assert (event.depth_km, event.time, event.magnitude) == (5.2, same.time, same.magnitude)
    assert (event.magnitude_type, event.event_type) == ("ML", "earthquake")


def test_real_time_quakeml(data):
    event = read_event(data / "scenarios/SierreI1946.xml")
    assert (event.lon, event.lat, event.depth_km) == (7.4, 46.35, 10)
    assert (event.magnitude, event.magnitude_type, event.safe_id) == (5.8, "Mw", "SierreI1946")


def test_mechanisms_and_scenarios_of_event_xml(data):
    assert read_event(data / "large-events/northridge-1994/event.xml").rake_deg == 90
    assert read_event(data / "large-events/norcia-2016-usgs/event.xml").rake_deg is None
    assert read_event(data / "large-events/napa-2014/event.xml").kind == "scenario"


def test_a_catalogue_lists_the_ids_to_choose_from(data):
    for event_id in (None, "2012"):
        with pytest.raises(InputError, match=r"20120403_0000005 \(M 1.8.*20120403_0000004 \(M 2.3"):
            read_event(data / "other-formats/events_valais.xml", event_id)


def test_the_preferred_origin_and_a_moment_magnitude_are_taken():
    preferred = "<preferredOriginID>b</preferredOriginID>"
    preferred += "<preferredMagnitudeID>ml</preferredMagnitudeID>"
    origins = origin("a") + origin("b", "-1200") + origin("c")
    weaker = magnitude("ml", 4.4, "MLhc") + magnitude("proxy", 4.9, "Mw(mB)")
    weaker += magnitude("bad", 5.5, "Mw", "<evaluationStatus>rejected</evaluationStatus>")
    event = parse_event(quakeml(e=preferred + origins + weaker), "e")
    assert (event.depth_km, event.magnitude, event.magnitude_type) == (-1.2, 4.4, "MLhc")
    event = parse_event(quakeml(e=preferred + origins + magnitude("w", 4.0, "Mww") + weaker), "e")
    assert (event.magnitude, event.magnitude_type) == (4.0, "Mww")


def test_one_unreadable_event_does_not_cost_the_others():
    whole = origin("o") + magnitude("m", 2, "ML")
    feed = quakeml(a=origin("p"), b=f"<type>odd blast</type>{whole}", c="<type>not existing</type>")
    events, problems = parse_events(feed, "feed")
    assert [(event.id, event.event_type) for event in events] == [("b", "odd blast")]
    assert problems == [
        "feed: event a: the magnitude is missing",
        "feed: event c: the time is missing",
    ]
    with pytest.raises(InputError, match="event a: the magnitude is missing"):
        parse_event(feed, "feed", "a")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"evtype": "km"}, {"event_type": "mining explosion"}),
        ({"action": "delete"}, {"event_type": "not existing"}),
        ({"mag": None, "Mw": 4.0}, {"magnitude": 4.0, "magnitude_type": "Mw"}),
        ({"magType": "ML."}, {"magnitude_type": "ML"}),
        ({"lon": 351.5}, {"lon": -8.5}),
        ({"id": None}, {"id": "20240604T003432"}),
        ({"time": "2024-06-04T00:33:60Z"}, {"time": TIME.replace(second=0, microsecond=0)}),
    ],
)
def test_json_conventions(change, expected):
    event = parse_event(json.dumps(PLAIN | change).encode(), "e")
    assert event == NAFELS.model_copy(update=expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mag": "None"}, "the magnitude is 'None', not a number"),
        ({"mag": True}, "the magnitude is True, not a number"),
        ({"depth": None}, "the depth in km is missing"),
        ({"depth": 11500}, "the depth in km is 11500.0, but must be less than or equal to 800"),
        ({"lat": 97}, "the latitude is 97.0, but must"),
        ({"time": "04/06/2024 00:34"}, "the time is '04/06/2024 00:34', not a time such as"),
        ({"time": "2024-06-04 02:34:32 CEST"}, "the time is .*CEST"),
        ({"time": "0001-01-01T00:00:00"}, "the time is"),
    ],
)
def test_a_bad_field_is_named(change, message):
    with pytest.raises(InputError, match=f"^e.json: {message}"):
        parse_event(json.dumps(PLAIN | change).encode(), "e.json")


def test_what_is_no_event_or_too_large_is_refused():
    for content, message in [
        (b"", "empty"),
        (b"<html/>", "its XML root is <html>"),
        (b"lon,lat", "not an event"),
        (quakeml(), "holds no event"),
        (b"[" + b" " * 2**24 + b"]", "limit of 16 MiB"),
        (b"[" + b"{}," * 20_000 + b"{}]", "limit of 20,000 events"),
    ]:
        with pytest.raises(InputError, match=message):
            parse_event(content, "e")


TEXTS = st.text("aé <&\"'/=?:", max_size=12)
EVENTS = st.builds(
    Event,
    id=st.sampled_from(["smi:ch.ethz.sed/sc25a/Event/2026errxzt", "smi:ingv/q?eventId=7"])
    | TEXTS.map("x{}".format),
    time=st.datetimes(datetime(250, 1, 1), datetime(2100, 1, 1)),  # noqa: DTZ001
    lon=st.floats(-180, 180),
    lat=st.floats(-90, 90),
    depth_km=st.integers(-5_000, 800_000).map(lambda metres: metres / 1000),
    magnitude=st.floats(-2, 10),
    magnitude_type=st.sampled_from(["", "MLhc", "Mw"]),
    dip_deg=st.none() | st.floats(1, 90),
    rake_deg=st.none() | st.floats(-180, 180),
    place=TEXTS,
    event_type=st.sampled_from(["earthquake", "quarry blast", "not existing"]),
    kind=st.sampled_from(["real", "scenario", "simulated"]),
    updated=st.none() | st.just(TIME),
)


@given(EVENTS)
def test_an_event_survives_each_format(event):
    for content in (
        format_event_xml(event),
        format_quakeml([event]),
        event.model_dump_json().encode(),
    ):
        assert parse_event(content, "e") == event


def test_written_quakeml_fits_the_schema():
    from obspy.io.quakeml.core import _validate

    angles = {"strike_deg": 10.0, "dip_deg": 80.0, "rake_deg": -90.0}
    odd = NAFELS.model_copy(
        update={"id": "no id", "kind": "simulated", "place": "Näfels", **angles}
    )
    assert _validate(io.BytesIO(format_quakeml([NAFELS, odd])), verbose=True)
