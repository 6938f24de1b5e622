"""Forty seconds of one simulated east component, in the formats of K-NET, ESM and SAC."""

import io

import numpy as np
import obspy

from tests.records.stations import accelerometer, ground

_ACCELERATION_CM_S2 = 100 * ground()[0][6_000:10_000]  # from 10 s before the origin
_KNET_HEADER = """Origin Time       2024/05/01 21:00:00
Lat.              46.5
Long.             8.0
Depth. (km)       8
Mag.              5.0
Station Code      SIM001
Station Lat.      46.7
Station Long.     8.0
Station Height(m) 500
Record Time       2024/05/01 21:00:05
Sampling Freq(Hz) 100Hz
Duration Time(s)  40
Dir.              E-W
Scale Factor      2000(gal)/8000000
Max. Acc. (gal)   5.000
Last Correction   2024/05/01 21:00:05
Memo.             simulated
"""
_ESM_HEADER = """EVENT_NAME: SIMULATED
NETWORK: XX
STATION_CODE: MADE
STATION_LATITUDE_DEGREE: 46.700000
STATION_LONGITUDE_DEGREE: 8.000000
LOCATION:
SENSOR_DEPTH_M: 0.0
DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20240501_115950.000
SAMPLING_INTERVAL_S: 0.010000
NDATA: 4000
STREAM: HNE
UNITS: cm/s^2
LOW_CUT_FREQUENCY_HZ: 0.100
DATA_TYPE: ACCELERATION
USER5:
"""


def _knet():
    rows = np.round(_ACCELERATION_CM_S2 * 4000 - 12_000).astype(int).reshape(-1, 8)
    return _KNET_HEADER + "".join("".join(f"{n:8} " for n in row) + "\n" for row in rows)


def _sac():
    stream = io.BytesIO()
    (trace,) = obspy.read(io.BytesIO(accelerometer()[0].between(-10, 30).miniseed()))
    trace.write(stream, format="SAC")
    return stream.getvalue()


KNET = _knet()
ESM = _ESM_HEADER + "".join(f"{value:.6f}\n" for value in _ACCELERATION_CM_S2)
SAC = _sac()
