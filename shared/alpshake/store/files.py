"""Products and records, in a folder or at any fsspec URL."""

import os
import re
import secrets
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from alpshake.errors import InputError
from alpshake.files import write_atomically
from alpshake.settings import Settings
from alpshake.store.errors import NotFoundError, StorageError

_SAFE_PART = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,127}")


class FileStore:
    """Files by key, such as `events/ID/maps/1-8f3a/info.json`. No key leaves the store."""

    def __init__(self, settings: Settings) -> None:
        url = settings.products_url or str(settings.home / "products")
        self._url = url
        is_local = "://" not in url or url.startswith("file://")
        self.folder = Path(url.removeprefix("file://")).absolute() if is_local else None

    def read(self, key: str) -> bytes:
        with _translated(key):
            if self.folder:
                return (self.folder / _checked(key)).read_bytes()
            return bytes(self._filesystem.cat_file(self._address(key)))

    def write(self, key: str, content: bytes) -> None:
        """The file appears whole or not at all, and is on disk when this returns."""
        folder, _, name = key.rpartition("/")
        self.write_all(folder, {name: content})

    def write_all(self, folder: str, files: Mapping[str, bytes]) -> None:
        keys = {_checked(f"{folder}/{name}"): content for name, content in files.items()}
        with _translated(folder, writing=True):
            if self.folder is None:
                self._filesystem.pipe(
                    {self._address(key): content for key, content in keys.items()}
                )
                return
            (self.folder / folder).mkdir(parents=True, exist_ok=True)
            # Threads, so that the waits for the disk overlap.
            with ThreadPoolExecutor(8) as pool:
                write = partial(write_atomically, sync=True)
                list(pool.map(write, (self.folder / key for key in keys), keys.values()))
            _sync_folder(self.folder / folder)

    def exists(self, key: str) -> bool:
        with _translated(key):
            if self.folder:
                return (self.folder / _checked(key)).is_file()
            return bool(self._filesystem.exists(self._address(key)))

    def sizes(self, folder: str) -> dict[str, int]:
        """Every file below a folder, at any depth, by key."""
        root = self._address(folder)
        with _translated(folder):
            found = self._filesystem.find(root, detail=True)
        sizes = {folder + path.removeprefix(root): about["size"] for path, about in found.items()}
        return {key: size for key, size in sizes.items() if _is_safe(key)}

    def delete(self, key: str) -> None:
        """Remove a file, or a folder with all that is in it."""
        with _translated(key), suppress(FileNotFoundError):
            self._filesystem.rm(self._address(key), recursive=True)
        if self.folder and Path(key).match("events/*/maps/*/*"):  # a version's last file
            with suppress(OSError):
                (self.folder / key).parent.rmdir()

    def check(self) -> None:
        """Raise unless a file can be written, read and deleted."""
        key = f"checks/{secrets.token_hex(8)}"
        self.write(key, b"check")
        self.read(key)
        self.delete(key)

    @cached_property
    def _location(self) -> tuple[Any, str]:
        import fsspec

        try:
            if self.folder:
                return fsspec.filesystem("file"), str(self.folder)
            filesystem, root = fsspec.url_to_fs(self._url, use_listings_cache=False)
        except ImportError:
            raise InputError("products_url: its driver is missing (S3: the `s3` extra)") from None
        except ValueError as error:
            raise InputError(f"products_url: {error}") from None
        return filesystem, root.rstrip("/")

    @property
    def _filesystem(self) -> Any:
        return self._location[0]

    def _address(self, key: str) -> str:
        return f"{self._location[1]}/{_checked(key)}"


def _is_safe(key: str) -> bool:
    return all(_SAFE_PART.fullmatch(part) for part in key.split("/"))


def _checked(key: str) -> str:
    if not _is_safe(key):
        raise NotFoundError(f"no file {key!r}")
    return key


@contextmanager
def _translated(key: str, *, writing: bool = False) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each fsspec driver has errors of its own
        if isinstance(error, FileNotFoundError | IsADirectoryError) and not writing:
            raise NotFoundError(f"no file {key!r}") from None
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise StorageError(f"product store: {cause}") from error


def _sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
