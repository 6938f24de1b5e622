"""`alpshake validate`: how well maps predict stations that they were not given."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alpshake.errors import InputError
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import print_table, tell, warn
from alpshake_services.terminal.progress import progress_bar

if TYPE_CHECKING:
    from alpshake.calibration.recorded import RecordedEvent
    from alpshake.calibration.scores import Prediction
    from alpshake.calibration.validation import HoldOut, Trial
    from alpshake.settings import Settings


def command(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Event folders, folders of them, or flatfiles."),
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
        float | None, typer.Option(metavar="KM", min=1, help="Test only on stations this near.")
    ] = None,
    min_magnitude: Annotated[
        float | None, typer.Option(metavar="M", help="Test only earthquakes this large.")
    ] = None,
    folds: Annotated[
        int, typer.Option(metavar="N", min=2, help="Hide every Nth station in turn.")
    ] = 5,
    terrain: Annotated[
        Path | None,
        typer.Option(
            metavar="DEM",
            help="Fit the ground model to these elevations, without the earthquake under test "
            "and its hidden stations.",
        ),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the plots and tables.")
    ] = Path("validation"),
    home: Home = None,
    config: Config = None,
) -> None:
    """Report the RMSE, bias and coverage at stations and earthquakes left out of the fit."""
    from alpshake.calibration.recorded import load_recorded
    from alpshake.calibration.validation import HoldOut
    from alpshake.calibration.validation_report import score_table, validation_files
    from alpshake.files import check_writable_folder, write_folder
    from alpshake.intensity import RELATIONS
    from alpshake.settings.loading import load_settings

    settings = load_settings(config, home=home)
    if terrain and no_refit:
        raise InputError("give --terrain or --no-refit, not both")
    check_writable_folder(out)
    with progress_bar("Reading and fitting") as progress:
        events = load_recorded(folders, settings, warn)
        names = [name.strip() for given in test or () for name in given.split(",") if name.strip()]
        plan, predictions = HoldOut(folds, max_distance, provider), []
        for done, trial in enumerate(_trials(events, names, no_refit, terrain, settings)):
            progress("Hiding stations", done, len(names or events))
            if min_magnitude is not None and trial.tested.inputs.event.magnitude < min_magnitude:
                continue
            predictions += _tested(trial, settings, plan)
    if not predictions:
        raise InputError("no station is left to test: check --provider and the limits")
    write_folder(out, validation_files(predictions))
    print_table(*score_table(predictions))
    if any(one.measure.kind == "intensity" for one in predictions):
        scale = RELATIONS[settings.maps.intensity].label
        tell(f"Intensity is on the scale {scale}, whose relation is not fitted again.")
    tell(f"Plots and tables are in {out}")


def _tested(trial: "Trial", settings: "Settings", plan: "HoldOut") -> list["Prediction"]:
    from alpshake.calibration.scores import score
    from alpshake.calibration.validation import has_seen_as_large, hold_out

    if has_seen_as_large(trial):
        warn(
            f"{trial.tested.name}: an earthquake of this place and size is among the large "
            "ones that the calibration was fitted to, so it may do a little too well"
        )
    found = hold_out(trial, settings, plan)
    tell(f"{trial.tested.name}: {len({one.station for one in found})} places hidden in turn")
    if surveyed := [one for one in found if one.knowledge.startswith("survey")]:
        own = score(surveyed)
        tell(
            f"  {own.observations} observed intensities, against a map without them: RMSE "
            f"{own.rmse:.2f}, bias {own.bias:+.2f}, {own.coverage_90:.0%} inside the 90% range"
        )
    return found


def _trials(
    events: Sequence["RecordedEvent"],
    names: Sequence[str],
    no_refit: bool,
    dem: Path | None,
    settings: "Settings",
) -> Iterable["Trial"]:
    from alpshake.calibration import validation
    from alpshake.calibration.records import MIN_EVENTS

    for name in names:
        if not any(event.is_called(name) for event in events):
            raise InputError(f"--test: none of the paths holds an earthquake called {name}")
    tested = [event for event in events if not names or any(map(event.is_called, names))]
    recorded = sum(bool(event.inputs.stations) for event in events)
    if not (no_refit or names or dem or recorded > MIN_EVENTS):
        tell(
            "These are too few recorded earthquakes to fit to, so the calibration in use is tested."
        )
        no_refit = True
    if no_refit:
        return validation.without_refitting(tested, settings)
    if not dem and settings.sites.ground == "terrain":
        _warn_of_seen_ground(tested, settings)
    if names:
        return validation.fitted_without(events, tested, settings, warn, dem)
    return validation.each_left_out(events, settings, warn, dem)


def _warn_of_seen_ground(tested: Sequence["RecordedEvent"], settings: "Settings") -> None:
    from alpshake.calibration.validation import seen_by
    from alpshake.maps.calibration import calibration_in_use, load_calibration

    in_use, in_folders = calibration_in_use(settings), [e for e in tested if not e.is_from_flatfile]
    if seen := seen_by(in_use if in_use.terrain else load_calibration(), in_folders):
        warn(
            f"the ground model in use was fitted to {len(seen)} of the earthquakes under test: "
            "give --terrain to fit it without them"
        )
