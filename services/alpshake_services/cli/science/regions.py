"""`alpshake regions`: install the outlines and the population by which people are counted."""

from pathlib import Path
from typing import Annotated

import typer

from alpshake.errors import InputError
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import tell


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="Outlines (GeoJSON, GeoPackage, zipped shapefile) or a GeoTIFF of people."
        ),
    ] = None,
    layer: Annotated[str | None, typer.Option(help="Else the one with the most outlines.")] = None,
    name: Annotated[str | None, typer.Option(metavar="COLUMN", help="Has the names.")] = None,
    density: Annotated[
        bool | None,
        typer.Option(
            "--density/--counts",
            help="What a raster holds, if its sum does not tell.",
            show_default=False,
        ),
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Go back to the towns.")] = False,
    home: Home = None,
    config: Config = None,
) -> None:
    """Install outlines or a population raster for every worker. With no file, show what is used."""
    from alpshake.impact.regions.installed import Installed
    from alpshake.impact.regions.joining import population_of
    from alpshake.impact.regions.outline_files import read_outlines
    from alpshake.impact.regions.raster_files import Holding, is_raster, read_raster
    from alpshake.settings.loading import load_settings
    from alpshake.store import regions
    from alpshake.store.files import FileStore

    settings = load_settings(config, home=home)
    files = FileStore(settings)
    if file and remove:
        raise InputError("give a file to install or --remove, not both")
    if file:
        before = regions.installed(files)
        outlines, raster = (before.outlines(), before.raster()) if before else (None, None)
        with file.open("rb") as opened:
            has_cells = is_raster(opened.read(4))
        if (layer or name) if has_cells else density is not None:
            raise InputError(
                "--layer and --name are for outlines, --density and --counts for a raster"
            )
        if has_cells:
            holding: Holding | None = (
                None if density is None else "density" if density else "counts"
            )
            raster = read_raster(file, settings.region, holding, tell)
        else:
            outlines = read_outlines(file, tell, layer, name)
        regions.install(
            files, settings, Installed.of(population_of(outlines, raster), outlines, raster)
        )
    elif remove:
        regions.install(files, settings, None)
    if people := regions.population(files):
        count = len(set(people.region.tolist()))
        print(f"{people.people.sum():,.0f} people in {count:,} regions, by the {people.basis}")
    else:
        print("Nothing is installed: the people of towns are counted, by canton and country")
