"""What is known about a channel, whichever format said it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from alpshake.observations import instrument_code, sensor_name
from alpshake.records.instruments.response import Response


class ChannelCode(NamedTuple):
    network: str
    station: str
    location: str
    channel: str

    @classmethod
    def tidied(cls, network: str, station: str, location: str, channel: str) -> "ChannelCode":
        """Printable and upper case, with `--` as the blank location that it stands for."""
        network, station, location, channel = (
            "".join(c for c in part if c.isprintable()).strip().upper()[:16]
            for part in (network, station, location, channel)
        )
        return cls(network, station, "" if location == "--" else location, channel)

    @property
    def instrument(self) -> str:
        return instrument_code(self.channel)

    @property
    def sensor(self) -> str:
        return sensor_name(self.location, self.channel)

    def __str__(self) -> str:
        return ".".join(self)


@dataclass(frozen=True)
class Epoch:
    """A channel between two POSIX times."""

    code: ChannelCode
    lon: float
    lat: float
    response: Response | None = None
    start_s: float = -math.inf
    end_s: float = math.inf
    elevation_m: float | None = None
    depth_m: float = 0.0
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    description: str = ""
    sensor: str = ""  # its make, in the operator's words
    # Set by formats whose samples an agency has already corrected and filtered.
    provider_highpass_s: float | None = None
    rate_hz: float | None = None
    notes: tuple[str, ...] = ()  # what was corrected
    damage: str = ""  # why the channel's description could not be read


@dataclass
class StationMetadata:
    """One epoch of a station, with those of its channels."""

    network: str
    station: str
    lon: float
    lat: float
    name: str = ""
    elevation_m: float | None = None
    start_s: float = -math.inf
    end_s: float = math.inf
    epochs: list[Epoch] = field(default_factory=list)
