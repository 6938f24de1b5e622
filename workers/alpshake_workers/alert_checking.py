"""Holding each new map, and each withdrawal, against the subscriptions."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial

import structlog

from alpshake.alerts.caveats import caveats_for
from alpshake.alerts.exceedance import assess, layers_for, was_felt
from alpshake.alerts.message import MapReference, Message, Rule, after_map, cancellation
from alpshake.alerts.subscription import Subscription
from alpshake.alerts.timeliness import reason_not_to_alert
from alpshake.measures import Measure
from alpshake.products.published import PublishedMap
from alpshake.store.alerts.checks import finish_check, next_check, postpone_check
from alpshake.store.alerts.messages import last_messages, message_row
from alpshake.store.alerts.subscriptions import link_of, subscription_rows
from alpshake.store.database.alert_tables import MessageRow, SubscriptionRow
from alpshake.store.database.tables import Json, utc_now
from alpshake.store.store import Store
from alpshake.store.views import StoredEvent

# Reprocessing last year's earthquakes must not wake those who have subscribed since.
_STILL_NEWS = timedelta(days=1)

log = structlog.get_logger()


@dataclass
class _Findings:
    messages: list[MessageRow] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)  # by subscription

    def add(self, message: Message | None) -> None:
        if message:
            self.messages.append(message_row(message))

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
        rows = [row for row in subscription_rows(session) if not row.ended]
        last = last_messages(session, check.event_id)
    with structlog.contextvars.bound_contextvars(event_id=check.event_id, version=check.version):
        try:
            if check.version is None:
                findings = _after_withdrawal(last)
            else:
                findings = _after_map(store, check.event_id, check.version, rows, last)
        except Exception as error:  # the map's fault, so it is owed to everyone still
            log.error("map not checked for alerts", cause=f"{type(error).__name__}: {error}")
            with store.write() as session:
                postpone_check(session, check)
            return True
        with store.write() as session:
            is_mine = finish_check(session, check, findings.messages, findings.problems)
        if is_mine and findings.messages:
            log.info("alerts queued", messages=len(findings.messages))
    return True


def _after_withdrawal(last: dict[str, Json]) -> _Findings:
    findings = _Findings()
    for key, message in last.items():
        with findings.apart(key):
            findings.add(cancellation(Message.model_validate(message), utc_now()))
    return findings


def _after_map(
    store: Store, event_id: str, version: int, rows: list[SubscriptionRow], last: dict[str, Json]
) -> _Findings:
    findings = _Findings(problems={row.id: "" for row in rows if row.problem})
    event = store.events.get(event_id)
    received = event.received
    subscriptions = {}
    for row in rows:
        if row.created <= received + _STILL_NEWS:
            with findings.apart(row.id):
                subscriptions[row.id] = Subscription.model_validate(row.definition)
    if not subscriptions:
        return findings
    published = store.versions.published(store.versions.get(event_id, version))
    source = _reference(published, event, version, store.settings.url)
    if source.origin.kind != "real":
        subscriptions = {key: each for key, each in subscriptions.items() if each.drills}
    if reason := reason_not_to_alert(source.origin, received, utc_now(), store.settings.alerts):
        log.info("no new alerts", cause=reason)
        # Whoever holds an alert about it all the same is still owed its corrections.
        told = {key for key, message in last.items() if message["type"] not in ("cancel", "below")}
        subscriptions = {key: each for key, each in subscriptions.items() if key in told}
    for layer in {layer for each in subscriptions.values() for layer in layers_for(each)}:
        published.layer(layer)  # here, so that a failed read is not blamed on a subscription
    if any(each.sites for each in subscriptions.values()) and not published.estimator:
        log.warning("sites are read from the grid: this machine cannot repeat the map's prior")
    sender = store.settings.alerts.sender
    links = {row.id: link_of(row, store.settings) for row in rows}
    for key, subscription in subscriptions.items():
        with findings.apart(key):
            before = Message.model_validate(last[key]) if key in last else None
            rule = Rule.of(key, subscription, store.settings)
            outcome = assess(subscription, published)
            caveats = caveats_for(published.info, Measure.parse(rule.measure), outcome)
            link = links[key] and f"{links[key]}/{event_id}"
            basis = source.model_copy(update={"notices": caveats, "facilities_url": link})
            felt = partial(was_felt, subscription, published)
            findings.add(after_map(before, rule, outcome, basis, sender, utc_now(), felt))
    return findings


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
        final=event.is_final(version),
        reviewed=version in event.reviewed_versions,
        url=f"{service_url.rstrip('/')}/events/{event.id}" if service_url else None,
    )
