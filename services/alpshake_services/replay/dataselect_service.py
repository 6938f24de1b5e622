"""fdsnws-dataselect. Like SeisComP, it sends whole records as they are stored."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from alpshake.arrays import Bools
from alpshake.limits import MAX_WAVEFORM_BYTES
from alpshake.records.readers.mseed_records import MiniSeed, microseconds
from alpshake_services.replay.query import NO_DATA, PERIOD, STREAMS, Query, Refusal, choice

_Channel = tuple[tuple[str, ...], MiniSeed]


class DataselectService:
    parameters = {
        **PERIOD,
        **STREAMS,
        **NO_DATA,
        "quality": choice("b", "m", "d", "r", "q"),  # accepted and ignored, as SeisComP does
        "format": choice("miniseed"),
    }

    def __init__(self, files: Iterable[MiniSeed]) -> None:
        self._stations: dict[tuple[str, str], list[_Channel]] = defaultdict(list)
        for records in files:
            for codes, channel in records.by_channel().items():
                self._stations[codes[0], codes[1]].append((codes, channel))

    def answer(self, query: Query, now: datetime | None) -> tuple[bytes, str]:
        """The content, empty if nothing matches, and its media type."""
        wanted: dict[tuple[tuple[str, str], int], Bools] = {}  # overlapping lines get a record once
        for selection in query.selections:
            if selection.start is None or selection.end is None:
                raise Refusal("starttime and endtime are required")
            for station in selection.among(self._stations):
                for index, (codes, records) in enumerate(self._stations[station]):
                    if selection.matches(codes):
                        rows = records.overlapping(selection.start, selection.end)
                        if now is not None:
                            rows &= records.end_us <= microseconds(now)
                        wanted[station, index] = rows | wanted.get((station, index), False)
        chosen = [
            self._stations[key][index][1].where(rows) for (key, index), rows in wanted.items()
        ]
        if sum(int(records.length.sum()) for records in chosen) > MAX_WAVEFORM_BYTES:
            raise Refusal("the reply would be too large: split the request", 413)
        return b"".join(records.to_bytes() for records in chosen), "application/vnd.fdsn.mseed"
