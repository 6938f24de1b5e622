"""Files that are handed in with an event, told apart by content."""

from collections.abc import Iterable

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.intake.file_kinds import HEAD_BYTES, judge_content
from alpshake.peaks.files import Peaks, parse_peaks
from alpshake.records.readers.dataless import is_seed_volume
from alpshake.records.readers.miniseed import has_data_records
from alpshake.records.readers.waveforms import is_waveform
from alpshake.source.description import check_rupture
from alpshake.source.readers.ruptures import parse_rupture
from alpshake.source.rupture import Rupture
from alpshake.store.events.attachments import Attachments
from alpshake_services.submissions import NamedFile


def attachments_for(event: Event, files: Iterable[NamedFile]) -> Attachments:
    """Sort the files. One that is of no use refuses them all, so that none is silently lost."""
    waveforms, inventories, peaks, ruptures = [], [], [], []
    for file in files:
        head = file.content[:HEAD_BYTES]
        kind, doubt = judge_content(file.name, file.content)
        if kind == "peaks":
            peaks.append(_peaks_for(event, file))
        elif kind == "inventories":
            inventories.append(file.content)
            if is_seed_volume(head) and has_data_records(file.content):
                waveforms.append(file.content)
        elif kind == "ruptures":
            ruptures.append(rupture_for(event, file))
        elif is_waveform(head):
            waveforms.append(file.content)
        else:
            cause = doubt or "not waveforms, an inventory, peaks or a rupture"
            raise InputError(f"{file.name}: {cause}")
    finite = [rupture for rupture in ruptures if rupture]
    if any(rupture.outlines != finite[0].outlines for rupture in finite):
        raise InputError("the files hold different ruptures: send one")
    return Attachments(waveforms, inventories, peaks, finite[0] if finite else None)


def holds_observations(attachments: Attachments) -> bool:
    return bool(attachments.waveforms or attachments.peaks)


def rupture_for(event: Event, file: NamedFile) -> Rupture | None:
    """None for a file that describes a point source."""
    rupture = parse_rupture(file.content, file.name)
    if rupture:
        try:
            check_rupture(event, rupture)
        except InputError as error:
            raise InputError(f"{file.name}: {error}") from None
    return rupture


def _peaks_for(event: Event, file: NamedFile) -> Peaks:
    peaks = parse_peaks(file.content, file.name)
    if peaks.simulated and event.kind != "simulated":
        raise InputError(f"{file.name}: holds simulated peaks, and the event is not simulated")
    return peaks
