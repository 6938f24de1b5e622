"""What must hold before a backup replaces an earlier one.

Only columns of the first migration are read, since a backup keeps its schema as it is.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

from sqlalchemy import inspect, select, text

from alpshake.errors import InputError
from alpshake.settings.jobs import JobSettings
from alpshake.store.database.tables import EventRow
from alpshake.store.files import FileStore
from alpshake.store.store import Store
from alpshake.store.upkeep.damage import NeededFiles
from alpshake.store.upkeep.retention import pruned_until


@dataclass
class Comparison:
    """How the service's files compare with their copies in the backup."""

    to_copy: set[str] = field(default_factory=set)  # whole, and its copy is missing or damaged
    damaged: set[str] = field(default_factory=set)  # or missing
    in_doubt: set[str] = field(default_factory=set)  # one of the two is wrong, and both look whole


def compare(
    source: FileStore, backup: FileStore, keys: Collection[str], needed: NeededFiles
) -> Comparison:
    """It reads every file on both sides, since damage need not change a size."""
    found, copies = Comparison(), dict(needed.digests(backup, keys))
    can_change = set(keys) - needed.keys  # by being made again
    for key, digest in needed.digests(source, keys):
        if digest is None:
            found.damaged.add(key)
        elif copies[key] is None:
            found.to_copy.add(key)
        elif copies[key] == digest:
            if not backup.has_checksum(key):
                found.to_copy.add(key)
        elif source.has_checksum(key) and (key in can_change or not backup.has_checksum(key)):
            found.to_copy.add(key)
        elif backup.has_checksum(key) and not source.has_checksum(key):
            found.damaged.add(key)  # a file of an earlier release has changed since it was copied
        else:
            found.in_doubt.add(key)
    return found


def check_continues(earlier: Store, source: Store, rules: JobSettings) -> None:
    """Refuse a source that is not a later state of the service in the earlier backup."""
    events = select(EventRow.id, EventRow.received, EventRow.latest_version).order_by(EventRow.id)
    with earlier.read() as session:
        before = session.execute(events).all()
    with source.read() as session:
        maps = {(row.id, row.received): row.latest_version or 0 for row in session.execute(events)}
        limit = pruned_until(session, rules)
    for event_id, received, version in before:
        if (event_id, received) in maps:
            if maps[event_id, received] < (version or 0):
                raise _refusal(f"map {version} of event {event_id}")
        elif limit is None or received > limit:
            raise _refusal(f"event {event_id}")
    if not (before or maps) and _has_subscriptions(earlier) and not _has_subscriptions(source):
        raise _refusal("subscriptions")


def _has_subscriptions(store: Store) -> bool:
    with store.read() as session:
        return inspect(session.connection()).has_table("subscriptions") and bool(
            session.scalar(text("SELECT count(*) FROM subscriptions"))
        )


def _refusal(what: str) -> InputError:
    return InputError(
        f"the earlier backup holds {what}, which the database lacks: is it another service's, "
        "or an older copy? Check --home and database_url, or back up to a new folder"
    )
