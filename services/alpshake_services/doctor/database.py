"""The check of the database, and a way into it that neither creates nor migrates it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.store.database.connection import Database, database_url
from alpshake.store.database.schema import current_revision, known_revisions
from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake_services.doctor.finding import Finding, failed, ok, warning


def check_database(settings: Settings) -> Iterator[Finding]:
    try:
        url = database_url(settings)
        revision = _revision(settings)
    except (InputError, StorageError) as error:
        fix = "check that its server runs, and the host, user and password in database_url"
        on_disk = "check the file's permissions, or go back to a backup with `alpshake restore`"
        cause = str(error).removeprefix("database: ")
        yield failed("database", cause, fix if settings.database_url else on_disk)
        return
    where = url.set(query={}).render_as_string(hide_password=True)
    path = Path(str(url.database))
    if url.get_backend_name() == "sqlite" and path.exists() and not os.access(path, os.W_OK):
        yield failed("database", f"{path} is read-only", "give it to the service's user")
    elif revision is None:
        yield ok("database", f"{where}, to be set up at the first start")
    elif revision not in known_revisions():
        yield failed("database", f"schema {revision} is a later release's", "upgrade alpshake")
    elif revision != known_revisions()[-1]:
        yield warning("database", f"schema {revision} is an older one", "run `alpshake migrate`")
    else:
        yield ok("database", f"{where}, schema {revision}")


@contextmanager
def existing_store(settings: Settings, *, any_schema: bool = False) -> Iterator[Store | None]:
    """None unless the database can be read as it is; `check_database` then says why."""
    revision = None
    with suppress(InputError, StorageError):
        revision = _revision(settings)
    if revision not in (known_revisions() if any_schema else known_revisions()[-1:]):
        yield None
        return
    with Store(settings, migrate=False) as store:
        yield store


def _revision(settings: Settings) -> str | None:
    url = database_url(settings)
    if url.get_backend_name() == "sqlite" and not Path(str(url.database)).exists():
        return None  # opening would create it, perhaps as another user than the service's
    database = Database(settings)
    try:
        return current_revision(database)
    finally:
        database.engine.dispose()
