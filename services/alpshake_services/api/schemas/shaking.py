"""Shaking at places."""

from typing import Annotated

from pydantic import Field

from alpshake.event import EventKind, Text
from alpshake.maps import result
from alpshake.places.account import ColumnAccount
from alpshake.values import Value

GroundIgnored = Annotated[
    bool, Field(description="The place's `station` or `vs30` could not be applied.")
]


class MeasureEstimate(Value):
    median: float
    sigma: float = Field(description="Of the natural logarithm; for intensity, in its own units.")
    p05: float = Field(description="The lower end of the 90% interval.")
    p95: float
    unit: str


class MapIdentity(Value):
    """The map that figures were read from, and what kind of map it is."""

    event_id: str
    version: int
    kind: EventKind
    model_only: bool
    withdrawn: bool
    component: str
    intensity_scale: str = Field(description="With its relation in brackets.")


class Place(result.GivenPlace):
    lon: float = Field(ge=-180, le=360)
    lat: float = Field(ge=-90, le=90)
    name: Text | None = None


class PlaceShaking(Value):
    name: str | None
    lon: float
    lat: float
    repi_km: float = Field(description="From the epicentre.")
    distance_km: float = Field(description="The same as `repi_km`.")
    ground_ignored: GroundIgnored
    measures: dict[str, MeasureEstimate] | None = Field(description="Null outside the map.")


class PointShaking(MapIdentity):
    lon: float
    lat: float
    repi_km: float = Field(description="From the epicentre.")
    distance_km: float = Field(description="The same as `repi_km`.")
    ground_ignored: GroundIgnored
    measures: dict[str, MeasureEstimate]


class PostedPoints(Value):
    points: list[Place]


class ManyPointsShaking(MapIdentity):
    items: list[PlaceShaking] = Field(description="In the order asked.")
    columns: ColumnAccount = Field(description="Which were used, as what, and which ignored.")
    warnings: list[str]
