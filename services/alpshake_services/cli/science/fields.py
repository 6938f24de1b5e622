"""`alpshake fields`: correlated ground-motion fields of a map, for loss models."""

from pathlib import Path
from typing import Annotated

import typer

from alpshake.errors import InputError
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import tell, warn
from alpshake_services.terminal.progress import progress_bar


def command(
    folder: Annotated[Path, typer.Argument(metavar="MAP", help="A folder of products.")],
    points: Annotated[Path, typer.Option(metavar="CSV", help="A list of places.")],
    count: Annotated[int, typer.Option(help="How many fields.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For sites.csv, gmfs.csv and site_ids.csv.")
    ],
    measures: Annotated[
        str, typer.Option(help="Of pga, pgv, intensity and psa_T, with commas.")
    ] = "pga",
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same fields.")] = 0,
    home: Home = None,
    config: Config = None,
) -> None:
    """Draw realisations of a map at given places, in the CSV form that OpenQuake imports."""
    from alpshake.files import check_writable_folder
    from alpshake.impact.points import read_points
    from alpshake.library.shaking import published_in
    from alpshake.measures import measures_in
    from alpshake.products.fields import FILES, FieldRequest, fields_of
    from alpshake.settings.loading import load_settings

    settings, published = load_settings(config, home=home), published_in(folder)
    check_writable_folder(out)
    if any((out / name).resolve() == points.resolve() for name in FILES):
        raise InputError(f"{points} would be overwritten: choose another output folder")
    listed = read_points(points, encoding=settings.encoding)
    listed.reading.report(tell, warn)
    request = FieldRequest(listed.places, measures_in(measures), count, seed)
    request.check()
    with progress_bar("Drawing the fields"):
        drawn = fields_of(published, request, settings, warn)
        drawn.write(out, listed.columns, listed.rows)
    where = f"{len(drawn.sites.lon):,} sites for {len(listed.rows):,} places"
    tell(f"{count:,} fields of a {published.info.kind} earthquake, at {where}, are in {out}")
