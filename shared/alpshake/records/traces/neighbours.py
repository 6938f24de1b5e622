"""A station's window among the other earthquakes of a sequence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from alpshake.event import Event
from alpshake.geodesy import great_circle_km
from alpshake.records.traces.window import Window, record_window
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind
from alpshake.settings import Settings

# Peaks scale roughly so with magnitude and distance, which is enough to compare two earthquakes.
_LOG10_PER_MAGNITUDE, _SPREADING, _NEAR_SOURCE_KM = 0.7, 1.3, 5.0
# The other earthquake's expected peaks over this one's.
_NEGLIGIBLE, _RIVAL = 0.2, 0.5
# Origins this close are two reports of one earthquake.
_SAME_TIME, _SAME_KM = timedelta(seconds=5), 50.0
_GUARD = timedelta(seconds=1)
_SHORTEST_NOISE, _ENOUGH_NOISE = timedelta(seconds=5), timedelta(seconds=20)


@dataclass(frozen=True)
class Quake:
    event: Event
    mw: float

    def window_at(self, lon: float, lat: float, settings: Settings) -> Window:
        return record_window(self.event, self.mw, lon, lat, settings)

    def log10_peak(self, lon: float, lat: float) -> float:
        """Up to a constant."""
        across_km = float(great_circle_km(self.event.lon, self.event.lat, lon, lat))
        distance_km = math.hypot(across_km, self.event.depth_km, _NEAR_SOURCE_KM)
        return _LOG10_PER_MAGNITUDE * self.mw - _SPREADING * math.log10(distance_km)

    def __str__(self) -> str:
        return f"the M {self.event.magnitude:.1f} of {self.event.time:%H:%M:%S} UTC"


@dataclass(frozen=True)
class Apart:
    """What is left of a window once the other earthquakes are kept out of it."""

    window: Window
    fault: Rejection = NOT_REJECTED
    notes: tuple[str, ...] = ()


def window_apart(
    own: Quake, neighbours: Sequence[Quake], lon: float, lat: float, settings: Settings
) -> Apart:
    whole = own.window_at(lon, lat, settings)
    window, notes = whole, []
    for other in neighbours:
        share = 10 ** (other.log10_peak(lon, lat) - own.log10_peak(lon, lat))
        theirs = other.window_at(lon, lat, settings)
        is_elsewhen = theirs.p_arrival >= window.end or theirs.end <= window.start
        if share < _NEGLIGIBLE or is_elsewhen or _is_the_same(own.event, other.event):
            continue
        if theirs.p_arrival - _GUARD >= whole.s_passed:
            end = theirs.p_arrival - _GUARD
            window = replace(window, end=end, cut_by="the next earthquake", uncut_end=whole.end)
            notes.append(f"the record is ended before {other}")
        elif theirs.surface_waves_passed <= whole.p_arrival - _SHORTEST_NOISE:
            # Its coda only falls, so the last of it is the noise to test against.
            calm = theirs.surface_waves_passed + timedelta(seconds=theirs.source_duration_s)
            start = max(window.start, min(calm, whole.p_arrival - _ENOUGH_NOISE))
            window = replace(window, start=start, starts_in_coda=True)
            notes.append(f"the coda of {other} counts as noise")
        elif share >= _RIVAL:
            detail = f"the waves of {other} arrive together with this one's"
            return Apart(whole, Rejection(RejectionKind.SECOND_EARTHQUAKE, detail))
        else:
            notes.append(f"the record also holds {other}, which is weaker here")
    return Apart(window, notes=tuple(notes))


def _is_the_same(one: Event, other: Event) -> bool:
    is_near = great_circle_km(one.lon, one.lat, other.lon, other.lat) <= _SAME_KM
    return bool(is_near and abs(one.time - other.time) < _SAME_TIME)
