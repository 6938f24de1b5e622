"""`alpshake spectra`: peaks and response spectra of raw records."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from alpshake_services.cli.options import Config, periods_of
from alpshake_services.terminal.output import print_table, warn
from alpshake_services.terminal.progress import progress_bar

_PLOTTED_PERIODS_S = tuple(float(f"{0.02 * 1000 ** (step / 60):.3g}") for step in range(61))


class Horizontal(StrEnum):
    GEOMETRIC_MEAN = "geometric-mean"
    LARGER = "larger"
    ROTD50 = "rotd50"


def command(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Waveforms and inventories, or folders of them."),
    ],
    event: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The origin. By default, the one among the paths."),
    ] = None,
    event_id: Annotated[
        str | None, typer.Option(metavar="ID", help="Which event of a catalogue.")
    ] = None,
    magnitude: Annotated[
        float | None,
        typer.Option(metavar="MW", help="Picks the filter. Enough when there is no origin."),
    ] = None,
    periods: Annotated[
        str, typer.Option(metavar="T,T,...", help="In seconds, from 0.01 to 20.")
    ] = "0.3,1,2,3,4,5,6,7,8,9,10",
    damping: Annotated[
        float, typer.Option(metavar="PERCENT", help="The share of critical damping.")
    ] = 5,
    highpass: Annotated[
        str | None,
        typer.Option(
            metavar="SCHEME",
            help="magnitude (2 s or 20 s; the default), noise, offset, or a corner in seconds.",
        ),
    ] = None,
    horizontal: Annotated[
        Horizontal | None,
        typer.Option(case_sensitive=False, help="Combine the horizontals of each sensor."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE|DIR", help="A .png, .pdf or .svg, or a folder for one PNG each."
        ),
    ] = None,
    config: Config = None,
) -> None:
    """Print the peaks and response spectra of raw records, one row per channel.

    PGA and PSA are in cm/s², PGV in cm/s, PGD and DRS in cm. Values are printed for rejected
    channels too: read the columns reason and max_usable_period_s.
    """
    from alpshake.intake.objects import items_of
    from alpshake.intake.spectra import measure_spectra
    from alpshake.settings.loading import load_settings

    settings = load_settings(config, records=None if highpass is None else {"highpass": highpass})
    periods_s = periods_of(periods)
    if 0 < damping < 0.5:
        warn(f"--damping is in percent: {damping:g} means {damping:g}% of critical")
    with progress_bar("Processing records"):
        found = measure_spectra(
            items_of(paths, "PATH"),
            event,
            settings,
            event_id=event_id,
            magnitude=magnitude,
            periods_s=[*periods_s, *(_PLOTTED_PERIODS_S if plot else ())],
            damping=damping / 100,
            combination=horizontal.value if horizontal else None,
            warn=warn,
        )
        if plot:
            from alpshake.records.plots import write_plots

            write_plots(found.stations, plot, found.origin, damping)
    print_table(*found.table(periods_s))
