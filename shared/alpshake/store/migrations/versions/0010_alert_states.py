"""What each owner was told, and the lists that subscriptions had before.

The places of stored messages gain an id, their map's version, and what the first release left out.
"""

import math
from collections import defaultdict
from functools import partial
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

Json = dict[str, Any]

_required = partial(sa.Column, nullable=False)
_AREA = "area"
_RENAMED_WITHIN_DEG = 0.002

_messages = sa.table(
    "alert_messages",
    *map(sa.column, ("number", "id", "subscription_id", "event_id")),
    sa.column("message", sa.JSON),
)
_subscriptions = sa.table("subscriptions", sa.column("id"), sa.column("definition", sa.JSON))
_versions = sa.table(
    "versions", sa.column("event_id"), sa.column("version"), sa.column("summary", sa.JSON)
)
_checks = sa.table("alert_checks", sa.column("event_id"), sa.column("version"))


def upgrade() -> None:
    _create_former_watchlists()
    states = _create_states()
    connection = op.get_bind()
    about_events = sa.select(_messages.c.number, _messages.c.subscription_id).where(
        _messages.c.event_id.is_not(None)
    )
    by_subscription = defaultdict(list)
    for number, key in connection.execute(about_events.order_by(_messages.c.number)).all():
        by_subscription[key].append(number)
    for key, numbers in by_subscription.items():
        definition = sa.select(_subscriptions.c.definition).where(_subscriptions.c.id == key)
        sites = (connection.scalar(definition) or {}).get("sites") or []
        last = {}
        for number in numbers:
            own = _messages.c.number == number
            message = _completed(
                connection.scalar(sa.select(_messages.c.message).where(own)), sites
            )
            connection.execute(_messages.update().where(own).values(message=message))
            last[message["map"]["event_id"]] = message
        op.bulk_insert(states, [_state(connection, key, message) for message in last.values()])


def _create_former_watchlists() -> None:
    table = "former_watchlists"
    op.create_table(
        table,
        _required("id", sa.Integer()),
        _required("subscription_id", sa.Text()),
        _required("replaced", sa.DateTime()),
        _required("watchlist", sa.JSON()),
        sa.PrimaryKeyConstraint("id", name=f"pk_{table}"),
        sa.ForeignKeyConstraint(
            ["subscription_id"],
            ["subscriptions.id"],
            name=f"fk_{table}_subscription_id",
            ondelete="CASCADE",
        ),
        sqlite_autoincrement=True,
    )
    op.create_index(f"ix_{table}_subscription_id", table, ["subscription_id"])


def _create_states() -> sa.Table:
    table = "alert_states"
    states = op.create_table(
        table,
        _required("event_id", sa.String(80)),
        _required("subscription_id", sa.Text()),
        _required("message_id", sa.Text()),
        sa.Column("map_version", sa.Integer()),
        _required("evidence", sa.JSON()),
        _required("held", sa.JSON()),
        sa.Column("level", sa.Text()),
        _required("level_rank", sa.Integer()),
        sa.PrimaryKeyConstraint("event_id", "subscription_id", name=f"pk_{table}"),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name=f"fk_{table}_event_id", ondelete="CASCADE"
        ),
    )
    op.create_index(f"ix_{table}_subscription_id", table, ["subscription_id"])
    return states


def _completed(message: Json, sites: list[Json]) -> Json:
    outcome, measure = message["outcome"], message["subscription"]["measure"]
    ids = [_AREA] if outcome["outline"] else _site_ids(outcome["places"], sites)
    places = [
        {"level": "alert", "level_rank": 1, "map_version": message["map"]["version"]}
        | place
        | {"id": key, "measure": place.get("measure") or measure}
        for key, place in zip(ids, outcome["places"], strict=True)
    ]
    outcome = outcome | {"places": places}
    if outcome["outline"] and not outcome.get("area_max_median"):
        outcome["area_max_median"] = places[0]["median"]
    by_name = {place["name"]: place for place in places}
    changes = [
        change | {name: by_name[change["name"]][name] for name in ("id", "measure")}
        for change in message.get("changes", ())
    ]
    steps = [
        step | {"id": by_name[step["name"]]["id"]} for step in message.get("level_changes", ())
    ]
    return message | {"outcome": outcome, "changes": changes, "level_changes": steps}


def _site_ids(places: list[Json], sites: list[Json]) -> list[str]:
    """A site's id is its number in the list, which may have been corrected since the message."""
    named = defaultdict(list)
    for number, site in enumerate(sites):
        named[site["name"]].append(number)
    ids: dict[int, int] = {}
    taken: set[int] = set()
    for reach_deg, by_name in ((0, True), (math.inf, True), (_RENAMED_WITHIN_DEG, False)):
        for row, place in enumerate(places):
            if row in ids:
                continue
            free = set(named[place["name"]] if by_name else range(len(sites))) - taken
            misfits = [(*_misfit(place, sites[number]), number) for number in free]
            if misfits and (best := min(misfits))[0] <= reach_deg:
                ids[row] = best[-1]
                taken.add(best[-1])
    return [str(ids.get(row, f"unlisted-{row}")) for row in range(len(places))]


def _misfit(place: Json, site: Json) -> tuple[float, int, int]:
    """The distance in degrees. Two rows at one position differ in measure or in threshold."""
    own = [site.get("threshold"), *(level["threshold"] for level in site.get("levels") or ())]
    measure = place.get("measure") or ""
    if site.get("period_s") and "_" in measure:
        other_measure = 2 * (float(measure.partition("_")[2]) != site["period_s"])
    else:
        other_measure = 2 * (site["measure"] != measure) if site.get("measure") else 1
    other_threshold = 2 * (place["threshold"] not in own) if any(own) else 1
    apart_deg = math.hypot(place["lon"] - site["lon"], place["lat"] - site["lat"])
    return apart_deg, other_measure, other_threshold


def _state(connection: sa.Connection, subscription_id: str, message: Json) -> Json:
    """Which maps supported a level was not noted, so the best that was checked counts."""
    source, places = message["map"], message["outcome"]["places"]
    event_id = source["event_id"]
    waiting = connection.scalar(
        sa.select(sa.func.min(_checks.c.version)).where(_checks.c.event_id == event_id)
    )
    versions = sa.select(_versions.c.version, _versions.c.summary)
    checked = {
        version: (summary["stations_used"], summary.get("felt_reports_used", 0))
        for version, summary in connection.execute(versions.where(_versions.c.event_id == event_id))
        if version < (waiting or math.inf) or version <= source["version"]
    }
    stations, felt_reports = max(checked.values())
    evidence = {
        "stations": stations,
        "felt_reports": felt_reports,
        "nearest_stations": [],
        "own_ground": not message["outcome"].get("sites_ground_ignored"),
    }
    return {
        "event_id": event_id,
        "subscription_id": subscription_id,
        "message_id": message["id"],
        "map_version": None if message["type"] == "cancel" else max(checked),
        "evidence": {place["id"]: evidence for place in places},
        "held": {},
        "level": places[0]["level"] if places else None,
        "level_rank": places[0]["level_rank"] if places else 0,
    }
