"""fdsnws-station. Each element is serialised once, so a reply is only a matter of joining."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from datetime import UTC, datetime

from lxml import etree

from alpshake.fdsn.client import query_time
from alpshake.text.numbers import to_number
from alpshake.text.safe_xml import Element, children, local_name, text_at
from alpshake.text.times import format_time, parse_time
from alpshake_services.replay.query import (
    AREA,
    FLAG,
    NO_DATA,
    PERIOD,
    STREAMS,
    Query,
    Refusal,
    StreamSelection,
    choice,
    moment,
)

_LEVELS = ("network", "station", "channel", "response")
_TEXT_HEADERS = (
    "#Network|Description|StartTime|EndTime|TotalStations",
    "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime",
    "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|"
    "SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime",
)
_SENSITIVITY = "Response/InstrumentSensitivity/"
_TEXT_CELLS = {
    "Network": ("Description",),
    "Station": ("Latitude", "Longitude", "Elevation", "Site/Name"),
    "Channel": (
        *("Latitude", "Longitude", "Elevation", "Depth", "Azimuth", "Dip", "Sensor/Description"),
        *(_SENSITIVITY + path for path in ("Value", "Frequency", "InputUnits/Name")),
        "SampleRate",
    ),
}
_EARLIEST = datetime(1900, 1, 1, tzinfo=UTC)  # the text format cannot leave a start open
_LATEST = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True)
class _Epoch:
    """Of a network, a station or a channel."""

    codes: tuple[str, ...]
    start: datetime
    end: datetime
    line: str
    opening: bytes  # the XML up to the next level's elements
    closing: bytes
    with_response: bytes = b""


@dataclass(frozen=True)
class _ListedStation:
    network: _Epoch
    epoch: _Epoch
    lon: float
    lat: float
    channels: tuple[_Epoch, ...]


class StationService:
    parameters = {
        **PERIOD,
        **{name: moment() for name in ("startbefore", "startafter", "endbefore", "endafter")},
        **STREAMS,
        **AREA,
        **NO_DATA,
        "level": choice(*_LEVELS),
        "includerestricted": FLAG,
        "format": choice("xml", "text"),
    }

    def __init__(self, documents: Iterable[Element]) -> None:
        self._stations: dict[tuple[str, str], list[_ListedStation]] = defaultdict(list)
        for station in (station for root in documents for station in _stations(root)):
            epochs = self._stations[station.epoch.codes[0], station.epoch.codes[1]]
            if station not in epochs:
                epochs.append(station)

    def answer(self, query: Query, now: datetime | None) -> tuple[bytes, str]:
        """The content, empty if nothing matches, and its media type."""
        level = _LEVELS.index(query.options.get("level", "station"))
        is_text = query.options.get("format") == "text"
        if is_text and level >= len(_TEXT_HEADERS):
            raise Refusal("response level output not available in text format")
        asked: dict[tuple[str, str], list[StreamSelection]] = defaultdict(list)
        for selection in query.selections:
            for key in selection.among(self._stations):
                asked[key].append(selection)
        networks: dict[_Epoch, list[tuple[_Epoch, list[_Epoch]]]] = defaultdict(list)
        for key in sorted(asked):
            for station in self._stations[key]:
                channels = [c for c in station.channels if _is_selected(c, asked[key])]
                if level >= _LEVELS.index("channel"):
                    channels = [channel for channel in channels if _in_bounds(channel, query)]
                elif not _in_bounds(station.epoch if level else station.network, query):
                    continue
                if channels and query.covers(station.lon, station.lat):
                    networks[station.network].append((station.epoch, channels))
        if not networks:
            return b"", ""
        if is_text:
            lines = [_TEXT_HEADERS[level], *_lines(networks, level), ""]
            return "\n".join(lines).encode(), "text/plain"
        return b"".join(_xml(networks, level)), "application/xml"


def _is_selected(channel: _Epoch, selections: list[StreamSelection]) -> bool:
    return any(
        s.matches(channel.codes) and s.overlaps(channel.start, channel.end) for s in selections
    )


def _in_bounds(epoch: _Epoch, query: Query) -> bool:
    get = query.options.get
    starts = (
        get("startafter", datetime.min.replace(tzinfo=UTC))
        < epoch.start
        < get("startbefore", _LATEST)
    )
    ends_early_enough = "endbefore" not in query.options or epoch.end < query.options["endbefore"]
    return bool(starts and ends_early_enough and epoch.end > get("endafter", _EARLIEST))


_Networks = dict[_Epoch, list[tuple[_Epoch, list[_Epoch]]]]


def _lines(networks: _Networks, level: int) -> Iterator[str]:
    for network, stations in networks.items():
        if level == 0:
            yield f"{network.line}|{len(stations)}"
        for station, channels in stations if level else ():
            yield from (epoch.line for epoch in (channels if level > 1 else [station]))


def _xml(networks: _Networks, level: int) -> Iterator[bytes]:
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">'
        f"<Source>alpshake replay</Source><Created>{format_time(datetime.now(UTC))}</Created>"
    ).encode()
    for network, stations in networks.items():
        yield network.opening
        for station, channels in stations if level else ():
            yield station.opening
            for channel in channels if level > 1 else ():
                yield channel.with_response if level > 2 else channel.opening + channel.closing
            yield station.closing
        yield network.closing
    yield b"</FDSNStationXML>\n"


def _stations(root: Element) -> Iterator[_ListedStation]:
    for network in children(root, "Network"):
        codes = (network.get("code", ""),)
        network_epoch = _epoch(network, codes, "Station")
        for station in children(network, "Station"):
            own = (*codes, station.get("code", ""))
            channels = tuple(
                _epoch(one, (*own, one.get("locationCode", "").strip("- "), one.get("code", "")))
                for one in children(station, "Channel")
            )
            lon, lat = (
                to_number(text_at(station, name)) or 0 for name in ("Longitude", "Latitude")
            )
            yield _ListedStation(network_epoch, _epoch(station, own, "Channel"), lon, lat, channels)


def _epoch(element: Element, codes: tuple[str, ...], next_level: str = "") -> _Epoch:
    start = parse_time(element.get("startDate", "")) or _EARLIEST
    end = parse_time(element.get("endDate", ""))
    cells = (text_at(element, path) for path in _TEXT_CELLS[local_name(element)])
    line = (*codes, *cells, query_time(start), query_time(end) if end else "")
    shell = _without(element, next_level or "Stage")
    shell.text = ""  # forces a closing tag
    opening, mark, name = etree.tostring(shell).rpartition(b"</")
    return _Epoch(
        codes=codes,
        start=start,
        end=end or _LATEST,
        line="|".join(" ".join(cell.replace("|", " ").split()) for cell in line),
        opening=opening,
        closing=mark + name,
        with_response=b"" if next_level else etree.tostring(element, with_tail=False),
    )


def _without(element: Element, name: str) -> Element:
    """A copy without the children, or the response's children, of that name."""
    shell = etree.Element(element.tag, element.attrib, element.nsmap)  # type: ignore[arg-type]
    for child in element:
        if local_name(child) != name:
            shell.append(
                _without(child, name) if local_name(child) == "Response" else deepcopy(child)
            )
    return shell
