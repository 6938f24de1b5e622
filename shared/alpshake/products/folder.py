"""A folder of products: that of one run, which harms no other file, or that of a version."""

import contextlib
import hashlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from isal import igzip, isal_zlib

from alpshake.errors import DamagedFileError, InputError
from alpshake.files import write_folder
from alpshake.text.decoding import read_bytes

GZIP = ".gz"  # after the name of a long product in the service
CHECKSUM = ".sha256"
# The service keeps a file that many versions have once, in this folder of the product store.
# Each version has `NAME.DIGEST.shared` in its place, which holds the file's key.
SHARED = "shared"
_SHARED_NAME = re.compile(rf"(.+)\.([0-9a-f]{{32}})\.{SHARED}")
_GZIP_WINDOW = 31  # as zlib is told to expect that header
_MAX_UNPACKED_BYTES = 2**29  # `grid.xml` of the largest grid takes half
_MANIFEST = ".alpshake-products"
# Inputs are often called this, so one that has changed since the last run is the user's own.
_ALSO_INPUT_NAMES = (
    "event.xml",
    "points.csv",
    "stations.csv",
    "stationlist.json",
    "rupture.json",
    "towns.csv",
    "facilities.csv",
    "exposure.csv",
    "felt_reports.csv",
)


def read_product(folder: Path, name: str) -> bytes:
    path = folder / name
    if not path.exists() and (folder / (name + GZIP)).exists():
        return gunzipped(read_product(folder, name + GZIP), f"{path}{GZIP}")
    if not path.exists() and (
        key := shared_keys(p.name for p in folder.glob(f"{name}.*")).get(name)
    ):
        kept = folder.resolve().joinpath(*[".."] * 4, key)  # from events/ID/maps/VERSION
        return gunzipped(read_product(kept.parent, kept.name), str(kept))
    content, checksum = read_bytes(path), folder / checksum_name(name)
    if checksum.exists() and checksum.read_bytes() != checksum_line(name, content):
        raise DamagedFileError(f"{path}: damaged; it does not match its checksum")
    return content


def has_product(folder: Path, name: str) -> bool:
    return any(folder.glob(name)) or any(folder.glob(f"{name}.*"))


def shared_name(name: str, content: bytes) -> str:
    return f"{name}.{_digest(content)[:32]}.{SHARED}"


def shared_keys(stored_names: Iterable[str]) -> dict[str, str]:
    """By product, where those of a version's files lie that it shares with others."""
    found = filter(None, map(_SHARED_NAME.fullmatch, stored_names))
    return {one[1]: f"{SHARED}/{one[2]}-{one[1]}{GZIP}" for one in found}


def checksum_name(name: str) -> str:
    """The service keeps this beside each file. It is hidden, so earlier releases pass over it."""
    return f".{name}{CHECKSUM}"


def checksum_line(name: str, content: bytes) -> bytes:
    """`sha256sum --check` reads this."""
    return f"{_digest(content)}  {name}\n".encode()


def gzipped(content: bytes) -> bytes:
    return igzip.compress(content, compresslevel=1, mtime=0)


def gunzipped(content: bytes, name: str) -> bytes:
    stream = isal_zlib.decompressobj(_GZIP_WINDOW)
    with contextlib.suppress(isal_zlib.error):  # type: ignore[arg-type]
        plain = stream.decompress(content, _MAX_UNPACKED_BYTES)
        if stream.eof:
            return plain
    raise DamagedFileError(f"{name}: damaged, or over {_MAX_UNPACKED_BYTES >> 20} MiB unpacked")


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
