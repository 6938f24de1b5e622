"""How measures, numbers and events are written for people."""

import math
import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from alpshake.event import Event
from alpshake.impact.exposure_table import Exposure, RegionExposure
from alpshake.impact.regions.population import OUTSIDE, TOTAL, Region
from alpshake.intensity import IntensityRelation
from alpshake.measures import INTENSITY, NUMERALS, Measure
from alpshake.notices import STAMPED, NoticeKind
from alpshake.places.cantons import canton_named, country_name, country_named
from alpshake.places.towns import describe_place
from alpshake.products.info import MapInfo, TownShaking
from alpshake.translatable import N_, _, language, time_in_words, translated

CREDIT = N_("Relief SRTM · Outlines GSHHG · Towns swisstopo; GeoNames, WorldPop, CC BY")
STAMP_COLOURS = {
    "withdrawn": "#a8201a",
    "superseded": "#4a5563",
    "simulated": "#6d28a8",
    "scenario": "#1d4f91",
    "model-only": "#9a4a00",
}
# The names of the degrees I to X, by scale. EMS-98's are Grünthal's (1998), and MMI's ShakeMap's.
_EMS_NAMES = (
    *(N_("Not felt"), N_("Scarcely felt"), N_("Weak"), N_("Largely observed"), N_("Strong")),
    *(N_("Slightly damaging"), N_("Damaging"), N_("Heavily damaging"), N_("Destructive")),
    N_("Very destructive"),
)
_DEGREE_NAMES = {
    "MCS": (
        *(N_("imperceptible"), N_("very light"), N_("light"), N_("moderate")),
        *(N_("rather strong"), N_("strong"), N_("very strong"), N_("ruinous"), N_("destructive")),
        N_("very destructive"),
    ),
    "MMI": (
        *(N_("not felt"), N_("weak"), N_("weak"), N_("light"), N_("moderate"), N_("strong")),
        *(N_("very strong"), N_("severe"), N_("violent"), N_("extreme")),
    ),
}
# What to expect of each, after the European Macroseismic Scale (Grünthal 1998).
DEGREE_EFFECTS = (
    N_("Only instruments notice it."),
    N_("The odd person at rest notices it."),
    N_("A few people indoors notice a slight swaying."),
    N_("Many indoors notice it. Crockery and windows rattle."),
    N_("Most indoors notice it, and many wake. Small things shift."),
    N_("Many are alarmed. Things fall, and plaster cracks in some houses."),
    N_("Furniture moves. Walls crack and chimneys break in many houses."),
    N_("Standing is hard. Many walls crack widely, and weak buildings may partly fall."),
    N_("Many weak buildings fall, and solid ones are badly damaged."),
    N_("Many solid buildings fall too."),
)

_TITLES = {
    "intensity": N_("Intensity"),
    "pga": N_("Peak ground acceleration"),
    "pgv": N_("Peak ground velocity"),
    "pgd": N_("Peak ground displacement"),
    "psa": N_("Spectral acceleration"),
    "drs": N_("Spectral displacement"),
}
_BY_A_TOWN = re.compile(r"(\d+) km ([NS]?[EW]?) of (.+)")
FRENCH_CONTRACTIONS = (
    (r" au (?=[EO] d)", " à l’"),
    (r"(?<=[NSEO]) de (?=[AEIOUYÀÂÄÉÈÊÎÔÖÜŒ])", " d’"),
    (r"(?<=[NSEO]) de Le ", " du "),
    (r"(?<=[NSEO]) de Les ", " des "),
    (r"(?<=[IVX]) à Le ", " au "),
    (r"(?<=[IVX]) à Les ", " aux "),
)
_TOWNS_PER_DEGREE = 3


class Stamp(NamedTuple):
    tone: str  # which colour it takes
    word: str
    sentence: str


def degree(intensity: float) -> int:
    """The nearest whole degree, from 1 to 10."""
    return min(max(math.floor(intensity + 0.5), 1), 10)


def numeral(intensity: float) -> str:
    """
    >>> numeral(6.5)
    'VII'
    """
    return NUMERALS[degree(intensity) - 1]


def intensity_figure(intensity: float) -> str:
    """To one decimal, which never rounds up into the next degree.

    >>> intensity_figure(7.46), intensity_figure(7.5), intensity_figure(7.29)
    ('7.4', '7.5', '7.3')
    """
    return f"{min(intensity, math.floor(intensity + 0.5) + 0.44):.1f}"


def numeral_range(low: float, high: float) -> str:
    return "–".join(dict.fromkeys((numeral(low), numeral(high))))


def degree_names(relation: IntensityRelation) -> list[str]:
    return list(map(translated, _DEGREE_NAMES.get(relation.scale, _EMS_NAMES)))


def measure_title(measure: Measure, relation: IntensityRelation | None = None) -> str:
    title = translated(_TITLES[measure.kind])
    if relation and measure == INTENSITY:
        return f"{title} ({relation.scale})"
    at_period = _("{title} at {period} s", title=title, period=f"{measure.period_s:g}")
    return at_period if measure.is_spectral else title


def amount(value: float, digits: int = 2) -> str:
    """A positive number to a few significant digits, with an exponent only when it is tiny.

    >>> amount(1234), amount(0.000456), amount(2), amount(3e-7)
    ('1200', '0.00046', '2.0', '3.0e-07')
    """
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if exponent < -5:
        return scientific
    return f"{float(scientific):.{max(0, digits - 1 - exponent)}f}"


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


def percent(share: float) -> str:
    return "<1%" if share < 0.005 else ">99%" if share > 0.995 else f"{100 * share:.0f}%"


def head_count(people: int) -> str:
    """To two digits, which is all that is known.

    >>> head_count(123_456), head_count(7)
    ('120,000', '7')
    """
    return whole(int(float(f"{people:.2g}")))


def whole(number: int) -> str:
    return f"{number:,}".replace(",", "," if language() == "en" else "’")


def people_range(region: RegionExposure, at: int) -> str:
    """A degree that is rare, but would hit many, has an expectation outside its 90% range."""
    if region.people[at] > region.high[at]:
        return _("likely fewer")
    if region.people[at] < region.low[at]:
        return _("likely more")
    return "–".join(dict.fromkeys((head_count(region.low[at]), head_count(region.high[at]))))


def compass(letters: str) -> str:
    return letters.translate({ord("E"): _("E"), ord("W"): _("W")})


def place_in_words(place: str) -> str:
    """An agency's words stay as they are, unless they have the form that ours have."""
    found = _BY_A_TOWN.fullmatch(place)
    if not found:
        return place
    words = _(
        "{km} km {direction} of {town}", km=found[1], direction=compass(found[2]), town=found[3]
    )
    for pattern, joined in FRENCH_CONTRACTIONS if language() == "fr" else ():
        words = re.sub(pattern, joined, words, count=1)
    return words


def region_name(region: Region) -> str:
    if region.kind in ("country", "subtotal") and (code := country_named(region.name)):
        return country_name(code, language())
    if region.kind == "canton" and (canton := canton_named(region.canton)):
        return canton.spoken
    return translated(region.name).capitalize() if region.name in (TOTAL, OUTSIDE) else region.name


def whereabouts(town: TownShaking) -> str:
    """A country is spelt out, since FR is the canton of Fribourg."""
    return town.canton or country_name(town.country, language())


def exposure_basis(exposure: Exposure) -> str:
    words = {
        "municipalities": _("All residents of Switzerland are counted, by municipality."),
        "towns": _("Only the people of towns are counted."),
        "outlines": _("People are counted by the regions' own figures."),
        "raster": _("A population grid says where people live."),
    }[exposure.basis]
    if exposure.basis == "towns" and exposure.share_counted:
        share = percent(exposure.share_counted)
        return words + " " + _("They are {percent} of the cantons' residents.", percent=share)
    abroad = _("Abroad, only the people of towns are counted.")
    if exposure.basis == "municipalities":
        return (
            f"{words} {abroad}"
            if exposure.switzerland
            else _("Only the people of towns are counted.")
        )
    return words


def headline(event: Event) -> str:
    place = place_in_words(event.place or describe_place(event.lon, event.lat))
    return f"{shortened(event.magnitude_type, 8) or 'M'} {event.magnitude:.1f} · {place}"


def stamped_headline(info: MapInfo) -> str:
    return " · ".join([headline(info.event), *(stamp.word for stamp in stamps(info))])


def origin_line(event: Event) -> str:
    lat = f"{abs(event.lat):.3f}° {'N' if event.lat >= 0 else 'S'}"
    lon = f"{abs(event.lon):.3f}° {compass('E' if event.lon >= 0 else 'W')}"
    depth = _("depth {km} km", km=f"{event.depth_km:.1f}")
    return f"{time_in_words(event.time)} · {lat}, {lon} · {depth}"


def version_line(info: MapInfo) -> str:
    if info.has_notice(NoticeKind.REVIEWED):
        return _("Map version {version}, reviewed", version=info.version)
    return _("Map version {version}, automatic", version=info.version)


def further_notices(info: MapInfo) -> list[str]:
    """The notices that no stamp gives already. Those of earlier releases list the models' reach."""
    unsaid = STAMPED | {NoticeKind.MODEL_TOO_FAR}
    return [notice.worded(translated) for notice in info.notices if notice.kind not in unsaid]


def stamps(info: MapInfo) -> list[Stamp]:
    """What sets this map apart from a finished one of observed shaking."""
    no_record = _("No station record went into this map.")
    taken_back = _("Its source or an operator has taken this earthquake back. Do not use this map.")
    unreal = _("This earthquake did not happen. Its records are simulated.")
    unfinished = _("Some records are incomplete, so the shaking may be stronger than shown.")
    what_if = _("A what-if calculation, not observed shaking.")
    replaced = _("There is a later map, or a later origin.")
    candidates = (
        (info.has_notice(NoticeKind.WITHDRAWN), Stamp("withdrawn", _("WITHDRAWN"), taken_back)),
        (info.has_notice(NoticeKind.SUPERSEDED), Stamp("superseded", _("SUPERSEDED"), replaced)),
        (info.kind == "simulated", Stamp("simulated", _("SIMULATED"), unreal)),
        (info.kind == "scenario", Stamp("scenario", _("SCENARIO"), what_if)),
        (info.model_only, Stamp("model-only", _("MODEL ONLY"), no_record)),
        (info.from_reports_alone, Stamp("model-only", _("FELT REPORTS ONLY"), no_record)),
        (info.stations.provisional, Stamp("model-only", _("PROVISIONAL"), unfinished)),
    )
    return [stamp for applies, stamp in candidates if applies]


def notable_towns(towns: Sequence[TownShaking], count: int) -> list[TownShaking]:
    """The most shaken town and the largest of each degree of intensity, strongest first.

    The most shaken towns alone would be villages around the epicentre, which few can place.
    """
    ranked = list(towns)  # the most shaken come first
    chosen, spare = ranked[:1], []
    for _degree, alike in groupby(ranked[1:], key=lambda town: degree(town.median[INTENSITY.name])):
        by_size = sorted(alike, key=lambda town: -town.population)
        chosen += by_size[:_TOWNS_PER_DEGREE]
        spare += by_size[_TOWNS_PER_DEGREE:]
    return sorted((chosen + spare)[:count], key=ranked.index)
