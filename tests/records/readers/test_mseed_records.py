import io
from datetime import UTC, timedelta

import numpy as np
import obspy
import pytest
from obspy.io.mseed.util import get_record_information

from alpshake.records.readers.miniseed import parse_miniseed
from alpshake.records.readers.mseed_records import index_records, records_between, shift_records
from alpshake.records.readers.waveforms import read_stream
from alpshake.records.traces.segments import assemble
from tests.records.readers.written_miniseed import MIXED, START, as_version_3, encoded


@pytest.mark.filterwarnings("ignore:Record contains a fractional")  # obspy tries both byte orders
def test_the_index_agrees_with_obspy():
    records = index_records(MIXED)
    assert records.unread_bytes == 0
    for offset, start_us, end_us in zip(
        records.offset, records.start_us, records.end_us, strict=True
    ):
        theirs = get_record_information(io.BytesIO(MIXED[offset:]))
        assert (start_us, end_us) == (theirs["starttime"].ns // 1000, theirs["endtime"].ns // 1000)
    assert records.by_channel()["CH", "AB", "", "HHZ"].to_bytes() == encoded()


def test_a_slice_holds_the_span_and_at_most_a_record_more_at_each_end():
    records, start = index_records(encoded()), (START + 10).datetime.replace(tzinfo=UTC)
    part = records.where(records.overlapping(start, start + timedelta(seconds=5)))
    (trace,) = obspy.read(io.BytesIO(part.to_bytes()))
    assert 1000 - 114 < trace.data[0] <= 1000
    assert 1500 <= trace.data[-1] < 1500 + 114


@pytest.mark.parametrize("seconds", [19, 86_400 * 60 + 7, -86_400 * 4000])
def test_shifting_moves_the_times_and_nothing_else(seconds):
    original, shifted = (obspy.read(io.BytesIO(c)) for c in (MIXED, shift_records(MIXED, seconds)))
    for before, after in zip(original, shifted, strict=True):
        assert after.stats.starttime - before.stats.starttime == seconds
        assert np.array_equal(after.data, before.data)


def test_damage_is_counted_and_passed_over():
    whole = encoded()
    damaged = index_records(whole[:1024] + bytes(512) + whole[1536:-100])
    assert damaged.unread_bytes == 512 + 412
    assert damaged.to_bytes() == whole[:1024] + whole[1536:-512]
    assert index_records(b"<html>" * 100).by_channel() == {}


def test_both_versions_are_indexed_and_shifted_side_by_side():
    newer = as_version_3(encoded("HHE"))
    records = index_records(newer + encoded())
    assert (records.unread_bytes, records.start_us[0]) == (0, START.ns // 1000)
    assert records.by_channel()["CH", "AB", "", "HHE"].to_bytes() == newer
    shifted = shift_records(records.content, 86_400 * 60)
    assert np.array_equal(index_records(shifted).end_us, records.end_us + 86_400 * 60 * 10**6)
    for trace in read_stream(shifted):
        assert np.array_equal(trace.data, np.arange(3000))


@pytest.mark.parametrize("whole", [encoded(), as_version_3(encoded())], ids=["2", "3"])
def test_a_span_is_found_in_a_sound_a_growing_and_a_damaged_day_file(whole):
    records, start = index_records(whole), (START + 10).datetime.replace(tzinfo=UTC)
    span = start, start + timedelta(seconds=5)
    wanted, first = records.where(records.overlapping(*span)).to_bytes(), records.length[0]
    assert 0 < len(wanted) < len(whole)
    assert records_between(whole, *span) == records_between(whole[:-100], *span) == (wanted, 0)
    assert records_between(whole[:first] + b"x" * 512 + whole[first:], *span) == (wanted, 512)
    assert records_between(b"<html>" * 100, *span) == (b"", 600)


@pytest.mark.parametrize(("corrected_samples", "first_count"), [(3000, 465), (1000, 500)])
def test_of_a_raw_and_a_corrected_record_the_corrected_one_is_taken_if_it_is_whole(
    corrected_samples, first_count
):
    (trace,) = obspy.read(io.BytesIO(raw := encoded()))
    trace.data, trace.stats.mseed.dataquality = trace.data[:corrected_samples], "Q"
    trace.stats.starttime += 0.35
    trace.write(corrected := io.BytesIO(), format="MSEED")
    for content in (raw + corrected.getvalue(), corrected.getvalue() + raw):
        segments = parse_miniseed(content, "both", print)
        counts = assemble(segments, START.timestamp + 5, START.timestamp + 25).counts
        assert counts.tolist() == list(range(first_count, first_count + 2000))
