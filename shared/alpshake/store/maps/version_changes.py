"""What differs between two versions of a map. The sentences are stored, so none may change."""

from collections.abc import Iterator

from alpshake.store.views import MapSummary
from alpshake.translatable import N_

TEMPLATES = {
    "first, no records": N_("first map, models only"),
    "first": N_("first map, {count} stations"),
    "magnitude": N_("magnitude {old} to {new}"),
    "origin": N_("origin moved"),
    "rupture": N_("rupture added"),
    "no rupture": N_("rupture removed"),
    "exclusions": N_("exclusions changed"),
    "felt_reports_used": N_("felt reports used {old} to {new}"),
    "stations_provisional": N_("provisional stations {old} to {new}"),
    "stations_used": N_("stations used {old} to {new}"),
    "stations_total": N_("stations listed {old} to {new}"),
}


def describe_changes(old: MapSummary | None, new: MapSummary) -> Iterator[str]:
    if old is None:
        first = TEMPLATES["first, no records" if new.model_only else "first"]
        yield first.format(count=new.stations_used)
        return
    was, now = old.origin, new.origin
    if (was.magnitude, was.magnitude_type) != (now.magnitude, now.magnitude_type):
        before, after = (f"{o.magnitude_type or 'M'} {o.magnitude:g}" for o in (was, now))
        yield TEMPLATES["magnitude"].format(old=before, new=after)
    if (was.time, was.lon, was.lat, was.depth_km) != (now.time, now.lon, now.lat, now.depth_km):
        yield TEMPLATES["origin"]
    if old.has_rupture != new.has_rupture:
        yield TEMPLATES["rupture" if new.has_rupture else "no rupture"]
    if old.exclusions != new.exclusions:
        yield TEMPLATES["exclusions"]
    stations = "stations_used" if old.stations_used != new.stations_used else "stations_total"
    for count in ("felt_reports_used", "stations_provisional", stations):
        if getattr(old, count) != getattr(new, count):
            yield TEMPLATES[count].format(old=getattr(old, count), new=getattr(new, count))
