"""Peaks and response spectra of records, with no map: what `alpshake spectra` prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.intake.event_data import Warn
from alpshake.intake.event_folder import choose_event
from alpshake.intake.folder import find_files
from alpshake.intake.inputs import origin_of
from alpshake.intake.objects import GivenEvent, sort_data
from alpshake.observations import StationObservation, sensor_name
from alpshake.records.channel_table import channel_table
from alpshake.records.gathering import Waveform
from alpshake.records.motion.plan import Combination
from alpshake.records.observe import observe_stations
from alpshake.records.readers.sds import read_archive
from alpshake.settings import Settings
from alpshake.text.table_writer import Cell

# With these, the table holds all that a map needs of it.
_FOR_A_MAP = ("lon", "lat", "used", "component", "damping", "event_kind")


@dataclass(frozen=True)
class Spectra:
    origin: Event | None
    stations: Sequence[StationObservation]
    damping: float
    combination: Combination | None

    def table(self, periods_s: Sequence[float]) -> tuple[list[str], list[list[Cell]]]:
        """A channel is `used` if it is sound, and of the sensor that a map would take."""
        pairs = [(station, channel) for station in self.stations for channel in station.channels]
        columns, rows = channel_table([channel for _, channel in pairs], periods_s)
        for row, (station, channel) in zip(rows, pairs, strict=True):
            sensor = sensor_name(channel.location, channel.channel + "?" * bool(self.combination))
            used = sensor == station.sensor and not (station.reason or channel.reason)
            component = self.combination or ("horizontal" if channel.horizontal else "vertical")
            kind = self.origin.kind if self.origin else None
            row += [station.lon, station.lat, used, component, self.damping, kind]
        return [*columns, *_FOR_A_MAP], rows


def measure_spectra(
    items: Mapping[str, object],
    event: "GivenEvent | None",
    settings: Settings,
    *,
    event_id: str | None,
    magnitude: float | None,
    periods_s: Sequence[float],
    damping: float,
    combination: Combination | None,
    warn: Warn,
) -> Spectra:
    """With no `event`, it is the one among the paths, or else `magnitude` has to do."""
    given = sort_data(items)
    if given.tables:
        raise InputError(f"{given.tables[0].name}: spectra are measured on records, not on a table")
    paths = [Path(path) for path in given.paths]
    found, name = find_files(paths), paths[0] if paths else "data"
    origin = None
    if event is not None:
        origin = origin_of(event, event_id, settings, warn)[0]
    elif paths and (found.events or event_id):
        origin = choose_event(paths[0], found, event_id)
    if origin is None and magnitude is None:
        how = "--event FILE or --magnitude MW" if paths else "an event or a magnitude"
        raise InputError(f"{name}: no event found; give {how}")
    waveforms: list[Waveform] = [*found.waveforms, *given.traces]
    for root in found.archives:
        if origin is None:
            raise InputError(f"{root}: an SDS archive needs --event, to know which day to read")
        waveforms += read_archive(root, origin, settings, warn)
    if not waveforms:
        raise InputError(f"{name}: no waveforms found (miniSEED, SAC, K-NET or ESM ASCII)")
    stations = observe_stations(
        waveforms,
        [*found.inventories, *given.inventories],
        origin,
        settings,
        mw=magnitude,
        periods_s=periods_s,
        damping=damping,
        combination=combination,
        warn=warn,
    )
    if not stations:
        raise InputError(f"{name}: the waveforms hold no samples")
    if not any(station.lon is not None for station in stations):
        warn("no station has metadata: add its StationXML, SeisComP XML or dataless SEED")
    return Spectra(origin, stations, damping, combination)
