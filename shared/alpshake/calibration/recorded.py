"""Recorded earthquakes, in folders or flatfiles, to calibrate on or to validate against."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from alpshake.calibration.flatfile_events import read_flatfile_events
from alpshake.errors import InputError
from alpshake.felt.report import FeltReport
from alpshake.intake.event_folder import event_folders
from alpshake.intake.inputs import EventInputs, load_inputs
from alpshake.maps.calibration import Calibration
from alpshake.maps.map import FittedMap, Map
from alpshake.maps.stations import select
from alpshake.observations import StationObservation
from alpshake.settings import Settings
from alpshake.source.description import Source, describe_source


@dataclass(frozen=True)
class RecordedEvent:
    name: str  # of its folder, or its id in a flatfile
    inputs: EventInputs
    is_from_flatfile: bool = False
    vs30: Mapping[str, float] = field(default_factory=dict)  # by station, from a flatfile

    def fit(
        self,
        stations: Sequence[StationObservation],
        settings: Settings,
        calibration: Calibration,
        felt_reports: Sequence[FeltReport] = (),
    ) -> FittedMap:
        """Its map from these observations."""
        return Map.fit(
            self.inputs.event,
            stations,
            settings,
            rupture=self.inputs.rupture,
            felt_reports=felt_reports,
            calibration=calibration,
            station_vs30=self.vs30,
        )

    def source(self, settings: Settings) -> Source:
        return describe_source(self.inputs.event, self.inputs.rupture, settings)

    def usable_stations(self, settings: Settings) -> list[StationObservation]:
        """Those that a map would start from, nearest first."""
        return select(self.inputs.stations, self.source(settings), settings).usable

    def is_called(self, text: str) -> bool:
        return Path(text).name == self.name or self.inputs.event.has_id(text)

    def from_provider(self, provider: str) -> "RecordedEvent":
        stations = tuple(s for s in self.inputs.stations if s.provider.lower() == provider.lower())
        return replace(self, inputs=replace(self.inputs, stations=stations))


def load_recorded(
    paths: Sequence[Path], settings: Settings, warn: Callable[[str], None]
) -> list[RecordedEvent]:
    """A path is a flatfile, one earthquake's folder, or holds such folders. Oldest first."""
    if missing := [path for path in paths if not path.exists()]:
        raise InputError(f"{missing[0]}: no such folder or flatfile")
    found = {own.resolve(): own for path in paths if path.is_dir() for own in event_folders(path)}
    events = []
    for resolved, folder in sorted(found.items()):
        inputs = load_inputs(folder, (), settings, warn=warn)
        if all(station.reason for station in inputs.stations) and not inputs.felt_reports:
            warn(f"{folder}: passed over, as it has no usable station or felt report")
        else:
            events.append(RecordedEvent(resolved.name, inputs))
    for path in {path.resolve(): path for path in paths if not path.is_dir()}.values():
        for inputs, vs30 in read_flatfile_events(path, warn):
            events.append(RecordedEvent(inputs.event.id, inputs, is_from_flatfile=True, vs30=vs30))
    if not events:
        raise InputError(f"{', '.join(map(str, paths))}: no earthquake with usable stations")
    return sorted(events, key=lambda one: (one.inputs.event.time, one.name))
