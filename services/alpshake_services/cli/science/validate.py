"""`alpshake validate`: how well maps predict stations that they were not given."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alpshake.errors import InputError
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import print_table, tell, warn

if TYPE_CHECKING:
    from alpshake.calibration.recorded import RecordedEvent
    from alpshake.maps.history.calibration import Calibration
    from alpshake.settings import Settings


def command(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="Event folders, or folders that hold them."),
    ],
    test: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EVENTS",
            help="Test only these folders' names or ids, with commas, and fit to the rest. "
            "Without it, each earthquake is left out in turn.",
        ),
    ] = None,
    no_refit: Annotated[
        bool, typer.Option("--no-refit", help="Test the calibration in use on new earthquakes.")
    ] = False,
    provider: Annotated[
        str | None, typer.Option(metavar="NAME", help="Test on its stations only, such as ESM.")
    ] = None,
    max_distance: Annotated[
        float | None, typer.Option(metavar="KM", min=1, help="Test on stations this near only.")
    ] = None,
    folds: Annotated[
        int, typer.Option(metavar="N", min=2, help="Hide every Nth station in turn.")
    ] = 5,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the plots and tables.")
    ] = Path("validation"),
    home: Home = None,
    config: Config = None,
) -> None:
    """Report hold-out RMSE, bias and coverage. Nothing fitted has seen the event under test."""
    from alpshake.calibration.recorded import load_recorded
    from alpshake.calibration.validation import HoldOut, hold_out
    from alpshake.calibration.validation_report import score_table, validation_files
    from alpshake.files import check_writable_folder, write_folder
    from alpshake.settings.loading import load_settings

    settings = load_settings(config, home=home)
    check_writable_folder(out)
    events = load_recorded(folders, settings, warn)
    names = [name.strip() for given in test or () for name in given.split(",") if name.strip()]
    plan, predictions = HoldOut(folds, max_distance, provider), []
    for tested, calibration in _trials(events, names, no_refit, settings):
        found = hold_out(tested, calibration, settings, plan)
        tell(f"{tested.name}: {len({one.station for one in found})} stations hidden in turn")
        predictions += found
    if not predictions:
        raise InputError("no station is left to test: check --provider and --max-distance")
    write_folder(out, validation_files(predictions))
    print_table(*score_table(predictions))
    tell(f"Plots and tables are in {out}")


def _trials(
    events: Sequence["RecordedEvent"], names: Sequence[str], no_refit: bool, settings: "Settings"
) -> Iterator[tuple["RecordedEvent", "Calibration"]]:
    from alpshake.calibration.calibrating import MIN_EVENTS
    from alpshake.calibration.validation import calibration_blind_to, each_left_out, fitted_without

    for name in names:
        if not any(event.is_called(name) for event in events):
            raise InputError(f"--test: none of the folders holds an earthquake called {name}")
    tested = [event for event in events if not names or any(map(event.is_called, names))]
    if no_refit:
        calibration = calibration_blind_to(tested, settings)
    elif names:
        calibration = fitted_without(events, tested, settings, warn)
    elif len(events) > MIN_EVENTS:
        return each_left_out(events, settings, warn)
    else:
        tell("These are too few earthquakes to fit to, so the calibration in use is tested.")
        calibration = calibration_blind_to(tested, settings)
    return ((event, calibration) for event in tested)
