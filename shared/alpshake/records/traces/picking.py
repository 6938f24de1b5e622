"""A window found in the records themselves, for when no origin is given."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from alpshake.arrays import Floats
from alpshake.records.traces.envelope import block_samples, envelope, windows_of
from alpshake.records.traces.segments import Segment
from alpshake.records.traces.window import Window, source_duration_s
from alpshake.settings.records import RecordSettings

_LONGEST_LEAD_BLOCKS = 300  # from the P wave to the peak
_ABOVE_QUIET = 2.5


def pick_window(segments: Sequence[Segment], mw: float, options: RecordSettings) -> Window:
    """Around the strongest shaking at a station: the median of what its channels show."""
    strongest = {s.code: s for s in sorted(segments, key=_strength)}
    fastest = max(s.rate_hz for s in strongest.values())
    picks = [_onset_and_peak(s) for s in strongest.values() if s.rate_hz >= min(fastest, 10)]
    onset_s, peak_s = sorted(picks, key=lambda pick: pick[1])[(len(picks) - 1) // 2]
    # Horizontals may show the P wave later than the vertical does.
    onset_s = min(onset for onset, peak in picks if abs(peak - peak_s) <= peak_s - onset_s + 5)
    duration_s = source_duration_s(mw)
    passed_s = peak_s + (peak_s - onset_s) / 2 + duration_s
    times_s = (
        round(onset_s - options.pre_event_s),
        onset_s,
        peak_s + 1,
        passed_s,
        round(passed_s + (peak_s - onset_s) + duration_s + 2 * options.margin_s + 1),
    )
    start, p_arrival, s_passed, passed, end = (datetime.fromtimestamp(t, UTC) for t in times_s)
    return Window(start, p_arrival, s_passed, passed, end, duration_s)


def _level(segment: Segment) -> Floats:
    """The envelope, with single disturbed seconds removed."""
    with np.errstate(all="ignore"):
        level = np.nan_to_num(envelope(segment.samples.astype(float), segment.rate_hz, False))
    return np.sort(windows_of(level, 3), axis=1)[:, 1] if level.size else np.zeros(1)


def _strength(segment: Segment) -> float:
    return float(_level(segment).max())


def _onset_and_peak(segment: Segment) -> tuple[float, float]:
    level = _level(segment)
    peak = int(level.argmax())
    first = max(peak - _LONGEST_LEAD_BLOCKS, 0)
    lead = level[first : peak + 1]
    quiet = np.sort(lead)[min(4, lead.size // 10)]
    calm = np.flatnonzero(windows_of(lead, 3).max(axis=1) <= _ABOVE_QUIET * quiet)
    onset = first + (int(calm[-1]) if calm.size else 0)
    block_s = block_samples(segment.rate_hz) / segment.rate_hz
    return segment.start_s + onset * block_s, segment.start_s + peak * block_s
