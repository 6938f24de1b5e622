"""Holding each new map, and each withdrawal, against the subscriptions."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import structlog

from alpshake.alerts.evidence import Observed
from alpshake.alerts.exceedance import Outcome, assess, measures_for, was_felt
from alpshake.alerts.message import MapReference, Rule
from alpshake.alerts.state import AlertState, after_map, after_withdrawal
from alpshake.alerts.subscription import Subscription
from alpshake.alerts.timeliness import STILL_NEWS, reason_not_to_alert
from alpshake.maps.result import GivenPlace, Places
from alpshake.measures import MAP_MEASURES
from alpshake.notices import Notice
from alpshake.products.caveats import caveats_for
from alpshake.products.published import PublishedMap
from alpshake.store.alerts.checks import finish_check, next_check, postpone_check
from alpshake.store.alerts.messages import message_row
from alpshake.store.alerts.states import state_row, states_of
from alpshake.store.alerts.subscriptions import definitions_for, link_of, subscription_rows
from alpshake.store.database.alert_tables import MessageRow, StateRow
from alpshake.store.database.tables import ARCHIVE, Json, utc_now
from alpshake.store.store import Store
from alpshake.store.views import StoredEvent

log = structlog.get_logger()


@dataclass
class _Findings:
    states: list[StateRow] = field(default_factory=list)
    messages: list[MessageRow] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)  # by subscription

    def add(self, before: AlertState | None, after: AlertState | None) -> None:
        if after is None:
            return
        if before is None or after.message.id != before.message.id:
            self.messages.append(message_row(after.message))
        self.states.append(state_row(after))

    @contextmanager
    def apart(self, subscription_id: str) -> Iterator[None]:
        """Whatever is wrong with one subscription must not cost the others their messages."""
        try:
            yield
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"[:500]
            log.error("subscription not checked", subscription=subscription_id, cause=cause)
            self.problems[subscription_id] = f"a map could not be checked against it: {cause}"


def check_next(store: Store) -> bool:
    """Do the most urgent check that is due; False if there is none."""
    with store.read() as session:
        check = next_check(session)
    if check is None:
        return False
    with structlog.contextvars.bound_contextvars(event_id=check.event_id, version=check.version):
        try:
            findings = _findings(store, store.events.get(check.event_id), check.version)
        except Exception as error:  # the map's fault, so it is owed to everyone still
            log.error("map not checked for alerts", cause=f"{type(error).__name__}: {error}")
            with store.write() as session:
                postpone_check(session, check)
            return True
        with store.write() as session:
            is_mine = finish_check(
                session, check, findings.states, findings.messages, findings.problems
            )
        if is_mine and findings.messages:
            log.info("alerts queued", messages=len(findings.messages))
    return True


def messages_after(store: Store, event: StoredEvent, version: int | None) -> list[MessageRow]:
    """What the check of a version, or with None of a withdrawal, would send. Nothing is stored."""
    return _findings(store, event, version).messages


def _findings(store: Store, event: StoredEvent, version: int | None) -> _Findings:
    with store.read() as session:
        states = states_of(session, event.id)
    return (
        _after_withdrawal(states) if version is None else _after_map(store, event, version, states)
    )


def _after_withdrawal(states: dict[str, Json]) -> _Findings:
    findings = _Findings()
    for key, stored in states.items():
        with findings.apart(key):
            before = AlertState.model_validate(stored)
            findings.add(before, after_withdrawal(before, utc_now()))
    return findings


def _after_map(
    store: Store, event: StoredEvent, version: int, states: dict[str, Json]
) -> _Findings:
    with store.read() as session:
        rows = subscription_rows(session)
        in_time = [row for row in rows if row.created <= event.received + STILL_NEWS]
        definitions = definitions_for(session, in_time, event, version)
    findings, subscriptions = _Findings(problems={r.id: "" for r in rows if r.problem}), {}
    for key, definition in definitions.items():
        with findings.apart(key):
            subscriptions[key] = Subscription.model_validate(definition)
    if not subscriptions:
        return findings
    published = store.versions.published(store.versions.get(event.id, version))
    source = _reference(published, event, version, store.settings.url)
    if source.origin.kind != "real":
        subscriptions = {key: each for key, each in subscriptions.items() if each.drills}
    alerts = store.settings.alerts
    archived = event.source == ARCHIVE
    if reason := reason_not_to_alert(
        source.origin, event.received, utc_now(), alerts, archived=archived
    ):
        log.info("no new alerts", cause=reason)
    observed = _read_ahead(published, subscriptions.values())
    links = {row.id: link_of(row, store.settings) for row in rows}
    for key, subscription in subscriptions.items():
        with findings.apart(key):
            before = AlertState.model_validate(states[key]) if key in states else None
            # Whoever holds an alert about it all the same is still owed its corrections.
            if reason and not (before and before.stands):
                continue
            rule = Rule.of(key, subscription, store.settings)
            found = assess(subscription, published)
            link = f"{links[key]}/{event.id}" if links[key] and subscription.sites else None
            caveats = _caveats(published, rule, found.outcome)
            basis = source.model_copy(update={"notices": caveats, "facilities_url": link})
            felt = partial(was_felt, subscription, published)
            after = after_map(before, rule, found, basis, observed, alerts.sender, utc_now(), felt)
            findings.add(before, after)
    return findings


def _read_ahead(published: PublishedMap, subscriptions: Collection[Subscription]) -> Observed:
    """Read the map's files here, so that a failed read is not blamed on a subscription."""
    event = published.info.event
    if subscriptions:
        published.estimate(Places.of([GivenPlace(lon=event.lon, lat=event.lat)]))
    in_areas = {measure for each in subscriptions if each.area for measure in measures_for(each)}
    for measure in in_areas.intersection(MAP_MEASURES):
        published.layer(measure)
    return Observed(published)


def _caveats(published: PublishedMap, rule: Rule, outcome: Outcome) -> tuple[Notice, ...]:
    measures = {rule.variant, *(place.variant for place in outcome.places)}
    places = [*((place.lon, place.lat) for place in outcome.places), *outcome.outline]
    return caveats_for(published.info, measures, places)


def _reference(
    published: PublishedMap, event: StoredEvent, version: int, service_url: str | None
) -> MapReference:
    info = published.info
    return MapReference(
        event_id=event.id,
        origin=info.event,
        version=version,
        model_only=info.model_only,
        felt_reports_used=info.stations.felt_reports_used,
        stations_used=info.stations.used,
        stations_provisional=info.stations.provisional,
        intensity_scale=info.intensity_scale,
        final=event.is_final(version),
        reviewed=version in event.reviewed_versions,
        url=f"{service_url.rstrip('/')}/events/{event.id}" if service_url else None,
    )
