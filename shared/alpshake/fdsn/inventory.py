"""Stations from the operator's own inventory files, in the forms that a station service gives."""

import logging
from collections import defaultdict
from copy import deepcopy
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from functools import lru_cache
from math import isfinite
from pathlib import Path

from lxml import etree

from alpshake.errors import InputError
from alpshake.records.instruments.metadata import Epoch
from alpshake.records.readers.inventories import as_stationxml, read_stations
from alpshake.settings import Settings
from alpshake.text.safe_xml import children, local_name, parse_xml
from alpshake.text.times import format_time

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class OwnInventory:
    listing: bytes  # of channels, in the text format of fdsnws-station
    documents: dict[str, bytes]  # StationXML, by station


def own_inventory(settings: Settings) -> OwnInventory:
    """That of `seedlink.inventory`. A file is read again once it has changed."""
    try:
        files = tuple((path, path.stat().st_mtime_ns) for path in settings.seedlink.inventory)
    except OSError as error:
        raise InputError(f"seedlink.inventory: {error.filename}: {error.strerror}") from None
    return _read(files, settings.fdsn.channels)


def split_by_station(content: bytes, name: str) -> dict[str, bytes]:
    """A StationXML document for each station, with all its epochs."""
    root = parse_xml(content, name)
    if local_name(root) != "FDSNStationXML":
        raise InputError(f"{name} sent no StationXML")
    epochs = defaultdict(list)
    for network in list(children(root, "Network")):
        root.remove(network)
        for station in list(children(network, "Station")):
            network.remove(station)
            epochs[f"{network.get('code')}.{station.get('code')}"].append((network, station))
    documents = {}
    for station_id, elements in epochs.items():
        document = deepcopy(root)
        for network, station in elements:
            document.append(deepcopy(network))
            document[-1].append(station)
        documents[station_id] = etree.tostring(document, xml_declaration=True, encoding="UTF-8")
    return documents


@lru_cache(maxsize=1)
def _read(files: tuple[tuple[Path, int], ...], channels: tuple[str, ...]) -> OwnInventory:
    documents: dict[str, bytes] = {}
    for path, _ in files:
        for part in as_stationxml(path, _log.warning):
            documents = split_by_station(part, str(path)) | documents
    stations = (station for one in documents.values() for station in read_stations(one))
    lines = [
        _line(epoch)
        for station in stations
        for epoch in station.epochs
        if any(fnmatchcase(epoch.code.channel, pattern) for pattern in channels)
    ]
    return OwnInventory("\n".join(lines).encode(), documents)


def _line(epoch: Epoch) -> str:
    period = (
        format_time(datetime.fromtimestamp(time_s, UTC)) if isfinite(time_s) else ""
        for time_s in (epoch.start_s, epoch.end_s)
    )
    return "|".join([*epoch.code, str(epoch.lat), str(epoch.lon), *[""] * 9, *period])
