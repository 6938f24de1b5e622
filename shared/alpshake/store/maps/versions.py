"""Reading published maps."""

import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.errors import DamagedFileError
from alpshake.products.folder import GZIP, SHARED, gunzipped, gzipped, shared_keys, shared_name
from alpshake.products.packed_raster import PACKED
from alpshake.products.rasters import GEOTIFFS, VS30_FILE
from alpshake.settings import Settings
from alpshake.store.database.connection import Database
from alpshake.store.database.rows import event_row
from alpshake.store.database.tables import EventRow, VersionRow, utc_now
from alpshake.store.errors import NotFoundError, StorageError
from alpshake.store.files import FileStore
from alpshake.store.maps.causes import causes_of
from alpshake.store.views import MapSummary, StoredVersion
from alpshake.threads import side_by_side

if TYPE_CHECKING:
    from alpshake.maps.interpolant import Interpolant
    from alpshake.products.published import PublishedMap

_COMPRESSIBLE = (".csv", ".json", ".xml", ".npz")
_ESTIMATOR_FILE = "estimator.npz"  # the second release stored it in place of the saved map
_MAP_FILE, _GROUND_FILE = "map.npz", "ground.npz"
_GEOTIFFS_TAKE_S = 1.5  # at most, unless their worker has died
_COMPRESSED_FROM = 2**17  # bytes


def as_stored(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Long texts and arrays are compressed. `Versions.read` gives them under their own names."""
    long = {
        n for n, text in files.items() if n.endswith(_COMPRESSIBLE) and len(text) > _COMPRESSED_FROM
    }
    plain = {name: content for name, content in files.items() if name not in long}
    compressed = side_by_side(lambda name: gzipped(files[name]), long)
    return plain | {name + GZIP: content for name, content in compressed.items()}


def with_shared_ground(store: FileStore, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The ground is kept once for all versions. Each new one mends it, if it is damaged."""
    own = dict(files)
    if (ground := own.pop(_GROUND_FILE, None)) is None:
        return own
    name = shared_name(_GROUND_FILE, ground)
    key = shared_keys([name])[_GROUND_FILE]
    try:
        store.read(key)
    except (NotFoundError, DamagedFileError):
        store.write(key, gzipped(ground))
    return own | {name: f"{key}\n".encode()}


class Versions:
    def __init__(self, database: Database, files: FileStore, settings: Settings) -> None:
        self._settings = settings
        self._database = database
        self._files = files

    def of_event(self, event_id: str) -> list[StoredVersion]:
        """Oldest first."""
        with self._database.read() as session:
            event = event_row(session, event_id)
            found = select(VersionRow).where(VersionRow.event_id == event.id)
            rows = session.scalars(found.order_by(VersionRow.version)).all()
            return [stored_version(session, event, row) for row in rows]

    def get(self, event_id: str, version: int | None = None) -> StoredVersion:
        """The latest, unless a number is given."""
        with self._database.read() as session:
            event = event_row(session, event_id)
            if event.latest_version is None:
                raise NotFoundError(f"event {event.id} has no map yet")
            number = event.latest_version if version is None else version
            if not 1 <= number <= event.latest_version:
                raise NotFoundError(f"event {event.id} has versions 1 to {event.latest_version}")
            return stored_version(session, event, session.get_one(VersionRow, (event.id, number)))

    def names(self, version: StoredVersion, published: "PublishedMap") -> list[str]:
        """All of its products, written or not, in the order of the list of products."""
        from alpshake.products.registry import PRODUCTS, grid_products, pictures_of

        names = {name.removesuffix(GZIP).removesuffix(PACKED) for name in version.files}
        names = {name for name in names if not name.endswith(SHARED)} | {*shared_keys(names)}
        names |= {picture.name for picture in pictures_of(published.info)}
        if _derives_files(version):
            names |= {product.name for product in grid_products(published.info)}
        return [*(name for name in PRODUCTS if name in names), *sorted(names - PRODUCTS.keys())]

    def read(
        self, version: StoredVersion, name: str, opened: "PublishedMap | None" = None
    ) -> bytes:
        """A product, or a picture that was kept. A damaged one is made again if it can be.

        `opened` is that version's map, if the caller has it, which spares opening it again.
        """
        try:
            if version.files:
                return self._read(version, name, opened)
        except (NotFoundError, DamagedFileError):
            if self.get(version.event_id, version.version).files:  # it may be pruned by now
                raise
        raise NotFoundError(f"the files of version {version.version} were pruned; use a later one")

    def _read(self, version: StoredVersion, name: str, opened: "PublishedMap | None") -> bytes:
        if key := shared_keys(version.files).get(name):
            try:
                return gunzipped(self._files.read(key), name)
            except NotFoundError:
                raise DamagedFileError(f"{key}: missing from the product store") from None
        is_plain = name in version.files or not name.endswith(_COMPRESSIBLE)
        stored = name if is_plain else name + GZIP
        if stored in version.files:
            content = self._read_published(version, stored)
            return content if is_plain else gunzipped(content, name)
        with suppress(NotFoundError, DamagedFileError):
            if name not in GEOTIFFS or self._has_geotiff(version, name):
                content = self._files.read(_key(version, stored))
                return content if is_plain else gunzipped(content, name)
        if derived := self._derive(version, name, opened or self.published(version)):
            return derived
        raise NotFoundError(f"version {version.version} has no file {name[:100]!r}")

    def keep(self, version: StoredVersion, name: str, content: bytes) -> None:
        """Add a file that was made from the version's products on request."""
        if name in version.files:
            raise ValueError(f"{name} is published, and cannot change")
        self._files.write(_key(version, name), content)

    def complete(self, event_id: str, version: int, geotiffs: Mapping[str, bytes]) -> None:
        """Add the GeoTIFFs of a published version. They outlast any change of the models."""
        self._files.write_all(self.get(event_id, version).folder, geotiffs)
        with self._database.write() as session:
            row = session.get(VersionRow, (event_id, version), with_for_update=True)
            if row and row.files:  # unless it was pruned meanwhile
                row.files = row.files | {name: len(content) for name, content in geotiffs.items()}

    def _read_published(self, version: StoredVersion, name: str) -> bytes:
        key = _key(version, name)
        try:
            content = self._files.read(key)
        except NotFoundError:
            raise DamagedFileError(f"{key}: missing from the product store") from None
        except DamagedFileError:
            if (again := self._geotiff_again(version, name)) and self._files.mend(key, again):
                return again
            raise
        if len(content) != version.files[name]:
            raise DamagedFileError(f"{key}: damaged; it has not the size that it was written with")
        return content

    def _geotiff_again(self, version: StoredVersion, name: str) -> bytes | None:
        """The saved map gives the same bytes again, unless the libraries have changed."""
        from alpshake.products.published import PublishedMap
        from alpshake.products.writer import geotiffs_of

        unwritten = PublishedMap(partial(self.read, version), is_written=lambda _: False)
        return geotiffs_of(unwritten, [name])[name] if name in GEOTIFFS and unwritten.map else None

    def _derive(self, version: StoredVersion, name: str, published: "PublishedMap") -> bytes | None:
        """It is kept, so that no later release gives other bytes for it."""
        from alpshake.products.registry import grid_products

        if not _derives_files(version):
            return None
        products = {product.name: product for product in grid_products(published.info)}
        if name not in products:
            return None
        content = products[name].write(published)
        if name in GEOTIFFS and VS30_FILE + PACKED not in version.files:
            return content  # only `complete` stores it
        with suppress(StorageError):  # on a full disk it is served, and made again next time
            if name.endswith(_COMPRESSIBLE):
                self.keep(version, name + GZIP, gzipped(content))
            else:
                self.keep(version, name, content)
        return content

    def published(self, version: StoredVersion) -> "PublishedMap":
        from alpshake.products.published import PublishedMap

        return PublishedMap(
            partial(self.read, version),
            partial(self._estimator, version) if _has_estimator(version) else None,
            is_packed=VS30_FILE + PACKED in version.files,
            is_written=partial(self._has_geotiff, version),
        )

    def _has_geotiff(self, version: StoredVersion, name: str) -> bool:
        """A new version's are on their way, and waiting is quicker than making them again."""
        if name in version.files or not _has_saved_map(version):
            return True
        age_s = max((utc_now() - version.created).total_seconds(), 0)
        deadline = time.monotonic() + _GEOTIFFS_TAKE_S - age_s
        while (
            not (is_there := self._files.exists(_key(version, name)))
            and time.monotonic() < deadline
        ):
            time.sleep(0.02)
        return is_there

    def _estimator(self, version: StoredVersion) -> "Interpolant | None":
        from alpshake.maps.released import read_estimator
        from alpshake.store.ground import settings_with

        content = self.read(version, _ESTIMATOR_FILE)
        method = self.published(version).info.method
        return read_estimator(content, method, partial(settings_with, self._files, self._settings))


def _has_estimator(version: StoredVersion) -> bool:
    return not version.files.keys().isdisjoint({_ESTIMATOR_FILE, _ESTIMATOR_FILE + GZIP})


def _has_saved_map(version: StoredVersion) -> bool:
    return not version.files.keys().isdisjoint({_MAP_FILE, _MAP_FILE + GZIP})


def _derives_files(version: StoredVersion) -> bool:
    """The first release stored every file."""
    return _has_saved_map(version) or VS30_FILE + PACKED in version.files


def _key(version: StoredVersion, name: str) -> str:
    if "/" in name:
        raise NotFoundError(f"no file {name[:100]!r}")
    return f"{version.folder}/{name}"


def stored_version(session: Session, event: EventRow, row: VersionRow) -> StoredVersion:
    """The releases stored no causes, so theirs are worked out from the version before."""
    if (causes := row.summary.get("causes")) is None:
        earlier = session.get(VersionRow, (event.id, row.version - 1))
        old = MapSummary.model_validate(earlier.summary) if earlier else None
        found = causes_of(old, MapSummary.model_validate(row.summary))
        causes = [cause.in_detail().model_dump() for cause in found]
    changes = row.summary.get("changes") or [cause["text"] for cause in causes]
    return StoredVersion(
        **row.summary | {"causes": causes, "changes": changes},
        event_id=event.id,
        version=row.version,
        created=row.created,
        seconds_after_origin=round((row.created - event.time).total_seconds(), 3),
        seconds_after_received=round((row.created - event.received).total_seconds(), 3),
        folder=row.folder,
        files=row.files,
    )
