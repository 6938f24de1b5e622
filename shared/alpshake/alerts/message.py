"""The messages of one subscription about one earthquake: an alert, updates, a cancellation."""

import secrets
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Literal

from alpshake.alerts.changes import (
    Change,
    LevelChange,
    has_moved,
    large_changes,
    level_changes,
    names_only_in,
    without_relief,
)
from alpshake.alerts.exceedance import Outcome
from alpshake.alerts.subscription import Extra, Severity, Subscription
from alpshake.event import Event, UtcTime
from alpshake.impact.facility import Level
from alpshake.measures import Measure
from alpshake.settings import Settings
from alpshake.translatable import Language
from alpshake.values import Value

FORMAT_VERSION = 1
_ANOTHER_DAY = timedelta(days=1)

MessageType = Literal["alert", "update", "cancel", "test", "final", "below", "outage", "restored"]


class Rule(Value):
    """A subscription as its messages show it: without its targets, and its other sites."""

    id: str
    name: str
    measure: str
    unit: str
    threshold: float
    probability: float
    severity: Severity
    public: bool
    levels: tuple[Level, ...] = ()
    also: tuple[Extra, ...] = ()
    language: Language = "en"
    time_zone: str = "UTC"

    @classmethod
    def of(cls, subscription_id: str, subscription: Subscription, settings: Settings) -> "Rule":
        shown = subscription.model_dump(include=set(cls.model_fields) - {"also", "language"})
        return cls(
            id=subscription_id,
            unit=Measure.parse(subscription.measure).unit,
            also=subscription.extras,
            language=subscription.language or settings.language,
            time_zone=settings.region.time_zone,
            **shown,
        )


class MapReference(Value):
    """The map that a message rests on."""

    event_id: str
    origin: Event
    version: int
    model_only: bool
    stations_used: int
    stations_provisional: int = 0
    felt_reports_used: int = 0
    final: bool = False  # no more records are awaited
    reviewed: bool = False
    notices: tuple[str, ...] = ()  # those of the map's that concern the message
    url: str | None = None  # of the event's page, if the service's address is set
    facilities_url: str | None = None  # of the owner's page; it needs no token


class Reference(Value):
    id: str
    created: UtcTime
    sender: str


class Previous(Value):
    """What the message before an update rested on."""

    origin: Event
    measure: str
    area_km2: float | None


class Outage(Value):
    """A source of earthquakes or of records that has stopped answering."""

    kind: Literal["events", "records"]
    source: str
    since: UtcTime


class Message(Value):
    """Its id is made once, when it enters the outbox, and is the same in every channel."""

    format_version: int = FORMAT_VERSION
    id: str
    type: MessageType
    created: UtcTime
    sender: str
    exercise: bool  # simulated, a scenario or a test: nothing has shaken
    subscription: Rule
    map: MapReference | None = None  # a test has none, nor has word of an outage
    outage: Outage | None = None
    passed: bool = False
    outcome: Outcome = Outcome()
    no_longer: tuple[str, ...] = ()  # places that had passed in the message before
    newly: tuple[str, ...] = ()  # in an update, places that had not
    changes: tuple[Change, ...] = ()  # places that still pass, with much more or less shaking
    level_changes: tuple[LevelChange, ...] = ()
    area_moved: bool = False  # the part of an area that passes lies wholly elsewhere
    previous: Previous | None = None
    references: tuple[Reference, ...] = ()  # the messages that this one replaces, oldest first


def after_map(
    last: Message | None,
    rule: Rule,
    outcome: Outcome,
    source: MapReference,
    sender: str,
    now: datetime,
    was_felt: Callable[[], bool] = lambda: False,
) -> Message | None:
    """The message that a map calls for, given the last one about this earthquake."""
    standing = last if last and last.type not in ("cancel", "below") else None
    if standing and source.stations_provisional:  # their peaks may still rise
        outcome = without_relief(standing.outcome, outcome)
    message = Message(
        id=_new_id(),
        type="alert",
        created=now,
        sender=sender,
        exercise=source.origin.kind != "real",
        subscription=rule,
        map=source,
        passed=bool(outcome.places),
        outcome=outcome,
    )
    if standing:
        return _as_update(message, standing) or _as_final(message, standing)
    if message.passed:
        return message
    is_owed = "below" in rule.also and source.final and not (last and last.type == "below")
    return message.model_copy(update={"type": "below"}) if is_owed and was_felt() else None


def _as_final(message: Message, last: Message) -> Message | None:
    """Word that an alert stands: once when the records are in, and once when it is reviewed."""
    assert message.map and last.map
    now, before = message.map, last.map
    is_news = (now.final and not before.final) or (now.reviewed and not before.reviewed)
    if not (is_news and message.passed and "final" in message.subscription.also):
        return None
    return message.model_copy(update={"type": "final", "references": _chain(last)})


def _as_update(message: Message, last: Message) -> Message | None:
    """Measured from the last message, not the last map, so that small steps add up."""
    assert message.map and last.map  # only a test has none
    before, after, measure = last.outcome, message.outcome, message.subscription.measure
    previous = Previous(
        origin=last.map.origin, measure=last.subscription.measure, area_km2=before.area_km2
    )
    is_comparable = previous.measure == measure  # the subscription may have been replaced
    news = {
        "newly": names_only_in(after, before),
        "no_longer": names_only_in(before, after),
        "changes": large_changes(before, after, measure) if is_comparable else (),
        "level_changes": level_changes(before, after),
        "area_moved": has_moved(before, after),
    }
    is_redated = abs(message.map.origin.time - previous.origin.time) > _ANOTHER_DAY
    if not (any(news.values()) or (message.passed and (is_redated or not is_comparable))):
        return None
    return message.model_copy(
        update={"type": "update", "previous": previous, "references": _chain(last), **news}
    )


def cancellation(last: Message, now: datetime) -> Message | None:
    """The message that takes back all before it, unless that was done already."""
    if last.type in ("cancel", "below"):
        return None
    return Message(
        id=_new_id(),
        type="cancel",
        created=now,
        sender=last.sender,
        exercise=last.exercise,
        subscription=last.subscription,
        map=last.map,
        no_longer=tuple(place.name for place in last.outcome.places),
        references=_chain(last),
    )


def trial(rule: Rule, sender: str, now: datetime) -> Message:
    """A message with which a subscriber tries out the way to them."""
    return Message(
        id=_new_id(), type="test", created=now, sender=sender, exercise=True, subscription=rule
    )


def outage_message(
    rule: Rule, outage: Outage, is_over: bool, sender: str, now: datetime
) -> Message:
    return Message(
        id=_new_id(),
        type="restored" if is_over else "outage",
        created=now,
        sender=sender,
        exercise=False,
        subscription=rule.model_copy(update={"public": False}),
        outage=outage,
    )


def _chain(last: Message) -> tuple[Reference, ...]:
    # All of them, since a reader of the feed may have missed the latest.
    return (*last.references, Reference(id=last.id, created=last.created, sender=last.sender))


def _new_id() -> str:
    return f"msg_{secrets.token_hex(12)}"
