"""`alpshake sites`: install the site map and the calibration that every later map uses."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alpshake.errors import InputError
from alpshake_services.cli.changing import Reason, log_on_server
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import tell, warn
from alpshake_services.terminal.progress import progress_display

if TYPE_CHECKING:
    from alpshake.settings import Settings


def command(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE_OR_URL]",
            help="A Vs30 raster, an OpenQuake site CSV or an amplification grid, zipped or not.",
        ),
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Remove the site map.")] = False,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Install one from `alpshake calibrate`.")
    ] = None,
    remove_calibration: Annotated[
        bool, typer.Option("--remove-calibration", help="Go back to the shipped calibration.")
    ] = False,
    reason: Reason = "",
    home: Home = None,
    config: Config = None,
) -> None:
    """Install a site map or a calibration for every worker. With neither, say what is in use."""
    from alpshake.maps.calibration import calibration_in_use, installed_calibration_path, terrain_of
    from alpshake.settings.fdsn import without_logins
    from alpshake.settings.loading import load_settings
    from alpshake.sites.model import installed_map_path, load_site_model, table_readings
    from alpshake.store import ground
    from alpshake.store.files import FileStore

    settings = load_settings(config, home=home)
    region, files = settings.region, FileStore(settings)
    if source and remove:
        raise InputError("give a map to install or --remove, not both")
    if calibration and remove_calibration:
        raise InputError("give --calibration or --remove-calibration, not both")
    new_map, new_calibration = source or remove, calibration or remove_calibration
    changed = [installed_map_path(settings).name] if new_map else []
    changed += [installed_calibration_path(settings).name] if new_calibration else []
    if changed:
        ground.copy_to_home(files, settings, replacing=changed)
    if new_map:
        _change_site_map(source, settings)
        ground.install_from_home(files, settings)
        log_on_server(settings, "set_site_map", reason, file=source and without_logins(source))
    if new_calibration:
        _change_calibration(calibration, settings)
        ground.install_from_home(files, settings)
        log_on_server(settings, "set_calibration", reason, file=calibration and str(calibration))
    settings = ground.in_use(files, settings)
    in_use = calibration_in_use(settings)
    bounds = region.west, region.south, region.east, region.north
    model = load_site_model(settings, *bounds, terrain_of(in_use))
    for reading in table_readings(settings):
        reading.report(tell, warn)
    print(f"Site model in the region: {model.description}")
    print(f"Calibration: {in_use.description}")


def _change_site_map(source: str | None, settings: "Settings") -> None:
    from alpshake.places.account import Reading
    from alpshake.sites.install import install_site_map, previous_map_path, remove_site_map
    from alpshake.sites.model import installed_map_path

    if source:
        readings: list[Reading] = []
        with progress_display() as progress:
            on_bytes = partial(progress, "Downloading")
            path = install_site_map(source, settings.region, settings, on_bytes, readings.append)
        for reading in readings:
            reading.report(tell, warn)
        tell(f"Installed as {path}")
    elif remove_site_map(settings):
        tell(f"Removed. To go back: alpshake sites {previous_map_path(settings)}")
    else:
        warn(f"nothing to remove: there is no {installed_map_path(settings)}")
    if settings.sites.map:
        warn(f"the setting sites.map comes first, so maps still use {settings.sites.map}")


def _change_calibration(file: Path | None, settings: "Settings") -> None:
    from alpshake.files import write_atomically
    from alpshake.maps import calibration

    path = calibration.installed_calibration_path(settings)
    if file:
        given = calibration.load_calibration(file)
        # Reading its name unpacks the ground model, so that a damaged one reaches no worker.
        ground = f", with its ground model from {given.terrain.name}" if given.terrain else ""
        write_atomically(path, calibration.format_calibration(given))
        tell(f"Installed as {path}{ground}")
    elif path.is_file():
        path.unlink()
    else:
        warn(f"nothing to remove: there is no {path}")
    if own := settings.maps.calibration:
        warn(f"the setting maps.calibration comes first, so maps still use {own}")
