"""The stretch of a record that holds an earthquake, and the noise before it."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from alpshake.event import Event
from alpshake.geodesy import great_circle_km
from alpshake.settings import Settings

# On the fast side of crust and mantle, so that the real P wave comes no earlier.
_CRUSTAL_P_KM_S = 7.0
_MANTLE_P_KM_S = 8.2
_MANTLE_DELAY_S = 2.0
_SLOW_S_KM_S = 3.0


@dataclass(frozen=True)
class Window:
    """UTC times, in order."""

    start: datetime
    p_arrival: datetime
    s_passed: datetime  # the direct S wave from the whole source; no record may end sooner
    surface_waves_passed: datetime
    end: datetime
    source_duration_s: float
    # Why it may end while the ground still shakes. Only the measures that have settled count then.
    cut_by: Literal["the present", "the next earthquake"] | None = None
    uncut_end: datetime | None = None  # where it would end but for the next earthquake
    starts_in_coda: bool = False  # of the earthquake before

    @property
    def direct_waves_passed(self) -> datetime:
        return self.s_passed + timedelta(seconds=self.source_duration_s / 2)


def source_duration_s(mw: float) -> float:
    """A generous rupture time: about the corner period of a 1 MPa Brune source."""
    return float(2.5 * 10 ** (0.5 * (mw - 5)))


def record_window(event: Event, mw: float, lon: float, lat: float, settings: Settings) -> Window:
    """The window of a station at `lon`, `lat`. It starts and ends on a whole second."""
    options = settings.records
    epicentral_km = float(great_circle_km(event.lon, event.lat, lon, lat))
    distance_km = math.hypot(epicentral_km, max(event.depth_km, 0))
    duration_s = source_duration_s(mw)
    p_s = min(distance_km / _CRUSTAL_P_KM_S, distance_km / _MANTLE_P_KM_S + _MANTLE_DELAY_S)
    surface_s = distance_km / options.surface_wave_km_s + duration_s

    def after_origin(seconds: float) -> datetime:
        return event.time + timedelta(seconds=seconds)

    return Window(
        start=after_origin(p_s - options.pre_event_s).replace(microsecond=0),
        p_arrival=after_origin(p_s),
        s_passed=after_origin(min(distance_km / _SLOW_S_KM_S + duration_s / 2, surface_s)),
        surface_waves_passed=after_origin(surface_s),
        # The coda of a large earthquake outlasts a fixed margin.
        end=after_origin(surface_s + duration_s + options.margin_s + 1).replace(microsecond=0),
        source_duration_s=duration_s,
    )
