"""`alpshake calibrate`: fit the merge's covariance and the station terms."""

from pathlib import Path
from typing import Annotated

import typer

from alpshake.errors import InputError
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import print_table, tell, warn
from alpshake_services.terminal.progress import progress_bar


def command(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Event folders, folders of them, or flatfiles."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The calibration to write.")] = Path(
        "calibration.json"
    ),
    credit: Annotated[str, typer.Option(metavar="TEXT", help="Whose data it is.")] = "",
    terrain: Annotated[
        Path | None,
        typer.Option(metavar="DEM", help="A GeoTIFF of elevations, to fit a ground model to."),
    ] = None,
    home: Home = None,
    config: Config = None,
) -> None:
    """Fit the covariance, station terms, ground model and spectrum to recorded earthquakes."""
    from alpshake.calibration.recorded import load_recorded
    from alpshake.calibration.spectrum_fit import fit_spectrum
    from alpshake.calibration.training import Training
    from alpshake.files import check_writable_folder, write_atomically
    from alpshake.maps.calibration import format_calibration
    from alpshake.settings.loading import load_settings

    settings = load_settings(config, home=home)
    if out.is_dir():
        out = out / "calibration.json"
    check_writable_folder(out.parent)
    if not credit.isprintable():
        raise InputError("--credit: must be one line of text")
    with progress_bar("Fitting"):
        training = Training.of(load_recorded(folders, settings, warn), settings, warn, terrain)
        calibration = training.fitted(credit=credit)
    write_atomically(out, format_calibration(calibration))
    terms = dict(calibration.scatter)
    if training.long_period_samples and (fitted := calibration.long_periods):
        for size, own in (("small", fitted.small), ("large", fitted.large)):
            terms |= {f"{size}_{name}": scatter for name, scatter in own.scatter.items()}
        low, high = fitted.passage_mw
        tell(f"Long periods: {fitted.description}; small turn to large from Mw {low} to {high}.")
    if training.tabled:
        spectrum = fit_spectrum(training.tabled)
        kept = "kept as they were, since too few records have all of them"
        tell(f"Periods between the mapped ones: {spectrum.description if spectrum else kept}.")
    if training.large_samples and (large := calibration.large_events):
        terms |= {f"from_5.5_{name}": scatter for name, scatter in large.scatter.items()}
        tell(f"Large earthquakes: {large.description}.")
    print_table(
        ["term", *terms],
        ([term, *(sigmas[term] for sigmas in terms.values())] for term in terms["pga"].root),
    )
    tell(f"Wrote {out}: {calibration.description}. To use it: alpshake sites --calibration {out}")
