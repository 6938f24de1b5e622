"""What the dashboard needs once: the measures, the intensity scale and its settings."""

from alpshake.measures import INTENSITY, MAP_MEASURES
from alpshake.notices.templates import TEMPLATES
from alpshake.pictures.scales import Scale, median_scale
from alpshake.pictures.wording import (
    CREDIT,
    DEGREE_EFFECTS,
    FRENCH_CONTRACTIONS,
    STAMP_COLOURS,
    measure_title,
)
from alpshake.places.cantons import CANTONS
from alpshake.settings import Settings
from alpshake.translatable import translated
from alpshake.values import Value


class MeasureFacts(Value):
    name: str
    kind: str
    period_s: float
    base: str
    title: str
    unit: str


class Setup(Value):
    measures: dict[str, MeasureFacts]
    intensity_scale: Scale
    stamp_colours: dict[str, str]
    degree_effects: list[str]
    templates: dict[str, str]  # of notices, by kind
    cantons: dict[str, list[str]]  # the names of each, by its letters
    french_contractions: tuple[tuple[str, str], ...]
    time_zone: str
    tile_url: str
    credit: str


def setup_of(settings: Settings) -> Setup:
    return Setup(
        measures={
            m.name: MeasureFacts(
                name=m.name,
                kind=m.kind,
                period_s=m.period_s,
                base=m.base.name,
                title=measure_title(m),
                unit=m.unit,
            )
            for m in MAP_MEASURES
        },
        intensity_scale=median_scale(INTENSITY, 1, 10),
        stamp_colours=STAMP_COLOURS,
        degree_effects=list(map(translated, DEGREE_EFFECTS)),
        templates={kind.value: template for kind, template in TEMPLATES.items()},
        cantons={canton.code: canton.names for canton in CANTONS},
        french_contractions=FRENCH_CONTRACTIONS,
        time_zone=settings.region.time_zone,
        tile_url=settings.dashboard.tile_url,
        credit=" · ".join(
            filter(None, ("Leaflet", translated(CREDIT), settings.dashboard.tile_credit))
        ),
    )
