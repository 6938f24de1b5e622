"""The files on disk that belong to an event, chosen as `alpshake run` chooses them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.intake.event_folder import files_of
from alpshake.intake.folder import FoundFiles, find_files, read_head
from alpshake.intake.inputs import Warn, choose_rupture
from alpshake.limits import MAX_WAVEFORM_BYTES
from alpshake.records.readers.dataless import is_seed_volume
from alpshake.records.readers.sds import read_archive
from alpshake.records.readers.waveforms import is_waveform
from alpshake.settings import Settings
from alpshake.text.decoding import read_bytes


class NamedFile(NamedTuple):
    name: str  # for messages, and to tell ESM's peaks from RRSM's; never a path to write to
    content: bytes


def require_data(paths: Sequence[Path]) -> None:
    for path in paths:
        found = find_files([path])
        if found == FoundFiles(events=found.events):
            raise InputError(f"{path}: holds no waveforms, inventories, peak files or rupture")


def read_data(
    event: Event, paths: Sequence[Path], settings: Settings, warn: Warn
) -> list[NamedFile]:
    """The event's waveforms, inventories, peaks and rupture in these files and folders."""
    found = files_of(event, find_files(paths), paths, warn)
    records = [path for path in found.waveforms if _is_sound(path, warn)]
    rupture_file, _ = choose_rupture(found.ruptures, warn)
    chosen = dict.fromkeys(filter(None, (*records, *found.inventories, *found.peaks, rupture_file)))
    files = [NamedFile(str(path), read_bytes(path, MAX_WAVEFORM_BYTES)) for path in chosen]
    for root in found.archives:
        channels = read_archive(root, event, settings, warn)
        if not channels:
            warn(f"{root}: the archive has no records at {event.time:%Y-%m-%d %H:%M} UTC")
        files += [NamedFile(str(root), channel) for channel in channels]
    return files


def _is_sound(path: Path, warn: Warn) -> bool:
    """One damaged record must not keep the others from the map."""
    head = read_head(path)
    if is_waveform(head) or is_seed_volume(head):
        return True
    warn(f"{path}: damaged or empty, and left out")
    return False
