"""Whether a record that was rejected holds the earthquake at another time."""

from collections.abc import Sequence

import numpy as np

from alpshake.records.traces.envelope import block_samples, envelope, windows_of
from alpshake.records.traces.segments import Segment, assemble
from alpshake.records.traces.window import Window
from alpshake.rejections import Rejected, Rejection, RejectionKind

SEARCH_S = 180.0  # on each side of the window
_SYMPTOMS = (
    RejectionKind.SECOND_EARTHQUAKE,
    RejectionKind.NOISE,
    RejectionKind.TRUNCATED,
    RejectionKind.NO_DATA,
)
_MIN_ERROR_S = 12.0  # a poor origin explains less
_ABOVE_QUIET = 3.0
_CLEAR_PEAK = 10.0
_MIN_SHAKING_BLOCKS = 5
_NEW_RISE = 3.0


def with_clock_named(reason: Rejection, segments: Sequence[Segment], window: Window) -> Rejection:
    """The reason, or the clock error of which it is a symptom."""
    if reason.kind not in _SYMPTOMS:
        return reason
    is_cut = reason.kind is RejectionKind.TRUNCATED
    if (error_s := _error_s(segments, window, is_cut)) is not None:
        side = "late" if error_s > 0 else "early"
        return Rejection(
            RejectionKind.CLOCK,
            f"the shaking comes about {abs(error_s):.0f} s {side}; the station's clock or "
            "the origin time is wrong, or it is another earthquake's",
        )
    if reason.kind is RejectionKind.NO_DATA:
        # The kind stays, since the right data may still arrive.
        after_s = min(segment.start_s for segment in segments) - window.end.timestamp()
        before_s = window.start.timestamp() - max(segment.end_s for segment in segments)
        if max(after_s, before_s) > 0:
            side = (
                f"starts {after_s:.0f} s after" if after_s > 0 else f"ends {before_s:.0f} s before"
            )
            return reason.adding(f"; the record {side} it, so its clock may be wrong")
    return reason


def _error_s(segments: Sequence[Segment], window: Window, is_cut: bool) -> float | None:
    """How long after the P wave the strongest shaking starts, if none starts when it is due."""
    try:
        trace = assemble(
            segments, window.start.timestamp() - SEARCH_S, window.end.timestamp() + SEARCH_S
        )
    except Rejected:
        return None
    block = block_samples(trace.rate_hz)
    level = np.median(windows_of(envelope(trace.counts, trace.rate_hz, False), 3), axis=1)
    known = np.sort(level[level > 0])
    if not known.size or known[-1] < _CLEAR_PEAK * (quiet := known[known.size // 10]):
        return None
    peak, is_shaking = int(np.nanargmax(level)), level > _ABOVE_QUIET * quiet
    calm = np.flatnonzero(windows_of(level[: peak + 1], 3).max(axis=1) <= _ABOVE_QUIET * quiet)
    if not calm.size:
        return None
    onset = int(calm[-1]) + 2
    lasts = np.count_nonzero(is_shaking[onset : peak + 30]) >= _MIN_SHAKING_BLOCKS
    error_s = trace.time_s(onset * block) - window.p_arrival.timestamp()
    if not lasts or abs(error_s) < _MIN_ERROR_S or np.isnan(level[onset:peak]).any():
        return None
    due, passed = (
        trace.index(time.timestamp()) // block
        for time in (window.p_arrival, window.surface_waves_passed)
    )
    if error_s > 0:
        noise = max(_ABOVE_QUIET * quiet, 1.5 * np.fmax.reduce(level[:due], initial=0))
        is_missing = peak > passed and not (level[due : min(onset, passed + 3)] > noise).any()
    elif is_cut and peak >= due - _MIN_ERROR_S:
        is_missing = False  # it stops in shaking that is on time, and the rest may still arrive
    else:
        coda = level[max(peak, due - 3) : passed + 3]
        is_missing = not (coda > _NEW_RISE * np.fmin.accumulate(coda)).any()
    return error_s if is_missing else None
