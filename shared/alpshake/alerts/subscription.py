"""What a subscriber asks to be told: where, of how much shaking, and by which way."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from alpshake.impact.facility import (
    MAX_FACILITIES,
    ONLY_LEVEL,
    Criteria,
    Facility,
    Lat,
    Level,
    Levels,
    Lon,
    MeasureName,
    Name,
    Strict,
    Threshold,
)
from alpshake.measures import STANDARD_DAMPING, Measure
from alpshake.places.oscillators import GivenComponent, GivenDamping
from alpshake.settings.region import Box
from alpshake.translatable import Language

if TYPE_CHECKING:
    from shapely import MultiPolygon

FORMAT_VERSION = 1
MAX_SUBSCRIPTIONS = 10_000
MAX_VERTICES = 100_000
MAX_NOTIFY_TARGETS = 10
WEBHOOK = "webhook"  # the name of that channel
# The fields that decide which levels a map gives. The others say how the owner is told.
WATCHLIST = (
    *("measure", "damping", "component", "threshold", "levels", "probability"),
    *("sites", "site_ids", "area"),
)


Ring = Annotated[tuple[tuple[Lon, Lat], ...], Field(min_length=3)]
Polygon = Annotated[tuple[Ring, ...], Field(min_length=1)]  # the outline, then any holes
Target = Annotated[str, Field(min_length=1, max_length=2000)]
Severity = Literal["Extreme", "Severe", "Moderate", "Minor", "Unknown"]
# Kinds of message that a subscriber gets only on request.
Extra = Literal["final", "below", "outage"]


class Area(Strict):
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


class Terms(Strict):
    """A subscription's fields, each checked on its own."""

    name: Name
    measure: MeasureName
    damping: GivenDamping = STANDARD_DAMPING
    component: GivenComponent = "horizontal"
    threshold: Threshold = Field(description="In the measure's unit. Of levels, the lowest.")
    levels: Levels = Field((), description="In place of one threshold; the lowest first.")
    probability: float = Field(0.5, gt=0, lt=1, description="A fraction: 0.2 is 20%.")
    sites: tuple[Facility, ...] = Field((), max_length=MAX_FACILITIES)
    area: Area | None = None
    webhook: Target | None = Field(None, repr=False, description="Receives signed JSON.")
    notify: tuple[Target, ...] = Field(
        (), max_length=MAX_NOTIFY_TARGETS, repr=False, description="Apprise URLs, for mail or chat."
    )
    drills: bool = Field(False, description="Also send simulated events and scenarios.")
    public: bool = Field(False, description="Show the messages, with the sites, in the open feed.")
    severity: Severity = Field("Unknown", description="What passing the threshold means, for CAP.")
    language: Language | None = Field(None, description="Else that of the service's settings.")
    also: tuple[Extra, ...] | None = Field(
        None,
        max_length=3,
        description="Further kinds of message. Unless given: `final`, if there are levels, or "
        "people to notify and no webhook.",
    )

    @model_validator(mode="before")
    @classmethod
    def _lowest_level_as_threshold(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("threshold") is not None:
            return given
        with suppress(LookupError, TypeError, ValueError):
            lowest = dict(given["levels"][0])["threshold"]
            return given | {"threshold": lowest}
        return given


class Subscription(Terms):
    """For example: drs_3 over 2 cm at this dam, with a probability over 20%."""

    # One for each site, once the list has been replaced. Until then their numbers serve.
    site_ids: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _can_be_passed(self) -> Self:
        if bool(self.sites) == (self.area is not None):
            raise ValueError("give either sites or an area")
        if self.levels and self.levels[0].threshold != self.threshold:
            raise ValueError("give a threshold or levels, not both")
        self.criteria.check(self.sites)
        return self

    @property
    def sites_by_id(self) -> dict[str, Facility]:
        ids = self.site_ids or map(str, range(len(self.sites)))
        return dict(zip(ids, self.sites, strict=True))

    @property
    def criteria(self) -> Criteria:
        levels = self.levels or (Level(name=ONLY_LEVEL, threshold=self.threshold),)
        common = self.model_dump(include={"measure", "damping", "component", "probability"})
        return Criteria(levels=levels, **common)

    @property
    def variant(self) -> Measure:
        return Measure.parse(self.measure).variant(self.damping, self.component)

    @property
    def extras(self) -> tuple[Extra, ...]:
        if self.also is not None:
            return self.also
        has_levels = self.levels or any(site.levels for site in self.sites)
        return ("final",) if has_levels or (self.notify and not self.webhook) else ()

    @property
    def targets(self) -> dict[str, str]:
        """Each URL by the name of its channel. Names may be logged; URLs hold passwords."""
        webhook = {WEBHOOK: self.webhook} if self.webhook else {}
        return webhook | {f"notify-{n}": url for n, url in enumerate(self.notify, start=1)}

    def notices(self, region: Box) -> Iterator[str]:
        """Why its owner might wait in vain. `region` is where earthquakes are listened for."""
        import shapely

        unwatched = "outside the region, where the listener takes only large earthquakes or none"
        if outside := [site.name for site in self.sites if not region.contains(site.lon, site.lat)]:
            yield (
                f"{len(outside)} of {len(self.sites)} sites, {outside[0]} first, lie {unwatched}; "
                "are longitude and latitude swapped?"
            )
        watched = shapely.box(region.west, region.south, region.east, region.north)
        if self.area and not watched.covers(self.area.shape().envelope):
            yield f"all or part of the area lies {unwatched}"
        if not self.targets:
            yield "there is no webhook and nothing to notify, so messages go to the CAP feed alone"
