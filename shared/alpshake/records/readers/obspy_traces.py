"""obspy's traces in memory, with what their users have done to them.

Every check of a record works on counts, and so does the choice between sensors. A trace that is in
physical units is therefore taken back through its channel's response, which is later removed again.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.records.instruments.instrument import Instrument, instrument_of
from alpshake.records.instruments.metadata import ChannelCode, Epoch, StationMetadata
from alpshake.records.instruments.response import Response
from alpshake.records.instruments.units import MotionUnit, motion_unit
from alpshake.records.motion.fourier import fast_length
from alpshake.records.traces.segments import Segment, runs_of
from alpshake.rejections import Rejected

if TYPE_CHECKING:
    from obspy import Trace

_STEP = re.compile(r"ObsPy \S+: (\w+)\((.*)\)", re.DOTALL)
_OUTPUTS = {"DISP": "m", "VEL": "m/s", "ACC": "m/s**2"}
_LOWEST_HIGH_CUT_HZ = 20.0  # a lower one takes much of PGA away
_DIGITISER_GAIN = 30.0  # counts per SI unit; a smaller gain describes samples that were converted


@dataclass
class _History:
    unit: MotionUnit | None = None  # as the response was removed, or as the user states it
    removed: str = ""  # "sensitivity" or "response", where that leaves the sensor's own unit
    derivatives: int = 0  # taken since
    highpass_hz: float = 0.0


def trace_segments(
    trace: "Trace", known: Mapping[tuple[str, str], Sequence[StationMetadata]]
) -> list[Segment]:
    """A segment for each stretch between gaps, which are masked or NaN."""
    stats = trace.stats
    if trace.data.dtype.kind not in "iuf" or not stats.sampling_rate > 0:  # a log
        return []
    code = ChannelCode.tidied(stats.network, stats.station, stats.location, stats.channel)
    if not code.station:
        raise InputError(f"the trace {trace.id!r} has no station code")
    start_s, rate_hz = stats.starttime.timestamp, float(stats.sampling_rate)
    samples, header = np.ma.getdata(trace.data), None
    is_known = np.isfinite(samples) & ~np.ma.getmaskarray(trace.data)
    history = _history(trace)
    if history != _History() and is_known.any():
        epoch = _epoch(trace, code, known.get(code[:2], ()))
        if epoch:
            filled = np.where(is_known, samples, samples[is_known].mean())
            samples, epoch = _as_counts(filled.astype(float), rate_hz, history, epoch)
            header = StationMetadata(*code[:2], epoch.lon, epoch.lat, epochs=[epoch])
    return [
        Segment(code, start_s + first / rate_hz, rate_hz, samples[first:stop], header)
        for first, stop in runs_of(is_known)
    ]


def _history(trace: "Trace") -> _History:
    """From `stats.processing`, where obspy notes each step, and from `stats.units`."""
    history, stated = _History(), str(trace.stats.get("units") or "counts")
    for line in trace.stats.get("processing", ()):
        step, arguments = found.groups() if (found := _STEP.match(str(line))) else ("", "")
        low_hz, high_hz = _passband_hz(step, arguments)
        is_narrow = high_hz < min(_LOWEST_HIGH_CUT_HZ, 0.3 * trace.stats.sampling_rate)
        if is_narrow or step == "normalize" or (step == "simulate" and stated == "counts"):
            raise InputError(
                f"{trace.id}: after obspy's {step} it no longer holds the whole ground motion; "
                "give the trace as it was recorded, and alpshake filters it"
            )
        history.highpass_hz = max(history.highpass_hz, low_hz)
        history.derivatives += {"differentiate": 1, "integrate": -1}.get(step, 0)
        if step in ("remove_response", "remove_sensitivity"):
            output = re.search(r"output='(\w+)'", arguments)
            history.unit = motion_unit(_OUTPUTS.get(output[1].upper(), "")) if output else None
            history.removed = step.removeprefix("remove_")
    if "count" in stated.lower():
        return history
    if not (unit := motion_unit(stated)):
        raise InputError(f"{trace.id}: stats.units is {stated[:30]!r}; write m/s**2, cm/s or such")
    return _History(unit, highpass_hz=history.highpass_hz)


def _passband_hz(step: str, arguments: str) -> tuple[float, float]:
    numbers = re.sub(r"np\.\w+", "", arguments)
    if step == "filter":
        listed = re.findall(r"'freq(?:min|max)?': \(?([\d.e+-]+)", numbers)
        listed += re.findall(r"[\d.][\d.e+-]*", numbers.partition("::options")[0])
        corners = sorted(map(float, listed))
        if corners and "type='bandpass'" in arguments:
            return corners[0], corners[:2][-1]
        if corners and "type='highpass'" in arguments:
            return corners[0], np.inf
        if corners and "type='lowpass" in arguments:
            return 0.0, corners[0]
    if taper := re.search(r"pre_filt=([^:]*)", numbers):
        corners = list(map(float, re.findall(r"[\d.][\d.e+-]*", taper[1])))
        if len(corners) == 4:
            return corners[1], corners[2]
    return 0.0, np.inf


def _epoch(trace: "Trace", code: ChannelCode, stations: Sequence[StationMetadata]) -> Epoch | None:
    """The channel's own. Ground motion needs no more than a place, such as `stats.coordinates`."""
    time_s = (trace.stats.starttime.timestamp + trace.stats.endtime.timestamp) / 2
    own = [
        e for s in stations for e in s.epochs if e.code == code and e.start_s <= time_s < e.end_s
    ]
    if own:
        return max(own, key=lambda epoch: (epoch.response is not None, epoch.start_s))
    if stations:
        return Epoch(code, stations[0].lon, stations[0].lat)
    if not (place := trace.stats.get("coordinates")):
        return None
    try:
        return Epoch(code, float(place["longitude"]), float(place["latitude"]))
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{trace.id}: stats.coordinates needs a longitude and a latitude"
        ) from None


def _as_counts(
    samples: Floats, rate_hz: float, history: _History, epoch: Epoch
) -> tuple[Floats, Epoch]:
    """The counts that give these samples, and the epoch that describes those."""
    if history.highpass_hz:
        epoch = replace(epoch, provider_highpass_s=1 / history.highpass_hz)
    try:
        instrument = instrument_of([epoch], rate_hz)
    except Rejected:
        if not history.unit:
            return samples, epoch  # the channel is rejected for the same reason
        instrument = Instrument(2, 1.0)
        epoch = replace(epoch, response=Response(1.0, input_units=_OUTPUTS["ACC"]))
    assert epoch.response
    length = fast_length(2 * samples.size)
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)[1:].astype(np.float64)
    derivative = np.asarray(2j * np.pi * frequency_hz, dtype=np.complex128)
    factor = derivative**-history.derivatives
    unit = history.unit
    if not unit and history.removed == "response":
        unit = motion_unit(epoch.response.input_units)
    if unit:
        factor *= unit.metres * derivative ** (2 - unit.order)
        factor *= instrument.counts_per_acceleration(frequency_hz)
    elif history.removed:
        factor *= epoch.response.sensitivity or instrument.gain
    spectrum = np.fft.rfft(samples - samples.mean(), length) * np.append(0, factor)
    counts = np.fft.irfft(spectrum, length)[: samples.size]
    return counts.round() if instrument.gain > _DIGITISER_GAIN else counts, epoch
