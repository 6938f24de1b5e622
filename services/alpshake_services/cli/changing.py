"""What the commands that change a running service share: a reason, a dry run, a precondition."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Any

import typer

from alpshake.settings import Settings
from alpshake_services.client import call, event_path
from alpshake_services.terminal.output import print_table, tell, warn

Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why, for the log.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Only say what it would do, and who would be told.")
]
IfUnchanged = Annotated[
    str | None,
    typer.Option(metavar="TAG", help="Refuse if the event has changed since a dry run gave TAG."),
]

_RECENT = timedelta(minutes=15)
_RECIPIENT_COLUMNS = ("name", "subscription_id", "event_id", "message", "when")


@dataclass(frozen=True)
class Terms:
    reason: str = ""
    dry_run: bool = False
    if_unchanged: str | None = None


def change(
    settings: Settings,
    terms: Terms,
    method: str,
    path: str,
    event_id: str | None = None,
    params: dict[str, Any] | None = None,
    **request: Any,
) -> Any:
    """The service's answer. A dry run prints what would be done, and ends the command."""
    params = (params or {}) | {name: value for name, value in vars(terms).items() if value}
    if terms.dry_run and event_id:
        tag = call(settings, "GET", event_path(event_id))["edit_tag"]
        tell(f"To act only on the event as it is now, give --if-unchanged {tag}")
    answer = call(settings, method, path, params=params, **request)
    if terms.dry_run:
        _print_preview(answer)
        raise typer.Exit
    if event_id and not terms.if_unchanged:
        warn_of_others(settings, event_id)
    return answer


def _print_preview(preview: Any) -> None:
    remapped = ", ".join(event["id"] for event in preview["new_versions"]) if preview else ""
    tell(f"Nothing was done. New maps would follow for: {remapped or 'no event'}.")
    recipients = preview["recipients"] if preview else ()
    print_table(_RECIPIENT_COLUMNS, ([one[n] for n in _RECIPIENT_COLUMNS] for one in recipients))


def warn_of_others(settings: Settings, event_id: str) -> None:
    """A terminal shows no live page, so its user may not know of a colleague at work."""
    entries = call(settings, "GET", f"{event_path(event_id)}/log", params={"limit": 2})["items"]
    if len(entries) < 2 or entries[0]["operator"] == entries[1]["operator"]:
        return
    mine, theirs = (datetime.fromisoformat(one["time"]) for one in entries)
    if mine - theirs < _RECENT:
        who, what = entries[1]["operator"], entries[1]["action"]
        warn(f"{who} changed this event at {theirs:%H:%M} UTC ({what}); see `alpshake log`")
