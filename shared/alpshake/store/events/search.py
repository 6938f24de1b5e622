"""Filtering and paging events."""

import base64
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from sqlalchemy import ColumnElement, func, literal, select, tuple_
from sqlalchemy.orm import InstrumentedAttribute, Session

from alpshake.errors import InputError
from alpshake.event_ids import safe_id_of
from alpshake.geodesy import great_circle_km
from alpshake.store.database.rows import stored_event
from alpshake.store.database.tables import EventRow, ReportRow
from alpshake.store.views import EventFilter, EventOrder, FoundEvents


def search(session: Session, where: EventFilter, limit: int, cursor: str | None) -> FoundEvents:
    """A page is cut by key, so events that arrive meanwhile shift nothing."""
    columns = _sort_columns(where.order)
    ascending = where.order.endswith("-asc")
    query = select(EventRow).where(*_conditions(where))
    query = query.order_by(*(column if ascending else column.desc() for column in columns))
    if cursor:
        values = _parse_cursor(cursor, where.order)
        key = tuple_(*columns)
        last = tuple_(*(literal(value, c.type) for value, c in zip(values, columns, strict=True)))
        query = query.where(key > last if ascending else key < last)
    if where.min_radius_km is None and where.max_radius_km is None:
        rows = list(session.scalars(query.offset(where.skip).limit(limit + 1)))
    else:
        near = (row for row in session.scalars(query) if _within_radii(row, where))
        rows = list(islice(near, where.skip, where.skip + limit + 1))
    return FoundEvents(
        items=tuple(map(stored_event, rows[:limit])),
        next=_cursor_after(rows[limit - 1], where.order) if len(rows) > limit else None,
    )


def _sort_columns(order: EventOrder) -> list[InstrumentedAttribute[Any]]:
    """The id comes last, so that no two events tie."""
    first = [EventRow.magnitude] if order.startswith("magnitude") else []
    return [*first, EventRow.time, EventRow.id]


def _conditions(where: EventFilter) -> Iterator[ColumnElement[bool]]:
    west, east = where.min_lon, where.max_lon
    if west is not None and east is not None and west > east:
        yield (EventRow.lon >= west) | (EventRow.lon <= east)
        west = east = None
    for column, low, high in (
        (EventRow.time, where.start, where.end),
        (EventRow.updated, where.updated_after, None),
        (EventRow.magnitude, where.min_magnitude, where.max_magnitude),
        (EventRow.depth_km, where.min_depth_km, where.max_depth_km),
        (EventRow.lat, where.min_lat, where.max_lat),
        (EventRow.lon, west, east),
    ):
        if low is not None:
            yield column >= low
        if high is not None:
            yield column <= high
    if where.event_id is not None:
        alias = safe_id_of(where.event_id)
        reported = select(ReportRow.event_id).where(ReportRow.alias == alias)
        yield (EventRow.id == alias) | EventRow.id.in_(reported)
    if where.status:
        yield EventRow.status.in_(where.status)
    if where.kind:
        yield EventRow.kind.in_(where.kind)
    for field, wanted in (
        ("event_type", where.event_types),
        ("magnitude_type", [where.magnitude_type]),
        ("agency", [where.agency]),
    ):
        if words := [func.lower(word) for word in wanted if word]:
            yield func.lower(EventRow.origin[field].as_string()).in_(words)


def _within_radii(row: EventRow, where: EventFilter) -> bool:
    distance_km = float(great_circle_km(where.lon or 0, where.lat or 0, row.lon, row.lat))
    inside = where.max_radius_km is None or distance_km <= where.max_radius_km
    return inside and distance_km >= (where.min_radius_km or 0)


def _cursor_after(row: EventRow, order: EventOrder) -> str:
    text = f"{order} {row.magnitude!r} {row.time.isoformat()} {row.id}"
    return base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


def _parse_cursor(cursor: str, order: EventOrder) -> list[object]:
    """The values of the order's columns in the last event of the page before."""
    try:
        text = base64.urlsafe_b64decode(cursor + "==").decode("ascii")
        its_order, magnitude, time, event_id = text.split(" ")
        if its_order == order and event_id.isprintable():
            first = [float(magnitude)] if order.startswith("magnitude") else []
            return [*first, datetime.fromisoformat(time).astimezone(UTC), event_id]
    except (ValueError, OverflowError):
        pass
    raise InputError(f"cursor: not one that this service gave for orderby={order}")
