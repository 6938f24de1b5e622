"""The ASCII format of Japan's K-NET and KiK-net (NIED), which carries its own metadata."""

import io
import re

from alpshake.errors import InputError
from alpshake.records.instruments.metadata import ChannelCode, Epoch, StationMetadata
from alpshake.records.instruments.response import Response
from alpshake.records.traces.segments import Segment
from alpshake.text.decoding import decode_text

_KIKNET_MIN_DEPTH_M = 100.0  # the files do not give the depth; no hole is shallower


def is_knet(head: bytes) -> bool:
    return re.match(r"\s*Origin Time\s+\d{4}/.*\n\s*Lat\.", decode_text(head)) is not None


def parse_knet(content: bytes, name: str) -> list[Segment]:
    """obspy turns Japan time into UTC, and allows for the 15 s before the record time."""
    from obspy.io.nied.knet import _read_knet_ascii

    lines = [line.strip() for line in decode_text(content).split("\n") if line.strip()]
    try:
        trace = _read_knet_ascii(io.BytesIO("\n".join(lines).encode()))[0]
        stats, site = trace.stats, trace.stats.knet
        response = Response(1 / float(stats.calib), input_units="m/s**2")
    except Exception as error:  # obspy raises many kinds
        raise InputError(f"{name}: damaged K-NET file: {' '.join(str(error).split())}") from None
    code = ChannelCode.tidied(stats.network, stats.station, "", stats.channel)
    epoch = Epoch(
        code,
        site.stlo,
        site.stla,
        response,
        depth_m=_KIKNET_MIN_DEPTH_M if code.channel.endswith("1") else 0.0,
        azimuth_deg=90.0 if code.channel.startswith("EW") else 0.0,
        dip_deg=-90.0 if code.channel.startswith("UD") else 0.0,
    )
    header = StationMetadata(code.network, code.station, site.stlo, site.stla, epochs=[epoch])
    return [Segment(code, stats.starttime.timestamp, stats.sampling_rate, trace.data, header)]
