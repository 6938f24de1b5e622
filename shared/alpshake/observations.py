"""What a station saw of an earthquake, or the reason why it is of no use.

Amplitudes are keyed by measure name (`pga`, `pgv`, `pgd`, `psa_T`) in the units of
`alpshake.measures`. DRS is derived from PSA when it is shown.
"""

from typing import Literal

from alpshake.rejections import Rejectable
from alpshake.values import Value

Amplitudes = dict[str, float]


class TracePreview(Value):
    """Processed acceleration, thinned for drawing: the extremes of each time step, in cm/s²."""

    start_s: float  # after the origin time
    step_s: float
    low: tuple[float, ...]
    high: tuple[float, ...]


class ChannelObservation(Rejectable):
    """One component. Values are kept whenever they can be computed, even if it is rejected."""

    network: str
    station: str
    location: str = ""
    channel: str
    horizontal: bool = True
    highpass_s: float | None = None
    notes: tuple[str, ...] = ()  # what was odd, but did not reject it
    values: Amplitudes = {}
    noise: Amplitudes = {}  # the same measures of the pre-event window
    unusable: tuple[str, ...] = ()  # values lost in noise, or outside the record's band
    unchecked: tuple[str, ...] = ()  # values with too short a pre-event window to test
    too_short: tuple[str, ...] = ()  # unusable values that a longer record might give
    max_usable_period_s: float | None = None
    preview: TracePreview | None = None


class StationObservation(Rejectable):
    """The one observation that a station gives the map."""

    network: str
    station: str
    lon: float | None = None  # unknown without metadata, and then there is a reason
    lat: float | None = None
    name: str = ""
    sensor: str = ""  # location and instrument, such as "00.HN" or "HH"
    # "records" were processed here; "peaks" by another agency, with its own filter.
    basis: Literal["records", "peaks"] = "records"
    provider: str = ""  # the data centre or file
    highpass_s: float | None = None
    notes: tuple[str, ...] = ()
    values: Amplitudes = {}  # geometric mean of the horizontals; usable ordinates only
    unusable: Amplitudes = {}  # computed, but too noisy or from a rejected sensor
    noise: Amplitudes = {}
    unchecked: tuple[str, ...] = ()  # ordinates with too short a pre-event window to test
    # By component and measure: the spectrum at each of `MEASURED_DAMPINGS` over that at 5%.
    damping_ratios: dict[str, dict[str, tuple[float, float, float]]] = {}
    horizontals: int = 2  # a lone horizontal counts, with more variance
    channels: tuple[ChannelObservation, ...] = ()
    provisional: bool = False  # from the first part of a record; its peaks may be exceeded
    carried_over: bool = False  # from earlier processing; its first note says why

    @property
    def id(self) -> str:
        return f"{self.network}.{self.station}"

    @property
    def sensor_channels(self) -> tuple[ChannelObservation, ...]:
        """The channels of the chosen sensor, good or not."""
        return tuple(c for c in self.channels if sensor_name(c.location, c.channel) == self.sensor)


def instrument_code(channel: str) -> str:
    """`HH` of `HHZ`. K-NET's `EW` has none, and KiK-net's `EW2` only a level."""
    if channel[:2] in ("EW", "NS", "UD") and channel[2:] in ("", "1", "2"):
        return f"ACC{channel[2:]}"
    return channel[:-1]


def sensor_name(location: str, channel: str) -> str:
    """Location and instrument, such as `00.HN` or `HH`."""
    return f"{location}.{instrument_code(channel)}" if location else instrument_code(channel)
