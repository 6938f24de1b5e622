"""The regions that `alpshake regions` installed, for every machine. The last file is in use."""

import secrets
from functools import lru_cache

from alpshake.errors import DamagedFileError
from alpshake.files import write_atomically
from alpshake.impact.regions.installed import FILE, Installed
from alpshake.impact.regions.population import Population
from alpshake.settings import Settings
from alpshake.store.files import FileStore

FOLDER = "regions"


def installed(files: FileStore) -> Installed | None:
    return _read(files, current(files))


def population(files: FileStore) -> Population | None:
    return _population(files, current(files))


def install(files: FileStore, settings: Settings, new: Installed | None) -> None:
    """None removes them. `alpshake run` reads the copy in the home folder."""
    number = int((current(files) or "/0").partition("/")[2].partition("-")[0]) + 1
    files.write(f"{FOLDER}/{number:06}-{secrets.token_hex(4)}.npz", new.content if new else b"")
    copy_to_home(files, settings)


def copy_to_home(files: FileStore, settings: Settings) -> None:
    if shared := installed(files):
        write_atomically(settings.home / FILE, shared.content)
    elif current(files):
        (settings.home / FILE).unlink(missing_ok=True)


def current(files: FileStore) -> str | None:
    return max(files.sizes(FOLDER), default=None)


def _read(files: FileStore, key: str | None) -> Installed | None:
    try:
        return Installed(content) if key and (content := files.read(key)) else None
    except DamagedFileError as error:
        advice = "Run `alpshake regions --remove`, and install them again"
        raise DamagedFileError(f"{error}. {advice}") from None


@lru_cache(maxsize=1)
def _population(files: FileStore, key: str | None) -> Population | None:
    found = _read(files, key)
    return found.population() if found else None
