"""The held records over SeedLink, with time windows, and with the habits of real servers."""

import asyncio
import json
import socket
import struct
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from typing import Literal
from xml.sax.saxutils import quoteattr

import numpy as np

from alpshake.records.readers.mseed_records import MiniSeed, microseconds
from alpshake.text.times import format_time

RECORD_BYTES = 512
_CAPABILITIES = ("dialup", "multistation", "window-extraction", "info:id", "info:streams")
_MAX_LINE_BYTES, _MAX_COMMANDS = 256, 100_000
_SEISCOMP_CONNECTIONS = 20  # from one address
_TICK_S = 0.05
_FOREVER_US = 2**62
_INFO_HEADER_BYTES = 64


_GREETINGS = {
    "seiscomp": "v3.1 (alpshake replay) :: SLPROTO:3.1 NSWILDCARD BATCH",
    "ringserver": "v4.0 (replay as RingServer/4.5.3) :: SLPROTO:4.0 SLPROTO:3.1",
    "old-ringserver": "v4.0 (replay as RingServer/4.4.0) :: SLPROTO:4.0 SLPROTO:3.1",
}


@dataclass(frozen=True)
class Habits:
    # SeisComP speaks version 3 with BATCH. Ringserver also speaks version 4, which has none, and
    # before 4.5.1 it ignored the start of a window.
    kind: Literal["seiscomp", "ringserver", "old-ringserver"] = "seiscomp"
    delay_s: float = 0.0  # before each answer, as if the server were far away


@dataclass(frozen=True)
class Packet:
    end_us: int  # first, since packets are sent in this order
    start_us: int
    stream: tuple[str, ...]  # location and channel
    sequence: int
    record: bytes
    station: tuple[str, ...]  # network and station

    def is_selected(self, selector: str) -> bool:
        """By version 3's `00HH?`, or version 4's `00_H_H_?`."""
        (location, channel), pattern = self.stream, selector.partition(".")[0]
        if "_" in pattern or pattern == "*":
            return fnmatchcase("_".join([location, *channel]), pattern)
        return fnmatchcase(f"{location:2}{channel}"[-len(pattern) :], pattern.replace("-", " "))

    def framed(self, version: int) -> bytes:
        if version == 3:
            return b"SL%06X" % (self.sequence % 2**24) + self.record
        return _frame(b"2D", self.record, self.sequence, "_".join(self.station))


@dataclass
class Wish:
    """What a client asks of the stations that match one pattern."""

    station: str
    network: str = "*"
    selectors: list[str] = field(default_factory=list)
    start_us: int | None = None  # None: from now on
    end_us: int = _FOREVER_US
    sequence: int | None = None

    def wants(self, packet: Packet, now_us: int) -> bool:
        if self.sequence is not None:
            is_due = packet.sequence >= self.sequence
        else:
            is_due = packet.end_us >= (now_us if self.start_us is None else self.start_us)
        named = [selector for selector in self.selectors if not selector.startswith("!")]
        negated = [selector[1:] for selector in self.selectors if selector.startswith("!")]
        is_named = not named or any(map(packet.is_selected, named))
        is_selected = is_named and not any(map(packet.is_selected, negated))
        return is_due and is_selected and packet.start_us <= self.end_us


class SeedLinkServer:
    """With a `clock`, each record is held back until its last sample is due."""

    def __init__(
        self,
        files: Iterable[MiniSeed],
        clock: Callable[[], datetime] | None,
        habits: Habits | None = None,
    ) -> None:
        self._clock, self.habits = clock, habits or Habits()
        self.connected: Counter[str] = Counter()  # by address
        rows = defaultdict(list)
        for records in files:
            for codes, own in records.by_channel().items():
                for end_us, start_us, at in np.column_stack(
                    [own.end_us, own.start_us, own.offset]
                ).tolist():
                    rows[codes[:2]].append(
                        (end_us, start_us, codes[2:], own.content[at : at + RECORD_BYTES])
                    )
        self._stations = {
            codes: [Packet(*row[:3], n, row[3], codes) for n, row in enumerate(sorted(own))]
            for codes, own in rows.items()
        }

    async def start(self, listening: socket.socket) -> asyncio.Server:
        return await asyncio.start_server(self._converse, sock=listening)

    def packets_for(self, wishes: list[Wish]) -> list[Packet]:
        """In the order of their release."""
        now_us = self._now_us()
        chosen = (
            packet
            for wish in wishes
            for codes in self._matching(wish)
            for packet in self._stations[codes]
            if wish.wants(packet, now_us)
        )
        return sorted(chosen, key=lambda packet: packet.end_us)

    def obey(self, command: str, words: list[str], wishes: list[Wish]) -> bool:
        """Take one command of the negotiation. False if it is refused."""
        if command == "STATION" and 1 <= len(words) <= 2:
            network, _, station = words[0].rpartition("_")
            wishes.append(Wish(station, words[1] if words[1:] else network or "*"))
            return self.habits.kind != "seiscomp" or bool(self._matching(wishes[-1]))
        if command == "DATA" and words[:1] == ["ALL"]:
            return self.obey("TIME", words[1:] or ["1970,1,1,0,0,0"], wishes)
        if command == "SELECT" and wishes:
            wishes[-1].selectors += words
            return True
        with suppress(ValueError, TypeError, OverflowError):
            if command == "TIME" and wishes and 1 <= len(words) <= 2:
                start_us, end_us, *_ = (*map(_time_us, words), _FOREVER_US)
                has_start = self.habits.kind != "old-ringserver"
                wishes[-1].start_us, wishes[-1].end_us = start_us if has_start else None, end_us
                return True
            if command in ("DATA", "FETCH") and wishes:
                wishes[-1].sequence = int(words[0], 16) if words else None
                return True
        return False

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        address = writer.get_extra_info("peername")[0]
        self.connected[address] += 1
        try:
            is_limited = self.habits.kind == "seiscomp"
            if not (is_limited and self.connected[address] > _SEISCOMP_CONNECTIONS):
                await self._answer(reader, writer)
        finally:
            self.connected[address] -= 1
            writer.close()

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        wishes: list[Wish] = []
        version = 3
        sending: asyncio.Task[None] | None = None
        is_batch = is_dialup = False
        with suppress(OSError):
            async for command, *words in _commands(reader):
                is_dialup |= command in ("FETCH", "ENDFETCH")
                await asyncio.sleep(0 if is_batch else self.habits.delay_s)
                if command == "BYE":
                    break
                if command == "INFO" and version == 4:
                    writer.write(_frame(b"JI", self._json_info(" ".join(words))))
                elif command == "INFO":
                    writer.write(_info_packets(self._info(" ".join(words))))
                elif sending:
                    continue
                elif command == "HELLO":
                    greeting = _GREETINGS[self.habits.kind]
                    writer.write(f"SeedLink {greeting}\r\nalpshake replay\r\n".encode())
                elif command in ("END", "ENDFETCH"):
                    sending = asyncio.create_task(self._send(wishes, is_dialup, writer, version))
                elif command in ("SLPROTO", "USERAGENT") and self.habits.kind != "seiscomp":
                    version = 4 if words == ["4.0"] else version
                    writer.write(b"OK\r\n")
                elif command == "BATCH":
                    is_batch = True
                    writer.write(b"OK\r\n")
                else:
                    reply = b"OK\r\n" if self.obey(command, words, wishes) else b"ERROR\r\n"
                    writer.write(b"" if is_batch else reply)
                await writer.drain()
        if sending:
            sending.cancel()

    async def _send(
        self, wishes: list[Wish], is_dialup: bool, to: asyncio.StreamWriter, version: int
    ) -> None:
        with suppress(OSError):
            for packet in self.packets_for(wishes):
                while packet.end_us > self._now_us() and not is_dialup:
                    await asyncio.sleep(_TICK_S)
                if packet.end_us <= self._now_us():
                    to.write(packet.framed(version))
                    await to.drain()
            if is_dialup or all(wish.end_us < _FOREVER_US for wish in wishes):
                to.write(b"END")

    def _matching(self, wish: Wish) -> list[tuple[str, ...]]:
        if (wish.network, wish.station) in self._stations:
            return [(wish.network, wish.station)]
        patterns = wish.network, wish.station
        return [codes for codes in self._stations if all(map(fnmatchcase, codes, patterns))]

    def _now_us(self) -> int:
        return microseconds(self._clock()) if self._clock else _FOREVER_US

    def _info(self, level: str) -> str:
        body = ""
        if level == "CAPABILITIES":
            body = "".join(f'<capability name="{name}"/>' for name in _CAPABILITIES)
        elif level in ("STATIONS", "STREAMS"):
            body = "".join(
                self._station_info(codes, level == "STREAMS") for codes in self._stations
            )
        root = '<seedlink software="SeedLink v3.1" organization="alpshake replay">'
        return f'<?xml version="1.0"?>{root}{body}</seedlink>'

    def _json_info(self, level: str) -> bytes:
        stations = [
            {
                "id": "_".join(codes),
                "stream": [
                    {"id": "_".join([location, *channel])}
                    | {"start_time": _iso_time(start_us), "end_time": _iso_time(end_us)}
                    for (location, channel), (start_us, end_us) in self._spans(codes).items()
                ],
            }
            for codes in self._stations
            if level in ("STATIONS", "STREAMS")
        ]
        about = {"software": "SeedLink v4.0", "organization": "alpshake replay"}
        return json.dumps(about | {"station": stations}).encode()

    def _spans(self, codes: tuple[str, ...]) -> dict[tuple[str, ...], tuple[int, int]]:
        now_us = self._now_us()
        spans: dict[tuple[str, ...], tuple[int, int]] = {}
        for packet in self._stations[codes]:
            if packet.end_us <= now_us:
                spans[packet.stream] = spans.get(packet.stream, [packet.start_us])[0], packet.end_us
        return spans

    def _station_info(self, codes: tuple[str, ...], with_streams: bool) -> str:
        spans = self._spans(codes) if with_streams else {}
        streams = "".join(
            f'<stream location={quoteattr(location)} seedname={quoteattr(channel)} type="D" '
            f'begin_time="{_info_time(start_us)}" end_time="{_info_time(end_us)}"/>'
            for (location, channel), (start_us, end_us) in spans.items()
        )
        names = f'name={quoteattr(codes[1])} network={quoteattr(codes[0])} description=""'
        held = f'begin_seq="000000" end_seq="{len(self._stations[codes]):06X}"'
        return f'<station {names} {held} stream_check="enabled">{streams}</station>'


async def _commands(reader: asyncio.StreamReader) -> AsyncIterator[list[str]]:
    """Each line's words, until the client leaves or passes a limit. CR alone ends a line."""
    rest, count = b"", 0
    while (
        len(rest) <= _MAX_LINE_BYTES and count < _MAX_COMMANDS and (new := await reader.read(4096))
    ):
        *lines, rest = (rest + new).replace(b"\r", b"\n").split(b"\n")
        for words in filter(
            None, (line.decode(errors="replace").upper().split() for line in lines)
        ):
            count += 1
            yield words


def _frame(formats: bytes, payload: bytes, sequence: int = 0, station: str = "") -> bytes:
    """A packet of version 4."""
    header = b"SE" + formats + struct.pack("<IQB", len(payload), sequence, len(station))
    return header + station.encode() + payload


def _iso_time(time_us: int) -> str:
    return format_time(datetime.fromtimestamp(time_us / 1e6, UTC))


def _time_us(text: str) -> int:
    if "T" in text:
        return microseconds(datetime.fromisoformat(text))
    year, month, day, hour, minute, second = (int(float(part)) for part in text.split(","))
    return microseconds(datetime(year, month, day, hour, minute, second, tzinfo=UTC))


def _info_time(time_us: int) -> str:
    return f"{datetime.fromtimestamp(time_us / 1e6, UTC):%Y/%m/%d %H:%M:%S.%f}"[:-2]


def _info_packets(xml: str) -> bytes:
    """The text in miniSEED log records: a fixed header, blockette 1000, and the characters."""
    content, room = xml.encode("ascii", "xmlcharrefreplace"), RECORD_BYTES - _INFO_HEADER_BYTES
    packets = []
    for start in range(0, len(content), room):
        text = content[start : start + room]
        time = struct.pack(">HH4BH", 2000, 1, 0, 0, 0, 0, 0)
        layout = struct.pack(">Hhh4BlHH", len(text), 0, 0, 0, 0, 0, 1, 0, _INFO_HEADER_BYTES, 48)
        header = b"000000D INFO   INFSL" + time + layout + struct.pack(">HH4B", 1000, 0, 0, 1, 9, 0)
        flag = b"SLINFO *" if start + room < len(content) else b"SLINFO  "
        packets.append(flag + header.ljust(_INFO_HEADER_BYTES, b"\0") + text.ljust(room, b"\0"))
    return b"".join(packets)
