"""A folder of products that holds one run's files, and harms no other file."""

import contextlib
import hashlib
from collections.abc import Mapping
from pathlib import Path

from alpshake.errors import InputError
from alpshake.files import write_folder

_MANIFEST = ".alpshake-products"
# Inputs are often called this, so one that has changed since the last run is the user's own.
_ALSO_INPUT_NAMES = (
    "points.csv",
    "stations.csv",
    "stationlist.json",
    "towns.csv",
    "facilities.csv",
    "exposure.csv",
    "felt_reports.csv",
)


def replace_products(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write the products, and remove those of an earlier run, which could pass for this one's."""
    earlier = earlier_products(folder)
    for name in files:
        if name not in earlier and (folder / name).exists():
            raise InputError(
                f"{folder / name}: alpshake did not write this file, and would overwrite it; "
                "choose another output folder"
            )
    lines = (
        f"{name} {_digest(files[name])}" if name in _ALSO_INPUT_NAMES else name
        for name in sorted(files)
    )
    write_folder(folder, {**files, _MANIFEST: "\n".join(lines).encode()})
    for name in earlier - files.keys():
        (folder / name).unlink(missing_ok=True)


def earlier_products(folder: Path) -> set[str]:
    """The names of the files that an earlier run wrote here."""
    with contextlib.suppress(OSError, ValueError):
        lines = (folder / _MANIFEST).read_text(encoding="utf-8").splitlines()
        digests = {name: digest for name, _, digest in (line.partition(" ") for line in lines)}
        return {
            path.name
            for path in folder.iterdir()
            if path.name in digests
            and path.is_file()
            and (not digests[path.name] or digests[path.name] == _digest(path.read_bytes()))
        }
    return set()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
