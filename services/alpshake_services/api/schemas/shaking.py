"""Shaking at places."""

from typing import Annotated

from pydantic import Field, field_validator

from alpshake.errors import InputError
from alpshake.event import EventKind, Text
from alpshake.maps import result
from alpshake.measures import (
    MAP_MEASURES,
    MAP_PERIODS_S,
    MAX_PERIOD_S,
    MIN_PERIOD_S,
    STANDARD_DAMPING,
    Measure,
    check_mappable,
    drs,
    psa,
)
from alpshake.places.account import ColumnAccount
from alpshake.places.oscillators import GivenComponent, GivenDamping
from alpshake.text.numbers import to_number
from alpshake.values import Value

MAX_MEASURES = 500
LONGEST_S = MAP_PERIODS_S[-1]

GroundIgnored = Annotated[
    bool, Field(description="The place's `station` or `vs30` could not be applied.")
]


class Question(Value):
    """What is asked for at every place."""

    measures: str = Field("", description="Names with commas between; else those that are mapped.")
    periods: str = Field(
        "", description="From 0.01 to 10 s, with commas between. Adds psa and drs."
    )
    damping: GivenDamping = STANDARD_DAMPING
    component: GivenComponent = "horizontal"

    @field_validator("measures", "periods", mode="before")
    @classmethod
    def _joined(cls, given: object) -> str:
        return ",".join(map(str, given)) if isinstance(given, list) else str(given)

    def standard_measures(self) -> list[Measure]:
        names = self.measures.split(",") if self.measures else []
        for text in self.periods.split(",") if self.periods else ():
            if (period_s := to_number(text)) is None or not MIN_PERIOD_S <= period_s <= LONGEST_S:
                raise InputError(f"period {text[:40]!r}: give seconds from 0.01 to {LONGEST_S:g}")
            names += psa(period_s).name, drs(period_s).name
        if len(names) > MAX_MEASURES:
            raise InputError(f"more than the limit of {MAX_MEASURES} measures, with two a period")
        named = list(map(Measure.parse, names))
        for measure in named:
            check_mappable(measure.variant(self.damping, self.component))
        return list(dict.fromkeys(named if self.measures else (*MAP_MEASURES, *named)))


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
    damping: float = Field(description="Of psa and drs, as a fraction of critical.")
    component: str
    intensity_scale: str = Field(description="With its relation in brackets.")


class Place(result.GivenPlace):
    lon: float = Field(ge=-180, le=360)
    lat: float = Field(ge=-90, le=90)
    name: Text | None = None
    period_s: float | None = Field(
        None, ge=MIN_PERIOD_S, le=MAX_PERIOD_S, description="Adds psa and drs at its own period."
    )
    damping: GivenDamping | None = None
    component: GivenComponent | None = None


class PlaceShaking(Value):
    name: str | None
    lon: float
    lat: float
    repi_km: float = Field(description="From the epicentre.")
    distance_km: float = Field(description="The same as `repi_km`.")
    ground_ignored: GroundIgnored
    damping: float = Field(description="Of psa and drs, as a fraction of critical.")
    component: str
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
