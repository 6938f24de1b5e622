"""`alpshake regions`: install the outlines and the population by which people are counted."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alpshake.errors import InputError
from alpshake_services.cli.changing import Reason, log_on_server
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import tell
from alpshake_services.terminal.progress import progress_bar

if TYPE_CHECKING:
    from alpshake.impact.regions.installed import Installed
    from alpshake.settings.region import Box


def command(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Outlines (GeoJSON, GeoPackage, zipped shapefile), and GeoTIFFs of people or "
            "STATPOP's table of hectares.",
        ),
    ] = None,
    layer: Annotated[
        str | None, typer.Option(help="The layer of the outlines, or the band of a raster.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column that has the names.")
    ] = None,
    density: Annotated[
        bool | None,
        typer.Option(
            "--density/--counts",
            help="What a raster holds, if its sum does not tell.",
            show_default=False,
        ),
    ] = None,
    remove: Annotated[
        bool, typer.Option("--remove", help="Go back to the municipalities.")
    ] = False,
    reason: Reason = "",
    home: Home = None,
    config: Config = None,
) -> None:
    """Install outlines or a population raster for every worker. With no file, show what is used."""
    from alpshake.settings.loading import load_settings
    from alpshake.store import regions
    from alpshake.store.files import FileStore

    settings = load_settings(config, home=home)
    files = FileStore(settings)
    if paths and remove:
        raise InputError("give a file to install or --remove, not both")
    if paths:
        with progress_bar("Reading and installing"):
            new = _with_files(
                regions.installed(files), paths, settings.region, layer, name, density
            )
            new.population()  # what cannot be joined is refused before it is installed
            regions.install(files, settings, new)
    elif remove:
        regions.install(files, settings, None)
    if paths or remove:
        log_on_server(settings, "set_regions", reason, files=list(map(str, paths or ())))
    if installed := regions.installed(files):
        _describe(installed)
    else:
        print("Nothing is installed: the Swiss municipalities are counted, and the towns abroad")


def _with_files(
    before: "Installed | None",
    paths: list[Path],
    region: "Box",
    layer: str | None,
    name: str | None,
    density: bool | None,
) -> "Installed":
    from alpshake.impact.regions import raster_files
    from alpshake.impact.regions.installed import Installed
    from alpshake.impact.regions.outline_files import read_outlines

    holding: raster_files.Holding | None = (
        None if density is None else "density" if density else "counts"
    )
    outlines, raster, has_geotiff = None, None, False
    for path in paths:
        with path.open("rb") as opened:
            is_geotiff = raster_files.is_raster(opened.read(4))
        if is_geotiff:
            cells, has_geotiff = raster_files.read_raster(path, region, holding, layer, tell), True
        elif table := raster_files.hectare_table(path):
            cells = raster_files.read_hectares(table, str(path), tell)
        elif outlines:
            raise InputError(f"{path}: only one file of outlines can be in use; merge them first")
        else:
            outlines = read_outlines(path, tell, layer, name)
            continue
        if (raster := cells if raster is None else raster_files.as_tiles(raster, cells)) is None:
            raise InputError(f"{path}: it overlaps an earlier file, so people would count twice")
    if (name and not outlines) or (holding and not has_geotiff):
        raise InputError("--name is for outlines, --density and --counts for a GeoTIFF")
    if layer and not (outlines or has_geotiff):
        raise InputError("--layer is for outlines or a GeoTIFF")
    old_outlines, old_raster = (before.outlines(), before.raster()) if before else (None, None)
    if outlines and old_outlines:
        tell(f"These replace the {len(old_outlines.regions):,} outlines that were installed.")
    if raster is not None and old_raster is not None:
        both, old = raster_files.as_tiles(old_raster, raster), f"{old_raster[2].sum():,.0f} people"
        if both is None:
            tell(f"This replaces the installed raster of {old}, which covers the same area.")
        else:
            tell(f"This is added to the installed raster of {old}, as a further tile.")
            raster = both
    return Installed.of(outlines or old_outlines, old_raster if raster is None else raster)


def _describe(installed: "Installed") -> None:
    from alpshake.impact.regions.population import ABROAD

    people = installed.population()
    if outlines := installed.outlines():
        own = people.people[[people.regions[n].kind == "region" for n in people.region]].sum()
        print(f"{own:,.0f} people in {len(outlines.regions):,} regions, by the {people.basis}")
    if (raster := installed.raster()) is not None:
        print(f"{raster[2].sum():,.0f} people in the raster")
        tell("Where there is a census, as in all of Switzerland, it only says where they live.")
    swiss = people.people[people.canton != ABROAD].sum()
    tell(
        f"With the municipalities that no outline covers, the cantons have {swiss:,.0f} residents."
    )
