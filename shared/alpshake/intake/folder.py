"""Sorting files by their content into events, waveforms, inventories, peaks and the rest."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path

from alpshake.errors import InputError
from alpshake.intake.file_kinds import HEAD_BYTES, Verdict, judge
from alpshake.intake.shakemap_folder import SWITCHED_OFF, is_earlier_version, is_switched_off
from alpshake.limits import MAX_FOLDER_FILES
from alpshake.records.readers.dataless import is_seed_volume
from alpshake.records.readers.miniseed import has_data_records
from alpshake.records.readers.sds import is_archive_year
from alpshake.text.decoding import read_bytes, read_text

_PRODUCT_LIST = ".alpshake-products"
_MADE_FROM_A_MAP = ("info.", "cont_", "raster.zip", "shape.zip", "attenuation_curves.")


@dataclass(frozen=True)
class FoundFiles:
    events: tuple[Path, ...] = ()
    waveforms: tuple[Path, ...] = ()
    inventories: tuple[Path, ...] = ()
    peaks: tuple[Path, ...] = ()
    felt: tuple[Path, ...] = ()
    ruptures: tuple[Path, ...] = ()
    corrections: tuple[Path, ...] = ()  # ShakeMap's source.txt and moment.xml
    archives: tuple[Path, ...] = ()  # the roots of SDS archives, for `sds.read_archive`
    # They look like one of the kinds above, but are off or cannot be read, and so are not compared.
    doubtful: tuple[Path, ...] = field(default=(), compare=False)

    def where(self, keep: Callable[[Path], bool]) -> "FoundFiles":
        kinds = (kind.name for kind in fields(self))
        return FoundFiles(**{kind: tuple(filter(keep, getattr(self, kind))) for kind in kinds})


def find_files(paths: Iterable[Path]) -> FoundFiles:
    """What is in these files and folders, at any depth, each file once.

    In a folder, hidden files, earlier products and files that look like no known kind are
    passed over.
    """
    found: dict[str, dict[Path, Path]] = defaultdict(dict)
    for path in paths:
        for kind, file in _in_folder(path) if path.is_dir() else [(_kind_of_named(path), path)]:
            found[kind].setdefault(file.resolve(), file)
    found["waveforms"] |= {key: p for key, p in found["inventories"].items() if _is_full_seed(p)}
    return FoundFiles(**{kind: tuple(files.values()) for kind, files in found.items()})


def _kind_of_named(path: Path) -> str:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: neither a regular file nor a folder")
    kind, doubt = judge_file(path)
    if kind:
        return kind
    cause = (
        doubt or "not an event, a waveform, an inventory, a peak file, felt reports or a rupture"
    )
    raise InputError(f"{path}: {cause}")


def read_head(path: Path, size: int = HEAD_BYTES) -> bytes:
    """As much of a file as it takes to recognise it."""
    try:
        with path.open("rb") as stream:
            return stream.read(size)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def _is_full_seed(path: Path) -> bool:
    """A SEED volume may hold samples after its metadata."""
    return is_seed_volume(read_head(path)) and has_data_records(read_bytes(path))


def judge_file(path: Path) -> Verdict:
    return judge(path.name, partial(read_head, path))


def why_unused(doubtful: Path) -> str:
    return SWITCHED_OFF if is_switched_off(doubtful) else judge_file(doubtful).doubt


def _in_folder(root: Path) -> list[tuple[str, Path]]:
    inputs, products = [], []
    switched_off = set()  # the kinds
    for folder, names, is_archive in _walk(root):
        if is_archive:
            inputs.append(("archives", folder))
        own_products = read_text(folder / _PRODUCT_LIST).split() if _PRODUCT_LIST in names else []
        is_output = {"info.json", "stationlist.json"} <= set(names)
        for name in names:
            path = folder / name
            if path.is_dir():
                inputs.append(("doubtful", path))
            if name.startswith(".") or not path.is_file():
                continue
            if name in own_products or (is_output and name.startswith(_MADE_FROM_A_MAP)):
                if name == "stationlist.json" and folder == root:
                    products.append(("peaks", path))
            elif is_switched_off(path):
                if any(verdict := judge_file(path)) or name.lower().startswith("source."):
                    inputs.append(("doubtful", path))
                    switched_off.add(verdict.kind)
            elif any(verdict := judge_file(path)):
                kind = "doubtful" if verdict.doubt else verdict.kind
                is_product = is_output and name in ("stationlist.json", "rupture.json")
                (products if is_product else inputs).append((kind, path))
    # A finished map's stations stand in only where nothing that it was made from is at hand.
    kinds = {kind for kind, _ in inputs} | switched_off
    if kinds & {"waveforms", "archives", "peaks"}:
        kinds.add("peaks")
    return inputs + [(kind, path) for kind, path in products if kind not in kinds]


def _walk(root: Path) -> Iterator[tuple[Path, list[str], bool]]:
    """Each folder once, with its files, and whether it is an archive.

    Archives are not entered. Nor are folders that are switched off, which are listed as files.
    """

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}")

    seen, entries = set(), 0
    for place, folders, names in os.walk(root, onerror=refuse, followlinks=True):
        folder = Path(place)
        if folder.resolve() in seen:
            folders.clear()
            continue
        seen.add(folder.resolve())
        entries += len(names) + len(folders)
        if entries > MAX_FOLDER_FILES:
            raise InputError(f"{root}: more than the limit of {MAX_FOLDER_FILES:,} files")
        years = {name for name in folders if is_archive_year(folder / name)}
        skipped = {"__MACOSX", "lost+found", *years}
        skipped |= {n for n in folders if n.startswith(".") or is_earlier_version(n, folders)}
        off = {n for n in folders if n not in skipped and is_switched_off(folder / n)}
        folders[:] = sorted(set(folders) - skipped - off)
        yield folder, sorted([*names, *off]), bool(years)
