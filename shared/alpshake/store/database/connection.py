"""Connections to SQLite or PostgreSQL.

Writers take turns on both: a write holds one lock for the whole database, for milliseconds. So
no two transactions interleave, and ids rise in the order of the commits.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url
from sqlalchemy.orm import Session

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.store.errors import StorageError

_WRITE_LOCK = 0x616C7073
_LOCK_WAIT_S = 30


def database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.home.absolute() / "alpshake.sqlite"))
    try:
        url = make_url(settings.database_url.get_secret_value())
    except (exc.ArgumentError, ValueError):
        raise InputError("database_url: not a URL such as postgresql://user@host/name") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise InputError("database_url: use postgresql://user@host/name or sqlite:///file")
    return url


class Database:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        url = database_url(settings)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(url) if self.is_sqlite else _postgres_engine(url)

    @contextmanager
    def read(self) -> Iterator[Session]:
        """A session that sees one consistent state."""
        with self._connection() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            with Session(connection) as session:
                yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """A session that commits on leaving. Others wait meanwhile: do nothing slow in it."""
        with self._connection() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(
                    # A machine that vanishes with the lock must not stop the others for long.
                    f"SET LOCAL idle_in_transaction_session_timeout = '{_LOCK_WAIT_S}s';"
                    f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})"
                )
            with Session(connection, expire_on_commit=False) as session:
                yield session
                session.flush()
                connection.commit()

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise StorageError(f"database: {cause}") from error


def _sqlite_engine(url: URL) -> Engine:
    # It holds subscribers' secrets. An existing file is left unopened: closing any descriptor
    # would release the locks that SQLite holds on it in this process.
    with suppress(OSError):
        os.close(os.open(str(url.database), os.O_CREAT | os.O_EXCL, 0o600))
    engine = create_engine(
        url, connect_args={"timeout": _LOCK_WAIT_S}, max_overflow=64, hide_parameters=True
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: object) -> None:
        connection.isolation_level = None  # `read` and `write` begin their own transactions
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        # In KiB. Any other process's write empties this cache, and the system has its own.
        connection.execute("PRAGMA cache_size = -256")

    return engine


def _postgres_engine(url: URL) -> Engine:
    options = {"connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 30_000}
    try:
        return create_engine(
            url,
            pool_pre_ping=True,
            hide_parameters=True,
            connect_args={"prepare_threshold": None}
            | {key: value for key, value in options.items() if key not in url.query},
        )
    except ImportError:
        raise InputError("database_url: PostgreSQL needs alpshake's `postgres` extra") from None
