"""Areas in longitude and latitude, and the home region of the service."""

from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field, field_validator, model_validator

from alpshake.geodesy import great_circle_km, wrap_longitude
from alpshake.settings.section import Section

# What holds in an area fades out over this distance, so that no edge is a step in the shaking.
FADING_KM = 50.0


class Box(Section):
    """Bounds in degrees."""

    west: float = Field(ge=-180, le=180)
    east: float = Field(ge=-180, le=180)
    south: float = Field(ge=-90, le=90)
    north: float = Field(ge=-90, le=90)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.west >= self.east or self.south >= self.north:
            raise ValueError("west must be less than east, and south less than north")
        return self

    def contains(self, lon: float, lat: float) -> bool:
        return self.west <= lon <= self.east and self.south <= lat <= self.north

    def distance_km(self, lon: float, lat: float) -> float:
        """To the edge. It is negative inside."""
        lon = float(wrap_longitude(lon, (self.west + self.east) / 2))
        if self.contains(lon, lat):
            edges = [self.west, self.east, lon, lon], [lat, lat, self.south, self.north]
            return -float(great_circle_km(lon, lat, *edges).min())
        nearest = np.clip(lon, self.west, self.east), np.clip(lat, self.south, self.north)
        return float(great_circle_km(lon, lat, *nearest))

    def share_at(self, lon: float, lat: float) -> float:
        """The weight of what holds in the box: 1 inside it, and 0 from `FADING_KM` beyond."""
        return fading(self.distance_km(lon, lat), FADING_KM)


def fading(beyond: float, width: float) -> float:
    """From 1 at a limit to 0 at this far beyond it."""
    return min(max(1 - beyond / width, 0.0), 1.0)


# Switzerland and 20 km or more around it. What holds here has faded at the default region's edge.
AROUND_SWITZERLAND = Box(west=5.7, east=10.8, south=45.5, north=48.05)


class RegionSettings(Box):
    west: float = Field(5.0, ge=-180, le=180)
    east: float = Field(11.5, ge=-180, le=180)
    south: float = Field(45.0, ge=-90, le=90)
    north: float = Field(48.5, ge=-90, le=90)
    time_zone: str = "Europe/Zurich"  # times are shown in it, beside UTC

    @field_validator("time_zone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("must be a time zone such as Europe/Zurich or UTC") from None
        return name
