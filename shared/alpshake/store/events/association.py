"""Which event a report belongs to, and which report speaks for an event."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.event import Event
from alpshake.event_ids import authority_of
from alpshake.settings.jobs import JobSettings
from alpshake.source.identity import is_same_event
from alpshake.store.database.tables import ARCHIVE, EventRow, ReportRow, utc_now

NOT_EXISTING = "not existing"

# What is known of a report's age. An analyst can go back to an earlier origin, which keeps its
# time of issue, so that time alone cannot tell a new decision from a late message.
#   "dated":   no more than that time;
#   "live":    it is what its source says now, though that source may lag behind another;
#   "relayed": the same, but it may have been overtaken on its way here;
#   "current": its sender vouches that it stands.
Freshness = Literal["dated", "live", "relayed", "current"]

# Ids that agree only in their last part may be a coincidence between two agencies.
_SAME_ALIAS = timedelta(minutes=10)
_OPEN_TO_SEVERAL = ("api", "folder")
_LONGEST_RELAY = timedelta(minutes=1)


def reports_of(session: Session, event_id: str) -> list[ReportRow]:
    """In the order of their arrival."""
    found = select(ReportRow).where(ReportRow.event_id == event_id).order_by(ReportRow.id)
    return list(session.scalars(found))


def by_id(session: Session, event: Event) -> EventRow | None:
    """The event that was reported under this id before. A drill is never a real event."""
    earlier = session.execute(
        select(EventRow, ReportRow)
        .join(ReportRow)
        .where(ReportRow.alias == event.safe_id, EventRow.kind == event.kind)
        .order_by(ReportRow.id)
    ).all()
    same_id = (row for row, report in earlier if report.origin["id"] == event.id)
    same_alias = (row for row, _ in earlier if abs(row.time - event.time) <= _SAME_ALIAS)
    return next(same_id, None) or next(same_alias, None)


def by_origin(session: Session, event: Event, source: str, rules: JobSettings) -> EventRow | None:
    """The nearest event that only others have reported: two ids from one reporter are two."""
    if event.kind == "scenario" or not rules.same_event_km or not 1 < event.time.year < 9999:
        return None
    span = timedelta(seconds=rules.same_event_s)
    near_in_time = select(EventRow).where(
        EventRow.kind == event.kind, EventRow.time.between(event.time - span, event.time + span)
    )
    # A foreshock or an aftershock, taken for the main shock, would hide that one's map.
    is_same = partial(
        is_same_event, within_s=rules.same_event_s, within_km=rules.same_event_km, split_shocks=True
    )
    candidates = [
        row
        for row in session.scalars(near_in_time)
        if is_same(Event.model_validate(row.origin), event)
        and not any(_same_reporter(r, event, source) for r in reports_of(session, row.id))
    ]
    return min(
        candidates,
        key=lambda row: (row.status == "withdrawn", abs(row.time - event.time), row.id),
        default=None,
    )


def _same_reporter(report: ReportRow, event: Event, source: str) -> bool:
    # Several agencies may post or drop files. A feed has one id an earthquake, whoever located it.
    if report.source != source or source not in _OPEN_TO_SEVERAL:
        return report.source == source
    agencies = {report.origin["agency"].casefold(), event.agency.casefold()}
    if "" in agencies:
        agencies = {authority_of(report.origin["id"]), authority_of(event.id)}
    return len(agencies - {""}) < 2


def is_repeat(
    event: Event,
    source: str,
    freshness: Freshness,
    reports: Sequence[ReportRow],
    *,
    withdrawn: bool,
) -> bool:
    """A source may go back to an earlier origin, unless that is outdated.

    A script that posts an old body again must not bring back a withdrawn event, and its alerts.
    """
    same_id = [report for report in reports if report.alias == event.safe_id]
    own = [report for report in same_id if report.source == source]
    if freshness == "current":
        compared = _not_outdated(same_id)[-1:]
    elif is_outdated(event, source, freshness, reports) or (withdrawn and source == "api"):
        compared = own
    else:
        compared = _not_outdated(own)[-1:]
    return any(_origin(report) == event for report in compared)


def is_outdated(
    event: Event, source: str, freshness: Freshness, reports: Sequence[ReportRow]
) -> bool:
    """Whether its agency has since said something else. Undated ones count as new."""
    same_id = [report for report in reports if report.alias == event.safe_id]
    issued = _issue_times(_not_outdated(same_id))
    if event.updated is None or freshness == "current" or not issued:
        return False
    if event.updated > max(issued) or event.updated == issued[-1]:
        return False
    if _is_new_deletion(event, same_id):
        return False
    if freshness == "dated" or (freshness == "relayed" and _may_be_overtaken(event, same_id)):
        return True
    # A source that lags only moves forward, and its last word is no longer the one in force.
    own = _issue_times([report for report in _not_outdated(same_id) if report.source == source])
    return not (own and (own[-1] > event.updated or own[-1] == issued[-1]))


def _is_new_deletion(event: Event, reports: Sequence[ReportRow]) -> bool:
    """A deletion that bears the date of a known origin has no date of its own."""
    types = {one.event_type for one in map(_origin, reports) if one.updated == event.updated}
    return event.event_type == NOT_EXISTING and bool(types) and NOT_EXISTING not in types


def _may_be_overtaken(event: Event, reports: Sequence[ReportRow]) -> bool:
    """An origin that has never stood, on the heels of a later one."""
    in_force = _not_outdated(reports)
    is_close = utc_now() - in_force[-1].received < _LONGEST_RELAY
    return is_close and event.updated not in _issue_times(in_force)


def _not_outdated(reports: Sequence[ReportRow]) -> list[ReportRow]:
    return [report for report in reports if not report.outdated]


def _issue_times(reports: Sequence[ReportRow]) -> list[datetime]:
    return [origin.updated for origin in map(_origin, reports) if origin.updated]


def _origin(report: ReportRow) -> Event:
    return Event.model_validate(report.origin)


def preferred(reports: Sequence[ReportRow], preference: Sequence[str]) -> ReportRow:
    """The newest report under the most preferred id. Among equals, the id known first."""
    order = [entry.casefold() for entry in preference]

    def rank(report: ReportRow) -> int:
        source, agency = report.source.casefold(), report.origin["agency"].casefold()
        fitting = (
            i for i, entry in enumerate(order) if source.startswith(entry) or agency == entry
        )
        return next(fitting, len(order))

    live = [report for report in reports if report.source != ARCHIVE]
    reports = live if _not_outdated(live) else reports
    counted = list(_less_overruled_deletions(_not_outdated(reports), rank))
    newest = {report.alias: report for report in counted}
    return newest[min((report for report in reports if report.alias in newest), key=rank).alias]


def _less_overruled_deletions(
    reports: Sequence[ReportRow], rank: Callable[[ReportRow], int]
) -> Iterator[ReportRow]:
    """A feed cannot delete an origin that was handed in, nor replace it by taking that back."""
    handed_in: dict[str, ReportRow] = {}  # the last word under each id
    last: dict[tuple[str, str], ReportRow] = {}  # that counted, by source and id
    overruled = set()
    for report in reports:
        key, origin = (report.source, report.alias), _origin(report)
        own = handed_in.get(report.alias)
        if report.source in _OPEN_TO_SEVERAL:
            handed_in[report.alias] = report
        elif own and _origin(own).event_type != NOT_EXISTING and rank(own) <= rank(report):
            if origin.event_type == NOT_EXISTING:
                overruled.add(key)
                continue
            if key in overruled and key in last and _is_unchanged(origin, _origin(last[key])):
                continue
        overruled.discard(key)
        last[key] = report
        yield report


def _is_unchanged(new: Event, old: Event) -> bool:
    return new.model_copy(update={"updated": old.updated}) == old
