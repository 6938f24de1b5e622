"""Metadata kept on disk, to save time and to outlast a station service that is down."""

import hashlib
import math
import time
from contextlib import suppress
from pathlib import Path

from alpshake.disk_cache import read_entry, write_entry
from alpshake.settings import Settings

_KEPT_S = 90 * 86_400


class MetadataCache:
    """Replies by key. It is disposable: an entry that cannot be used only costs time."""

    def __init__(self, settings: Settings) -> None:
        self._folder = settings.home / "cache" / "fdsn-1"

    def get(self, key: str, max_age_s: float = math.inf) -> bytes | None:
        with suppress(OSError):
            path = self._path(key)
            if abs(time.time() - path.stat().st_mtime) < max_age_s:  # a clock may be set back
                return read_entry(path)
        return None

    def put(self, key: str, content: bytes) -> None:
        """An empty reply does not displace the last one that held something."""
        if content:
            write_entry(self._path(key), content)

    def drop_old(self) -> None:
        with suppress(OSError):
            for path in self._folder.iterdir():
                if time.time() - path.stat().st_mtime > _KEPT_S:
                    path.unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self._folder / hashlib.sha256(key.encode()).hexdigest()
