"""Reading published maps."""

from functools import partial
from typing import TYPE_CHECKING

from sqlalchemy import select

from alpshake.settings import Settings
from alpshake.store.database.connection import Database
from alpshake.store.database.rows import event_row
from alpshake.store.database.tables import EventRow, VersionRow
from alpshake.store.errors import NotFoundError
from alpshake.store.files import FileStore
from alpshake.store.views import MapVersion

if TYPE_CHECKING:
    from alpshake.maps.estimating.estimator import Estimator
    from alpshake.products.published import PublishedMap


class Versions:
    def __init__(self, database: Database, files: FileStore, settings: Settings) -> None:
        self._settings = settings
        self._database = database
        self._files = files

    def of_event(self, event_id: str) -> list[MapVersion]:
        """Oldest first."""
        with self._database.read() as session:
            event = event_row(session, event_id)
            found = select(VersionRow).where(VersionRow.event_id == event.id)
            return [
                _view(event, row) for row in session.scalars(found.order_by(VersionRow.version))
            ]

    def get(self, event_id: str, version: int | None = None) -> MapVersion:
        """The latest, unless a number is given."""
        with self._database.read() as session:
            event = event_row(session, event_id)
            if event.latest_version is None:
                raise NotFoundError(f"event {event.id} has no map yet")
            number = event.latest_version if version is None else version
            if not 1 <= number <= event.latest_version:
                raise NotFoundError(f"event {event.id} has versions 1 to {event.latest_version}")
            return _view(event, session.get_one(VersionRow, (event.id, number)))

    def read(self, version: MapVersion, name: str) -> bytes:
        """A product, or a picture that was kept."""
        if not version.files:
            raise NotFoundError(f"the files of version {version.version} were pruned")
        try:
            return self._files.read(_key(version, name))
        except NotFoundError:
            raise NotFoundError(f"version {version.version} has no file {name[:100]!r}") from None

    def keep(self, version: MapVersion, name: str, content: bytes) -> None:
        """Add a file that was drawn from the version's products on request."""
        if name in version.files:
            raise ValueError(f"{name} is published, and cannot change")
        self._files.write(_key(version, name), content)

    def published(self, version: MapVersion) -> "PublishedMap":
        from alpshake.products.published import PublishedMap

        return PublishedMap(partial(self.read, version), partial(self._estimator, version))

    def _estimator(self, version: MapVersion) -> "Estimator | None":
        from alpshake.products.estimator_file import ESTIMATOR_FILE, parse_estimator
        from alpshake.store.ground import settings_with

        if ESTIMATOR_FILE not in version.files:
            return None
        content = self.read(version, ESTIMATOR_FILE)
        return parse_estimator(content, partial(settings_with, self._files, self._settings))


def _key(version: MapVersion, name: str) -> str:
    if "/" in name:
        raise NotFoundError(f"no file {name[:100]!r}")
    return f"{version.folder}/{name}"


def _view(event: EventRow, row: VersionRow) -> MapVersion:
    return MapVersion(
        **row.summary,
        event_id=event.id,
        version=row.version,
        created=row.created,
        seconds_after_origin=round((row.created - event.time).total_seconds(), 3),
        seconds_after_received=round((row.created - event.received).total_seconds(), 3),
        folder=row.folder,
        files=row.files,
    )
