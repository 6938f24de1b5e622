"""A facility, and the levels of shaking at which its owner wants to act."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from alpshake.event import Text
from alpshake.maps.result import GivenPlace
from alpshake.measures import (
    INTENSITY,
    MAX_PERIOD_S,
    MIN_PERIOD_S,
    STANDARD_DAMPING,
    Component,
    Measure,
    Oscillator,
    check_mappable,
)
from alpshake.places.oscillators import GivenComponent, GivenDamping
from alpshake.translatable import N_
from alpshake.values import Value

MAX_FACILITIES = 10_000
MAX_LEVELS = 3

measure_named = lru_cache(maxsize=4096)(Measure.parse)


@lru_cache(maxsize=4096)
def _variant(name: str, damping: float, component: Component) -> Measure:
    return measure_named(name).variant(damping, component)


def _named(text: str) -> str:
    if not text:
        raise ValueError("a name must not be blank")
    return text


def _of_a_mapped_kind(name: str) -> str:
    if not (measure := measure_named(name)).is_spectral:
        check_mappable(measure)
    return measure.name


def _at_a_mapped_period(name: str) -> str:
    check_mappable(measure_named(name))
    return name


class Strict(Value):
    """A misspelt key must not become a default, nor a target's password an error's text."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)


Name = Annotated[Text, AfterValidator(_named)]
Lon = Annotated[float, Field(ge=-180, le=180)]
Lat = Annotated[float, Field(ge=-90, le=90)]
Threshold = Annotated[float, Field(ge=1e-9, le=1e6)]
OwnMeasureName = Annotated[str, Field(max_length=20), AfterValidator(_of_a_mapped_kind)]
MeasureName = Annotated[OwnMeasureName, AfterValidator(_at_a_mapped_period)]
GroundClass = Literal["A", "B", "C", "D", "E"]
Zone = Literal["Z1a", "Z1b", "Z2", "Z3a", "Z3b"]


class Level(Strict):
    name: Name = Field(examples=["inspect"])
    threshold: Threshold


def _rising(levels: tuple[Level, ...]) -> tuple[Level, ...]:
    for lower, higher in pairwise(levels):
        if higher.threshold <= lower.threshold:
            raise ValueError(f"the level {higher.name} must be higher than {lower.name}")
    return levels


Levels = Annotated[tuple[Level, ...], Field(max_length=MAX_LEVELS), AfterValidator(_rising)]
LEVEL_NAMES = (N_("look"), N_("inspect"), N_("act"))
ONLY_LEVEL = N_("alert")  # the name of a lone threshold


def _coordinates(site: dict[str, Any]) -> str:
    return f"{site['lon']:.4f}, {site['lat']:.4f}" if site.keys() >= {"lon", "lat"} else ""


class Facility(Strict, GivenPlace):
    lon: Lon
    lat: Lat
    name: Name = Field(default_factory=_coordinates, description="Else its coordinates.")
    threshold: Threshold | None = Field(None, description="Replaces the subscription's.")
    levels: Levels = Field((), description="In place of one threshold; the lowest first.")
    measure: OwnMeasureName | None = Field(None, description="Replaces the subscription's.")
    period_s: float | None = Field(
        None, ge=MIN_PERIOD_S, le=MAX_PERIOD_S, description="Its own, for psa, drs and the code."
    )
    damping: GivenDamping | None = Field(None, description="Replaces the subscription's.")
    component: GivenComponent | None = Field(None, description="Replaces the subscription's.")
    ground_class: GroundClass | None = None
    zone: Zone | None = Field(None, description="Its seismic zone in SIA 261.")
    ag_m_s2: float | None = Field(None, ge=0.05, le=10, description="Eurocode 8's ag, on class A.")
    spectrum_type: Literal[1, 2] | None = Field(None, description="Eurocode 8's, with `ag_m_s2`.")

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if self.threshold and self.levels:
            raise ValueError("give a threshold or levels, not both")
        if (self.ag_m_s2 is None) != (self.spectrum_type is None):
            raise ValueError("Eurocode 8 needs both ag and the spectrum type")
        if self.zone and self.ag_m_s2:
            raise ValueError("give a zone of SIA 261 or Eurocode 8's ag, not both")
        return self


class WithMeasure(Value):
    """Figures of one measure. Those that the two releases stored are at 5%, and horizontal."""

    measure: str
    damping: float = STANDARD_DAMPING
    component: Component = "horizontal"

    @property
    def variant(self) -> Measure:
        return _variant(self.measure, self.damping, self.component)


def measure_fields(measure: Measure) -> dict[str, Any]:
    """Those of `WithMeasure`."""
    return {
        "measure": measure.standard.name,
        "damping": measure.damping,
        "component": measure.component,
    }


class Criteria(Value):
    """What holds for every facility that does not say otherwise."""

    measure: MeasureName | None = None
    damping: GivenDamping = STANDARD_DAMPING
    component: GivenComponent = "horizontal"
    levels: Levels = ()
    probability: float = 0.5  # a level is reached once it is passed with more than this

    def measure_of(self, facility: Facility) -> Measure | None:
        if (name := facility.measure or self.measure) is None:
            return None
        measure = measure_named(name)
        if measure.is_spectral and facility.period_s:
            name = f"{measure.kind}_{facility.period_s:g}"
        return _variant(name, *self.oscillator_of(facility))

    def oscillator_of(self, facility: Facility) -> Oscillator:
        """The damping and the component of its measure and its spectrum."""
        common = "horizontal" if facility.measure == INTENSITY.name else self.component
        return facility.damping or self.damping, facility.component or common

    def levels_of(self, facility: Facility) -> tuple[Level, ...]:
        if facility.threshold:
            return (Level(name=ONLY_LEVEL, threshold=facility.threshold),)
        return facility.levels or self.levels

    def check(self, facilities: Sequence[Facility]) -> None:
        """Refuse a facility whose levels could not be passed, or are of another measure."""
        common = _variant(self.measure, self.damping, self.component) if self.measure else None
        _check_degrees(common, [level.threshold for level in self.levels])
        for one in facilities:
            if one.component == "vertical" and (one.measure or self.measure) == INTENSITY.name:
                raise ValueError(f"{one.name}: intensity has no vertical component")
            measure = self.measure_of(one)
            own = [one.threshold] if one.threshold else [level.threshold for level in one.levels]
            _check_degrees(measure, own)
            if own and measure is None:
                raise ValueError(f"{one.name} has a threshold, but no measure")
            if self.levels and not own and measure and common and measure.kind != common.kind:
                raise ValueError(f"{one.name} has its own measure, and so needs its own threshold")


def _check_degrees(measure: Measure | None, thresholds: Sequence[float]) -> None:
    if measure == INTENSITY and not all(1 < value <= 10 for value in thresholds):
        raise ValueError("a threshold of intensity must be over 1 and at most 10")
