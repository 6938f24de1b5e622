"""miniSEED 2 and 3, and the data records of a full SEED volume, decoded by libmseed."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from alpshake.errors import InputError
from alpshake.records.instruments.metadata import ChannelCode
from alpshake.records.readers.mseed_records import RECORD_START, whole_records
from alpshake.records.traces.segments import Segment

if TYPE_CHECKING:
    from pymseed import MS3TraceList


def is_miniseed(head: bytes) -> bool:
    """Blank or damaged records may come before the first sound one."""
    is_archive = head.startswith(b"PK") or head[257:262] == b"ustar"
    if is_archive or re.match(rb"\d{6}V ", head):
        return False
    has_sequence_number = re.match(rb"\d{6}[DRQM][ \0]", head) and b"\0" in head[:64]
    return bool(has_sequence_number) or has_data_records(head)


def has_data_records(content: bytes) -> bool:
    return any(RECORD_START.match(content, start) for start in range(0, len(content), 128))


def parse_miniseed(content: bytes, name: str, warn: Callable[[str], None]) -> list[Segment]:
    """Damaged records are left out, and so become gaps."""
    if segments := _decode(content):
        return segments
    # libmseed cannot join integers to floats, so each kind of sample is decoded by itself.
    alike = defaultdict(list)
    for start, record in whole_records(content, decode=True):
        if not _failed_integrity():
            alike[record.sourceid, record.sampletype].append(content[start : start + record.reclen])
    segments, lost = [], len(content)
    for records in alike.values():
        if (decoded := _decode(joined := b"".join(records))) is not None:
            segments += decoded
            lost -= len(joined)
    if lost == len(content):
        raise InputError(f"{name}: damaged miniSEED: no record can be decoded")
    if lost and content[6:7] != b"V":
        warn(f"{name}: {lost} bytes of damaged miniSEED were left out")
    return segments


def _decode(content: bytes) -> list[Segment] | None:
    """None unless every record is sound."""
    import pymseed

    try:
        with pymseed.MS3TraceList(buffer=content, unpack_data=True, split_version=True) as traces:
            return None if _failed_integrity() else list(_segments(traces))
    except (pymseed.PymseedError, ValueError):
        return None


def _segments(traces: "MS3TraceList") -> Iterator[Segment]:
    from pymseed import sourceid2nslc

    for trace in traces:
        code = ChannelCode.tidied(*sourceid2nslc(trace.sourceid))
        for part in trace:
            rate_hz = part.samprate if part.samprate >= 0 else -1 / part.samprate
            if part.numsamples and part.sampletype in ("i", "f", "d") and rate_hz:  # not a log
                samples = part.take_np_datasamples()
                yield Segment(code, part.starttime / 1e9, rate_hz, samples, None, trace.pubversion)


def _failed_integrity() -> bool:
    """libmseed only warns when a Steim record does not end on its stated last sample."""
    from pymseed import get_error_messages

    return any("integrity" in message for message in get_error_messages())
