"""`alpshake fields`: correlated ground-motion fields of a map, for loss models."""

from pathlib import Path
from typing import Annotated

import typer

from alpshake.errors import InputError
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import tell, warn


def command(
    folder: Annotated[Path, typer.Argument(metavar="MAP", help="A folder of products.")],
    points: Annotated[Path, typer.Option(metavar="CSV", help="A list of places.")],
    count: Annotated[int, typer.Option(help="How many fields.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For sites.csv and gmfs.csv.")],
    measures: Annotated[str, typer.Option(help="Of pga, pgv and psa_T, with commas.")] = "pga",
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same fields.")] = 0,
    home: Home = None,
    config: Config = None,
) -> None:
    """Draw realisations of a map at given places, in the CSV form that OpenQuake imports."""
    from alpshake.files import check_writable_folder, drafting
    from alpshake.impact.points import read_points
    from alpshake.library.shaking import open_map
    from alpshake.products.fields import FieldRequest, field_files, measures_in
    from alpshake.products.published import PublishedMap
    from alpshake.settings.loading import load_settings

    settings, kind = load_settings(config, home=home), open_map(folder).info["kind"]
    check_writable_folder(out)
    if (out / "sites.csv").resolve() == points.resolve():
        raise InputError(f"{points} would be overwritten: choose another output folder")
    listed = read_points(points, encoding=settings.encoding)
    listed.reading.report(tell, warn)
    request = FieldRequest(listed.places, measures_in(measures), count, seed)
    request.check()
    files = field_files(PublishedMap.from_folder(folder), request, settings, warn)
    with drafting(out) as draft:
        for name, pieces in files.items():
            with (draft / name).open("wb") as file:
                file.writelines(pieces)
    tell(f"{count:,} fields of a {kind} earthquake, at {len(listed.rows):,} places, are in {out}")
