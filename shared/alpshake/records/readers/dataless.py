"""Dataless SEED: station metadata in SEED's control headers, parsed by obspy."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import TYPE_CHECKING

from alpshake.errors import InputError

if TYPE_CHECKING:
    from obspy import Inventory

_RECORD_HEADER_BYTES = 8
_BLOCKETTE = re.compile(rb" *(0[56]\d)([ \d]{3}\d)")  # its type and length


def is_seed_volume(head: bytes) -> bool:
    return re.match(rb"\d{6}V 0(05|08|10|11)", head) is not None


def parse_dataless(content: bytes, name: str) -> "Inventory":
    from obspy import read_inventory

    try:
        with warnings.catch_warnings(action="ignore"):
            return read_inventory(io.BytesIO(content), format="SEED")
    except Exception as error:  # obspy raises many kinds
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{name}: damaged dataless SEED: {cause}") from None


def split_dataless(content: bytes) -> tuple[list[str], Callable[[range], bytes]]:
    """The channels' names, and a function that gives the volume with only some of them."""
    if not re.fullmatch(rb"0[89]|1[0-6]| [89]", exponent := content[19:21]):
        return [], lambda _: content
    size = 2 ** int(exponent)
    records = [content[start : start + size] for start in range(0, len(content), size)]
    dictionaries = b"".join(record for record in records if record[6:7] in (b"V", b"A"))
    stations: list[bytes] = []
    for record in records:
        if record[6:11] == b"S 050":
            stations.append(b"")
        if record[6:7] == b"S" and stations:
            stations[-1] += record[_RECORD_HEADER_BYTES:]
    channels = [pair for station in stations for pair in _channels(station)]

    def only(wanted: range) -> bytes:
        volume, room = bytearray(dictionaries), size - _RECORD_HEADER_BYTES
        for station, pairs in groupby((channels[k] for k in wanted), key=lambda pair: pair[0]):
            text = station + b"".join(channel for _, channel in pairs)
            for start in range(0, len(text), room):
                volume += b"%06dS%s" % (len(volume) // size + 1, b"*" if start else b" ")
                volume += text[start : start + room].ljust(room)
        return bytes(volume)

    names = [b".".join(map(bytes.strip, (s[7:12], c[7:9], c[9:12]))) for s, c in channels]
    return [name.decode("ascii", "replace") for name in names], only


def _channels(station: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The station's own blockettes, with those of each channel (which start at type 52)."""
    groups, position = [b""], 0
    while (found := _BLOCKETTE.match(station, position)) and found[2].strip().isdigit():
        if found[1] == b"052":
            groups.append(b"")
        position = found.start(1) + max(int(found[2]), len(found[1] + found[2]))
        groups[-1] += station[found.start(1) : position]
    groups[-1] += station[position:].rstrip()
    return ((groups[0], channel) for channel in groups[1:])
