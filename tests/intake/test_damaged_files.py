"""Whatever is done to a file, its reader gives a result or one line that names it."""

import json
import re
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.impact.points import read_points
from alpshake.intake.folder import find_files
from alpshake.peaks.files import parse_peaks
from alpshake.records.readers.mseed_records import index_records, shift_records
from alpshake.source.readers.events import parse_event
from tests.records.readers.written_miniseed import MIXED
from tests.source.readers.spellings import SPELLINGS
from tests.text.written_tables import CLEAN, EUROPEAN

ODD_VALUES = st.sampled_from(
    [
        *("", "None", "nan", "-inf", "1e999", "1e-320", "-0", "9" * 5000, "1,2,3", "²", "٣", "1_0"),
        *(
            "null",
            "true",
            "[]",
            "{}",
            "[[1]]",
            "ln(g)",
            "sa(1e9)",
            "psa00",
            "..",
            "\\ud800",
            "\\u0000",
        ),
        *("9999-12-31T23:59:60-12:00", "0000-00-00", "&#0;", "&e;", "<a/>", '"', "\n", "\x00"),
    ]
).map(str.encode)
VALUE = re.compile(rb'(?<==")[^"]*|(?<=>)[^<>]+(?=</)|(?<=: )[^,{}\[\]]+|(?<=: ")[^"]*|[\d.]+')


@st.composite
def damaged(draw, content):
    """Bytes cut, lost, repeated or changed, or values swapped so that the syntax survives."""
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.integers(0, 40))
        values = [match.span() for match in VALUE.finditer(content)]
        kind = draw(st.sampled_from(["value"] * 5 + ["cut", "repeat", "noise"]))
        if kind == "value" and values:
            start, end = draw(st.sampled_from(values))
            content = content[:start] + draw(ODD_VALUES) + content[end:]
        elif kind == "cut":
            content = content[:start]
        else:
            middle = content[start:end] * 2 if kind == "repeat" else draw(st.binary(max_size=8))
            content = content[:start] + middle + content[end:]
    return content


@contextmanager
def a_result_or_a_clear_error(name):
    try:
        yield
    except InputError as error:
        message = str(error)
        assert message.startswith(name)
        assert "\n" not in message
        assert len(message.encode()) < 2000


@pytest.fixture(scope="module")
def peak_files(data):
    listing = json.loads((data / "shakemap-products/stationlist.json").read_text())
    del listing["features"][1:], listing["features"][0]["properties"]["predictions"]
    paths = [*data.glob("untidy-peaks/[sz]e*/*dat.xml"), *data.glob("untidy-peaks/fe*/*dat.xml")]
    return [json.dumps(listing).encode(), *(path.read_bytes() for path in sorted(paths))]


@settings(max_examples=300)
@given(st.sampled_from([text.encode() for text in SPELLINGS.values()]).flatmap(damaged))
def test_events(content):
    with a_result_or_a_clear_error("file"):
        event = parse_event(content, "file")
        assert parse_event(event.model_dump_json().encode(), "file").time == event.time


@settings(max_examples=200)
@given(draws=st.data())
def test_peaks(peak_files, draws):
    content = draws.draw(st.sampled_from(peak_files).flatmap(damaged))
    with a_result_or_a_clear_error("file"):
        for station in parse_peaks(content, "file").stations:
            assert bool(station.reason) != bool(station.values and station.lon is not None)
            assert all(0 < value < 20_000 for value in station.values.values())
            assert json.loads(station.model_dump_json())["basis"] == "peaks"


@settings(max_examples=200)
@given(content=st.sampled_from([CLEAN.encode(), EUROPEAN.encode("utf-16")]).flatmap(damaged))
def test_points(content, tmp_path):
    path = tmp_path / "points.csv"
    path.write_bytes(content)
    with a_result_or_a_clear_error(str(path)):
        points = read_points(path)
        assert (abs(points.places.lat) <= 90).all()
        assert {len(row) for row in points.rows} == {len(points.columns)}


@settings(max_examples=200)
@given(
    st.lists(st.tuples(st.sampled_from([0, 512, 13_824]), st.integers(0, 63), st.integers(0, 255)))
)
def test_miniseed_headers(changes):
    content = bytearray(MIXED[:15_000])
    for record, position, value in changes:
        content[record + position] = value
    records = index_records(bytes(content))
    kept = sum(len(channel.to_bytes()) for channel in records.by_channel().values())
    assert kept + records.unread_bytes == len(shift_records(bytes(content), 1000)) == len(content)


@settings(max_examples=100)
@given(draws=st.data())
def test_recognising_a_folders_files(peak_files, draws, tmp_path):
    samples = [*peak_files, *(text.encode() for text in SPELLINGS.values()), MIXED[:1024]]
    (tmp_path / "file").write_bytes(draws.draw(st.sampled_from(samples).flatmap(damaged)))
    assert sum(map(len, vars(find_files([tmp_path])).values())) <= 1
