"""`alpshake exclude`: leave stations out of a running service's maps."""

from typing import Annotated

import typer

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake_services.cli.changing import DryRun, IfUnchanged, Reason, Terms, change
from alpshake_services.cli.options import Config, Url
from alpshake_services.client import call, event_path, settings_for
from alpshake_services.terminal.output import print_table, tell, warn

_COLUMNS = ("pattern", "event_id", "reason", "created")


def command(
    pattern: Annotated[
        str | None,
        typer.Argument(metavar="[PATTERN]", help="NET.STA, or NET.STA.LOC.CHA; * and ? match."),
    ] = None,
    event: Annotated[
        str | None, typer.Option("--event", metavar="ID", help="Exclude from this event only.")
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Take the stations back.")] = False,
    reason: Reason = "",
    dry_run: DryRun = False,
    if_unchanged: IfUnchanged = None,
    url: Url = None,
    config: Config = None,
) -> None:
    """Leave stations out of the last day's maps and all later ones, and list the exclusions."""
    settings = settings_for(config, url)
    event_id = call(settings, "GET", event_path(event))["id"] if event else None
    terms = Terms(reason, dry_run, if_unchanged)
    if remove:
        _remove(settings, terms, pattern, event_id)
    elif pattern:
        new = {"pattern": pattern, "event_id": event_id}
        added = change(settings, terms, "POST", "/v1/exclusions", event_id, json=new)
        if added["warning"]:
            warn(f"{added['warning']}. It is kept for data to come; --remove ends it.")
        elif added["events"]:
            tell(f"New maps will follow for {', '.join(added['events'])}.")
        else:
            tell("No present map changes.")
    options = {"event_id": event_id} if event_id else {}
    items = call(settings, "GET", "/v1/exclusions", params=options)["items"]
    print_table(_COLUMNS, ([item[name] for name in _COLUMNS] for item in items))


def _remove(settings: Settings, terms: Terms, pattern: str | None, event_id: str | None) -> None:
    if not pattern:
        raise InputError("--remove needs the pattern to remove")
    for item in call(settings, "GET", "/v1/exclusions")["items"]:
        if (item["pattern"], item["event_id"]) == (pattern.strip().upper(), event_id):
            change(settings, terms, "DELETE", f"/v1/exclusions/{item['id']}", event_id)
            return
    scope = f"event {event_id}" if event_id else "all events"
    raise InputError(f"{pattern} is not excluded from {scope}; `alpshake exclude` lists what is")
