"""Small miniSEED files in several layouts."""

import io

import numpy as np
import obspy
import pymseed

START = obspy.UTCDateTime("2023-12-31T23:59:41.2345")


def encoded(channel="HHZ", rate=100.0, **options):
    header = {"network": "CH", "station": "AB", "channel": channel, "sampling_rate": rate}
    trace = obspy.Trace(np.arange(3000, dtype=np.int32), header | {"starttime": START})
    stream = io.BytesIO()
    trace.write(stream, format="MSEED", encoding="INT32", **{"reclen": 512} | options)
    return stream.getvalue()


def as_version_3(content):
    traces = pymseed.MS3TraceList(buffer=content, unpack_data=True)
    options = {"encoding": pymseed.DataEncoding.STEIM1, "max_record_length": 512}
    return b"".join(traces.generate(format_version=3, **options))


MIXED = (
    encoded() + encoded("HHE", 0.1, reclen=256, byteorder="<") + encoded("HHN", 62.5, reclen=4096)
)
