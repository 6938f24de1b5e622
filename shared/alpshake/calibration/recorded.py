"""Folders of recorded earthquakes, to calibrate on or to validate against."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from alpshake.errors import InputError
from alpshake.intake.event_folder import event_folders
from alpshake.intake.inputs import EventInputs, load_inputs
from alpshake.settings import Settings
from alpshake.source.identity import is_same_event


@dataclass(frozen=True)
class RecordedEvent:
    name: str  # of its folder
    inputs: EventInputs

    def is_called(self, text: str) -> bool:
        return Path(text).name == self.name or self.inputs.event.has_id(text)

    def is_same_as(self, other: "RecordedEvent") -> bool:
        return is_same_event(self.inputs.event, other.inputs.event, or_replayed=True)

    def from_provider(self, provider: str) -> "RecordedEvent":
        stations = tuple(s for s in self.inputs.stations if s.provider.lower() == provider.lower())
        return replace(self, inputs=replace(self.inputs, stations=stations))


def load_recorded(
    folders: Sequence[Path], settings: Settings, warn: Callable[[str], None]
) -> list[RecordedEvent]:
    """Each folder is one earthquake's, or holds such folders at any depth. Oldest first."""
    found = {own.resolve(): own for folder in folders for own in _event_folders(folder)}
    events = []
    for resolved, folder in sorted(found.items()):
        inputs = load_inputs(folder, (), settings, warn=warn)
        if sum(not station.reason for station in inputs.stations) < 2:
            warn(f"{folder}: passed over, as it has fewer than two usable stations")
        else:
            events.append(RecordedEvent(resolved.name, inputs))
    if not events:
        raise InputError(f"{', '.join(map(str, folders))}: no earthquake with usable stations")
    return sorted(events, key=lambda one: (one.inputs.event.time, one.name))


def _event_folders(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder}: {'not a folder' if folder.exists() else 'no such folder'}")
    return event_folders(folder)
