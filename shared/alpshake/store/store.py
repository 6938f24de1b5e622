"""The one way in to the service's state."""

from pathlib import Path
from types import TracebackType
from typing import Self

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.store.database import schema
from alpshake.store.database.connection import Database, database_url
from alpshake.store.events.operations import Operations
from alpshake.store.events.revisions import Events
from alpshake.store.files import FileStore
from alpshake.store.maps.versions import Versions
from alpshake.store.monitor import Monitor
from alpshake.store.operators import Operators
from alpshake.store.stations.observations import Stations
from alpshake.store.work.jobs import Jobs


class Store:
    """Safe to share between threads, but not across a fork. Each call is one transaction.

    A call that changes an event leaves jobs as rows; `alpshake_workers.dispatch` sends them.
    """

    def __init__(self, settings: Settings, *, migrate: bool = True) -> None:
        if settings.database_url is None:
            settings.home.mkdir(parents=True, exist_ok=True)
        self.settings = settings
        self.database = Database(settings)
        self.files = FileStore(settings)
        self.read = self.database.read
        self.write = self.database.write
        self.events = Events(self.database, self.files)
        self.versions = Versions(self.database, self.files, settings)
        self.stations = Stations(self.database)
        self.operations = Operations(self.database, self.files)
        self.operators = Operators(self.database)
        self.jobs = Jobs(self.database)
        self.monitor = Monitor(self.database)
        if migrate:
            schema.migrate(self.database)

    @classmethod
    def existing(cls, settings: Settings, *, migrate: bool = True) -> Self:
        """For commands that a mistyped home folder must not send to a new, empty store."""
        url = database_url(settings)
        if url.get_backend_name() == "sqlite" and not Path(str(url.database)).is_file():
            raise InputError(f"{url.database}: no database here; see --home")
        return cls(settings, migrate=migrate)

    def close(self) -> None:
        self.database.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()
