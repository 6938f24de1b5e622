"""Writing files so that a reader never meets half of one."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from alpshake.errors import InputError
from alpshake.threads import side_by_side


def write_atomically(path: Path, content: bytes, *, sync: bool = False) -> None:
    """Create or replace one file. With `sync`, its content is on the disk before it appears."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_writable_folder(folder: Path) -> None:
    """Refuse, before any work is done, a folder that could not be written."""
    nearest = _nearest_existing(folder)
    if not nearest.is_dir():
        raise InputError(f"{folder}: cannot be a folder, because {nearest} is a file")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: no permission to write in {nearest}")


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Add files to a folder. None is moved into place until all are written."""
    with drafting(folder) as draft:
        side_by_side(lambda name: _write_allocated(draft / name, files[name]), files)


def _write_allocated(path: Path, content: bytes) -> None:
    """ext4 is slow to put a file in another's place unless its room was allocated first."""
    with path.open("wb") as file:
        with suppress(AttributeError, OSError):  # a full disk shows in the writing
            os.posix_fallocate(file.fileno(), 0, len(content))
        file.write(content)


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` if the block succeeds."""
    check_writable_folder(folder)
    draft = _nearest_existing(folder) / f".alpshake.{secrets.token_hex(4)}.part"
    try:
        draft.mkdir()
        yield draft
        folder.mkdir(parents=True, exist_ok=True)
        for path in sorted(draft.iterdir()):
            path.replace(folder / path.name)
    except OSError as error:
        raise InputError(f"{folder}: cannot write: {error.strerror or error}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.absolute().parents) if place.exists())


Stamp = tuple[int, int, int, int]


def stamp_of(path: Path | str) -> Stamp | None:
    """As a cache's key, it makes a running worker notice a new file. None if there is no file."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
