"""The messages of one subscription about one earthquake: an alert, updates, a cancellation."""

import secrets
from datetime import datetime
from typing import Literal

from alpshake.alerts.changes import Change, LevelChange
from alpshake.alerts.exceedance import Outcome
from alpshake.alerts.subscription import Extra, Severity, Subscription
from alpshake.event import Event, UtcTime
from alpshake.impact.facility import Level, WithMeasure
from alpshake.intensity import FAENZA_MICHELINI
from alpshake.notices import Notice, WithNotices
from alpshake.settings import Settings
from alpshake.translatable import Language
from alpshake.values import Value

FORMAT_VERSION = 1

MessageType = Literal["alert", "update", "cancel", "test", "final", "below", "outage", "restored"]


class Rule(WithMeasure):
    """A subscription as its messages show it: without its targets, and its other sites."""

    id: str
    name: str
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
            unit=subscription.variant.unit,
            also=subscription.extras,
            language=subscription.language or settings.language,
            time_zone=settings.region.time_zone,
            **shown,
        )


class MapReference(WithNotices):
    """The map that a message rests on."""

    event_id: str
    origin: Event
    version: int
    model_only: bool
    stations_used: int
    stations_provisional: int = 0
    felt_reports_used: int = 0
    intensity_scale: str = FAENZA_MICHELINI.label  # which the messages of both releases had
    final: bool = False  # no more records are awaited
    reviewed: bool = False
    notices: tuple[Notice, ...] = ()  # those of the map's that concern the message
    url: str | None = None  # of the event's page, if the service's address is set
    facilities_url: str | None = None  # of the owner's page; it needs no token


class Reference(Value):
    id: str
    created: UtcTime
    sender: str


class Previous(WithMeasure):
    """What the message before an update rested on."""

    origin: Event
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


def trial(rule: Rule, sender: str, now: datetime) -> Message:
    """A message with which a subscriber tries out the way to them."""
    return Message(
        id=new_id(), type="test", created=now, sender=sender, exercise=True, subscription=rule
    )


def outage_message(
    rule: Rule, outage: Outage, is_over: bool, sender: str, now: datetime
) -> Message:
    return Message(
        id=new_id(),
        type="restored" if is_over else "outage",
        created=now,
        sender=sender,
        exercise=False,
        subscription=rule.model_copy(update={"public": False}),
        outage=outage,
    )


def chain(last: Message) -> tuple[Reference, ...]:
    # All of them, since a reader of the feed may have missed the latest.
    return (*last.references, Reference(id=last.id, created=last.created, sender=last.sender))


def new_id() -> str:
    return f"msg_{secrets.token_hex(12)}"
