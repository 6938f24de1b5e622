"""`alpshake run`: one event, in one process."""

import gc
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from alpshake_services.cli.options import (
    ComponentOption,
    Config,
    Damping,
    Home,
    LanguageOption,
    Probability,
    Thresholds,
    fraction,
    periods_of,
)
from alpshake_services.terminal.output import tell, warn
from alpshake_services.terminal.progress import progress_display

_OBJECTS_TO_COLLECT = 1_000_000  # a run ends before its garbage matters


def command(
    event: Annotated[
        str,
        typer.Argument(
            metavar="EVENT", help="QuakeML, a ShakeMap event.xml, a folder, or an FDSN event id."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the products.")],
    data: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH_OR_URL",
            help="Records, peaks, felt reports, a rupture, or an FDSN service.",
        ),
    ] = None,
    points: Annotated[
        Path | None, typer.Option(metavar="CSV", help="A list of places to estimate.")
    ] = None,
    periods: Annotated[
        str | None,
        typer.Option(
            metavar="T,...", help="Add psa_T and drs_T at these periods, from 0.01 to 10 s."
        ),
    ] = None,
    measure: Annotated[
        str | None, typer.Option(help="Rank the places for inspection by this, such as drs_3.")
    ] = None,
    threshold: Thresholds = None,
    probability: Probability = "50%",
    damping: Damping = None,
    component: ComponentOption = None,
    language: LanguageOption = None,
    event_id: Annotated[
        str | None, typer.Option(metavar="ID", help="Which event of a catalogue.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME_OR_CSV", help="One model as the prior, wherever it applies."),
    ] = None,
    no_grid: Annotated[
        bool, typer.Option("--no-grid", help="Only tables: no grids, contours or pictures.")
    ] = False,
    no_pictures: Annotated[
        bool, typer.Option("--no-pictures", help="Leave out the PNGs and the report.")
    ] = False,
    shakemap_files: Annotated[
        bool,
        typer.Option("--shakemap-files", help="Also shake_result.hdf, the GIS files and the like."),
    ] = False,
    no_station_terms: Annotated[
        bool, typer.Option("--no-station-terms", help="Use no station terms.")
    ] = False,
    home: Home = None,
    config: Config = None,
) -> None:
    """Make the maps of one earthquake. An origin with no data is run as a scenario."""
    # A map has threads of its own, and those of BLAS would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_TO_COLLECT)
    _import_rasterio()
    from alpshake.maps.gridding import for_one_map
    from alpshake.run import run_event
    from alpshake.settings.loading import load_settings

    prior = {"trees": [{"branches": [{"model": model}]}]} if model else None
    settings = load_settings(config, home=home, prior=prior, language=language)
    warned: set[str] = set()

    def warn_once(text: str) -> None:
        warned.add(text)
        warn(text)

    with progress_display() as progress, for_one_map():
        shaking = run_event(
            event,
            out,
            data=data or (),
            points=points,
            periods=None if periods is None else periods_of(periods),
            measure=measure,
            thresholds=threshold or (),
            probability=fraction(probability),
            damping=damping or "5%",
            component=component or "horizontal",
            event_id=event_id,
            grid=not no_grid,
            pictures=not no_pictures,
            shakemap_files=shakemap_files,
            station_terms=not no_station_terms,
            settings=settings,
            progress=progress,
            warn=warn_once,
            inform=tell,
        )
    _summarise(shaking.info, out, warned)
    gc.freeze()  # or Python searches all that for garbage as it ends


def _import_rasterio() -> None:
    """Left to itself, it spends 0.3 s on boto3, for rasters in S3 that a run never reads."""
    if "boto3" not in sys.modules:
        sys.modules["boto3"] = None  # type: ignore[assignment]
        try:
            import_module("rasterio")
        finally:
            del sys.modules["boto3"]


def _summarise(document: object, out: Path, warned: set[str]) -> None:
    from alpshake.pictures.wording import amount
    from alpshake.products.info import MapInfo

    info = MapInfo.model_validate(document)
    event, counts = info.event, info.stations
    magnitude = f"{info.magnitude_scale} {info.method.mw:.1f}"
    tell(f"{event.place}, {event.time:%Y-%m-%d %H:%M:%S} UTC, {magnitude}")
    if counts.total:
        rejected = ", ".join(f"{count} {reason}" for reason, count in counts.rejected.items())
        left_out = f"; left out: {rejected} (see stations.csv)" if rejected else ""
        tell(f"{counts.used} of {counts.total} stations used{left_out}")
    if total := counts.felt_reports_used + counts.felt_reports_not_used:
        tell(f"{counts.felt_reports_used} of {total} felt reports used (see felt_reports.csv)")
    if info.ranges:
        intensity, pga = info.ranges["intensity"].max, info.ranges["pga"].max
        tell(f"Greatest intensity {intensity:.1f}, greatest PGA {amount(pga, 3)} cm/s² on the grid")
        tell(f"Intensity is on the scale {info.intensity_scale}")
    if recorded := info.recorded.get("pga"):
        tell(f"Greatest PGA recorded {amount(recorded.value, 3)} cm/s², at {recorded.station}")
    for notice in info.notices:
        if notice not in warned:
            tell(notice)
    if info.kind == "scenario" and not (counts.total or total):
        tell("To use records or peaks, give their folder as EVENT or with --data.")
    tell(f"Products are in {out}")
