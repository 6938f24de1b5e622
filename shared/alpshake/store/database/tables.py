"""The tables. A change here needs a migration in `migrations/versions`."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    Dialect,
    ForeignKey,
    Integer,
    MetaData,
    String,
    Text,
    TypeDecorator,
    false,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from alpshake.notices import Notice

Json = dict[str, Any]
# SQLite counts by itself only in a column that is declared INTEGER.
_Serial = BigInteger().with_variant(Integer(), "sqlite")
_NEVER_REUSE_IDS = {"sqlite_autoincrement": True}

# The routes of an observation, beside "peaks:PROVIDER".
FETCHED = "fdsn"
UPLOADED = "upload"
OUT_OF_REACH = "out of reach"  # fetched for an earlier origin; in no map unless that comes back

# The source of an event that only fills the archive, and the priority of its jobs.
ARCHIVE, ARCHIVE_PRIORITY = "archive", 10


def utc_now() -> datetime:
    return datetime.now(UTC)


class UtcDateTime(TypeDecorator[datetime]):
    """Stored as UTC without a zone, which SQLite cannot hold."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None or value.tzinfo is None:
            return value
        return value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


class SafeText(TypeDecorator[str]):
    """Text less the NULs and lone surrogates that the drivers refuse."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and value.replace("\0", "?").encode(errors="replace").decode()


class Notices(TypeDecorator[list[Notice]]):
    """Stored with their kinds and details."""

    impl = JSON
    cache_ok = True

    def process_bind_param(self, value: list[Notice] | None, dialect: Dialect) -> list[Json]:
        return [Notice.read(one).in_detail().model_dump(mode="json") for one in value or ()]

    def process_result_value(self, value: list[Json] | None, dialect: Dialect) -> list[Notice]:
        return [Notice.read(one) for one in value or ()]


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(column_0_label)s",
            "uq": "uq_%(table_name)s_%(column_0_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map = {
        datetime: UtcDateTime,
        str: SafeText,
        Json: JSON(none_as_null=True),
        list[str]: JSON,
    }


def _event_key() -> ForeignKey:
    return ForeignKey("events.id", ondelete="CASCADE")


class EventRow(Base):
    """One earthquake, on its preferred origin."""

    __tablename__ = "events"

    id: Mapped[str] = mapped_column(String(80), primary_key=True)
    origin: Mapped[Json]
    source: Mapped[str]
    revision: Mapped[int]
    kind: Mapped[str]
    time: Mapped[datetime] = mapped_column(index=True)
    lon: Mapped[float]
    lat: Mapped[float]
    depth_km: Mapped[float]
    magnitude: Mapped[float]
    mw: Mapped[float]
    rupture: Mapped[Json | None]
    felt_reports: Mapped[list[Json] | None] = mapped_column(JSON(none_as_null=True), deferred=True)
    fetch_records: Mapped[bool]
    # An operator asked for the responses anew, so no cached one serves this event again.
    refetched: Mapped[bool] = mapped_column(default=False, server_default=false())
    withdrawn_by_operator: Mapped[bool] = mapped_column(default=False)

    status: Mapped[str] = mapped_column(default="pending", index=True)
    error: Mapped[str] = mapped_column(default="")
    problems: Mapped[list[Notice]] = mapped_column(Notices, default=list)
    # Counts every change to what a map is made from. A map is owed while `mapped_serial` lags.
    inputs_serial: Mapped[int] = mapped_column(default=0)
    mapped_serial: Mapped[int] = mapped_column(default=0)
    mapped_revision: Mapped[int] = mapped_column(default=0)
    latest_version: Mapped[int | None]
    stations_used: Mapped[int] = mapped_column(default=0)
    stations_provisional: Mapped[int] = mapped_column(default=0, server_default="0")
    felt_reports_used: Mapped[int] = mapped_column(default=0, server_default="0")
    stations_total: Mapped[int] = mapped_column(default=0)
    stations_waiting: Mapped[int] = mapped_column(default=0)
    max_intensity: Mapped[float | None]
    intensity_scale: Mapped[str | None]
    reviewed_versions: Mapped[list[int]] = mapped_column(JSON, default=list, server_default="[]")
    edits: Mapped[int] = mapped_column(default=0, server_default="0")  # its entries in the log

    received: Mapped[datetime]
    updated: Mapped[datetime]
    first_map_at: Mapped[datetime | None]
    latest_map_at: Mapped[datetime | None]
    completed_at: Mapped[datetime | None]


class ReportRow(Base):
    """An origin as one source delivered it."""

    __tablename__ = "reports"
    __table_args__ = _NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(_Serial, primary_key=True)
    event_id: Mapped[str] = mapped_column(_event_key(), index=True)
    alias: Mapped[str] = mapped_column(index=True)  # the agency's own id, its last part
    source: Mapped[str]
    origin: Mapped[Json]
    received: Mapped[datetime]
    outdated: Mapped[bool]  # a newer origin had arrived before it
    revision: Mapped[int | None]  # the revision that it gave rise to


class JobRow(Base):
    """Work that is waiting, running or has failed for good. A finished job is deleted."""

    __tablename__ = "jobs"
    __table_args__ = _NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(_Serial, primary_key=True)
    event_id: Mapped[str] = mapped_column(_event_key(), index=True)
    kind: Mapped[str]
    queue: Mapped[str]
    priority: Mapped[int]
    stations: Mapped[list[str]] = mapped_column(default=list)
    centre: Mapped[str] = mapped_column(default="")  # the data centre that it asks, if only one
    # Earlier jobs that asked for the same late data; `attempts` counts the starts of this one.
    fetch_attempts: Mapped[int] = mapped_column("tries", default=0)
    state: Mapped[str] = mapped_column(default="waiting", index=True)
    due: Mapped[datetime]
    sent: Mapped[datetime | None]
    attempts: Mapped[int] = mapped_column(default=0)
    inputs_serial: Mapped[int] = mapped_column(default=0)  # the event's, at the last attempt
    lease: Mapped[str | None]
    lease_until: Mapped[datetime | None]
    error: Mapped[str] = mapped_column(default="")


class ObservationRow(Base):
    """A station's record of an event, by one route: fetched, uploaded or in a file of peaks."""

    __tablename__ = "observations"

    event_id: Mapped[str] = mapped_column(_event_key(), primary_key=True)
    route: Mapped[str] = mapped_column(primary_key=True)
    station: Mapped[str] = mapped_column(primary_key=True)
    observation: Mapped[Json | None]
    previews: Mapped[Json | None] = mapped_column(deferred=True)
    origin_time: Mapped[datetime | None]  # of the origin that it was processed for
    # The best observation so far, while this one is carried over from it or cut by an exclusion.
    earlier: Mapped[Json | None] = mapped_column(deferred=True)
    # Why its newest record did not arrive, or fell short of `earlier`: a rejection's kind, detail.
    failure: Mapped[Json | None]
    request: Mapped[Json | None]
    window_end: Mapped[datetime | None]
    next_try: Mapped[datetime | None]  # None once the station is settled
    # When it was first awaited. None once it is asked again, since that says nothing of its delay.
    awaited_since: Mapped[datetime | None]
    delay_s: Mapped[float | None]
    archive: Mapped[str | None]  # the file that keeps its raw records
    # Whether those are only what a provisional look saw.
    archive_is_provisional: Mapped[bool] = mapped_column(default=False, server_default=false())
    archived_start: Mapped[datetime | None]
    archived_end: Mapped[datetime | None]


class UploadRow(Base):
    __tablename__ = "uploads"

    event_id: Mapped[str] = mapped_column(_event_key(), primary_key=True)
    digest: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]  # waveforms or inventory; "peaks" stands for no file
    felt_reports: Mapped[int] = mapped_column(default=0)  # that the first release did not keep
    received: Mapped[datetime]


class ExclusionRow(Base):
    __tablename__ = "exclusions"
    __table_args__ = _NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(_Serial, primary_key=True)
    event_id: Mapped[str | None] = mapped_column(_event_key())  # None: every event
    pattern: Mapped[str]
    reason: Mapped[str]
    created: Mapped[datetime]


class VersionRow(Base):
    """A published map. Its files are whole before this row exists."""

    __tablename__ = "versions"

    event_id: Mapped[str] = mapped_column(_event_key(), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    created: Mapped[datetime]
    folder: Mapped[str]
    files: Mapped[Json]  # sizes by name; empty once pruned
    summary: Mapped[Json]


class OutcomeRow(Base):
    """A station's part in an event's latest map."""

    __tablename__ = "station_outcomes"

    event_id: Mapped[str] = mapped_column(_event_key(), primary_key=True)
    station: Mapped[str] = mapped_column(primary_key=True, index=True)
    category: Mapped[str]  # "used", or the category of its reason
    outcome: Mapped[Json]


class ContributionRow(Base):
    """What an event adds to the station terms. It outlives the event's pruning."""

    __tablename__ = "contributions"

    event_id: Mapped[str] = mapped_column(String(80), primary_key=True)
    settled: Mapped[bool] = mapped_column(primary_key=True)  # else its event is not complete yet
    time: Mapped[datetime]
    folder: Mapped[str]  # of the version that it came from
    contribution: Mapped[Json]


class ChangeRow(Base):
    __tablename__ = "changes"
    __table_args__ = _NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(_Serial, primary_key=True)
    event_id: Mapped[str] = mapped_column(_event_key(), index=True)
    type: Mapped[str]
    time: Mapped[datetime]
    event: Mapped[Json]


class OperatorRow(Base):
    __tablename__ = "operators"

    name: Mapped[str] = mapped_column(primary_key=True)
    token_digest: Mapped[str]
    created: Mapped[datetime]
    revoked: Mapped[datetime | None]


class SessionRow(Base):
    """A browser that is signed in."""

    __tablename__ = "sessions"

    digest: Mapped[str] = mapped_column(primary_key=True)  # of its cookie
    operator: Mapped[str]
    expires: Mapped[datetime]


class AuditRow(Base):
    """A change that an operator made. It outlives its event's pruning."""

    __tablename__ = "audit_log"
    __table_args__ = _NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    time: Mapped[datetime]
    operator: Mapped[str]  # never for a reader without a token, so never in a product
    action: Mapped[str]
    details: Mapped[Json]
    reason: Mapped[str]
    event_id: Mapped[str | None] = mapped_column(String(80), index=True)


class HeartbeatRow(Base):
    __tablename__ = "heartbeats"

    name: Mapped[str] = mapped_column(primary_key=True)
    role: Mapped[str]
    seen: Mapped[datetime]
    detail: Mapped[Json]


class CursorRow(Base):
    __tablename__ = "cursors"

    name: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[Json]
    updated: Mapped[datetime]
