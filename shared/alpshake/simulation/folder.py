"""An event folder of simulated raw records."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from scipy.fft import next_fast_len

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.files import drafting
from alpshake.records.traces.window import record_window
from alpshake.settings import Settings
from alpshake.simulation.inventory import ORIENTATIONS, channel_code, format_inventory
from alpshake.simulation.network import NETWORK, SimulatedStation, place_stations
from alpshake.simulation.recording import digitise, ground_motion
from alpshake.simulation.sensors import ACCELEROMETER, BROADBAND, FULL_SCALE_COUNTS, SensorModel
from alpshake.simulation.stochastic import STRESS_BAR, Wave
from alpshake.source.faulting import style_of
from alpshake.source.plausible import PlausibleRuptures
from alpshake.source.readers.event_xml import format_event_xml
from alpshake.source.rupture import Rupture
from alpshake.source.surface import RuptureSurface
from alpshake.text.table_writer import format_table

_MARGIN_S = 20
_BROADBAND_SHARE = 0.4
_BEHIND_THE_HYPOCENTRE = 0.15
_NOTICE = """SIMULATED DATA. This earthquake did not happen and these stations do not exist.
Written by `alpshake simulate`: Mw {mw:g}, stress {stress_bar:g} bar, seed {seed}.
"""


def simulated_fault(
    event: Event, strike_deg: float, dip_deg: float | None = None, length_km: float | None = None
) -> Rupture:
    """Most ruptures run mainly one way from the hypocentre. This one runs along the strike."""
    depth_km, style = max(event.depth_km, 0), style_of(event.rake_deg)
    plausible = PlausibleRuptures(event.magnitude, depth_km, style, dip_deg or event.dip_deg)
    return plausible.plane(event.lon, event.lat, strike_deg, length_km, _BEHIND_THE_HYPOCENTRE)


def write_simulated_event(
    event: Event,
    folder: Path,
    *,
    stations: int = 100,
    sampling_hz: float = 100.0,
    seed: int = 0,
    radius_km: float = 180.0,
    vs30: float | None = None,
    stress_bar: float = STRESS_BAR,
    fault: Rupture | None = None,
    allow_clipping: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> None:
    """Write `event.xml`, `stations.xml`, `sites.csv` and miniSEED. The magnitude is taken as Mw.

    A broadband sensor that would clip is replaced by an accelerometer, unless `allow_clipping`.
    The `fault` is described in words alone, so that a map has to find it.
    """
    if folder.is_dir() and any(folder.iterdir()):
        raise InputError(f"{folder}: not empty; simulated records must not mix with other files")
    event = event.model_copy(update={"kind": "simulated", "magnitude_type": "Mw"})
    rng = np.random.default_rng(seed)
    network = place_stations(event, stations, radius_km, vs30, rng)
    equipped, surface = [], RuptureSurface(fault) if fault else None
    with drafting(folder) as draft:
        for station, own_rng in zip(network, rng.spawn(stations), strict=True):
            hypocentral_km = math.hypot(station.epicentral_km, max(event.depth_km, 0))
            place = np.array(station.lon), np.array(station.lat)
            rrup_km = float(surface.distances(*place)[1]) if surface else None
            wave = Wave(event.magnitude, hypocentral_km, station.vs30, stress_bar, rrup_km)
            sensor, stream = _record(event, station, wave, sampling_hz, allow_clipping, own_rng)
            path = draft / f"{NETWORK}.{station.code}.mseed"
            stream.write(path, format="MSEED", encoding="STEIM2", reclen=512)
            equipped.append((station, sensor))
            progress(len(equipped), stations)
        grounds = [(f"{NETWORK}.{s.code}", s.lon, s.lat, s.vs30) for s in network]
        notice = _NOTICE.format(mw=event.magnitude, stress_bar=stress_bar, seed=seed)
        if fault:
            notice += f"The fault is {fault.reference}, with the corners {fault.outlines[0][:4]}.\n"
        (draft / "stations.xml").write_bytes(format_inventory(event, equipped, sampling_hz))
        (draft / "event.xml").write_bytes(format_event_xml(event))
        (draft / "sites.csv").write_text(format_table(("station", "lon", "lat", "vs30"), grounds))
        (draft / "SIMULATED.txt").write_text(notice)


def _record(
    event: Event,
    station: SimulatedStation,
    wave: Wave,
    sampling_hz: float,
    allow_clipping: bool,
    rng: np.random.Generator,
) -> tuple[SensorModel, Stream]:
    window = record_window(event, wave.mw, station.lon, station.lat, Settings())
    start = UTCDateTime(window.start) - _MARGIN_S
    kept = round((UTCDateTime(window.end) + _MARGIN_S - start) * sampling_hz)
    # Spare samples take the coda, which would otherwise wrap round into the pre-event noise.
    samples = 2 * next_fast_len(math.ceil((kept + 10 * wave.duration_s * sampling_hz) / 2))
    times_s = start - UTCDateTime(event.time) + np.arange(samples, dtype=float) / sampling_hz
    motion = ground_motion(wave, station.gain, times_s, rng)

    sensor = BROADBAND if rng.random() < _BROADBAND_SHARE else ACCELEROMETER
    counts = digitise(motion, sensor, sampling_hz, rng)
    if np.abs(counts).max() > FULL_SCALE_COUNTS / 2 and not allow_clipping:
        sensor = ACCELEROMETER
        counts = digitise(motion, sensor, sampling_hz, rng)
    header = {
        "network": NETWORK,
        "station": station.code,
        "starttime": start,
        "sampling_rate": sampling_hz,
    }
    traces = [
        Trace(component[:kept], {**header, "channel": channel_code(sensor, sampling_hz, letter)})
        for letter, component in zip(ORIENTATIONS, counts, strict=True)
    ]
    return sensor, Stream(traces)
