"""The site map and the calibration that `alpshake sites` installed, for every machine.

Each installation is a folder of its own that never changes, and the last one is in use. It is laid
out like a home folder, so that a map is made with it by taking it for one.
"""

import secrets
from collections.abc import Collection
from pathlib import Path

from alpshake.errors import DamagedFileError
from alpshake.files import Stamp, stamp_of, write_atomically
from alpshake.maps.calibration import installed_calibration_path
from alpshake.settings import Settings
from alpshake.sites.install import copy_site_map
from alpshake.sites.model import installed_map_path
from alpshake.store.errors import NotFoundError
from alpshake.store.files import FileStore

FOLDER = "ground"
_WHOLE = "whole"  # written last
_SHARED = "ground-is-shared"  # in a home folder

# The folders of installations, as they were when their files were last found to be whole.
_checked: dict[Path, dict[str, Stamp | None]] = {}


def current(files: FileStore) -> str | None:
    """The name of the installation in use. With none, each machine has its own home folder's."""
    whole = [key for key in files.sizes(FOLDER) if key.endswith(f"/{_WHOLE}")]
    return max(whole).split("/")[1] if whole else None


def settings_with(files: FileStore, settings: Settings, name: str | None) -> Settings:
    """For making a map with that installation. Nothing else may use their home folder."""
    if name is None:
        return settings
    installed, damaged = _on_this_machine(files, settings, name)
    for error in damaged.values():
        raise error
    return installed


def _on_this_machine(
    files: FileStore, settings: Settings, name: str
) -> tuple[Settings, dict[str, DamagedFileError]]:
    """It also gives the damaged files by name. A copy of a store elsewhere is made to equal it."""
    if not is_shared(settings):
        write_atomically(settings.home / _SHARED, b"")
    folder, damaged = (files.folder or settings.home) / FOLDER / name, {}
    if _checked.get(folder) != _stamps(folder):
        stored = {Path(key).name for key in files.sizes(f"{FOLDER}/{name}")}
        if _WHOLE not in stored:
            raise NotFoundError(f"no file '{FOLDER}/{name}/{_WHOLE}'")
        for other in () if files.folder else _stamps(folder).keys() - stored:
            (folder / other).unlink(missing_ok=True)
        for file in stored:
            try:
                content = _read(files, f"{FOLDER}/{name}/{file}", settings.home / file)
            except DamagedFileError as error:
                damaged[file] = error
                continue
            if not (folder / file).is_file() or (folder / file).read_bytes() != content:
                write_atomically(folder / file, content)
        if not damaged:
            _checked[folder] = _stamps(folder)
    return settings.model_copy(update={"home": folder}), damaged


def _stamps(folder: Path) -> dict[str, Stamp | None]:
    return {path.name: stamp_of(path) for path in folder.glob("[!.]*")}


def _read(files: FileStore, key: str, spare: Path) -> bytes:
    try:
        return files.read(key)
    except DamagedFileError as error:
        candidate = spare.read_bytes() if spare.is_file() else b"\n"  # as `_WHOLE` holds
        if files.mend(key, candidate):
            return candidate
        raise DamagedFileError(f"{error}. Install it again with `alpshake sites`") from None


def is_shared(settings: Settings) -> bool:
    """Whether this machine has used an installation. It asks no store, and so cannot wait."""
    return (settings.home / _SHARED).is_file()


def in_use(files: FileStore, settings: Settings) -> Settings:
    return settings_with(files, settings, current(files))


def copy_to_home(files: FileStore, settings: Settings, replacing: Collection[str] = ()) -> None:
    """Another machine may have installed something since.

    A damaged file is an error, unless the caller is `replacing` the file of that name.
    """
    if (name := current(files)) is None:
        return
    installed, damaged = _on_this_machine(files, settings, name)
    for file in damaged.keys() - {*replacing, _WHOLE}:
        raise damaged[file]
    if installed_map_path(settings).name not in damaged:
        copy_site_map(installed, settings)
    calibration, own = map(installed_calibration_path, (installed, settings))
    if own.name in damaged:
        return
    if calibration.is_file():
        write_atomically(own, calibration.read_bytes())
    else:
        own.unlink(missing_ok=True)


def install_from_home(files: FileStore, settings: Settings) -> None:
    number = int((current(files) or "0").partition("-")[0]) + 1
    folder = f"{FOLDER}/{number:06}-{secrets.token_hex(4)}"
    paths = installed_map_path(settings), installed_calibration_path(settings)
    if contents := {path.name: path.read_bytes() for path in paths if path.is_file()}:
        files.write_all(folder, contents)
    files.write(f"{folder}/{_WHOLE}", b"\n")
