"""`alpshake log`: who changed what, when and why."""

import json
from typing import Annotated

import typer

from alpshake_services.cli.options import Config, Url
from alpshake_services.client import call, event_path, settings_for
from alpshake_services.terminal.output import print_table

_COLUMNS = ("time", "operator", "event_id", "action", "reason")
_PAGE = 1000


def command(
    event_id: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="Show this event only.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, help="The most entries to show.")] = 100,
    url: Url = None,
    config: Config = None,
) -> None:
    """Show who changed what, when and why, the newest first."""
    settings = settings_for(config, url)
    path = f"{event_path(event_id)}/log" if event_id else "/v1/log"
    page = entries = call(settings, "GET", path, params={"limit": min(limit, _PAGE)})["items"]
    while len(page) == _PAGE and len(entries) < limit:
        page = call(settings, "GET", path, params={"before": entries[-1]["id"]})["items"]
        entries = entries + page
    rows = (
        [*(one[name] for name in _COLUMNS), json.dumps(one["details"], ensure_ascii=False)]
        for one in entries[:limit]
    )
    print_table((*_COLUMNS, "details"), rows)
