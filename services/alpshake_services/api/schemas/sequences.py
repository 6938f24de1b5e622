"""A main shock with its foreshocks and aftershocks, and their greatest shaking."""

from pydantic import Field

from alpshake.event import EventKind, UtcTime
from alpshake.store.maps.sequence import MapState
from alpshake.store.views import Status
from alpshake.values import Value


class SequenceEarthquake(Value):
    id: str
    time: UtcTime
    magnitude: float
    magnitude_type: str
    mw: float
    place: str
    kind: EventKind
    status: Status
    map: MapState = Field(description="Unless it is `current`, the shaking is not assessed.")
    version: int | None
    model_only: bool | None
    stations_provisional: int
    max_intensity: float | None
    intensity_scale: str | None


class EarthquakeSequence(Value):
    earthquakes: list[SequenceEarthquake] = Field(description="The largest first.")


class GreatestMeasure(Value):
    median: float
    sigma: float = Field(description="On that earthquake's map.")
    unit: str
    event_id: str
    version: int
    ground_ignored: bool


class GreatestAtPlace(Value):
    name: str | None
    lon: float
    lat: float
    complete: bool = Field(description="If false, the shaking may have been greater.")
    earthquakes_not_assessed: int = Field(description="No current map of theirs reaches it.")
    measures: dict[str, GreatestMeasure] | None = Field(description="Null if no map reaches it.")


class GreatestInTown(GreatestAtPlace):
    country: str
    canton: str
    other_names: tuple[str, ...]
    population: int


class SequenceShaking(EarthquakeSequence):
    items: list[GreatestAtPlace] = Field(description="In the order asked.")
    warnings: list[str] = []


class SequenceTowns(EarthquakeSequence):
    items: list[GreatestInTown] = Field(description="The most shaken first.")
