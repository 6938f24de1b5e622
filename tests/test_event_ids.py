from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.event_ids import safe_id_of, time_in_id
from tests.agency_ids import INGV, SED, USGS


@pytest.mark.parametrize(
    ("whole", "short"),
    [
        (SED, "2026errxzt"),
        (INGV, "863301"),
        (f"{INGV}&originId=5", "863301"),
        (USGS, "us7000abcd"),
        (USGS.replace("&", "&amp;"), "us7000abcd"),
        ("quakeml:usgs.gov/query?format=quakeml&eventid=ci1&includeallorigins=true", "ci1"),
        ("quakeml:earthquake.usgs.gov/earthquakes/feed/v1.0/detail/ak024x.quakeml", "ak024x"),
        ("smi:ISC/evid=600516598", "600516598"),
        ("smi:local/ndk/C201303010329A/event", "C201303010329A"),
        ("smi:example.org/events/77?format=xml", "77"),
        ("smi:example.org/query?key=77&format=xml", "77"),
        ("quakeml:eu.emsc/event/20010623_0000004/", "20010623_0000004"),
        ("smi:local/event", "event"),
        ("quakeml", "quakeml"),
        ("ak024x.quakeml", "ak024x.quakeml"),
    ],
)
def test_the_short_id_is_the_part_that_names_the_earthquake(whole, short):
    assert safe_id_of(whole) == short


@given(st.lists(st.sampled_from([*"/?&=.#a1 é", "eventid=", "format=", ".xml"])).map("".join))
def test_a_short_id_is_safe_and_its_own_short_id(text):
    short = safe_id_of(text)
    assert short.replace(".", "").replace("-", "").isalnum()
    assert safe_id_of(short) == short


def test_seiscomps_ids_spell_their_origin_time():
    elm = datetime(2020, 10, 25, 19, 35, 43, tzinfo=UTC)
    assert abs(time_in_id("2020vcnjhp") - elm) < timedelta(seconds=15)
    tohoku = datetime(2011, 3, 11, 5, 46, 23, tzinfo=UTC)
    assert abs(time_in_id("gfz2011ewla") - tohoku) < timedelta(hours=2)
    assert time_in_id("us7000abcd") is None
