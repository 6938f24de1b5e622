"""Backups. Whatever the service runs on, a backup is a home folder: SQLite and plain files."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import ValidationError
from sqlalchemy import JSON, MetaData, Table, func, insert, select, text
from sqlalchemy.orm import Session

from alpshake.errors import InputError
from alpshake.event import UtcTime
from alpshake.files import check_writable_folder, write_atomically
from alpshake.settings import Settings
from alpshake.sites.install import copy_site_map
from alpshake.sites.model import installed_map_path
from alpshake.store import ground, regions
from alpshake.store.database import schema
from alpshake.store.database.tables import utc_now
from alpshake.store.errors import NotFoundError
from alpshake.store.files import FileStore
from alpshake.store.store import Store
from alpshake.store.upkeep.backup_checks import NamedFiles, check_continues, is_sound_record
from alpshake.values import Value
from alpshake.version import __version__

_FORMAT_VERSION = 1
_MANIFEST = "backup.json"
_DATABASE = "alpshake.sqlite"
_FOLDERS = ("events", "uploads", ground.FOLDER, regions.FOLDER)
_NOT_COPIED = ("alembic_version", "heartbeats")
_TRIES = 2  # `prune` may delete a file just after its row was copied


class Manifest(Value):
    format_version: int = _FORMAT_VERSION
    software: str = f"alpshake {__version__}"
    created: UtcTime | None = None  # None until the first backup into the folder is whole
    events: int = 0
    files: int = 0
    missing: tuple[str, ...] = ()  # files that the rows name, and that could not be copied


class _MissingFilesError(InputError):
    def __init__(self, keys: Collection[str], advice: str) -> None:
        others = f", and so are {len(keys) - 1} other files" if len(keys) > 1 else ""
        super().__init__(f"{min(keys)} is missing or damaged{others}: {advice}")


def back_up(store: Store, folder: Path, *, allow_missing: bool = False) -> Manifest:
    """Copy a running service's state. Into an earlier backup, only new files are copied.

    The earlier backup stays whole until this one is, and loses only what was pruned.
    """
    revision = schema.current_revision(store.database)
    if revision is None or revision not in schema.known_revisions():
        raise InputError("the database is empty, or from a later release: nothing was copied")
    _prepare(folder, store)
    with _alone_in(folder):
        for _ in range(_TRIES - 1):
            with suppress(_MissingFilesError):
                return _update(store, folder, revision, allow_missing=allow_missing)
        return _update(store, folder, revision, allow_missing=allow_missing)


def _update(store: Store, folder: Path, revision: str, *, allow_missing: bool) -> Manifest:
    target = Settings(home=folder)
    kept = FileStore(target)
    with _scratch_store(folder) as copy:
        schema.migrate(copy.database, revision)
        # The rows first: the files that they name exist by then, and never change.
        with store.read() as source, copy.write() as session:
            events = _copy_rows(source, session)
        _check_earlier(folder, copy, store.settings)
        named, sizes, present = NamedFiles.of(copy), _sizes(store.files), _sizes(kept)
        missing = set(named.lacking_in(sizes))
        if allow_missing or not missing:
            new = {key for key, size in sizes.items() if present.get(key) != size} - missing
            missing |= _copy_files(store.files, kept, new, named)
        if missing and not allow_missing:
            raise _MissingFilesError(
                missing,
                "the backup was not updated. Check that the service's products are mounted, and "
                "products_url; if they are lost, --allow-missing copies the rest",
            )
        copy.close()
        (copy.settings.home / _DATABASE).replace(folder / _DATABASE)
    for key in () if missing else present.keys() - sizes.keys():
        kept.delete(key)
    copy_site_map(store.settings, target)
    manifest = Manifest(
        created=utc_now(), events=events, files=len(sizes), missing=tuple(sorted(missing))
    )
    write_atomically(folder / _MANIFEST, manifest.model_dump_json(indent=2).encode())
    return manifest


def restore(folder: Path, settings: Settings, *, allow_missing: bool = False) -> Manifest:
    """Fill an empty store. The rows arrive last, in one transaction."""
    manifest = _read_manifest(folder)
    if manifest.created is None or not (folder / _DATABASE).is_file():
        raise InputError(f"{folder}: this backup is not whole; it has no {_DATABASE}")
    kept = FileStore(Settings(home=folder))
    with _alone_in(folder), _scratch_store(None) as copy:
        shutil.copyfile(folder / _DATABASE, copy.settings.home / _DATABASE)
        try:
            schema.check_sqlite(copy.database)
            schema.migrate(copy.database)
            named, sizes = NamedFiles.of(copy), _sizes(kept)
            missing = _missing_or_damaged(named, kept, sizes)
            if missing and not allow_missing:
                raise _MissingFilesError(missing, "--allow-missing restores the rest")
        except InputError as error:
            cause = str(error).replace(str(copy.settings.home / _DATABASE), _DATABASE)
            raise InputError(f"{folder}: {cause}") from None
        # Not migrated yet: a database that is refused must stay as it is.
        with Store(settings, migrate=False) as store:
            schema.current_revision(store.database)
            with store.read() as session:
                _require_empty(session)
            schema.migrate(store.database)
            for key in sorted(sizes.keys() - missing):
                store.files.write(key, kept.read(key))
            with copy.read() as source, store.write() as target:
                _require_empty(target)
                _copy_rows(source, target)
    if installed_map_path(backed_up := Settings(home=folder)).is_file():
        copy_site_map(backed_up, settings)
    ground.copy_to_home(FileStore(settings), settings)
    regions.copy_to_home(FileStore(settings), settings)
    return manifest.model_copy(update={"missing": tuple(sorted(missing))})


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """One backup could delete the files that another's rows name."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another backup or restore is using it") from None
        except OSError:
            pass  # some network file systems have no locks
        yield
    finally:
        os.close(descriptor)


def _check_earlier(folder: Path, source: Store, settings: Settings) -> None:
    if not (folder / _DATABASE).exists():
        if _read_manifest(folder).created:
            raise InputError(f"{folder}: its {_DATABASE} is gone; back up to a new folder")
        return
    with Store(Settings(home=folder), migrate=False) as earlier:
        try:
            schema.check_sqlite(earlier.database)
        except InputError as error:
            raise InputError(f"{error}; back up to a new folder") from None
        check_continues(earlier, source, settings.jobs)


def _prepare(folder: Path, store: Store) -> None:
    check_writable_folder(folder)
    in_use = [store.settings.home, *filter(None, [store.files.folder])]
    if any(path.resolve().is_relative_to(folder.resolve()) for path in in_use) or (
        (folder / "broker").exists()
    ):
        raise InputError(f"{folder}: a service has run on this folder; back up to another")
    if (folder / _MANIFEST).exists():
        _read_manifest(folder)
    elif folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder}: neither empty nor an earlier backup")
    else:
        write_atomically(folder / _MANIFEST, Manifest().model_dump_json().encode())


def _read_manifest(folder: Path) -> Manifest:
    try:
        manifest = Manifest.model_validate_json((folder / _MANIFEST).read_bytes())
    except (OSError, ValidationError):
        raise InputError(f"{folder}: not a backup; it has no readable {_MANIFEST}") from None
    if manifest.format_version > _FORMAT_VERSION:
        raise InputError(f"{folder}: written by {manifest.software}; upgrade to read it")
    return manifest


@contextmanager
def _scratch_store(within: Path | None) -> Iterator[Store]:
    with (
        tempfile.TemporaryDirectory(dir=within, prefix=".alpshake-") as scratch,
        Store(Settings(home=Path(scratch)), migrate=False) as store,
    ):
        yield store


def _tables(session: Session) -> list[Table]:
    """As the database has them, so that an older schema is copied whole. Parents come first."""
    metadata = MetaData()
    metadata.reflect(session.connection())
    for table in metadata.tables.values():
        for column in table.columns:
            if isinstance(column.type, JSON):
                column.type = JSON(none_as_null=True)
    return [table for table in metadata.sorted_tables if table.name not in _NOT_COPIED]


def _copy_rows(source: Session, target: Session) -> int:
    """Returns the number of events."""
    originals = {table.name: table for table in _tables(source)}
    for table in _tables(target):
        original = originals[table.name]
        query = select(original).order_by(*original.primary_key).execution_options(yield_per=500)
        for rows in source.execute(query).mappings().partitions():
            target.execute(insert(table), [dict(row) for row in rows])
        serial = table.autoincrement_column
        if serial is not None and target.get_bind().dialect.name == "postgresql":
            sequence = func.pg_get_serial_sequence(table.name, serial.name)
            target.execute(select(func.setval(sequence, func.max(serial))))
    return int(target.execute(text("SELECT count(*) FROM events")).scalar_one())


def _require_empty(session: Session) -> None:
    for table in _tables(session):
        if session.execute(select(table).limit(1)).first():
            raise InputError(
                f"the database holds {table.name} already: restore into a new home folder "
                "or an empty database"
            )


def _sizes(files: FileStore) -> dict[str, int]:
    return {key: size for folder in _FOLDERS for key, size in files.sizes(folder).items()}


def _copy_files(
    source: FileStore, target: FileStore, keys: set[str], named: NamedFiles
) -> set[str]:
    """Returns the named files that turned out to be gone or damaged."""
    failed = set()
    for key in sorted(keys):
        try:
            content = source.read(key)
        except NotFoundError:
            failed.add(key)
            continue
        if key in named.records and not is_sound_record(key, content):
            failed.add(key)
        else:
            target.write(key, content)
    return {key for key in failed if key in named.products or key in named.records}


def _missing_or_damaged(named: NamedFiles, files: FileStore, sizes: Mapping[str, int]) -> set[str]:
    records = (key for key in named.records if key in sizes)
    damaged = {key for key in records if not is_sound_record(key, files.read(key))}
    return damaged.union(named.lacking_in(sizes))
