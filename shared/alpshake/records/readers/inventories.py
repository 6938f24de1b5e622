"""Station metadata of any format, recognised by content."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lxml import etree

from alpshake.errors import InputError
from alpshake.limits import MAX_TEXT_BYTES, check_size
from alpshake.records.instruments.metadata import StationMetadata
from alpshake.records.readers.dataless import is_seed_volume, parse_dataless, split_dataless
from alpshake.records.readers.seiscomp_xml import (
    is_seiscomp_inventory,
    parse_seiscomp_xml,
    split_seiscomp_xml,
)
from alpshake.records.readers.stationxml import is_stationxml, parse_stationxml
from alpshake.text.decoding import read_bytes
from alpshake.text.safe_xml import parse_xml

if TYPE_CHECKING:
    from obspy import Inventory

_HEAD_BYTES = 4096
_MAX_DAMAGED_CHANNELS = 50


def is_inventory(head: bytes) -> bool:
    """Whether a file that starts with these 4096 bytes holds station metadata."""
    return is_seed_volume(head) or is_stationxml(head) or is_seiscomp_inventory(head)


def read_stations(
    source: Path | bytes, warn: Callable[[str], None] = warnings.warn
) -> list[StationMetadata]:
    """Every epoch of every station. The rarer formats are turned into StationXML first."""
    content, name = _content(source)
    if is_stationxml(content[:_HEAD_BYTES]):
        return parse_stationxml(content, name)
    return [station for part in _parts(content, name, warn) for station in part.stations]


def as_stationxml(source: Path | bytes, warn: Callable[[str], None]) -> list[bytes]:
    """One document, or several that leave out the channels which cannot be converted."""
    content, name = _content(source)
    if is_stationxml(content[:_HEAD_BYTES]):
        return [content]
    return [part.stationxml for part in _parts(content, name, warn)]


class _Part(NamedTuple):
    stationxml: bytes
    stations: list[StationMetadata]


def _parts(content: bytes, name: str, warn: Callable[[str], None]) -> list[_Part]:
    try:
        return [_converted(content, name)]
    except InputError as error:
        parts, lost = _salvaged(content, name)
        if not any(station.epochs for part in parts for station in part.stations):
            raise error from None
    for channel, cause in lost:
        warn(f"{cause} (at {channel}, which is left out)")
    return parts


def _converted(content: bytes, name: str) -> _Part:
    inventory, converted = _parse_inventory(content, name), io.BytesIO()
    try:
        with warnings.catch_warnings(action="ignore"):
            inventory.write(converted, format="STATIONXML")
    except Exception as error:  # obspy raises many kinds
        raise InputError(f"{name}: inconsistent metadata: {error}") from None
    return _Part(converted.getvalue(), parse_stationxml(converted.getvalue(), name))


def _salvaged(content: bytes, name: str) -> tuple[list[_Part], list[tuple[str, str]]]:
    """obspy fails a whole file for one channel, so halves are tried until that one is found."""
    if is_seed_volume(content[:_HEAD_BYTES]):
        channels, only = split_dataless(content)
    elif is_seiscomp_inventory(content[:_HEAD_BYTES]):
        channels, only = split_seiscomp_xml(content, name)
    else:
        return [], []
    parts, lost = [], []
    waiting = [range(len(channels))] if channels else []
    while waiting:
        part = waiting.pop()
        try:
            parts.append(_converted(only(part), name))
        except InputError as error:
            if len(part) > 1:
                waiting += [part[len(part) // 2 :], part[: len(part) // 2]]
                continue
            lost.append((channels[part[0]], str(error)))
            if len(lost) > _MAX_DAMAGED_CHANNELS:
                return [], []
    return parts, lost


def read_inventory(source: Path | bytes) -> "Inventory":
    """The metadata as obspy holds them."""
    return _parse_inventory(*_content(source))


def _content(source: Path | bytes) -> tuple[bytes, str]:
    if isinstance(source, Path):
        return read_bytes(source), str(source)
    check_size(len(source), MAX_TEXT_BYTES, "station metadata")
    return source, "station metadata"


def _parse_inventory(content: bytes, name: str) -> "Inventory":
    head = content[:_HEAD_BYTES]
    if is_seed_volume(head):
        return parse_dataless(content, name)
    if is_seiscomp_inventory(head):
        return parse_seiscomp_xml(content, name)
    if not is_stationxml(head):
        cause = "not StationXML, SeisComP XML or dataless SEED" if content else "the file is empty"
        raise InputError(f"{name}: {cause}")
    import obspy

    checked = etree.tostring(parse_xml(content, name))
    try:
        with warnings.catch_warnings(action="ignore"):
            return obspy.read_inventory(io.BytesIO(checked), format="STATIONXML")
    except Exception as error:  # obspy raises many kinds
        raise InputError(f"{name}: unreadable StationXML: {error}") from None
