"""Records, peaks, felt reports and ruptures that are handed in, rather than fetched."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from alpshake.felt.joining import join_reports, settled
from alpshake.felt.report import FeltReport
from alpshake.intake.attachments import Attachments
from alpshake.limits import MAX_WAVEFORM_BYTES
from alpshake.store.audit import Act
from alpshake.store.database.tables import (
    EventRow,
    JobRow,
    Json,
    ObservationRow,
    UploadRow,
    utc_now,
)
from alpshake.store.files import FileStore
from alpshake.store.stations.observations import split_previews
from alpshake.store.stations.observing import is_stored_as
from alpshake.store.work import progress
from alpshake.text.decoding import read_bytes

if TYPE_CHECKING:
    from alpshake.peaks.files import Peaks
    from alpshake.source.rupture import Rupture

_KEY_LENGTH = 200


@dataclass(frozen=True)
class Upload:
    kind: str
    digest: str
    content: bytes = field(repr=False)
    files: FileStore | None  # None in a dry run, which keeps nothing


def upload_key(digest: str) -> str:
    return f"uploads/{digest}"


def keep_files(files: FileStore, attachments: Attachments, act: Act | None) -> list[Upload]:
    """The slow part, done before the transaction that names the files."""
    uploads, kept_in = [], None if act and act.dry_run else files
    kinds = {"waveforms": attachments.waveforms, "inventory": attachments.inventories}
    for kind, sources in kinds.items():
        for source in sources:
            content = (
                source if isinstance(source, bytes) else read_bytes(source, MAX_WAVEFORM_BYTES)
            )
            uploads.append(Upload(kind, hashlib.sha256(content).hexdigest(), content, kept_in))
            if kept_in:
                kept_in.write(upload_key(uploads[-1].digest), content)
    return uploads


def attach(
    session: Session, row: EventRow, attachments: Attachments, uploads: Sequence[Upload]
) -> bool:
    """Return whether any of it is new. A withdrawn event keeps it for its return."""
    serial = row.inputs_serial
    for upload in uploads:
        # `prune` may have taken it for left over. It cannot while this transaction lasts.
        if upload.files and not upload.files.exists(upload_key(upload.digest)):
            upload.files.write(upload_key(upload.digest), upload.content)
    new = [upload for upload in uploads if _is_new(session, row, upload.kind, upload.digest)]
    if new and row.status != "withdrawn":
        # A waveform may find its inventory in any upload, so one job takes them all.
        session.execute(delete(JobRow).where(JobRow.event_id == row.id, JobRow.kind == "uploads"))
        progress.add_job(session, row, "uploads")
    if attachments.peaks:
        _add_peaks(session, row, attachments.peaks)
    if attachments.felt_reports:
        _add_felt_reports(session, row, attachments.felt_reports)
    if attachments.rupture:
        set_rupture(row, attachments.rupture)
    return bool(new) or row.inputs_serial != serial


def contents_of(attachments: Attachments) -> dict[str, int]:
    """For the log: how many files of records and inventories, stations' peaks and so on."""
    counts = {
        "waveforms": len(attachments.waveforms),
        "inventories": len(attachments.inventories),
        "peaks": sum(len(file.stations) for file in attachments.peaks),
        "felt_reports": len(attachments.felt_reports),
        "ruptures": int(attachments.rupture is not None),
    }
    return {kind: count for kind, count in counts.items() if count}


def set_rupture(row: EventRow, rupture: "Rupture | None") -> None:
    content = rupture.model_dump(mode="json") if rupture else None
    if content != row.rupture:
        row.rupture = content
        row.inputs_serial += 1


def _add_peaks(session: Session, row: EventRow, files: Sequence["Peaks"]) -> None:
    """A station in a later file replaces the same station from the same provider.

    That holds for a file that was sent before too: it is the way to take a correction back.
    """
    own = select(ObservationRow).where(ObservationRow.event_id == row.id)
    known = {(held.route, held.station): held for held in session.scalars(own)}
    newest: dict[tuple[str, str], Json] = {}
    changed = False
    for peaks in files:
        contents = [split_previews(station)[0] for station in peaks.stations]
        for station, content in zip(peaks.stations, contents, strict=True):
            newest[_peaks_route(station.provider), station.id[:_KEY_LENGTH]] = content
    for key, content in newest.items():
        held = known.get(key) or ObservationRow(event_id=row.id, route=key[0], station=key[1])
        if not is_stored_as(held, content):
            held.observation, changed = content, True
            session.add(held)
    row.inputs_serial += changed


def _peaks_route(provider: str) -> str:
    return f"peaks:{provider[:_KEY_LENGTH]}"


def _add_felt_reports(session: Session, row: EventRow, reports: Sequence[FeltReport]) -> None:
    held = felt_reports_of(row)
    joined = join_reports(held, reports)
    if Counter(settled(joined)) != Counter(settled(held)):
        set_felt_reports(row, joined)
        session.execute(
            update(UploadRow).where(UploadRow.event_id == row.id).values(felt_reports=0)
        )


def felt_reports_of(row: EventRow) -> list[FeltReport]:
    return [FeltReport.model_validate(one) for one in row.felt_reports or ()]


def set_felt_reports(row: EventRow, reports: Sequence[FeltReport]) -> None:
    row.felt_reports = [one.model_dump(mode="json", exclude_defaults=True) for one in reports]
    row.inputs_serial += 1


def _is_new(session: Session, row: EventRow, kind: str, digest: str) -> bool:
    """Note an upload, unless the event has it."""
    if session.get(UploadRow, (row.id, digest)):
        return False
    session.add(UploadRow(event_id=row.id, digest=digest, kind=kind, received=utc_now()))
    return True
