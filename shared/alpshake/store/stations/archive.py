"""Raw records as they were fetched: a ZIP file a batch, which any tool can open."""

import io
import secrets
import zipfile
from collections.abc import Sequence

from alpshake.fdsn.records import FetchedStation
from alpshake.fdsn.stations import StationRequest
from alpshake.store.files import FileStore

_FORMAT = b"alpshake records 1"


def write_archive(files: FileStore, event_id: str, stations: Sequence[FetchedStation]) -> str:
    """Returns the archive's key."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = _FORMAT
        for station in stations:
            waveforms, inventory = _names(station.request)
            archive.writestr(waveforms, station.waveforms)  # miniSEED is compressed already
            archive.writestr(inventory, station.inventory, zipfile.ZIP_DEFLATED, compresslevel=1)
    key = f"events/{event_id}/records/{secrets.token_hex(8)}.zip"
    files.write(key, buffer.getvalue())
    return key


def read_archive(
    files: FileStore, key: str, requests: Sequence[StationRequest]
) -> list[FetchedStation]:
    with zipfile.ZipFile(io.BytesIO(files.read(key))) as archive:
        names = [(request, *_names(request)) for request in requests]
        return [
            FetchedStation(request, archive.read(waveforms), archive.read(inventory))
            for request, waveforms, inventory in names
        ]


def _names(request: StationRequest) -> tuple[str, str]:
    return f"{request.id}.mseed", f"{request.id}.xml"
