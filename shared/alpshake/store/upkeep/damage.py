"""Finding the stored files that are missing or damaged."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from sqlalchemy import select

from alpshake.errors import DamagedFileError
from alpshake.products.folder import SHARED, shared_keys
from alpshake.store import ground, regions
from alpshake.store.database.tables import EventRow, ObservationRow, UploadRow, VersionRow
from alpshake.store.errors import NotFoundError
from alpshake.store.events.attachments import upload_key
from alpshake.store.files import FileStore
from alpshake.store.store import Store

_FOLDERS = ("events", "uploads", SHARED, ground.FOLDER, regions.FOLDER)
_READERS = 8  # the waits for S3 overlap


@dataclass(frozen=True)
class NeededFiles:
    """A service needs these. It makes its other files again, or no longer uses them."""

    products: Mapping[str, int]  # sizes by key
    others: Collection[str]  # records, uploads, and the ground and regions in use

    @classmethod
    def of(cls, store: Store, *installed_in: FileStore) -> "NeededFiles":
        """Only columns of the first migration are read, since a backup keeps its schema."""
        with store.read() as session:
            versions = session.execute(select(VersionRow.folder, VersionRow.files)).all()
            others = set(filter(None, session.scalars(select(ObservationRow.archive))))
            digests = session.scalars(select(UploadRow.digest).where(UploadRow.kind != "peaks"))
            others.update(map(upload_key, digests))
        others.update(key for _, own in versions for key in shared_keys(own).values())
        for files in installed_in:
            others.update(filter(None, [regions.current(files)]))
            if name := ground.current(files):
                others.update(files.sizes(f"{ground.FOLDER}/{name}"))
        products = {f"{at}/{name}": size for at, own in versions for name, size in own.items()}
        return cls(products, others)

    @property
    def keys(self) -> set[str]:
        return {*self.products, *self.others}

    def lacking_in(self, sizes: Mapping[str, int]) -> set[str]:
        """Those that are missing, or have another size than they were written with."""
        products = {key for key, size in self.products.items() if sizes.get(key) != size}
        return products | {key for key in self.others if key not in sizes}

    def read(self, files: FileStore, key: str) -> bytes | None:
        """Any file's content, or None if it is missing or damaged."""
        try:
            content = files.read(key)
        except (NotFoundError, DamagedFileError):
            return None
        return content if len(content) == self.products.get(key, len(content)) else None

    def digests(self, files: FileStore, keys: Iterable[str]) -> Iterator[tuple[str, bytes | None]]:
        """Each key in turn with the digest of its file, or None if that is missing or damaged."""
        pool = ThreadPoolExecutor(_READERS)
        try:
            yield from pool.map(partial(self._digest, files), keys)
        finally:
            pool.shutdown(cancel_futures=True)

    def _digest(self, files: FileStore, key: str) -> tuple[str, bytes | None]:
        content = self.read(files, key)
        return key, None if content is None else hashlib.sha256(content).digest()


def all_sizes(files: FileStore) -> dict[str, int]:
    return {key: size for folder in _FOLDERS for key, size in files.sizes(folder).items()}


def newest_first(store: Store, keys: Iterable[str]) -> list[str]:
    """The ground and the regions come first, then each event's files, and last the uploads."""
    with store.read() as session:
        events = session.scalars(select(EventRow.id).order_by(EventRow.received.desc())).all()
    ranks = {f"events/{event_id}": rank for rank, event_id in enumerate(events)}

    def rank(key: str) -> int:
        is_installed = key.startswith((SHARED, ground.FOLDER, regions.FOLDER))
        return -1 if is_installed else ranks.get("/".join(key.split("/")[:2]), len(ranks))

    return sorted(keys, key=rank)


def listed(keys: Collection[str], most: int = 5) -> str:
    """
    >>> listed({"b", "a", "c"}, most=2)
    'a, b and 1 more'
    """
    rest = f" and {len(keys) - most} more" if len(keys) > most else ""
    return ", ".join(sorted(keys)[:most]) + rest
