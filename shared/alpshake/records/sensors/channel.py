"""One channel, from its segments to a record that has passed the checks it can pass alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from alpshake.arrays import Floats
from alpshake.observations import Amplitudes
from alpshake.records.checks.clipping import clipping
from alpshake.records.checks.extent import find_extent
from alpshake.records.checks.spikes import find_spike, peak_is_a_spike
from alpshake.records.instruments.instrument import MIN_RATE_HZ, instrument_of
from alpshake.records.instruments.metadata import ChannelCode, Epoch, StationMetadata
from alpshake.records.instruments.orientation import is_horizontal, orientation_of
from alpshake.records.instruments.placement import MAX_APART_KM, apart_km, depth_m, placement_fault
from alpshake.records.instruments.ranges import range_counts
from alpshake.records.motion.measuring import Record
from alpshake.records.motion.plan import Plan
from alpshake.records.motion.usability import Usability
from alpshake.records.traces.envelope import resolution
from alpshake.records.traces.segments import Segment, Trace, assemble, main_rate_hz, runs_of
from alpshake.records.traces.window import Window
from alpshake.rejections import NOT_REJECTED, Rejected, Rejection, RejectionKind

_MAX_COUNTS = 1e30
_DEAD_STEPS = 3
_MOST_OF_IT = 0.9
_DIGITISER_GAIN = 1e4  # counts per SI unit; a smaller gain may describe converted samples


@dataclass
class Channel:
    """Filled in step by step. The first fault found is its reason."""

    code: ChannelCode
    horizontal: bool
    epoch: Epoch | None = None
    depth_m: float = 0.0
    reason: Rejection = NOT_REJECTED
    notes: list[str] = field(default_factory=list)
    record: Record | None = None
    clipping: str = ""
    level: Floats = field(default_factory=lambda: np.zeros(0))  # each second's, in SI units
    highpass_s: float | None = None  # the filter applied here
    pgv_highpass_s: float | None = None
    values: Amplitudes = field(default_factory=dict)
    noise: Amplitudes = field(default_factory=dict)
    usability: Usability = field(default_factory=Usability)
    too_short: set[str] = field(default_factory=set)  # measures that depend on where it was cut
    acceleration: Floats | None = None  # with its pads

    def reject(self, reason: Rejection) -> None:
        self.reason = self.reason or reason

    @property
    def usable(self) -> Amplitudes:
        return {k: v for k, v in self.values.items() if k not in self.usability.unusable}


def prepare_channel(
    segments: Sequence[Segment], metadata: Sequence[StationMetadata], window: Window, plan: Plan
) -> Channel:
    code = segments[0].code
    start_s, end_s = window.p_arrival.timestamp(), window.surface_waves_passed.timestamp()
    known = [epoch for station in metadata for epoch in station.epochs]
    valid = [epoch for epoch in known if epoch.start_s <= end_s and epoch.end_s > start_s]
    # Samples that bring their own metadata are not the counts that an inventory describes.
    fullest_first = sorted(segments, key=lambda segment: -segment.samples.size)
    own = next((segment.epoch for segment in fullest_first if segment.epoch), None)
    epochs = [own] if own else [epoch for epoch in valid if epoch.code == code]
    epoch = max(epochs, key=lambda e: (e.response is not None, e.start_s), default=None)
    channel = Channel(code, is_horizontal(code, epoch), epoch)
    if pattern := plan.settings.stations.excluding_pattern(str(code)):
        channel.reject(Rejection(RejectionKind.EXCLUDED, f"matches {pattern}"))
    if epoch is None:
        is_known = any(other.code == code for other in known)
        detail = "no epoch covers the record" if is_known else "the channel is in no inventory"
        channel.reject(Rejection(RejectionKind.NO_METADATA, detail))
        return channel
    channel.depth_m = depth_m(epoch, valid, metadata[0].elevation_m)
    misplaced = placement_fault(epoch, channel.depth_m, plan.options.max_sensor_depth_m)
    siblings = [e for e in valid if e.code.sensor == code.sensor and e.code != code]
    orientation = orientation_of(epoch, siblings)
    channel.horizontal = orientation.horizontal
    channel.notes += filter(None, (*epoch.notes, orientation.note))
    channel.reject(orientation.fault or _conflict(epoch, epochs))
    alike = [segment for segment in segments if segment.epoch == own]
    inside = [s for s in alike if s.start_s < end_s and s.end_s > start_s] or alike
    try:
        instrument = instrument_of(epochs, main_rate_hz(inside), siblings)
        trace = assemble(alike, window.start.timestamp(), window.end.timestamp())
        _check_alive(trace)
        extent = find_extent(trace, window, instrument.is_accelerometer)
        channel.record = Record(
            extent,
            trace.rate_hz,
            instrument,
            epoch.provider_highpass_s,
            plan.longest_highpass_s,
            cut=window if window.cut_by else None,
            uncut=_uncut(alike, extent.start_s, window),
            starts_in_coda=window.starts_in_coda,
        )
        channel.level = extent.level / instrument.gain
        _check_record(channel, channel.record, window)
    except Rejected as rejected:
        channel.reject(rejected.rejection)
    channel.reject(misplaced)
    return channel


def _uncut(segments: Sequence[Segment], start_s: float, window: Window) -> Floats | None:
    if window.uncut_end is None:
        return None
    counts = assemble(segments, start_s, window.uncut_end.timestamp()).counts
    first, stop = runs_of(np.isfinite(counts))[0]
    return counts[first:stop] if stop - first > _MOST_OF_IT * counts.size else None


def _conflict(epoch: Epoch, overlapping: Sequence[Epoch]) -> Rejection:
    for other in overlapping:
        if (distance_km := apart_km(epoch, other)) > MAX_APART_KM:
            return Rejection(
                RejectionKind.EPOCHS, f"two that cover the shaking lie {distance_km:.1f} km apart"
            )
        has_dips = epoch.dip_deg is not None and other.dip_deg is not None
        if has_dips and is_horizontal(epoch.code, epoch) != is_horizontal(other.code, other):
            return Rejection(RejectionKind.EPOCHS, "two that cover the shaking give different dips")
    return NOT_REJECTED


def _check_alive(trace: Trace) -> None:
    known = np.count_nonzero(np.isfinite(trace.counts))
    if not known:
        raise Rejected(RejectionKind.NO_DATA, "no sample is a number")
    lowest, highest = np.nanmin(trace.counts), np.nanmax(trace.counts)
    if max(-lowest, highest) > _MAX_COUNTS:
        raise Rejected(RejectionKind.IMPLAUSIBLE, "the samples are not those of any instrument")
    if known > trace.rate_hz and lowest == highest:
        raise Rejected(RejectionKind.DEAD, "every sample is the same")


def _check_record(channel: Channel, record: Record, window: Window) -> None:
    extent, instrument = record.extent, record.instrument
    channel.notes += instrument.notes + extent.notes
    if record.rate_hz < MIN_RATE_HZ:
        channel.reject(
            Rejection(RejectionKind.SAMPLE_RATE, f"{record.rate_hz:g} Hz is too slow for shaking")
        )
        return
    step = resolution(extent.record)
    if instrument.gain > _DIGITISER_GAIN and step < 0.01 and np.ptp(extent.record) < 100:
        channel.reject(
            Rejection(
                RejectionKind.UNITS, "the samples are not counts; was the response already removed?"
            )
        )
    if extent.fault.kind in (RejectionKind.GAP, RejectionKind.TRUNCATED):
        channel.reject(extent.fault)
    spike = find_spike(extent.record, record.rate_hz, step, instrument.is_accelerometer)
    if spike is not None:
        after_s = extent.start_s + spike / record.rate_hz - window.p_arrival.timestamp()
        side = "after" if after_s >= 0 else "before"
        channel.reject(Rejection(RejectionKind.SPIKE, f"{abs(after_s):.0f} s {side} the P wave"))
    # An operator excludes a broken component to keep the others, so it must not reject them.
    is_excluded = channel.reason.kind is RejectionKind.EXCLUDED
    if not is_excluded and (spike is None or not peak_is_a_spike(extent.record)):
        channel.clipping = clipping(
            extent.record, step, instrument, range_counts(channel.epoch, instrument)
        )
    if np.ptp(extent.record) <= _DEAD_STEPS * step:
        channel.reject(Rejection(RejectionKind.DEAD, "the samples span only a few counts"))
    channel.reject(extent.fault)
