"""Accelerograms in the ASCII format (DYNA 1.2) of the Engineering Strong Motion database."""

import math
import re
from datetime import UTC, datetime

import numpy as np

from alpshake.errors import InputError
from alpshake.records.instruments.metadata import ChannelCode, Epoch, StationMetadata
from alpshake.records.instruments.response import Response
from alpshake.records.traces.segments import Segment
from alpshake.text.decoding import decode_text

_FIRST_SAMPLE = re.compile(r"^[ \t]*[-+.\d]+(?:[eE][-+]?\d+)?[ \t]*$", re.MULTILINE)
_START = "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS"


def is_esm_ascii(head: bytes) -> bool:
    """Downloads also hold velocity, displacement and spectra, all derived from these files."""
    text = decode_text(head).lstrip()
    derived = re.search(r"^\s*DATA_TYPE:.*(VELOCITY|DISPLACEMENT|SPECTR)", text, re.M | re.I)
    return text.startswith("EVENT_NAME:") and not derived


def parse_esm_ascii(content: bytes, name: str) -> list[Segment]:
    text = decode_text(content)
    first = _FIRST_SAMPLE.search(text)
    if first is None:
        raise InputError(f"{name}: damaged ESM file: no samples follow the header")
    pairs = (line.partition(":") for line in text[: first.start()].split("\n"))
    fields = {key.strip().upper(): value.strip() for key, _, value in pairs}
    try:
        samples = np.array(text[first.start() :].split(), dtype=float)
        if samples.size != _number(fields, "NDATA"):
            raise ValueError(f"{samples.size} samples, but NDATA is {fields['NDATA']}")
        header = _metadata(fields)
        rate_hz = 1 / _number(fields, "SAMPLING_INTERVAL_S")
        return [Segment(header.epochs[0].code, _start_s(fields), rate_hz, samples, header)]
    except (ValueError, ZeroDivisionError) as error:
        raise InputError(f"{name}: damaged ESM file: {str(error)[:200]}") from None


def _metadata(fields: dict[str, str]) -> StationMetadata:
    code = ChannelCode.tidied(
        *(fields.get(key, "") for key in ("NETWORK", "STATION_CODE", "LOCATION", "STREAM"))
    )
    lon, lat = (_number(fields, f"STATION_{axis}_DEGREE") for axis in ("LONGITUDE", "LATITUDE"))
    low_cut_hz = _number(fields, "LOW_CUT_FREQUENCY_HZ", default=0.0)
    epoch = Epoch(
        code,
        lon,
        lat,
        Response(1.0, input_units=fields.get("UNITS", "")),
        depth_m=_number(fields, "SENSOR_DEPTH_M", default=0.0),
        dip_deg=0.0 if code.channel.endswith(("2", "3")) else None,  # beside Z, if not E and N
        provider_highpass_s=1 / low_cut_hz if low_cut_hz > 0 else None,
    )
    name = fields.get("STATION_NAME", "")
    return StationMetadata(code.network, code.station, lon, lat, name, epochs=[epoch])


def _number(fields: dict[str, str], key: str, default: float | None = None) -> float:
    text = fields.get(key, "")
    if default is not None and text in ("", "None"):
        return default
    try:
        if math.isfinite(float(text)):
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"{key} is {text!r}, not a number")


def _start_s(fields: dict[str, str]) -> float:
    try:
        time = datetime.fromisoformat(fields.get(_START, "").replace("_", "T"))
    except ValueError:
        raise ValueError(f"{_START} is {fields.get(_START, '')!r}, not a time") from None
    return time.replace(tzinfo=UTC).timestamp()
