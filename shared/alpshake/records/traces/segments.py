"""Pieces of a channel as files deliver them, and their assembly into one window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Bools, Floats
from alpshake.records.instruments.metadata import ChannelCode, Epoch, StationMetadata
from alpshake.rejections import Rejected, RejectionKind

MAX_WINDOW_SAMPLES = 4_000_000
_SAME_RATE = 1e-4
_NEARLY_ALL = 0.9
# Samples usually fall on whole or half steps from a whole second. Rounding at neither keeps a
# microsecond of jitter from changing which sample is the first.
_ROUNDING = 0.43


@dataclass(frozen=True)
class Segment:
    """Evenly spaced samples from a POSIX time."""

    code: ChannelCode
    start_s: float
    rate_hz: float
    samples: npt.NDArray[Any]
    header: StationMetadata | None = None  # of formats that carry their own metadata
    version: int = 0  # miniSEED's: its qualities R, D, Q and M count as 1 to 4

    @property
    def end_s(self) -> float:
        return self.start_s + self.samples.size / self.rate_hz

    @property
    def epoch(self) -> Epoch | None:
        return self.header.epochs[0] if self.header else None

    def between(self, start_s: float, end_s: float) -> "Segment":
        """A copy of the part inside, which may be empty."""
        first, last = (
            min(
                max(math.floor((t - self.start_s) * self.rate_hz + _ROUNDING), 0), self.samples.size
            )
            for t in (start_s, end_s)
        )
        return replace(
            self,
            start_s=self.start_s + first / self.rate_hz,
            samples=self.samples[first:last].copy(),
        )


@dataclass(frozen=True)
class Trace:
    """A whole window of one channel, in counts; NaN where nothing was recorded."""

    start_s: float
    rate_hz: float
    counts: Floats

    def index(self, time_s: float) -> int:
        return min(max(round((time_s - self.start_s) * self.rate_hz), 0), self.counts.size)

    def time_s(self, index: int) -> float:
        return self.start_s + index / self.rate_hz


def assemble(segments: Sequence[Segment], start_s: float, end_s: float) -> Trace:
    """Lay the segments on one time axis. Repeats must agree; where they differ there is a gap.

    Of versions that differ, such as a raw and a corrected one, the latest is taken by itself,
    unless it is only a part of the record.
    """
    inside = [part for s in segments if (part := s.between(start_s, end_s)).samples.size]
    if not inside:
        raise Rejected(RejectionKind.NO_DATA, "nothing was recorded inside the window")
    trace, disputed = _laid_out(inside, start_s, end_s)
    versions = sorted({segment.version for segment in inside}, reverse=True)
    if disputed.any() and len(versions) > 1:
        each = [_laid_out([s for s in inside if s.version == v], start_s, end_s) for v in versions]
        shares = [np.isfinite(one.counts).mean() for one, _ in each]
        trace, disputed = each[int(np.argmax(np.array(shares) >= _NEARLY_ALL * max(shares)))]
    if disputed.mean() > 0.5:
        raise Rejected(RejectionKind.GAP, "two overlapping versions of the record disagree")
    return trace


def _laid_out(inside: list[Segment], start_s: float, end_s: float) -> tuple[Trace, Bools]:
    """The trace, and where its segments disagree."""
    rate_hz = main_rate_hz(inside)
    size = round((end_s - start_s) * rate_hz)
    if size > MAX_WINDOW_SAMPLES:
        raise Rejected(
            RejectionKind.SAMPLE_RATE, f"the window has over {MAX_WINDOW_SAMPLES:,} samples"
        )
    inside = [s for s in inside if abs(s.rate_hz / rate_hz - 1) < 2 * _SAME_RATE]
    inside.sort(key=lambda s: s.start_s)
    lead = math.ceil((inside[0].start_s - start_s) * rate_hz - _ROUNDING)
    axis_s = inside[0].start_s - lead / rate_hz
    counts, disputed = np.full(size, np.nan), np.zeros(size, dtype=bool)
    for segment in inside:
        first = round((segment.start_s - axis_s) * rate_hz)
        place = counts[first : first + segment.samples.size]
        with np.errstate(invalid="ignore"):
            samples = segment.samples[: place.size].astype(float)
        known = np.isfinite(samples)
        disputed[first : first + place.size] |= known & np.isfinite(place) & (place != samples)
        np.copyto(place, samples, where=known)
    counts[disputed] = np.nan
    return Trace(axis_s, rate_hz, counts), disputed


def main_rate_hz(segments: Sequence[Segment]) -> float:
    """That of the longest segment."""
    return _nominal(max(segments, key=lambda s: (s.end_s - s.start_s, s.rate_hz)).rate_hz)


def runs_of(flags: Bools) -> list[tuple[int, int]]:
    """Start and stop of each stretch of true values.

    >>> runs_of(np.array([True, False, True, True]))
    [(0, 1), (2, 4)]
    """
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _nominal(rate_hz: float) -> float:
    """120 Hz, of the 120.0048 that a rounded sample interval gives."""
    whole = round(rate_hz)
    return float(whole) if abs(whole - rate_hz) < _SAME_RATE * rate_hz else rate_hz
