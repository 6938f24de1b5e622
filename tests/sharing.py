"""Work that hundreds of tests would repeat in their own process is done once, or not at all.

Commands and services in other processes take no such short cut.
"""

import sqlite3
from contextlib import closing
from functools import cache

import pytest
import structlog
from sqlalchemy import Engine, event

from alpshake.settings import Settings
from alpshake.store.database import schema
from alpshake.store.database.connection import Database

_migrate = schema.migrate


@pytest.fixture(scope="session", autouse=True)
def _one_migration(tmp_path_factory):
    """An empty SQLite database becomes a copy of one that the migrations built."""
    built = Database(Settings(home=tmp_path_factory.mktemp("migrated")))

    def migrate(database, target=None):
        if database.is_sqlite and not target and schema.current_revision(database) is None:
            _migrate(built)
            paths = (one.engine.url.database for one in (built, database))
            source, copy = (closing(sqlite3.connect(path)) for path in paths)
            with source as source, copy as copy:
                copy.execute("PRAGMA journal_mode=WAL")
                source.backup(copy)
        _migrate(database, target)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schema, "migrate", migrate)
        yield
    built.engine.dispose()


@pytest.fixture
def own_migrations(monkeypatch):
    """For a test of migrating itself."""
    monkeypatch.setattr(schema, "migrate", _migrate)


@pytest.fixture(scope="session", autouse=True)
def _no_preparing():
    """An idle worker fits the station terms for the next earthquake, which few tests have."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("alpshake_workers.runner.prepare_for_next_event", lambda store: None)
        yield


@pytest.fixture(scope="session", autouse=True)
def _plain_tracebacks():
    """structlog's default spends a second on each, in printing the local variables."""
    *processors, _ = structlog.get_config()["processors"]
    plain = structlog.dev.ConsoleRenderer(
        colors=False, exception_formatter=structlog.dev.plain_traceback
    )
    structlog.configure(processors=[*processors, plain])


class _Statements(dict):
    """SQLAlchemy's key begins with the dialect, of which each engine has its own."""

    def get(self, key):
        return super().get((key[0].name, *key[1:]))

    def __setitem__(self, key, compiled):
        super().__setitem__((key[0].name, *key[1:]), compiled)


@pytest.fixture(scope="session", autouse=True)
def _one_compilation():
    """Every store would compile the same statements."""
    statements = _Statements()

    @event.listens_for(Engine, "engine_connect")
    def share(connection):
        connection.execution_options(compiled_cache=statements)


@pytest.fixture(scope="session", autouse=True)
def _one_reading_of_the_routes():
    """Every application would work out the same parameters from its routes' signatures."""
    from fastapi import routing

    name = "_build_dependant_with_parameterless_dependencies"
    read = cache(getattr(routing, name))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            routing,
            name,
            lambda dependencies, **route: read(dependencies=(*dependencies,), **route),
        )
        yield
