"""Binary SAC, in either byte order. Samples are counts: the response comes from an inventory."""

import io
import struct
import warnings

from alpshake.errors import InputError
from alpshake.records.instruments.metadata import ChannelCode
from alpshake.records.traces.segments import Segment

_HEADER_BYTES = 632


def is_sac(head: bytes) -> bool:
    """SAC has no signature: look for header version 6 or 7 on a time series."""
    return len(head) >= _HEADER_BYTES and any(
        struct.unpack_from(f"{order}i", head, 304)[0] in (6, 7)
        and struct.unpack_from(f"{order}i", head, 340)[0] == 1
        for order in "<>"
    )


def parse_sac(content: bytes, name: str) -> list[Segment]:
    from obspy.io.sac import SACTrace

    try:
        with warnings.catch_warnings(action="ignore"):
            sac = SACTrace.read(io.BytesIO(content))
            start_s = sac.reftime.timestamp + float(sac.b or 0)
            rate_hz = 1 / float(sac.delta)
            parts = (sac.knetwk, sac.kstnm, sac.khole, sac.kcmpnm)
    except Exception as error:  # obspy raises many kinds
        raise InputError(f"{name}: damaged SAC: {' '.join(str(error).split())}") from None
    if sac.leven is False:
        raise InputError(f"{name}: unevenly sampled SAC is not supported")
    return [Segment(ChannelCode.tidied(*(p or "" for p in parts)), start_s, rate_hz, sac.data)]
