"""What must hold before a backup replaces an earlier one, or fills a store.

Only columns of the first migration are read, since a backup keeps its schema as it is.
"""

import hashlib
import io
import zipfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from sqlalchemy import inspect, select, text

from alpshake.errors import InputError
from alpshake.settings.jobs import JobSettings
from alpshake.store.database.tables import EventRow, ObservationRow, UploadRow, VersionRow
from alpshake.store.events.attachments import upload_key
from alpshake.store.store import Store
from alpshake.store.upkeep.retention import pruned_until


@dataclass(frozen=True)
class NamedFiles:
    """The files that a database's rows name."""

    products: Mapping[str, int]  # sizes by key
    records: Collection[str]

    @classmethod
    def of(cls, store: Store) -> "NamedFiles":
        with store.read() as session:
            versions = session.execute(select(VersionRow.folder, VersionRow.files)).all()
            archives = set(filter(None, session.scalars(select(ObservationRow.archive))))
            digests = session.scalars(select(UploadRow.digest).where(UploadRow.kind != "peaks"))
            return cls(
                {f"{at}/{name}": size for at, files in versions for name, size in files.items()},
                archives | set(map(upload_key, digests)),
            )

    def lacking_in(self, sizes: Mapping[str, int]) -> list[str]:
        """Those that are missing, or have another size than they were written with."""
        products = [key for key, size in self.products.items() if sizes.get(key) != size]
        return products + sorted(key for key in self.records if key not in sizes)


def is_sound_record(key: str, content: bytes) -> bool:
    """An upload is named by its digest, and an archive holds checksums."""
    if key.startswith("uploads/"):
        return key == upload_key(hashlib.sha256(content).hexdigest())
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return archive.testzip() is None
    except Exception:  # damage surfaces as any of the unpackers' errors
        return False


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
