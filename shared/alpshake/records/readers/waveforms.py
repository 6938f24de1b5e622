"""Waveform files of any format, recognised by content."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from alpshake.errors import InputError
from alpshake.limits import MAX_WAVEFORM_BYTES, check_size
from alpshake.records.readers.dataless import is_seed_volume
from alpshake.records.readers.esm_ascii import is_esm_ascii, parse_esm_ascii
from alpshake.records.readers.knet import is_knet, parse_knet
from alpshake.records.readers.miniseed import has_data_records, is_miniseed, parse_miniseed
from alpshake.records.readers.sac import is_sac, parse_sac
from alpshake.records.traces.segments import Segment
from alpshake.text.decoding import read_bytes

if TYPE_CHECKING:
    from obspy import Stream

_HEAD_BYTES = 4096
_RATE_RANGE_HZ = (1e-6, 1e5)
_LATEST_S = 1e10


def is_waveform(head: bytes) -> bool:
    """Whether a file that starts with these 4096 bytes holds samples."""
    return is_miniseed(head) or is_sac(head) or is_knet(head) or is_esm_ascii(head)


def read_segments(source: Path | bytes, warn: Callable[[str], None]) -> list[Segment]:
    name = str(source) if isinstance(source, Path) else "waveform data"
    content = read_bytes(source, MAX_WAVEFORM_BYTES) if isinstance(source, Path) else source
    check_size(len(content), MAX_WAVEFORM_BYTES, name)
    head = content[:_HEAD_BYTES]
    if is_sac(head):
        segments = parse_sac(content, name)
    elif is_knet(head):
        segments = parse_knet(content, name)
    elif is_esm_ascii(head):
        segments = parse_esm_ascii(content, name)
    elif is_miniseed(head) or (is_seed_volume(head) and has_data_records(content)):
        segments = parse_miniseed(content, name, warn)
    else:
        cause = "not miniSEED, SAC, K-NET or ESM ASCII" if content else "the file is empty"
        raise InputError(f"{name}: {cause}")
    for segment in segments:
        if fault := _header_fault(segment):
            warn(f"{name}: {segment.code}: {fault}")
    sound = [segment for segment in segments if not _header_fault(segment)]
    if segments and not sound:
        raise InputError(f"{name}: {_header_fault(segments[0])}")
    return sound


def read_stream(source: Path | bytes) -> "Stream":
    """The samples as obspy holds them. K-NET and ESM headers are not carried over."""
    from obspy import Stream, Trace, UTCDateTime

    return Stream(
        [
            Trace(
                segment.samples,
                segment.code._asdict()
                | {"starttime": UTCDateTime(segment.start_s), "sampling_rate": segment.rate_hz},
            )
            for segment in read_segments(source, warnings.warn)
        ]
    )


def _header_fault(segment: Segment) -> str:
    if not _RATE_RANGE_HZ[0] <= segment.rate_hz <= _RATE_RANGE_HZ[1]:
        return f"impossible sample rate of {segment.rate_hz:g} Hz"
    if not abs(segment.start_s) < _LATEST_S:
        return "impossible start time"
    if not segment.code.station:
        return "no station code"
    if segment.header and not (abs(segment.header.lon) <= 180 and abs(segment.header.lat) <= 90):
        return "impossible station coordinates"
    return ""
