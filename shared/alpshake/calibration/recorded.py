"""Recorded earthquakes, in folders or flatfiles, to calibrate on or to validate against."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from alpshake.calibration.flatfile_events import read_flatfile_events
from alpshake.errors import InputError
from alpshake.intake.event_folder import event_folders
from alpshake.intake.inputs import EventInputs, load_inputs
from alpshake.maps.extent import choose_grid
from alpshake.maps.grid import Grid
from alpshake.maps.history.calibration import Calibration
from alpshake.maps.merge import prior_of
from alpshake.maps.prior.event_prior import Prior
from alpshake.maps.stations.selection import coordinates, nearest_first, reasons_to_leave_out
from alpshake.observations import StationObservation
from alpshake.settings import Settings
from alpshake.sites.station_sites import StationSite
from alpshake.source.description import Source, describe_source


@dataclass(frozen=True)
class RecordedEvent:
    name: str  # of its folder, or its id in a flatfile
    inputs: EventInputs
    is_from_flatfile: bool = False
    vs30: Mapping[str, float] = field(default_factory=dict)  # by station, from a flatfile

    def prior(self, settings: Settings, calibration: Calibration) -> tuple[Prior, Grid]:
        source = describe_source(self.inputs.event, self.inputs.rupture, settings)
        grid = choose_grid(source, settings.maps.grid)
        prior = prior_of(source, grid, settings, calibration)
        own = {station: StationSite(vs30) for station, vs30 in self.vs30.items()}
        ground = replace(prior.site_model, station_sites={**own, **prior.site_model.station_sites})
        return replace(prior, site_model=ground), grid

    def usable_stations(self, source: Source, settings: Settings) -> list[StationObservation]:
        """Those that a map would start from, nearest first."""
        placed, _ = nearest_first(self.inputs.stations, source)
        rjb_km = source.distances(*coordinates(placed)).rjb_km
        reasons = reasons_to_leave_out(placed, rjb_km, source.mw, settings)
        return [station for station, reason in zip(placed, reasons, strict=True) if not reason]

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
