"""The components of one instrument, and the choice between a station's instruments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from alpshake.geodesy import great_circle_km
from alpshake.measures import BASE_MEASURES
from alpshake.records.checks.clipping import BROADBAND_LIMIT_M_S
from alpshake.records.instruments.instrument import Instrument
from alpshake.records.instruments.orientation import azimuth_deg
from alpshake.records.sensors.channel import Channel
from alpshake.rejections import CURED_BY_LATER_DATA, RejectionKind

_PARALLEL_DEG = 10.0
_SAME_SITE_KM = 0.1
_SAME_DEPTH_M = 5.0
_SURFACE_M = 3.0
_AMPLE_RATE_HZ = 80.0
_WEAK_MOTION_GAIN = 1e8  # counts per m/s, above those of velocity sensors for strong motion
_WEAK_MOTION_CM_S = 0.5  # well inside the linear range of a broadband seismometer


@dataclass(frozen=True)
class Sensor:
    name: str
    channels: list[Channel]

    @property
    def horizontals(self) -> list[Channel]:
        """The good ones; of a set with both E, N and 1, 2, the first pair."""
        good = [channel for channel in self.channels if channel.horizontal and not channel.reason]
        named = [channel for channel in good if channel.code.channel.endswith(("E", "N"))]
        return (named if len(good) > 2 and len(named) == 2 else good)[:2]

    @property
    def instrument(self) -> Instrument | None:
        return next((c.record.instrument for c in self.channels if c.record), None)

    @property
    def usable(self) -> set[str]:
        """The measures that every good horizontal can give."""
        each = [set(channel.usable) for channel in self.horizontals]
        return set.intersection(*each) if each else set()

    @property
    def may_be_saturated(self) -> bool:
        """A seismometer can leave its linear range with no flat top to show for it."""
        if self.instrument is None or self.instrument.order != 1:
            return False
        pgv_m_s = max(channel.values.get("pgv", 0) for channel in self.channels) / 100
        lowest, highest = BROADBAND_LIMIT_M_S
        # The pulse that saturation leaves can make the velocity seem far larger than the limit.
        return pgv_m_s >= lowest and (
            pgv_m_s <= highest or self.instrument.gain > _WEAK_MOTION_GAIN
        )

    def shares_transducer(self, other: "Sensor") -> bool:
        """Whether both are streams of one sensor at different rates, as HH and BH usually are."""
        mine, theirs = self.instrument, other.instrument
        a, b = self.channels[0].code, other.channels[0].code
        return (
            mine is not None
            and theirs is not None
            and (a.location, a.channel[1:2], mine.order)
            == (b.location, b.channel[1:2], theirs.order)
            and math.isclose(mine.gain, theirs.gain, rel_tol=0.1)
        )

    def stands_beside(self, other: "Sensor") -> bool:
        if not self.horizontals or not other.horizontals:
            return False
        a, b = self.horizontals[0], other.horizontals[0]
        assert a.epoch and b.epoch
        apart_km = great_circle_km(a.epoch.lon, a.epoch.lat, b.epoch.lon, b.epoch.lat)
        return bool(apart_km <= _SAME_SITE_KM and abs(a.depth_m - b.depth_m) <= _SAME_DEPTH_M)

    def parallel_components(self, other: "Sensor") -> list[tuple[Channel, Channel]]:
        return [
            (mine, theirs)
            for mine in self.horizontals
            for theirs in other.horizontals
            if (angle := angle_between_deg(mine, theirs)) is not None and angle <= _PARALLEL_DEG
        ]


def angle_between_deg(one: Channel, other: Channel) -> float | None:
    """From 0 (parallel) to 90, if both azimuths are known."""
    a, b = (azimuth_deg(channel.epoch) if channel.epoch else None for channel in (one, other))
    return None if a is None or b is None else abs((a - b + 90) % 180 - 90)


def choose_sensor(sensors: Sequence[Sensor]) -> Sensor:
    """The best after the checks. If none is good, the one whose fault says the most."""
    return max(sensors, key=_merit)


def _merit(sensor: Sensor) -> tuple[float, ...]:
    good = sensor.horizontals
    measures = len(sensor.usable & {measure.name for measure in BASE_MEASURES})
    channel = (good or [c for c in sensor.channels if c.horizontal] or sensor.channels)[0]
    rate_hz = channel.record.rate_hz if channel.record else 0.0
    if not measures:
        # A sensor that later data could cure comes first, so that the station is tried again.
        waiting = channel.reason.kind in CURED_BY_LATER_DATA
        excluded = channel.reason.kind is RejectionKind.EXCLUDED
        return (0, channel.horizontal, not excluded, waiting, bool(channel.values), rate_hz)
    is_seismometer = sensor.instrument is not None and not sensor.instrument.is_accelerometer
    is_weak = max(c.values["pgv"] for c in good) < _WEAK_MOTION_CM_S
    return (
        len(good),
        abs(channel.depth_m) <= _SURFACE_M,
        not sensor.may_be_saturated,
        measures,
        min(rate_hz, _AMPLE_RATE_HZ),
        is_seismometer == is_weak,
        -abs(channel.depth_m),
        rate_hz,
    )
