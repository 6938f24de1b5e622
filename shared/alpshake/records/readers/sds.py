"""SeisComP's archive of day files: YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY."""

import re
from collections.abc import Callable
from datetime import timedelta
from fnmatch import fnmatchcase
from pathlib import Path

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.limits import MAX_WAVEFORM_BYTES
from alpshake.records.readers.mseed_records import records_between
from alpshake.records.traces.window import record_window
from alpshake.settings import Settings
from alpshake.source.magnitude import moment_magnitude
from alpshake.text.decoding import read_bytes

_MARGIN = timedelta(seconds=5)
# A record that begins before midnight is filed under the day before.
_LONGEST_RECORD = timedelta(minutes=10)


def is_archive_year(folder: Path) -> bool:
    """Whether a folder is one year of an archive."""
    day_files = f"*/*/*.D/*.D.{folder.name}.[0-9][0-9][0-9]"
    return bool(re.fullmatch(r"\d{4}", folder.name)) and any(folder.glob(day_files))


def read_archive(
    root: Path, event: Event, settings: Settings, warn: Callable[[str], None] | None = None
) -> list[bytes]:
    """The miniSEED of each channel in `fdsn.channels`, over the window of any station in reach."""
    mw = moment_magnitude(event, settings).mw
    reach_deg = settings.stations.reach_km(mw) / KM_PER_DEGREE
    far_lat = event.lat + (reach_deg if event.lat < 0 else -reach_deg)
    start = record_window(event, mw, event.lon, event.lat, settings).start - _MARGIN
    end = record_window(event, mw, event.lon, far_lat, settings).end + _MARGIN
    days = sorted({f"{time:%Y.%j}" for time in (start - _LONGEST_RECORD, start, end)})
    channels: dict[str, bytes] = {}
    for day in days:
        for path in sorted((root / day[:4]).glob(f"*/*/*.D/*.D.{day}")):
            channel = path.parent.stem
            if not any(fnmatchcase(channel, pattern) for pattern in settings.fdsn.channels):
                continue
            try:
                content = read_bytes(path, MAX_WAVEFORM_BYTES)
                wanted, damaged = records_between(content, start, end)
                if content and damaged == len(content):
                    raise InputError(f"{path}: not miniSEED")
            except InputError as error:
                if warn:
                    warn(str(error))
                continue
            if damaged and warn:
                warn(f"{path}: {damaged} bytes of damaged miniSEED were left out")
            code = path.name.removesuffix(day)
            channels[code] = channels.get(code, b"") + wanted
    return [content for content in channels.values() if content]
