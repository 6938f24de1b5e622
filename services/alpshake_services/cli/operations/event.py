"""`alpshake event`: look at a running service's events, and correct them."""

from pathlib import Path
from typing import Annotated, Any

import typer

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.settings import Settings
from alpshake.text.decoding import read_bytes
from alpshake_services.cli.changing import DryRun, IfUnchanged, Reason, Terms, change
from alpshake_services.cli.options import Config, Url
from alpshake_services.client import call, event_path, settings_for
from alpshake_services.terminal.event_table import print_events
from alpshake_services.terminal.output import print_table, tell, warn

command = typer.Typer(
    help="List a running service's events; reprocess one, add data to it, or withdraw it.",
    no_args_is_help=True,
)

EventId = Annotated[str, typer.Argument(metavar="ID", help="The event's id.")]
_PAGE = 1000


@command.command("list")
def list_events(
    limit: Annotated[int, typer.Option(min=1, help="The most events to show.")] = 20,
    url: Url = None,
    config: Config = None,
) -> None:
    """The newest events."""
    settings = settings_for(config, url)
    page = call(settings, "GET", f"/v1/events?limit={min(limit, _PAGE)}")
    events = page["items"]
    while page["next"] and len(events) < limit:
        page = call(settings, "GET", page["next"])
        events += page["items"]
    print_events(events[:limit])


@command.command()
def show(event_id: EventId, url: Url = None, config: Config = None) -> None:
    """An event's status, and what it waits for."""
    print_events([call(settings_for(config, url), "GET", event_path(event_id))])


@command.command()
def versions(event_id: EventId, url: Url = None, config: Config = None) -> None:
    """An event's maps, and what changed in each."""
    items = call(settings_for(config, url), "GET", f"{event_path(event_id)}/maps")["items"]
    columns = ("version", "published", "mw", "max_intensity", "stations_used")
    rows = (
        [*(item[name] for name in columns), "; ".join(item["changes"]), item["intensity_scale"]]
        for item in items
    )
    print_table((*columns, "changes", "intensity_scale"), rows)


@command.command()
def reprocess(
    event_id: EventId,
    refetch: Annotated[
        bool, typer.Option("--refetch", help="Fetch records and responses anew.")
    ] = False,
    reason: Reason = "",
    dry_run: DryRun = False,
    if_unchanged: IfUnchanged = None,
    url: Url = None,
    config: Config = None,
) -> None:
    """Process the kept records again, and make a new map."""
    terms, options = Terms(reason, dry_run, if_unchanged), {"refetch": refetch}
    _change(settings_for(config, url), terms, event_id, "POST", "reprocess", params=options)


@command.command()
def add(
    event_id: EventId,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    reason: Reason = "",
    dry_run: DryRun = False,
    if_unchanged: IfUnchanged = None,
    url: Url = None,
    config: Config = None,
) -> None:
    """Add peaks, felt reports, records, inventories or a rupture."""
    from alpshake.intake.event_data import read_paths

    settings = settings_for(config, url)
    origin = Event.model_validate(call(settings, "GET", event_path(event_id))["origin"])
    given = read_paths(origin, (), settings, warn, data=paths)
    if given.event.kind != origin.kind:
        raise InputError(f"the data is simulated, and {event_id} is not")
    if given.event.model_copy(update={"notices": origin.notices}) != origin:
        warn("source.txt and moment.xml correct an origin, so they count only with `submit`")
    if not given.files:
        raise InputError(f"{paths[0]}: holds nothing to add to {event_id}")
    form = [("data", (Path(file.name).name, file.read())) for file in given.files]
    terms = Terms(reason, dry_run, if_unchanged)
    answer = _change(settings, terms, event_id, "POST", "data", files=form)
    for line in answer["felt"]:
        tell(line)
    if answer["felt"]:
        tell(f"To take a file back: alpshake event felt {answer['id']} --remove NAME")


@command.command()
def felt(
    event_id: EventId,
    remove: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take this file's reports back.")
    ] = None,
    reason: Reason = "",
    dry_run: DryRun = False,
    if_unchanged: IfUnchanged = None,
    url: Url = None,
    config: Config = None,
) -> None:
    """List the files that an event's felt reports came from, or take one back."""
    settings, path = settings_for(config, url), f"{event_path(event_id)}/felt"
    if remove is not None:
        terms = Terms(reason, dry_run, if_unchanged)
        change(settings, terms, "DELETE", path, event_id, {"file": Path(remove).name})
        tell(f"Taken back: {remove}. A new map follows.")
    columns = ("file", "reports", "replaced", "left_out")
    print_table(
        columns, ([one[n] for n in columns] for one in call(settings, "GET", path)["items"])
    )


@command.command()
def rupture(
    event_id: EventId,
    file: Annotated[Path | None, typer.Argument(help="A rupture.json or *_fault.txt.")] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Go back to the hypocentre.")] = False,
    reason: Reason = "",
    dry_run: DryRun = False,
    if_unchanged: IfUnchanged = None,
    url: Url = None,
    config: Config = None,
) -> None:
    """Set or remove the finite rupture."""
    from alpshake.source.readers.ruptures import MAX_RUPTURE_BYTES, parse_rupture

    if remove == (file is not None):
        raise InputError("give either a rupture file or --remove")
    settings, terms = settings_for(config, url), Terms(reason, dry_run, if_unchanged)
    if file is None:
        _change(settings, terms, event_id, "DELETE", "rupture")
        return
    content = read_bytes(file, MAX_RUPTURE_BYTES)
    if parse_rupture(content, str(file)) is None:
        warn(f"{file} describes a point, so the event has no finite rupture")
    _change(settings, terms, event_id, "PUT", "rupture", content=content)


@command.command()
def withdraw(
    event_id: EventId,
    reason: Reason = "",
    dry_run: DryRun = False,
    if_unchanged: IfUnchanged = None,
    url: Url = None,
    config: Config = None,
) -> None:
    """Stop an event's jobs and cancel its alerts, whatever the sources say later."""
    terms = Terms(reason, dry_run, if_unchanged)
    _change(settings_for(config, url), terms, event_id, "POST", "withdraw")


@command.command()
def reinstate(
    event_id: EventId,
    reason: Reason = "",
    dry_run: DryRun = False,
    if_unchanged: IfUnchanged = None,
    url: Url = None,
    config: Config = None,
) -> None:
    """Undo a withdrawal."""
    terms = Terms(reason, dry_run, if_unchanged)
    _change(settings_for(config, url), terms, event_id, "POST", "reinstate")


@command.command()
def review(
    event_id: EventId,
    version: Annotated[int, typer.Argument(min=1, help="The version that you have looked at.")],
    undo: Annotated[bool, typer.Option("--undo", help="Make it automatic again.")] = False,
    reason: Reason = "",
    dry_run: DryRun = False,
    if_unchanged: IfUnchanged = None,
    url: Url = None,
    config: Config = None,
) -> None:
    """Mark a map version as reviewed. --reason gives a comment."""
    terms, method = Terms(reason, dry_run, if_unchanged), "DELETE" if undo else "POST"
    _change(settings_for(config, url), terms, event_id, method, f"maps/{version}/review")


def _change(
    settings: Settings, terms: Terms, event_id: str, method: str, route: str, **request: Any
) -> Any:
    answer = change(settings, terms, method, f"{event_path(event_id)}/{route}", event_id, **request)
    print_events([answer])
    return answer
