"""What is known of the ground."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from alpshake.settings.section import Section

# The ground of the average station, in m/s: the median of Eurocode 8 ground type B in Cauzzi et
# al. (2011).
AVERAGE_VS30 = 580.0
MIN_VS30, MAX_VS30 = 50.0, 4000.0
Vs30 = Annotated[float, Field(ge=MIN_VS30, le=MAX_VS30)]


class SiteSettings(Section):
    ground: Literal["terrain", "uniform"] = "terrain"
    default_vs30: Vs30 = AVERAGE_VS30  # setting it makes ground uniform
    map: Path | None = None  # else the one that `alpshake sites` installed
    stations: Path | None = None  # a table of Vs30, ground types or profiles
    # What a Vs30, and an amplification grid, count for against the terrain. 1 replaces it.
    vs30_weight: float = Field(0.5, ge=0, le=1)
    grid_weight: float = Field(0.25, ge=0, le=1)

    @model_validator(mode="before")
    @classmethod
    def _uniform_if_a_vs30_is_given(cls, given: Any) -> Any:
        is_given = isinstance(given, dict) and "default_vs30" in given
        return {"ground": "uniform", **given} if is_given else given
