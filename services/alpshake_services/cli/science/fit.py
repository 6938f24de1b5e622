"""`alpshake fit`: a ground-motion model from a flatfile."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from alpshake.errors import InputError
from alpshake.text.numbers import to_number
from alpshake_services.terminal.output import print_table, tell, warn
from alpshake_services.terminal.progress import progress_bar


def command(
    flatfile: Annotated[
        Path, typer.Argument(metavar="FLATFILE.csv", help="A table such as `flatfile` writes.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="The coefficient table. Default: FLATFILE-fit.csv, here."),
    ] = None,
    measures: Annotated[
        str, typer.Option("--measures", "--measure", metavar="NAMES", help="Default: all columns.")
    ] = "",
    distance: Annotated[
        Literal["rrup", "rjb", "rhypo", "repi"], typer.Option(help="The distance metric.")
    ] = "rrup",
    max_distance: Annotated[
        float | None, typer.Option(metavar="KM", min=0, help="Leave out more distant records.")
    ] = None,
    sites: Annotated[
        Literal["auto", "ec8", "vs30", "hv", "none"],
        typer.Option(help="The kind of site term. auto takes ground types, if known."),
    ] = "auto",
    faulting: Annotated[
        bool, typer.Option("--faulting", help="Add style-of-faulting terms, from the rake.")
    ] = False,
    fix: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Fix coefficients, as in m2=0,r2=0."),
    ] = None,
) -> None:
    """Fit Eq. 1 of Cauzzi et al. (2011) to records, as a model for `predict` and `run`."""
    from alpshake.files import check_writable_folder, write_folder
    from alpshake.fitting.fit import fit
    from alpshake.fitting.residual_plot import RESIDUAL_COLUMNS, plot_residuals, residual_rows
    from alpshake.fitting.result import fitted_table
    from alpshake.text.table_writer import format_table

    table = _table_path(flatfile, out)
    check_writable_folder(table.parent)
    with progress_bar("Fitting"):
        found = fit(
            flatfile,
            measures=[name for name in measures.split(",") if name.strip()],
            distance=distance,
            max_distance_km=max_distance,
            sites=sites,
            faulting=faulting,
            fixed=_held(fix or ()),
        )
    columns, rows = fitted_table(found)
    files = {
        table.name: format_table(columns, rows).encode(),
        f"{table.stem}-residuals.csv": format_table(
            RESIDUAL_COLUMNS, residual_rows(found)
        ).encode(),
        f"{table.stem}-residuals.png": plot_residuals(found),
    }
    if any((table.parent / name).resolve() == flatfile.resolve() for name in files):
        raise InputError(f"{table}: that would replace the flatfile; choose another --out")
    write_folder(table.parent, files)
    print_table(columns, rows)
    for warning in found.warnings:
        warn(warning)
    if found.data != "recorded":
        warn("this model comes from SIMULATED records")
    tell(f"Wrote {', '.join(str(table.parent / name) for name in files)}")


def _table_path(flatfile: Path, out: Path | None) -> Path:
    """A name that does not end in .csv is taken as a folder."""
    if out and out.suffix.lower() == ".csv":
        return out
    return (out or Path()) / f"{flatfile.stem}-fit.csv"


def _held(texts: Sequence[str]) -> dict[str, float]:
    held = {}
    for pair in (pair for text in texts for pair in text.split(",")):
        name, _, written = pair.partition("=")
        if (value := to_number(written)) is None:
            raise InputError(f"--fix takes NAME=VALUE, as in m2=0,r2=0: not {pair!r}")
        held[name.strip()] = value
    return held
