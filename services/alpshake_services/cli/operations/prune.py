"""`alpshake prune`: delete what is past its time."""

from typing import Annotated, Any

import typer

from alpshake_services.cli.changing import Reason, log_on_server
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import tell
from alpshake_services.terminal.progress import progress_bar


def _days(flag: str, what: str) -> Any:
    return typer.Option(flag, metavar="DAYS", min=0, help=f"How long to keep {what}.")


def command(
    superseded: Annotated[
        float | None, _days("--keep-superseded", "the files of all but an event's latest map")
    ] = None,
    records: Annotated[float | None, _days("--keep-records", "raw records")] = None,
    events: Annotated[float | None, _days("--keep-events", "whole events")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
    reason: Reason = "",
    home: Home = None,
    config: Config = None,
) -> None:
    """Delete superseded maps after 30 days and raw records after a year, unless told otherwise."""
    from alpshake.settings.loading import load_settings
    from alpshake.store.store import Store
    from alpshake.store.upkeep.retention import prune, using_reserve

    days = {"superseded": superseded, "records": records, "events": events}
    jobs = {f"keep_{what}_days": value for what, value in days.items() if value is not None}
    settings = load_settings(config, home=home, jobs=jobs)
    with using_reserve(settings), Store.existing(settings) as store, progress_bar("Pruning"):
        pruned = prune(store, dry_run=dry_run)
    if not dry_run and (pruned.files or pruned.events):
        log_on_server(settings, "prune", reason, versions=pruned.versions, events=pruned.events)
    tell(
        f"{'Would delete' if dry_run else 'Deleted'} {pruned.files} files, "
        f"{pruned.size_bytes / 1e6:.1f} MB. Superseded versions: {pruned.versions}; "
        f"whole events: {pruned.events}."
    )
