"""Which samples are noise and which are the earthquake, and whether all of it was recorded."""

from dataclasses import dataclass, replace

import numpy as np

from alpshake.arrays import Floats
from alpshake.records.traces.envelope import (
    block_samples,
    envelope,
    in_blocks,
    median,
    resolution,
    windows_of,
)
from alpshake.records.traces.segments import Trace, runs_of
from alpshake.records.traces.window import Window
from alpshake.rejections import NOT_REJECTED, Rejected, Rejection, RejectionKind

_GUARD_S = 1.0  # between the noise and the predicted P arrival
_MAX_EARLY_S = 10  # by how much a poor origin may mispredict that arrival
_ABOVE_NOISE = 3.0
_MIN_RECORD_SAMPLES = 16
_SLACK_SAMPLES = 2
_MIN_FILL_S = 0.1
_BELOW_RAIL = 0.8  # a filter's overshoot puts the peak this much above a clipped level
# The share of its peak at which a record may stop: before, and after, the surface waves are due.
_EARLY_END_LEVEL = 0.1
_LATE_END_LEVEL = 0.3
_LONG_PERIOD_END_LEVEL = 0.6
_START_LEVEL = 0.3
_LULL_LEVEL = 0.1  # of its peak, to which shaking must fall to be told from the next


@dataclass(frozen=True)
class Extent:
    """The usable part of a window, in counts."""

    record: Floats  # noise and shaking, without gaps
    start_s: float
    onset: int  # no taper may pass this sample of the record
    noise: Floats  # the longest unbroken stretch before the onset
    level: Floats  # the envelope of the whole window
    fault: Rejection = NOT_REJECTED
    notes: tuple[str, ...] = ()
    disturbed_before: bool = False
    starts_late: bool = False  # after the onset
    ends_early: bool = False  # before the window does


def find_extent(trace: Trace, window: Window, is_accelerometer: bool) -> Extent:
    """The record ends before a second earthquake, if this one has died down by then."""
    trace = replace(trace, counts=_without_fill(trace.counts, trace.rate_hz))
    levels = _Levels(trace, window, is_accelerometer)
    whole = _extent(levels)
    lull = levels.lull_before_burst(trace.index(whole.start_s) + whole.record.size)
    if lull is None:
        return whole
    counts = np.where(np.arange(trace.counts.size) < lull, trace.counts, np.nan)
    alone = _extent(_Levels(replace(trace, counts=counts), window, is_accelerometer))
    if alone.fault.kind is RejectionKind.TRUNCATED:
        return whole
    note = f"the record is ended {levels.after_p(lull)}, before a second earthquake"
    return replace(alone, notes=(*alone.notes, note))


def _extent(levels: "_Levels") -> Extent:
    """Gaps outside the shaking shorten the record. Those inside are bridged, and are a fault."""
    trace, counts, arrival = levels.trace, levels.trace.counts, levels.arrival
    pieces = runs_of(np.isfinite(counts))
    shaking = [(start, stop) for start, stop in pieces if stop > arrival]
    if not shaking or shaking[-1][1] - shaking[0][0] < _MIN_RECORD_SAMPLES:
        raise Rejected(RejectionKind.TRUNCATED, "the record ends before the shaking")
    start, stop = shaking[0]
    fault = levels.start_fault(start, after_gap=pieces[0][0] < start)
    fault = fault or levels.end_fault(stop, resumes=shaking[1][0] if shaking[1:] else None)
    if fault or stop - start < _MIN_RECORD_SAMPLES:
        stop = shaking[-1][1]
    quiet = [(a, min(b, levels.onset)) for a, b in pieces if a < levels.onset]
    noise = counts[slice(*max(quiet, key=lambda piece: piece[1] - piece[0], default=(0, 0)))]
    record = counts[start:stop]
    if fault:
        record = np.where(np.isfinite(record), record, median(record))
    later_fault, later_notes = levels.later_burst(stop)
    has_gap = len(pieces) > 1 and not fault
    return Extent(
        record,
        trace.time_s(start),
        max(levels.onset - start, 0),
        noise,
        levels.level,
        fault or later_fault,
        (("a gap outside the shaking shortens the record",) if has_gap else ()) + later_notes,
        levels.disturbed_before(),
        starts_late=start >= levels.onset,
        ends_early=stop < counts.size - _SLACK_SAMPLES,
    )


def _without_fill(counts: Floats, rate_hz: float) -> Floats:
    """Archives and loggers hide gaps as zeros or a held value, which a live trace never shows."""
    length = max(round(_MIN_FILL_S * rate_hz), 8)
    probes = counts[:: length // 2]
    held = np.diff(counts) == 0 if (probes[1:] == probes[:-1]).any() else np.zeros(0, dtype=bool)
    edges = np.flatnonzero(np.diff(held, prepend=False, append=False)).reshape(-1, 2)
    long_runs = edges[edges[:, 1] - edges[:, 0] >= length - 1].tolist()
    if not long_runs:
        return counts
    cleaned, step = counts.copy(), resolution(counts)
    middle = median(counts)
    rails = (np.nanmin(counts) - middle, np.nanmax(counts) - middle)
    for start, last in long_runs:
        sides = [counts[max(start - 20, 0) : start], counts[last + 1 : last + 21]]
        lively = [median(np.abs(np.diff(s))) >= 3 * step for s in sides if np.isfinite(s).any()]
        jumps = [abs(median(s) - counts[start]) > 100 * step for s in sides if np.isfinite(s).any()]
        is_inside = _BELOW_RAIL * rails[0] < counts[start] - middle < _BELOW_RAIL * rails[1]
        is_clipping = not is_inside and counts[start] != 0
        if lively and (all(lively) or all(jumps)) and not is_clipping:
            cleaned[start : last + 1] = np.nan
    return cleaned


class _Levels:
    """The envelope of one window, read against the predicted arrivals."""

    def __init__(self, trace: Trace, window: Window, is_accelerometer: bool) -> None:
        self.trace, self.window = trace, window
        self.block = block_samples(trace.rate_hz)
        self.level = envelope(trace.counts, trace.rate_hz, is_accelerometer)
        self.arrival = trace.index(window.p_arrival.timestamp())
        self.onset = trace.index(window.p_arrival.timestamp() - _GUARD_S)
        last = self.onset // self.block
        self.quiet = median(self.level[:last])
        self.peak = _largest(self.level[last:])
        self.onset = self._early_onset(last) or self.onset

    def _early_onset(self, due: int) -> int | None:
        """Where shaking really starts, if a poor origin puts the P wave a little late.

        Shaking that starts much sooner, or peaks before its time, is another earthquake's.
        """
        first = due
        while first > 0 and self.level[first - 1] > 4 * self.quiet:
            first -= 1
        peaks_too_soon = _largest(self.level[first : max(due - 2, 0)]) > self.peak
        if first == due or due - first > _MAX_EARLY_S or peaks_too_soon:
            return None
        return max(first - 1, 0) * self.block

    def start_fault(self, start: int, after_gap: bool) -> Rejection:
        """A triggered instrument may miss the P wave, but not the strong part."""
        if start <= self.arrival:
            return NOT_REJECTED
        first = -(-start // self.block)
        p_s, s_s = self.window.p_arrival.timestamp(), self.window.s_passed.timestamp()
        is_early = self.trace.time_s(start) < (p_s + s_s) / 2
        is_weak = _largest(self.level[first : first + 2]) < _START_LEVEL * self.peak
        if is_early and is_weak:
            return NOT_REJECTED
        if after_gap:
            return Rejection(RejectionKind.GAP, f"no data until {self.after_p(start)}")
        return Rejection(RejectionKind.TRUNCATED, f"the record starts {self.after_p(start)}")

    def end_fault(self, stop: int, resumes: int | None) -> Rejection:
        if stop >= self.trace.counts.size - _SLACK_SAMPLES:
            return NOT_REJECTED
        end_s, last = self.trace.time_s(stop), stop // self.block
        is_early = end_s < self.window.surface_waves_passed.timestamp()
        allowed = max(
            (_EARLY_END_LEVEL if is_early else _LATE_END_LEVEL) * self.peak,
            _ABOVE_NOISE * self.quiet,
        )
        has_died_down = (
            end_s >= self.window.s_passed.timestamp()
            and median(self.level[max(last - 3, 0) : last]) <= allowed
            and _largest(self.level[last:]) <= max(allowed, _largest(self.level[:last]) / 2)
            and not self._still_swaying(last)
        )
        if has_died_down:
            return NOT_REJECTED
        if resumes is None:
            return Rejection(
                RejectionKind.TRUNCATED,
                f"the record ends {self.after_p(stop)}, while still shaking",
            )
        missing_s = (resumes - stop) / self.trace.rate_hz
        return Rejection(
            RejectionKind.GAP, f"{missing_s:.3g} s missing in the shaking, {self.after_p(stop)}"
        )

    def later_burst(self, stop: int) -> tuple[Rejection, tuple[str, ...]]:
        """A fault or a note for new shaking after this earthquake's has had time to pass."""
        if (peaks := self._own_and_later_peak(stop)) is None:
            return NOT_REJECTED, ()
        own, later = peaks
        when = self.after_p(later * self.block)
        if self.level[later] > self.level[own]:
            return Rejection(
                RejectionKind.SECOND_EARTHQUAKE,
                f"stronger shaking {when}, too late to be this one's",
            ), ()
        return NOT_REJECTED, (f"a second, weaker burst {when}",)

    def lull_before_burst(self, stop: int) -> int | None:
        """The last calm sample before such shaking, if this earthquake is over by then."""
        if (peaks := self._own_and_later_peak(stop)) is None:
            return None
        own, later = peaks
        passed = self.trace.index(self.window.surface_waves_passed.timestamp())
        calm = windows_of(self.level[own : later + 1], 3).max(axis=1)
        lowest = int(calm.argmin())
        floor = max(calm[lowest], self.quiet)
        has_coda = median(self.level[later + 1 : later + 4]) > 4 * floor  # unlike a spike
        if not (has_coda and floor < _LULL_LEVEL * self.level[own]):
            return None
        # Stop at the first rise, since the next P wave may be weak.
        end = (own + lowest + int(np.argmax(calm[lowest:] > 1.5 * floor)) - 1) * self.block
        # Basin waves may peak when the high frequencies have long faded.
        return end if end - self.arrival >= 2 * (passed - self.arrival) else None

    def _own_and_later_peak(self, stop: int) -> tuple[int, int] | None:
        passed = self.window.surface_waves_passed
        due_s = passed.timestamp() + self.window.source_duration_s + 3
        first, due = self.onset // self.block, self.trace.index(due_s) // self.block
        level = np.nan_to_num(self.level[: stop // self.block])
        if not first < due < level.size:
            return None
        own, later = first + int(level[first:due].argmax()), due + int(level[due:].argmax())
        lull = windows_of(level[own : later + 1], 3).mean(axis=1).min()
        is_new = level[later] > max(level[own] / 2, 4 * lull, 2 * _ABOVE_NOISE * self.quiet)
        return (own, later) if is_new else None

    def disturbed_before(self) -> bool:
        before = self.level[: self.onset // self.block]
        lowest = before.min(where=np.isfinite(before), initial=np.inf)
        return bool(_largest(before) > max(10 * lowest, self.peak / _ABOVE_NOISE))

    def _still_swaying(self, last: int) -> bool:
        """Long-period waves arrive after the high frequencies have faded."""
        means = in_blocks(self.trace.counts, self.trace.rate_hz)[:last].mean(axis=1)
        sway, first = windows_of(means, 10).std(axis=1), self.onset // self.block
        allowed = max(
            _LONG_PERIOD_END_LEVEL * _largest(sway[first:]),
            _ABOVE_NOISE * _largest(sway[: max(first - 5, 0)]),
        )
        return bool(sway[max(last - 5, 0)] > allowed)

    def after_p(self, index: int) -> str:
        return f"{(index - self.arrival) / self.trace.rate_hz:.0f} s after the P wave"


def _largest(values: Floats) -> float:
    return float(values.max(where=np.isfinite(values), initial=0.0))
