"""How a map was made, in the reader's language. `info.json` has the details, in English."""

import re
from collections import defaultdict

from alpshake.maps.result import MapMethod
from alpshake.measures import Measure
from alpshake.products.info import MapInfo
from alpshake.sites.model import UNIFORM_GROUND
from alpshake.source.description import FINITE_SOURCE_MW
from alpshake.translatable import _

_CITATION = re.compile(r"(?<=\()[^()]+ \d{4}(?=\))")


def magnitude(info: MapInfo) -> str:
    method, event = info.method, info.event
    used = f"{info.magnitude_scale} {method.mw:.2f} ± {method.mw_sigma:.2f}"
    given = f"{event.magnitude_type[:8] or 'M'} {event.magnitude:g}"
    if cited := _CITATION.search(method.magnitude_conversion):
        return _(
            "{used}, converted from {given} after {authors}",
            used=used,
            given=given,
            authors=cited[0],
        )
    return _("{used}, from the reported {given}", used=used, given=given)


def source(method: MapMethod) -> str:
    if method.mw < FINITE_SOURCE_MW:
        return _("A point at the hypocentre")
    if method.rupture_outlines:
        return _("A rupture surface, as the map shows it")
    if method.likeliest_rupture:
        return _("Distances are averaged over the ruptures that suit the observations")
    return _("The rupture is not known, so distances are averaged over plausible ones")


def ground(method: MapMethod) -> str:
    if method.site_model.startswith(UNIFORM_GROUND):
        return _("Taken as uniform")
    used = method.site_model.partition(" (the ")[0]
    has_terrain, has_map = "terrain model" in used, " map " in used
    if has_terrain and has_map:
        return _("From the operator's site map, and from the shape of the terrain")
    return _("From the operator's site map") if has_map else _("From the shape of the terrain")


def models(method: MapMethod) -> str:
    """Models with the measures that they serve, such as "cauzzi-2011 (3–10 s)"."""
    served: dict[str, list[Measure]] = defaultdict(list)
    for name, branches in method.prior.items():
        for branch in branches:
            served[branch.model].append(Measure.parse(name))
    alike: dict[str, list[str]] = defaultdict(list)
    for model, measures in served.items():
        alike[_span(measures)].append(model)
    return "; ".join(f"{', '.join(names)} ({span})" for span, names in alike.items())


def _span(measures: list[Measure]) -> str:
    parts = [measure.name.upper() for measure in measures if not measure.is_spectral]
    if periods := sorted(measure.period_s for measure in measures if measure.is_spectral):
        ends = dict.fromkeys(f"{period:g}" for period in (periods[0], periods[-1]))
        parts.append("–".join(ends) + " s")
    return ", ".join(parts)
