"""miniSEED 2 and 3 as records that are picked by their headers, which libmseed reads."""

import re
import struct
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Bools, Ints

if TYPE_CHECKING:
    from pymseed import MS3Record

# Version 2: sequence number, quality, codes, and a start time with a possible hour and minute.
RECORD_START = re.compile(
    rb"[0-9 \0]{6}[DRQM][ \0][ -~\0]{12}(?:[\x07\x08].[\0\x01].|.[\x07\x08].[\0\x01])"
    rb"[\0-\x17][\0-\x3b]|MS\x03",
    re.DOTALL,
)
_TIME_OFFSET = 20  # of the year, day, hour, minute and second, in version 2


@dataclass(frozen=True)
class MiniSeed:
    """Where each record lies in `content`, and what it covers, in microseconds since 1970."""

    content: bytes
    offset: Ints
    length: Ints
    start_us: Ints
    end_us: Ints  # of the last sample
    source_id: npt.NDArray[np.object_]
    unread_bytes: int  # a record cut short, or something that is not miniSEED

    @property
    def is_cut_short(self) -> bool:
        """Whether anything follows the last whole record."""
        return bool((self.offset + self.length).max(initial=0) < len(self.content))

    def where(self, wanted: Bools | Ints) -> "MiniSeed":
        columns = (self.offset, self.length, self.start_us, self.end_us)
        offset, length, start_us, end_us = (column[wanted] for column in columns)
        return MiniSeed(self.content, offset, length, start_us, end_us, self.source_id[wanted], 0)

    def overlapping(self, start: datetime, end: datetime) -> Bools:
        return (self.end_us >= microseconds(start)) & (self.start_us <= microseconds(end))

    def by_channel(self) -> dict[tuple[str, ...], "MiniSeed"]:
        """The records of each network, station, location and channel."""
        from pymseed import sourceid2nslc

        rows = defaultdict(list)
        for row, source_id in enumerate(self.source_id):
            rows[source_id].append(row)
        return {sourceid2nslc(name): self.where(np.array(rows[name])) for name in sorted(rows)}

    def lacking_in(self, other: "MiniSeed") -> "MiniSeed":
        """The records that begin or end where `other` has no samples of their channel."""
        lacking = np.ones(len(self.offset), dtype=bool)
        for name in set(self.source_id):
            own, theirs = self.source_id == name, other.where(other.source_id == name)
            edges = np.array([self.start_us[own], self.end_us[own]])[..., None]
            is_covered = (theirs.start_us <= edges) & (edges <= theirs.end_us)
            lacking[own] = ~is_covered.any(axis=2).all(axis=0)
        return self.where(lacking)

    def to_bytes(self) -> bytes:
        spans = zip(self.offset.tolist(), (self.offset + self.length).tolist(), strict=True)
        return b"".join(self.content[start:end] for start, end in spans)


def microseconds(time: datetime) -> int:
    return (time - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)


def whole_records(content: bytes, *, decode: bool = False) -> Iterator[tuple[int, "MS3Record"]]:
    """Each record and its offset, valid until the next. Damaged stretches are passed over."""
    import pymseed

    view, position, named = memoryview(content), 0, set()
    while found := RECORD_START.search(content, position):
        position = found.start()
        try:
            for record in pymseed.MS3Record.from_buffer(view[position:], unpack_data=decode):
                if (source_id := record.sourceid or "") not in named:
                    pymseed.sourceid2nslc(source_id)
                    named.add(source_id)
                yield position, record
                position += record.reclen
        except (pymseed.PymseedError, ValueError):
            position += 1


def index_records(content: bytes) -> MiniSeed:
    """Every whole record. What lies between them is counted."""
    rows, names = [], []
    for start, record in whole_records(content):
        rows.append((start, record.reclen, record.starttime // 1000, record.endtime // 1000))
        names.append(record.sourceid)
    offset, length, start_us, end_us = np.array(rows, np.int64).reshape(-1, 4).T
    unread_bytes = len(content) - int(length.sum())
    return MiniSeed(
        content, offset, length, start_us, end_us, np.array(names, object), unread_bytes
    )


def records_between(content: bytes, start: datetime, end: datetime) -> tuple[bytes, int]:
    """The records that overlap a span, and how many bytes of the whole are damaged.

    libmseed searches a sound day file ten times faster than it can be indexed.
    """
    import pymseed

    first, last = (f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}Z" for time in (start, end))
    with (
        suppress(pymseed.PymseedError, ValueError),
        pymseed.MS3TraceList(
            buffer=content, starttime=first, endtime=last, record_list=True
        ) as found,
    ):
        entries = (entry for trace in found for part in trace for entry in part.recordlist or ())
        if RECORD_START.match(content):
            return b"".join(entry.record.record for entry in entries), 0
    records = index_records(content)
    return records.where(records.overlapping(start, end)).to_bytes(), records.unread_bytes


def shift_records(content: bytes, seconds: int) -> bytes:
    """The same records, that much later."""
    parts, end = [], 0
    for start, record in whole_records(content):
        parts += [content[end:start], _shifted(record, seconds)]
        end = start + record.reclen
    return b"".join([*parts, content[end:]])


def _shifted(record: "MS3Record", seconds: int) -> bytes:
    import pymseed

    if record.formatversion == 3:  # its checksum covers the time
        try:
            moved = pymseed.MS3Record.parse(record.record, unpack_data=True)
            moved.starttime += seconds * 10**9
            moved.reclen += 64  # a Steim frame to spare, so that it stays one record
            return b"".join(moved.generate())
        except pymseed.PymseedError:
            return b""
    # Version 2 is changed in place, since libmseed cannot write its older encodings.
    is_big_endian = record.swapflag_dict()["header_swapped"] == (sys.byteorder == "little")
    layout, content = ">HHBBB" if is_big_endian else "<HHBBB", bytearray(record.record)
    year, day, hour, minute, second = struct.unpack_from(layout, content, _TIME_OFFSET)
    elapsed = timedelta(days=day - 1, hours=hour, minutes=minute, seconds=second + seconds)
    time = (datetime(min(max(year, 1000), 3000), 1, 1, tzinfo=UTC) + elapsed).timetuple()
    struct.pack_into(layout, content, _TIME_OFFSET, time.tm_year, time.tm_yday, *time[3:6])
    return bytes(content)
