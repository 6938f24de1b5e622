"""The service's events, as the commands list them."""

from collections.abc import Iterable
from typing import Any

from alpshake_services.terminal.output import print_table, warn

_EVENT_COLUMNS = (
    "id",
    "time",
    "magnitude",
    "magnitude_type",
    "place",
    "kind",
    "status",
    "latest_version",
    "stations_used",
    "waiting",
)


def print_events(events: Iterable[dict[str, Any]]) -> None:
    """The API's events as a table."""
    rows = []
    for event in events:
        cells = event["origin"] | event | {"waiting": event["waiting"]["summary"]}
        rows.append([cells[name] for name in _EVENT_COLUMNS])
        for fault in filter(None, (event["failure"], *event["problems"])):
            warn(f"{event['id']}: {fault}")
    print_table(_EVENT_COLUMNS, rows)
