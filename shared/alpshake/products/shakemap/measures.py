"""How ShakeMap's files name and scale the six measures that they hold."""

import math
from dataclasses import dataclass
from functools import cached_property

from alpshake.event import Event
from alpshake.measures import GRAVITY_CM_S2, INTENSITY, PGA, PGV, Measure, psa
from alpshake.source.readers.event_xml import format_event_xml
from alpshake.translatable import N_

LARGER_HORIZONTAL = N_("larger horizontal")
GEOMETRIC_MEAN = N_("geometric mean of the two horizontals")
# USGS PAGER takes every type but SCENARIO for a real earthquake, ShakeMap's own TEST included.
EVENT_TYPES = {"real": "ACTUAL", "scenario": "SCENARIO", "simulated": "SCENARIO"}


def event_description(event: Event) -> str:
    """The place, and for a simulation what the type cannot say. Readers print it as a title."""
    if event.kind != "simulated" or "simulated" in event.place.lower():
        return event.place
    return f"SIMULATED: {event.place}"


def event_xml(event: Event) -> bytes:
    return format_event_xml(
        event.model_copy(update={"id": event.safe_id, "place": event_description(event)})
    )


@dataclass(frozen=True)
class ShakeMapMeasure:
    measure: Measure
    grid_field: str
    file_stem: str
    imt: str
    unit: str

    @cached_property
    def per_own_unit(self) -> float:
        """One of alpshake's units in ShakeMap's."""
        return 100 / GRAVITY_CM_S2 if self.unit == "%g" else 1.0

    @cached_property
    def scale(self) -> float:
        """From the geometric mean in alpshake's unit to the larger horizontal in ShakeMap's."""
        return self.per_own_unit * self.measure.larger_horizontal_factor

    @cached_property
    def ln_scale(self) -> float:
        """The same for a logarithm, which ShakeMap takes of g and not of %g."""
        return math.log(self.scale / (100 if self.unit == "%g" else 1))


SHAKEMAP_MEASURES = (
    ShakeMapMeasure(INTENSITY, "MMI", "mmi", "MMI", "intensity"),
    ShakeMapMeasure(PGA, "PGA", "pga", "PGA", "%g"),
    ShakeMapMeasure(PGV, "PGV", "pgv", "PGV", "cm/s"),
    ShakeMapMeasure(psa(0.3), "PSA03", "psa0p3", "SA(0.3)", "%g"),
    ShakeMapMeasure(psa(1), "PSA10", "psa1p0", "SA(1.0)", "%g"),
    ShakeMapMeasure(psa(3), "PSA30", "psa3p0", "SA(3.0)", "%g"),
)
