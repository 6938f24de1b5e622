"""The grid and the merge."""

from pathlib import Path

from pydantic import Field

from alpshake.intensity import DEFAULT_RELATION, RelationName
from alpshake.settings.region import Box
from alpshake.settings.section import Section


class GridSettings(Box):
    """The home grid. The bounds are cell centres."""

    west: float = Field(5.9, ge=-180, le=180)
    east: float = Field(10.6, ge=-180, le=180)
    south: float = Field(45.8, ge=-90, le=90)
    north: float = Field(47.8, ge=-90, le=90)
    spacing_arcsec: float = Field(30, ge=1, le=3600)
    whole_from_mw: float = Field(3.0, ge=-2, le=4)  # a smaller event gets the part that it shook

    def for_region(self, region: Box) -> "GridSettings":
        """Without bounds of its own, it follows a region that was moved off Switzerland."""
        bounds = set(Box.model_fields)
        holds_it = region.contains(self.west, self.south) and region.contains(self.east, self.north)
        if holds_it or bounds & self.model_fields_set:
            return self
        return self.model_copy(update=region.model_dump(include=bounds))


class MapSettings(Section):
    grid: GridSettings = GridSettings()
    calibration: Path | None = None  # written by `alpshake calibrate`; else the shipped Swiss one
    outlier_sigmas: float = Field(4.0, ge=2)
    intensity: RelationName = DEFAULT_RELATION  # how intensity follows from PGV
    felt_reports: bool = True  # else they are listed, and not used
    max_stations: int = Field(2500, ge=1, le=4000)  # memory grows with its square
