"""Bringing a database to this release's tables."""

import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy import exc, inspect, text
from sqlalchemy.orm import Session

from alpshake.errors import InputError
from alpshake.store.database.connection import Database

_MIGRATIONS = Path(__file__).parent.parent / "migrations"


def known_revisions() -> list[str]:
    """Read from the file names, since importing Alembic would slow every start."""
    return sorted(path.name[:4] for path in (_MIGRATIONS / "versions").glob("[0-9]*.py"))


def current_revision(database: Database) -> str | None:
    """None for an empty database."""
    try:
        with database.read() as session:
            return _revision(session)
    except exc.DatabaseError as error:
        raise InputError(f"{database.engine.url.database}: {error.orig}") from None


def migrate(database: Database, target: str | None = None) -> None:
    """Upgrade in one transaction. Processes that start together take turns."""
    known = known_revisions()
    current = current_revision(database)
    if current == (target or known[-1]):
        return
    if current is not None and current not in known:
        raise InputError(
            f"the database has schema {current}, from a later release than this one "
            f"({known[-1]}): upgrade alpshake"
        )
    from alembic import command
    from alembic.config import Config

    if database.is_sqlite:
        _use_write_ahead_log(str(database.engine.url.database))
    config = Config()
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    with database.write() as session:
        config.attributes["connection"] = session.connection()
        command.upgrade(config, target or "head")
    if database.is_sqlite and config.attributes.get("vacuum"):
        _vacuum(str(database.engine.url.database))


def check_sqlite(database: Database) -> None:
    """Refuse a file that is damaged, or is not one of ours."""
    path = database.engine.url.database
    if current_revision(database) is None:
        raise InputError(f"{path}: not an alpshake database")
    try:
        with database.read() as session:
            verdict = session.scalar(text("PRAGMA quick_check(1)"))
    except exc.DatabaseError as error:
        verdict = error.orig
    if verdict != "ok":
        raise InputError(f"{path}: damaged: {' '.join(str(verdict).split())}")


def _revision(session: Session) -> str | None:
    if not inspect(session.connection()).has_table("alembic_version"):
        return None
    revision: str | None = session.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def _vacuum(path: str) -> None:
    """What a migration has erased lingers in free pages and the log until they are rewritten."""
    # A full disk must not keep the service from starting.
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(path, timeout=30)) as file:
        file.execute("VACUUM")
        file.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def _use_write_ahead_log(path: str) -> None:
    # The mode stays with the file. SQLite does not wait for this lock as it does for others.
    for attempts_left in reversed(range(100)):
        try:
            with closing(sqlite3.connect(path)) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not attempts_left:
                raise InputError(f"{path}: {error}") from None
            time.sleep(0.05)
