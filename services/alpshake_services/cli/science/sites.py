"""`alpshake sites`: install the site map that every later map uses."""

from functools import partial
from typing import Annotated

import typer

from alpshake.errors import InputError
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import tell, warn
from alpshake_services.terminal.progress import progress_display


def command(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE_OR_URL]",
            help="A Vs30 raster, an OpenQuake site CSV or an amplification grid, zipped or not.",
        ),
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Go back to uniform ground.")] = False,
    home: Home = None,
    config: Config = None,
) -> None:
    """Crop a site map to the region and install it. With no argument, say what is in use."""
    from alpshake.settings.loading import load_settings
    from alpshake.sites.install import install_site_map, previous_map_path, remove_site_map
    from alpshake.sites.model import installed_map_path, load_site_model

    settings = load_settings(config, home=home)
    region = settings.region
    if source and remove:
        raise InputError("give a map to install or --remove, not both")
    if remove and remove_site_map(settings):
        tell(f"Removed. To go back: alpshake sites {previous_map_path(settings)}")
    elif remove:
        warn(f"nothing to remove: there is no {installed_map_path(settings)}")
    if source:
        with progress_display() as progress:
            path = install_site_map(source, region, settings, partial(progress, "Downloading"))
        tell(f"Installed as {path}")
    if (source or remove) and settings.sites.map:
        warn(f"the setting sites.map comes first, so maps still use {settings.sites.map}")
    model = load_site_model(settings, region.west, region.south, region.east, region.north)
    print(f"Site model in the region: {model.description}")
