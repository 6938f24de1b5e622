"""The contents of `exposure.json`."""

from pydantic import Field

from alpshake.event import EventKind
from alpshake.impact.regions.population import Basis, Region
from alpshake.intensity import FAENZA_MICHELINI
from alpshake.values import Value


class RegionExposure(Region):
    """Its lists have the degrees I to X. Those of `people` add up to the residents on the map."""

    residents: int = Field(description="Those who are counted here.")
    off_map: int = Field(description="Those of them who live beyond the grid.")
    max_intensity: float | None = Field(description="The greatest median where people live.")
    people: list[int] = Field(description="Expected in each degree.")
    low: list[int] = Field(description="With `high`, the 90% range of each.")
    high: list[int]


class Exposure(Value):
    basis: Basis = Field(description="Whose numbers of people these are.")
    share_counted: float | None = Field(description="Of the residents of Switzerland.")
    total: RegionExposure
    cantons: list[RegionExposure] = Field(description="Sums of the regions, most shaken first.")
    switzerland: RegionExposure | None = Field(None, description="The sum of the cantons.")
    regions: list[RegionExposure] = Field(
        description="They add up to the total: municipalities, installed regions and countries, "
        "the most shaken first."
    )
    intensity_scale: str = Field(FAENZA_MICHELINI.label, description="With its relation.")
    event_kind: EventKind | None = Field(None, description="Maps of earlier releases lack it.")

    @property
    def sums(self) -> list[RegionExposure]:
        return [*self.cantons, *filter(None, [self.switzerland]), self.total]
