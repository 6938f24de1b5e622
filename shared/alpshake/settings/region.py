"""The region that selects the Swiss prior, grid and magnitude conversion."""

from typing import Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from alpshake.settings.section import Section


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
