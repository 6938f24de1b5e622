"""The tables of subscriptions, of what their owners were told, and of the outbox."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index, String
from sqlalchemy.orm import Mapped, mapped_column

from alpshake.store.database.tables import Base, Json

_NEVER_REUSE_IDS = {"sqlite_autoincrement": True}


class SubscriptionRow(Base):
    __tablename__ = "subscriptions"

    id: Mapped[str] = mapped_column(primary_key=True)
    format_version: Mapped[int]
    definition: Mapped[Json] = mapped_column(deferred=True)  # may hold thousands of sites
    targets: Mapped[Json]  # URLs by channel, as in the definition
    secret: Mapped[str]
    # It opens the owner's page, for whoever has it. None while it is revoked.
    link_key: Mapped[str | None] = mapped_column(index=True, unique=True)
    created: Mapped[datetime]
    ended: Mapped[datetime | None]  # when its webhook answered 410
    problem: Mapped[str] = mapped_column(default="")  # why a map could not be checked against it


class FormerWatchlistRow(Base):
    """A subscription's places and levels before they were replaced. Earlier maps keep to them."""

    __tablename__ = "former_watchlists"
    __table_args__ = _NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    subscription_id: Mapped[str] = mapped_column(
        ForeignKey("subscriptions.id", ondelete="CASCADE"), index=True
    )
    replaced: Mapped[datetime]
    watchlist: Mapped[Json]


class CheckRow(Base):
    """A map, or a withdrawal, that the subscriptions have yet to be checked against."""

    __tablename__ = "alert_checks"
    __table_args__ = _NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    event_id: Mapped[str] = mapped_column(String(80), ForeignKey("events.id", ondelete="CASCADE"))
    version: Mapped[int | None]  # None: the event was withdrawn
    created: Mapped[datetime]
    due: Mapped[datetime]
    attempts: Mapped[int] = mapped_column(default=0)


class MessageRow(Base):
    """It outlives its subscription, so that the feed can still cancel it."""

    __tablename__ = "alert_messages"
    __table_args__ = _NEVER_REUSE_IDS

    number: Mapped[int] = mapped_column(primary_key=True)
    id: Mapped[str] = mapped_column(unique=True)
    subscription_id: Mapped[str] = mapped_column(index=True)
    subscription_name: Mapped[str]
    event_id: Mapped[str | None] = mapped_column(
        String(80), ForeignKey("events.id", ondelete="CASCADE"), index=True
    )
    map_version: Mapped[int | None]
    type: Mapped[str]
    public: Mapped[bool]
    exercise: Mapped[bool]
    created: Mapped[datetime]
    headline: Mapped[str]
    message: Mapped[Json] = mapped_column(deferred=True)
    cap: Mapped[str] = mapped_column(deferred=True)


class StateRow(Base):
    """What a subscription was told of an event: see `AlertState`. It lasts as messages do."""

    __tablename__ = "alert_states"

    event_id: Mapped[str] = mapped_column(
        String(80), ForeignKey("events.id", ondelete="CASCADE"), primary_key=True
    )
    subscription_id: Mapped[str] = mapped_column(primary_key=True, index=True)
    message_id: Mapped[str]  # of the last message
    map_version: Mapped[int | None]
    evidence: Mapped[Json]
    held: Mapped[Json]
    level: Mapped[str | None]  # the highest in that message, for the list of earthquakes
    level_rank: Mapped[int]


class DeliveryRow(Base):
    """One message on its way through one channel."""

    __tablename__ = "alert_deliveries"
    __table_args__ = (
        Index("ix_alert_deliveries_state", "state", "subscription_id", "channel"),
        _NEVER_REUSE_IDS,
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    message_number: Mapped[int] = mapped_column(
        ForeignKey("alert_messages.number", ondelete="CASCADE"), index=True
    )
    subscription_id: Mapped[str]
    event_id: Mapped[str | None]
    channel: Mapped[str]
    state: Mapped[str] = mapped_column(default="pending")  # then delivered or failed
    created: Mapped[datetime]
    due: Mapped[datetime]
    attempts: Mapped[int] = mapped_column(default=0)
    lease_until: Mapped[datetime | None]
    delivered: Mapped[datetime | None]
    error: Mapped[str] = mapped_column(default="")
