"""Products and records, in a folder or at any fsspec URL.

Each file has its checksum beside it, which is deleted before it. So a checksum without its file
means that the file was lost.
"""

import os
import re
import secrets
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from alpshake.errors import DamagedFileError, InputError
from alpshake.files import write_atomically
from alpshake.products.folder import CHECKSUM, checksum_line, checksum_name
from alpshake.settings import Settings
from alpshake.store.errors import NotFoundError, StorageError
from alpshake.store.file_formats import looks_whole

_SAFE_PART = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,127}")
_LOST = b"lost\n"  # in place of a checksum
_CHECKSUM_KEY = re.compile(rf"/\.([^/]+){re.escape(CHECKSUM)}$")


class FileStore:
    """Files by key, such as `events/ID/maps/1-8f3a/info.json`. No key leaves the store."""

    def __init__(self, settings: Settings) -> None:
        url = settings.products_url or str(settings.home / "products")
        self._url = url
        is_local = "://" not in url or url.startswith("file://")
        self.folder = Path(url.removeprefix("file://")).absolute() if is_local else None

    def read(self, key: str) -> bytes:
        """It raises `DamagedFileError` unless the file is as it was written."""
        content, checksum = self._get(_checked(key)), self._get(_checksum_key(key))
        if content is None and checksum is None:
            raise NotFoundError(f"no file {key!r}")
        if content is None:
            raise DamagedFileError(f"{key}: missing from the product store")
        checksum = None if checksum == _LOST else checksum  # it was put back by hand
        if checksum is None and not looks_whole(key, content):
            raise DamagedFileError(f"{key}: damaged; it is cut short or cannot be read")
        if checksum is not None and checksum != _checksum(key, content):
            raise DamagedFileError(f"{key}: damaged; it does not match its checksum")
        return content

    def has_checksum(self, key: str) -> bool:
        return self._get(_checksum_key(key)) not in (None, _LOST)

    def write(self, key: str, content: bytes) -> None:
        """The file appears whole or not at all, and is on disk when this returns."""
        folder, _, name = key.rpartition("/")
        self.write_all(folder, {name: content})

    def write_all(self, folder: str, files: Mapping[str, bytes]) -> None:
        keys = {_checked(f"{folder}/{name}"): content for name, content in files.items()}
        sums = {_checksum_key(key): _checksum(key, content) for key, content in keys.items()}
        # Nothing names several files until all are written, so they need not wait twice.
        for batch in [keys | sums] if len(keys) > 1 else [keys, sums]:
            self._put(batch)

    def mend(self, key: str, candidate: bytes) -> bool:
        """Replace a damaged file, if its checksum shows that it once held just this."""
        if is_the_same := self._get(_checksum_key(key)) == _checksum(key, candidate):
            with suppress(StorageError):  # the caller can use it all the same
                self._put({key: candidate})
        return is_the_same

    def note_as_lost(self, key: str) -> None:
        """Otherwise a site map that could not be copied would pass for none being installed."""
        if not self.has_checksum(key) and not self.exists(key):
            self._put({_checksum_key(key): _LOST})

    def exists(self, key: str) -> bool:
        with _translated(key):
            if self.folder:
                return (self.folder / _checked(key)).is_file()
            return bool(self._filesystem.exists(self._address(_checked(key))))

    def sizes(self, folder: str) -> dict[str, int]:
        """Every file below a folder, at any depth, by key. One that was lost has size 0."""
        root = self._address(_checked(folder))
        with _translated(folder):
            found = self._filesystem.find(root, detail=True)
        sizes = {folder + path.removeprefix(root): about["size"] for path, about in found.items()}
        summed = (_CHECKSUM_KEY.sub(r"/\1", key) for key in sizes)
        return {key: sizes.get(key, 0) for key in summed if _is_safe(key)}

    def delete(self, key: str) -> None:
        """Remove a file, or a folder with all that is in it."""
        for one in (_checksum_key(key), key):
            with _translated(key), suppress(FileNotFoundError):
                self._filesystem.rm(self._address(one), recursive=True)
        if self.folder and Path(key).match("events/*/maps/*/*"):  # a version's last file
            with suppress(OSError):
                (self.folder / key).parent.rmdir()

    def check(self) -> None:
        """Raise unless a file can be written, read and deleted."""
        key = f"checks/{secrets.token_hex(8)}"
        self.write(key, b"check")
        self.read(key)
        self.delete(key)

    def _get(self, key: str) -> bytes | None:
        with _translated(key), suppress(FileNotFoundError, IsADirectoryError):
            if self.folder:
                return (self.folder / key).read_bytes()
            return bytes(self._filesystem.cat_file(self._address(key)))
        return None

    def _put(self, files: Mapping[str, bytes]) -> None:
        with _translated("", writing=True):
            if (root := self.folder) is None:
                self._filesystem.pipe({self._address(key): files[key] for key in files})
                return
            # Threads, so that the waits for the disk overlap.
            with ThreadPoolExecutor(16) as pool:
                list(pool.map(lambda k: write_atomically(root / k, files[k], sync=True), files))
            for folder in {(root / key).parent for key in files}:
                _sync_folder(folder)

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
        return f"{self._location[1]}/{key}"


def _checksum_key(key: str) -> str:
    folder, _, name = _checked(key).rpartition("/")
    return f"{folder}/{checksum_name(name)}".removeprefix("/")


def _checksum(key: str, content: bytes) -> bytes:
    return checksum_line(key.rpartition("/")[2], content)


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
