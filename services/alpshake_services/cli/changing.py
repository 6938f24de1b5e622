"""What the commands that change a service share: a reason, a dry run, a precondition."""

import getpass
import socket
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

import typer

from alpshake.settings import Settings
from alpshake.store.errors import StorageError
from alpshake_services.client import call, event_path
from alpshake_services.terminal.output import print_table, tell, warn

if TYPE_CHECKING:
    from alpshake.store.audit import Action

Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Your reason, for the log.")]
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
    for mine, last in pairwise(entries):
        now, then = (datetime.fromisoformat(one["time"]) for one in (mine, last))
        who, is_first = last["operator"], last["details"].get("outcome") == "created"
        if who != mine["operator"] and now - then < _RECENT and not is_first:
            warn(f"{who} changed it at {then:%H:%M} UTC ({last['action']}); see `alpshake log`")


def shell_user() -> str:
    """The log's name for whoever works on the server. No operator's name has brackets."""
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = "?"
    return f"{user} (shell on {socket.gethostname()})"


def log_on_server(settings: Settings, action: "Action", reason: str, **details: object) -> None:
    """Log a change to the service's files. A home folder that only `run` uses has no log."""
    from alpshake.store.audit import Act, audited
    from alpshake_services.doctor.database import existing_store

    try:
        with existing_store(settings) as store:
            if store:
                with audited(store.database, Act(shell_user(), reason)) as audit:
                    audit.log(action, **details)
            elif settings.database_url or reason:
                warn("this is not logged: no service's database is at hand; see `alpshake doctor`")
    except StorageError as error:
        warn(f"this is not logged: {error}")
