"""What a subscriber asks to be told: where, of how much shaking, and by which way."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from alpshake.errors import InputError
from alpshake.event import Text
from alpshake.maps.result import Place
from alpshake.measures import INTENSITY, MAP_MEASURES, Measure
from alpshake.settings.region import Box
from alpshake.values import Value

if TYPE_CHECKING:
    from shapely import MultiPolygon

FORMAT_VERSION = 1
MAX_SUBSCRIPTIONS = 10_000
MAX_SITES = 10_000
MAX_VERTICES = 100_000
MAX_NOTIFY_TARGETS = 10
WEBHOOK = "webhook"  # the name of that channel


def _named(text: str) -> str:
    if not text:
        raise ValueError("a name must not be blank")
    return text


def _mapped(name: str) -> str:
    measure = Measure.parse(name)
    if measure not in MAP_MEASURES:
        raise InputError(f"maps do not carry {measure}: use {', '.join(map(str, MAP_MEASURES))}")
    return measure.name


Name = Annotated[Text, AfterValidator(_named)]
Lon = Annotated[float, Field(ge=-180, le=180)]
Lat = Annotated[float, Field(ge=-90, le=90)]
Threshold = Annotated[float, Field(ge=1e-9, le=1e6)]
Ring = Annotated[tuple[tuple[Lon, Lat], ...], Field(min_length=3)]
Polygon = Annotated[tuple[Ring, ...], Field(min_length=1)]  # the outline, then any holes
Target = Annotated[str, Field(min_length=1, max_length=2000)]
Severity = Literal["Extreme", "Severe", "Moderate", "Minor", "Unknown"]


class _Strict(Value):
    """A misspelt key must not become a default, nor a target's password an error's text."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)


def _coordinates(site: dict[str, Any]) -> str:
    return f"{site['lon']:.4f}, {site['lat']:.4f}" if site.keys() >= {"lon", "lat"} else ""


class Site(_Strict, Place):
    lon: Lon
    lat: Lat
    name: Name = Field(default_factory=_coordinates, description="Else its coordinates.")
    threshold: Threshold | None = Field(None, description="Replaces the subscription's.")


class Area(_Strict):
    """A GeoJSON MultiPolygon, in degrees."""

    type: Literal["MultiPolygon"] = "MultiPolygon"
    coordinates: tuple[Polygon, ...] = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _from_one_polygon(cls, geometry: object) -> object:
        if isinstance(geometry, dict) and geometry.get("type") == "Polygon":
            return {"coordinates": [geometry.get("coordinates")]}
        return geometry

    @model_validator(mode="after")
    def _encloses_something(self) -> Self:
        import shapely

        if sum(len(ring) for polygon in self.coordinates for ring in polygon) > MAX_VERTICES:
            raise ValueError(f"the area has more than the limit of {MAX_VERTICES:,} vertices")
        # One by one, since parts may touch or overlap, as neighbouring cantons do.
        for polygon in self.shape().geoms:
            if not polygon.is_valid:
                raise ValueError(f"not a valid polygon: {shapely.is_valid_reason(polygon)}")
        return self

    def shape(self) -> "MultiPolygon":
        import shapely

        return shapely.MultiPolygon([(rings[0], rings[1:]) for rings in self.coordinates])


class Terms(_Strict):
    """A subscription's fields, each checked on its own."""

    name: Name
    measure: Annotated[str, Field(max_length=20), AfterValidator(_mapped)]
    threshold: Threshold = Field(description="In the measure's unit.")
    probability: float = Field(0.5, gt=0, lt=1, description="A fraction: 0.2 is 20%.")
    sites: tuple[Site, ...] = Field((), max_length=MAX_SITES)
    area: Area | None = None
    webhook: Target | None = Field(None, repr=False, description="Receives signed JSON.")
    notify: tuple[Target, ...] = Field(
        (), max_length=MAX_NOTIFY_TARGETS, repr=False, description="Apprise URLs, for mail or chat."
    )
    drills: bool = Field(False, description="Also send simulated events and scenarios.")
    public: bool = Field(False, description="Show the messages, with the sites, in the open feed.")
    severity: Severity = Field("Unknown", description="What passing the threshold means, for CAP.")


class Subscription(Terms):
    """For example: drs_3 over 2 cm at this dam, with a probability over 20%."""

    @model_validator(mode="after")
    def _can_be_passed(self) -> Self:
        if bool(self.sites) == (self.area is not None):
            raise ValueError("give either sites or an area")
        thresholds = [self.threshold, *(site.threshold for site in self.sites if site.threshold)]
        if self.measure == INTENSITY.name and not all(1 < value <= 10 for value in thresholds):
            raise ValueError("a threshold of intensity must be over 1 and at most 10")
        return self

    @property
    def targets(self) -> dict[str, str]:
        """Each URL by the name of its channel. Names may be logged; URLs hold passwords."""
        webhook = {WEBHOOK: self.webhook} if self.webhook else {}
        return webhook | {f"notify-{n}": url for n, url in enumerate(self.notify, start=1)}

    def notices(self, grid: Box) -> Iterator[str]:
        """Why its owner might wait in vain. `grid` is what the maps of the region cover."""
        import shapely

        unmapped = "outside the region's maps, so earthquakes in the region raise no alert there"
        if outside := [site.name for site in self.sites if not grid.contains(site.lon, site.lat)]:
            yield (
                f"{len(outside)} of {len(self.sites)} sites, {outside[0]} first, lie {unmapped}; "
                "are longitude and latitude swapped?"
            )
        mapped = shapely.box(grid.west, grid.south, grid.east, grid.north)
        if self.area and not mapped.covers(self.area.shape().envelope):
            yield f"all or part of the area lies {unmapped}"
        if not self.targets:
            yield "there is no webhook and nothing to notify, so messages go to the CAP feed alone"
