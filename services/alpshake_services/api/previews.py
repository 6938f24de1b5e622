"""The answer to a dry run: what a change would do, and who would be sent a message."""

from collections.abc import Iterator
from typing import Any, Literal

from fastapi import Request, Response
from pydantic import Field

from alpshake.alerts.timeliness import STILL_NEWS
from alpshake.store.alerts.states import states_of
from alpshake.store.alerts.subscriptions import subscription_rows
from alpshake.store.audit import DryRun, LogEntry
from alpshake.store.database.alert_tables import SubscriptionRow
from alpshake.store.store import Store
from alpshake.store.views import StoredEvent
from alpshake.values import Value
from alpshake_services.api.dependencies import service_of
from alpshake_services.api.schemas.events import EventSummary
from alpshake_services.api.summaries import event_summary
from alpshake_workers.alert_checking import messages_after

When = Literal["now", "if_changed", "if_passed_again", "if_passed"]


class Recipient(Value):
    subscription_id: str
    name: str
    channels: list[str] = Field(description="Empty if its messages go to the feed alone.")
    event_id: str | None
    message: str = Field(description="Its type: `alert`, `update`, `cancel`, `final` and so on.")
    when: When = Field(
        description="All but `now` depend on the new map: on whether it changes what an owner "
        "under alert was told, or passes the threshold of one whose alert was cancelled, or of "
        "one who has had none."
    )


class Preview(Value):
    """What a change would do. Nothing has been done."""

    dry_run: Literal[True] = True
    log: list[LogEntry] = Field(description="Its entries in the log.")
    new_versions: list[EventSummary] = Field(description="The events that would be mapped again.")
    recipients: list[Recipient]


def answer_dry_run(request: Request, run: Exception) -> Response:
    assert isinstance(run, DryRun)
    store = service_of(request).store
    preview = Preview(
        log=run.entries,
        new_versions=[event_summary(store, event) for event in run.remapped],
        recipients=list(_recipients(store, run)),
    )
    return Response(preview.model_dump_json(), media_type="application/json")


def describe_dry_runs(schema: dict[str, Any]) -> None:
    """Make an OpenAPI document give this answer for each route that takes `dry_run`."""
    models = schema["components"]["schemas"]
    own = Preview.model_json_schema(ref_template="#/components/schemas/{model}")
    models.update({**own.pop("$defs"), **models, "Preview": own})
    preview = {"$ref": "#/components/schemas/Preview"}
    for operation in (one for path in schema["paths"].values() for one in path.values()):
        if any(one["name"] == "dry_run" for one in operation.get("parameters", ())):
            answer = operation["responses"].setdefault("200", {"description": "With `dry_run`"})
            usual = answer.get("content", {}).get("application/json", {}).get("schema")
            either = {"anyOf": [usual, preview]} if usual else preview
            answer["content"] = {"application/json": {"schema": either}}


def _recipients(store: Store, run: DryRun) -> Iterator[Recipient]:
    with store.read() as session:
        active = {row.id: row for row in subscription_rows(session) if not row.ended}
    certain = [
        one for event, version in run.checked for one in messages_after(store, event, version)
    ]
    for key, event_id, message in dict.fromkeys(
        (one.subscription_id, one.event_id, one.type) for one in [*run.sent, *certain]
    ):
        if key in active:
            yield _recipient(active[key], event_id, message, "now")
    for event in run.remapped:
        yield from _after_new_map(store, event, list(active.values()))


def _after_new_map(
    store: Store, event: StoredEvent, rows: list[SubscriptionRow]
) -> Iterator[Recipient]:
    """All whom that map will be checked against. What it says is known only once it is made."""
    with store.read() as session:
        told = {key: one["message"]["type"] for key, one in states_of(session, event.id).items()}
    may_alert = event_summary(store, event).no_alert_reason is None
    for row in rows:
        last = told.get(row.id)
        takes_it = event.origin.kind == "real" or row.definition.get("drills")
        if not takes_it or row.created > event.received + STILL_NEWS:
            continue
        if last not in (None, "cancel", "below"):
            yield _recipient(row, event.id, "update", "if_changed")
        elif may_alert:
            when: When = "if_passed_again" if last == "cancel" else "if_passed"
            yield _recipient(row, event.id, "alert", when)


def _recipient(row: SubscriptionRow, event_id: str | None, message: str, when: When) -> Recipient:
    return Recipient(
        subscription_id=row.id,
        name=row.definition["name"],
        channels=list(row.targets),
        event_id=event_id,
        message=message,
        when=when,
    )
