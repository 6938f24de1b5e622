"""`alpshake classify`: site classes from H/V ratios of response spectra."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alpshake.errors import InputError
from alpshake.text.table_writer import Cell
from alpshake_services.cli.options import Config
from alpshake_services.terminal.output import print_table, warn
from alpshake_services.terminal.progress import progress_display

if TYPE_CHECKING:
    from alpshake.sites.classification.spectral_ratio import StationRatios

_COLUMNS = ("station", "records", "site_class", "predominant_period_s", "peak_ratio", "reason")
_IMAGE_FORMATS = ("png", "svg", "pdf")


def command(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Event folders with raw records.")
    ],
    station: Annotated[
        str, typer.Option(metavar="NET.STA", help="Only these stations; * and ? match.")
    ] = "*",
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the ratios, as PNG, SVG or PDF.")
    ] = None,
    config: Config = None,
) -> None:
    """Give each station its predominant period and class, CL-I to CL-VII, from its records."""
    from alpshake.intake.event_folder import choose_event
    from alpshake.intake.folder import find_files
    from alpshake.records.observe import observe_stations
    from alpshake.settings.loading import load_settings
    from alpshake.sites.classification.classes import PERIODS_S
    from alpshake.sites.classification.spectral_ratio import station_ratios

    settings = load_settings(config)
    if plot and plot.suffix[1:].lower() not in _IMAGE_FORMATS:
        raise InputError(f"{plot}: the picture's name must end in .png, .svg or .pdf")
    observations, simulated = [], False
    with progress_display() as progress:
        for done, folder in enumerate(folders):
            progress("Processing records", done, len(folders))
            found = find_files([folder])
            if len(found.events) != 1 or not found.waveforms:
                raise InputError(f"{folder}: needs one event file and its waveforms")
            event = choose_event(folder, found)
            simulated = simulated or event.kind == "simulated"
            observations += observe_stations(
                found.waveforms, found.inventories, event, settings, periods_s=PERIODS_S, warn=warn
            )
    stations = station_ratios(o for o in observations if fnmatchcase(o.id, station.upper()))
    if not stations:
        raise InputError(f"no records of a station that matches {station!r}")
    if simulated:
        warn("these classes come from SIMULATED records")
    if plot:
        _draw([s for s in stations if s.ratios], plot, simulated)
    print_table(_COLUMNS, map(_row, stations))


def _row(station: "StationRatios") -> list[Cell]:
    found = station.site_class
    if found is None:
        return [station.station, 0, None, None, None, station.reason]
    peak = [found.predominant_period_s, round(found.peak_ratio, 2)]
    return [station.station, len(station.ratios), found.name, *peak, ""]


def _draw(stations: Sequence["StationRatios"], path: Path, simulated: bool) -> None:
    from alpshake.files import write_atomically
    from alpshake.sites.classification.ratio_plot import MAX_PANELS, plot_ratios

    if not stations:
        warn("no station has a usable record, so nothing is drawn")
        return
    if len(stations) > MAX_PANELS:
        warn(f"only the first {MAX_PANELS} stations are drawn; choose others with --station")
    write_atomically(path, plot_ratios(stations[:MAX_PANELS], path.suffix[1:].lower(), simulated))
