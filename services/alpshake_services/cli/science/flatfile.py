"""`alpshake flatfile`: the input of `fit`, from event folders or the service's database."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alpshake.errors import InputError
from alpshake.text.table_writer import Cell, format_table
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import print_table, tell, warn
from alpshake_services.terminal.progress import progress_display

if TYPE_CHECKING:
    from alpshake.fitting.flatfile_rows import ObservedEvent
    from alpshake.settings import Settings


def command(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[DIR...]",
            help="Event folders, or folders of them. Default: the service's database.",
            show_default=False,
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Default: standard output.")
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Take the database's simulated events too.")
    ] = False,
    home: Home = None,
    config: Config = None,
) -> None:
    """Write a row for each record: the earthquake, distances, ground and amplitudes."""
    from alpshake.files import check_writable_folder, write_atomically
    from alpshake.fitting.flatfile_rows import COLUMNS
    from alpshake.settings.loading import load_settings

    settings = load_settings(config, home=home)
    if out and out.is_dir():
        raise InputError(f"{out}: is a folder; --out names a file")
    if out:
        check_writable_folder(out.parent)
    rows = _rows(_from_folders(folders, settings) if folders else _from_store(settings, simulated))
    if not rows:
        where = ", ".join(map(str, folders)) if folders else "the database"
        raise InputError(f"{where}: no event has a usable record")
    if out:
        write_atomically(out, format_table(COLUMNS, rows).encode())
    else:
        print_table(COLUMNS, rows)
    tell(f"Events: {len({row[0] for row in rows}):,}; records: {len(rows):,}")


def _rows(events: Iterable["ObservedEvent"]) -> list[list[Cell]]:
    from alpshake.fitting.flatfile_rows import flatfile_rows

    rows: list[list[Cell]] = []
    times: dict[str, set[object]] = {}
    for observed in events:
        name, time = observed.event.safe_id, observed.event.time
        if time in times.setdefault(name, set()):
            warn(f"{name} is given twice; only the first is taken")
        elif own := flatfile_rows(
            observed, f"{name}-{len(times[name]) + 1}" if times[name] else name
        ):
            times[name].add(time)  # different earthquakes may share an id, but not an event term
            rows += own
        else:
            warn(f"{name} has no usable record")
    return rows


def _from_folders(folders: Sequence[Path], settings: "Settings") -> Iterator["ObservedEvent"]:
    from alpshake.fitting.flatfile_rows import ObservedEvent
    from alpshake.intake.event_folder import event_folders
    from alpshake.intake.inputs import load_inputs

    found = [own for folder in folders for own in event_folders(folder)]
    with progress_display() as progress:
        for done, folder in enumerate(found):
            progress("Reading events", done, len(found))
            inputs = load_inputs(folder, (), settings, warn=warn)
            yield ObservedEvent(inputs.event, inputs.rupture, inputs.stations, settings)


def _from_store(settings: "Settings", simulated: bool) -> Iterator["ObservedEvent"]:
    from alpshake.fitting.flatfile_rows import ObservedEvent
    from alpshake.source.rupture import Rupture
    from alpshake.store.database.connection import database_url
    from alpshake.store.database.rows import event_row
    from alpshake.store.maps.publishing import load_map_inputs
    from alpshake.store.store import Store
    from alpshake.store.views import EventFilter

    url = database_url(settings)
    if url.get_backend_name() == "sqlite" and not Path(url.database or "").exists():
        raise InputError(f"{url.database}: no such database; give event folders, or --home")
    where = EventFilter(
        status=("complete",), kind=("real", "simulated") if simulated else ("real",)
    )
    with Store(settings) as store:
        page = store.events.search(where)
        events = list(page.items)
        while page.next:
            page = store.events.search(where, cursor=page.next)
            events += page.items
        for stored in reversed(events):
            with store.read() as session:
                inputs = load_map_inputs(session, event_row(session, stored.id), settings)
            rupture = Rupture.model_validate(inputs.rupture) if inputs.rupture else None
            yield ObservedEvent(inputs.event, rupture, inputs.stations, inputs.settings)
