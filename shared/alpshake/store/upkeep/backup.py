"""Backups. Whatever the service runs on, a backup is a home folder: SQLite and plain files."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import ValidationError
from sqlalchemy import JSON, MetaData, Table, func, insert, select, text
from sqlalchemy.orm import Session

from alpshake.errors import DamagedFileError, InputError
from alpshake.event import UtcTime
from alpshake.files import check_writable_folder, write_atomically
from alpshake.settings import Settings
from alpshake.sites.install import copy_site_map
from alpshake.sites.model import installed_map_path
from alpshake.store import ground, regions
from alpshake.store.database import schema
from alpshake.store.database.tables import utc_now
from alpshake.store.file_formats import looks_whole
from alpshake.store.files import FileStore
from alpshake.store.store import Store
from alpshake.store.upkeep.backup_checks import check_continues, compare
from alpshake.store.upkeep.damage import NeededFiles, all_sizes, listed
from alpshake.values import Value
from alpshake.version import __version__

_FORMAT_VERSION = 1
_MANIFEST = "backup.json"
_DATABASE = "alpshake.sqlite"
_NOT_COPIED = ("alembic_version", "heartbeats", "sessions")
_TRIES = 2  # `prune` may delete a file just after its row was copied


class Manifest(Value):
    format_version: int = _FORMAT_VERSION
    software: str = f"alpshake {__version__}"
    created: UtcTime | None = None  # None until the first backup into the folder is whole
    events: int = 0
    files: int = 0
    missing: tuple[str, ...] = ()  # files that the service needs, and that could not be copied
    left_out: tuple[str, ...] = ()  # damaged too, but made again on request or no longer in use


class _MissingFilesError(InputError):
    """Files that the service needs are missing or damaged."""


def back_up(store: Store, folder: Path, *, allow_missing: bool = False) -> Manifest:
    """Copy a running service's state. Into an earlier backup, only what it lacks is copied.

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
        needed = NeededFiles.of(copy, store.files, kept)
        sizes, present = all_sizes(store.files), all_sizes(kept)
        found = compare(store.files, kept, sizes.keys() | needed.keys, needed)
        bad = found.damaged | found.in_doubt
        missing = bad & needed.keys | _damaged_site_map(store.settings, store.files)
        if allow_missing or not missing:
            bad |= _copy_files(store.files, kept, found.to_copy, needed)
            missing |= bad & needed.keys
        if missing and not allow_missing:
            raise _not_updated(missing, found.in_doubt)
        for key in bad & needed.keys:
            kept.note_as_lost(key)
        copy.close()
        (copy.settings.home / _DATABASE).replace(folder / _DATABASE)
    for key in () if missing else present.keys() - sizes.keys():
        kept.delete(key)
    if installed_map_path(target).name not in missing:
        copy_site_map(store.settings, target)
    manifest = Manifest(
        created=utc_now(),
        events=events,
        files=len(sizes),
        missing=tuple(sorted(missing)),
        left_out=tuple(sorted(bad - missing)),
    )
    write_atomically(folder / _MANIFEST, manifest.model_dump_json(indent=2).encode())
    return manifest


def _not_updated(missing: set[str], in_doubt: set[str]) -> _MissingFilesError:
    if missing <= in_doubt:
        return _MissingFilesError(
            f"the backup was not updated, because its copy differs from the service's, and no "
            f"checksum tells which is damaged: {listed(missing)}. Replace the wrong one by the "
            "other; --allow-missing keeps the backup's"
        )
    return _MissingFilesError(
        f"the backup was not updated, because files are missing or damaged: {listed(missing)}. "
        "Check that the service's products are mounted, and products_url. Copy the files back "
        "from the backup if it has them; if they are lost, --allow-missing copies the rest"
    )


def restore(folder: Path, settings: Settings, *, allow_missing: bool = False) -> Manifest:
    """Fill an empty store. The rows arrive last, in one transaction."""
    manifest = _read_manifest(folder)
    if manifest.created is None or not (folder / _DATABASE).is_file():
        raise InputError(f"{folder}: this backup is not whole; it has no {_DATABASE}")
    backed_up = Settings(home=folder)
    kept = FileStore(backed_up)
    with _alone_in(folder), _scratch_store(None) as copy:
        shutil.copyfile(folder / _DATABASE, copy.settings.home / _DATABASE)
        try:
            schema.check_sqlite(copy.database)
            schema.migrate(copy.database)
            needed = NeededFiles.of(copy, kept)
            digests = dict(needed.digests(kept, all_sizes(kept).keys() | needed.keys))
            bad = {key for key, digest in digests.items() if digest is None}
            missing = bad & needed.keys | _damaged_site_map(backed_up, kept)
            if missing and not allow_missing:
                raise _MissingFilesError(
                    f"files are missing or damaged: {listed(missing)}. "
                    "--allow-missing restores the rest"
                )
        except InputError as error:
            cause = str(error).replace(str(copy.settings.home / _DATABASE), _DATABASE)
            raise InputError(f"{folder}: {cause}") from None
        # Not migrated yet: a database that is refused must stay as it is.
        with Store(settings, migrate=False) as store:
            schema.current_revision(store.database)
            with store.read() as session:
                _require_empty(session)
            schema.migrate(store.database)
            for key in sorted(digests.keys() - bad - _to_spare(store.files, kept, needed)):
                store.files.write(key, kept.read(key))
            for key in bad & needed.keys:
                store.files.note_as_lost(key)
            with copy.read() as source, store.write() as target:
                _require_empty(target)
                _copy_rows(source, target)
    if (site_map := installed_map_path(backed_up)).is_file() and site_map.name not in missing:
        copy_site_map(backed_up, settings)
    for copy_to_home in (ground.copy_to_home, regions.copy_to_home):
        with suppress(DamagedFileError):  # it is among the missing
            copy_to_home(FileStore(settings), settings)
    left_out = tuple(sorted(bad - missing))
    return manifest.model_copy(update={"missing": tuple(sorted(missing)), "left_out": left_out})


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


def _copy_files(
    source: FileStore, target: FileStore, keys: set[str], needed: NeededFiles
) -> set[str]:
    """Returns the files that have gone or been damaged since they were compared."""
    failed = set()
    for key in sorted(keys):
        if (content := needed.read(source, key)) is None:
            failed.add(key)
        else:
            target.write(key, content)
    return failed


def _to_spare(files: FileStore, backup: FileStore, needed: NeededFiles) -> set[str]:
    """A product store may outlive its database. Its whole files yield only to a checksum."""
    whole = (key for key, digest in needed.digests(files, all_sizes(files)) if digest)
    return {key for key in whole if files.has_checksum(key) or not backup.has_checksum(key)}


def _damaged_site_map(settings: Settings, files: FileStore) -> set[str]:
    """The first release kept its site map in the home folder alone."""
    path = installed_map_path(settings)
    is_in_use = path.is_file() and not ground.current(files)
    return {path.name} if is_in_use and not looks_whole(path.name, path.read_bytes()) else set()
