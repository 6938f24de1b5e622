"""The mirror's files: `ID/current/`, as in ShakeMap's data folder, here or at any fsspec URL."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from alpshake.errors import InputError
from alpshake.settings import Settings

_STAMP = ".alpshake-version"  # it says what the folder holds, and that alpshake may replace it
_UNFINISHED = "unfinished"
_LAST = ("products/grid.xml", "products/info.json", "event.xml")  # readers look for these
_RENAMES_FOLDERS = {"file", "sftp", "ftp", "smb"}


class MirrorError(Exception):
    """The mirror cannot be written now."""


class ForeignFolderError(MirrorError):
    """Trying again will not help."""


class MirrorFolder:
    def __init__(self, settings: Settings) -> None:
        assert settings.mirror.url
        self._url = settings.mirror.url
        if "://" not in self._url or self._url.startswith("file://"):
            folder = Path(self._url.removeprefix("file://")).expanduser().resolve()
            watched, self._url = settings.listener.folder, str(folder)
            if watched and folder.is_relative_to(watched.resolve()):
                raise InputError(
                    "mirror.url lies in listener.folder, which would read maps as data"
                )

    def stamp(self, event_id: str) -> str | None:
        """What was last put there whole. None if the event has no folder."""
        with self._opened(event_id) as (files, folder):
            with suppress(FileNotFoundError):
                return str(files.cat_file(f"{folder}/current/{_STAMP}").decode())
            if files.exists(f"{folder}/current"):
                raise ForeignFolderError(f"{event_id}/current was not written by alpshake")
        return None

    def put(self, event_id: str, contents: Mapping[str, bytes], stamp: str) -> None:
        """Nothing of the earlier version is touched until all of this one has arrived."""
        with self._opened(event_id) as (files, folder):
            draft, current = f"{folder}/.draft", f"{folder}/current"
            _remove(files, draft)
            files.makedirs(f"{draft}/products", exist_ok=True)
            for name, content in {**contents, _STAMP: stamp.encode()}.items():
                files.pipe_file(f"{draft}/{name}", content)
            if _renames_folders(files):
                _set_aside(files, folder)
                files.mv(draft, current)
                _remove(files, f"{folder}/.old")
                return
            # An object store has no folders to swap, so readers' marks go first and come last.
            _clear(files, current)
            for name in [*(n for n in contents if n not in _LAST), *_LAST, _STAMP]:
                if name in contents or name == _STAMP:
                    files.cp_file(f"{draft}/{name}", f"{current}/{name}")
            _remove(files, draft)

    def remove(self, event_id: str) -> None:
        with self._opened(event_id) as (files, folder):
            if _renames_folders(files):
                _set_aside(files, folder)
            else:
                _clear(files, f"{folder}/current")
            for name in ("current", ".old", ".draft"):
                _remove(files, f"{folder}/{name}")
            with suppress(OSError):  # it may hold another program's files
                files.rmdir(folder)

    def check(self) -> None:
        """Raise unless a file can be written and deleted."""
        with self._opened(".alpshake-check") as (files, folder):
            files.makedirs(folder, exist_ok=True)
            files.pipe_file(f"{folder}/check", b"check")
            _remove(files, folder)

    @contextmanager
    def _opened(self, name: str) -> Iterator[tuple[Any, str]]:
        import fsspec

        try:
            # A new connection each time, since one that broke would otherwise be used for ever.
            options = {"use_listings_cache": False, "skip_instance_cache": True}
            files, root = fsspec.url_to_fs(self._url, **options)
            yield files, f"{root.rstrip('/')}/{name}"
        except MirrorError:
            raise
        except Exception as error:  # each fsspec driver has errors of its own
            raise MirrorError(getattr(error, "strerror", None) or repr(error)) from error


def _renames_folders(files: Any) -> bool:
    protocols = [files.protocol] if isinstance(files.protocol, str) else files.protocol
    return not _RENAMES_FOLDERS.isdisjoint(protocols)


def _set_aside(files: Any, folder: str) -> None:
    _remove(files, f"{folder}/.old")
    if files.exists(f"{folder}/current"):
        files.mv(f"{folder}/current", f"{folder}/.old")


def _clear(files: Any, current: str) -> None:
    files.pipe_file(f"{current}/{_STAMP}", _UNFINISHED.encode())
    for name in (*reversed(_LAST), "products"):
        _remove(files, f"{current}/{name}")


def _remove(files: Any, path: str) -> None:
    if files.exists(path):
        files.rm(path, recursive=True)
