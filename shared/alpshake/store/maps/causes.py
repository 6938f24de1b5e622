"""Why a version was made: what differs between its inputs and those of the version before."""

import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from pydantic_core import to_json

from alpshake.event import Event
from alpshake.geodesy import great_circle_km
from alpshake.notices import Notice, NoticeKind
from alpshake.rejections import RejectionKind
from alpshake.store.views import MapSummary, Provenance, StationOutcome

Outcomes = Mapping[str, StationOutcome]  # by station

_MOST_NAMES = 6
_MECHANISM = ("strike_deg", "dip_deg", "rake_deg", "either_plane")
_NAMING = ("place", "agency", "event_type")


def checksum(content: object) -> int:
    return zlib.crc32(to_json(content))


def named(names: Collection[str]) -> str:
    """
    >>> named("ABCDEFGH")
    'A, B, C, D, E, F (+2)'
    """
    shown, more = ", ".join([*names][:_MOST_NAMES]), len(names) - _MOST_NAMES
    return f"{shown} (+{more})" if more > 0 else shown


def causes_of(
    old: MapSummary | None, new: MapSummary, stations: tuple[Outcomes, Outcomes] = ({}, {})
) -> list[Notice]:
    """Never empty. The versions of the releases lack a provenance, and so give fewer causes.

    `stations` has each station's part in the old map, and in the new one.
    """
    if old is None:
        return [_first_map(new), *_exclusions((), new)]
    found = [
        *_origin(old.origin, new.origin),
        *_rupture(old, new),
        *_exclusions(old.exclusions, new),
        *_count(NoticeKind.STATIONS_USED, old.stations_used, new.stations_used),
        *_stations(*stations, {*old.exclusions} ^ {*new.exclusions}),
        *_count(
            NoticeKind.STATIONS_PROVISIONAL, old.stations_provisional, new.stations_provisional
        ),
        *_count(NoticeKind.FELT_REPORTS_USED, old.felt_reports_used, new.felt_reports_used),
    ]
    was, now = old.provenance, new.provenance
    if was and now:
        found += [*_felt_files(was, now), *_regions(was, now), *_method(was, now)]
    elif now:
        found.append(Notice(NoticeKind.SOFTWARE_CHANGED, software=now.software))
    unknown = NoticeKind.SAME_INPUTS if now else NoticeKind.CAUSE_UNKNOWN
    return found or [*_lesser_causes(old, new)] or [Notice(unknown)]


def _first_map(new: MapSummary) -> Notice:
    if new.stations_used:
        return Notice(NoticeKind.FIRST_MAP, count=new.stations_used)
    if new.felt_reports_used:
        return Notice(NoticeKind.FIRST_MAP_OF_REPORTS, count=new.felt_reports_used)
    return Notice(NoticeKind.FIRST_MAP_OF_MODELS)


def _count(kind: NoticeKind, old: int, new: int) -> list[Notice]:
    return [Notice(kind, old=old, new=new)] if old != new else []


def _origin(was: Event, now: Event) -> Iterator[Notice]:
    old, new = (f"{one.magnitude_type or 'M'} {one.magnitude:g}" for one in (was, now))
    if old != new:
        yield Notice(NoticeKind.MAGNITUDE_REVISED, old=old, new=new)
    if distance_km := float(great_circle_km(was.lon, was.lat, now.lon, now.lat)):
        yield Notice(NoticeKind.EPICENTRE_MOVED, distance_km=distance_km)
    if was.depth_km != now.depth_km:
        yield Notice(NoticeKind.DEPTH_REVISED, old_km=was.depth_km, new_km=now.depth_km)
    if was.time != now.time:
        yield Notice(NoticeKind.TIME_REVISED, seconds=(now.time - was.time).total_seconds())
    for kind, names in (
        (NoticeKind.MECHANISM_REVISED, _MECHANISM),
        (NoticeKind.ORIGIN_RENAMED, _NAMING),
    ):
        if any(getattr(was, name) != getattr(now, name) for name in names):
            yield Notice(kind)


def _rupture(old: MapSummary, new: MapSummary) -> Iterator[Notice]:
    if old.has_rupture != new.has_rupture:
        yield Notice(NoticeKind.RUPTURE_ADDED if new.has_rupture else NoticeKind.RUPTURE_REMOVED)
    elif old.provenance and new.provenance and old.provenance.rupture != new.provenance.rupture:
        yield Notice(NoticeKind.RUPTURE_REPLACED)


def _exclusions(before: Collection[str], new: MapSummary) -> Iterator[Notice]:
    reasons = new.provenance.exclusion_reasons if new.provenance else {}
    for pattern in dict.fromkeys(one for one in new.exclusions if one not in before):
        if reason := reasons.get(pattern):
            yield Notice(NoticeKind.EXCLUDED_BECAUSE, pattern=pattern, reason=reason)
        else:
            yield Notice(NoticeKind.EXCLUDED, pattern=pattern)
    for pattern in dict.fromkeys(one for one in before if one not in new.exclusions):
        yield Notice(NoticeKind.TAKEN_BACK, pattern=pattern)


def _stations(old: Outcomes, new: Outcomes, patterns: Collection[str]) -> Iterator[Notice]:
    """A station that one of the changed `patterns` names needs no second mention."""
    if not old:  # all are new, and their number says enough
        return
    came, revalued, rejected = [], [], defaultdict(list)
    for station, now in new.items():
        was = old.get(station)
        if was and was.reason.kind is now.reason.kind:
            if now.used and was.checksum not in (None, now.checksum):
                revalued.append(station)
        elif station in patterns and (now.used or now.reason.kind is RejectionKind.EXCLUDED):
            continue
        elif now.used:
            came.append(station)
        else:
            rejected[now.reason.category].append(station)
    if came:
        yield Notice(NoticeKind.STATIONS_CAME, stations=named(came))
    for category, own in rejected.items():
        yield Notice(NoticeKind.STATIONS_REJECTED, rejection=category, stations=named(own))
    if went := sorted(old.keys() - new.keys()):
        yield Notice(NoticeKind.STATIONS_WENT, stations=named(went))
    if revalued:
        yield Notice(NoticeKind.VALUES_CHANGED, stations=named(revalued))


def _felt_files(was: Provenance, now: Provenance) -> Iterator[Notice]:
    for file, (count, content) in now.felt_files.items():
        if file not in was.felt_files:
            yield Notice(NoticeKind.FELT_FILE_ADDED, count=count, file=file)
        elif content != was.felt_files[file][1]:
            yield Notice(NoticeKind.FELT_FILE_CHANGED, file=file)
    for file in sorted(was.felt_files.keys() - now.felt_files.keys()):
        yield Notice(NoticeKind.FELT_FILE_REMOVED, file=file)


def _regions(was: Provenance, now: Provenance) -> Iterator[Notice]:
    if was.population == now.population:
        return
    if now.population is None:
        yield Notice(NoticeKind.REGIONS_REMOVED)
    elif now.regions and now.regions != was.regions:
        yield Notice(NoticeKind.REGIONS_INSTALLED, regions=now.regions)
    else:
        yield Notice(NoticeKind.POPULATION_CHANGED)


def _method(was: Provenance, now: Provenance) -> Iterator[Notice]:
    if was.ground != now.ground:
        yield Notice(NoticeKind.GROUND_CHANGED)
    if was.contributions != now.contributions:
        yield Notice(NoticeKind.STATION_TERMS_CHANGED)
    if was.software != now.software:
        yield Notice(NoticeKind.SOFTWARE_CHANGED, software=now.software)
    elif sections := [name for name, own in now.settings.items() if was.settings.get(name) != own]:
        yield Notice(NoticeKind.SETTINGS_CHANGED, sections=named(sections))


def _lesser_causes(old: MapSummary, new: MapSummary) -> Iterator[Notice]:
    """These change with most versions, and are named only if nothing else did."""
    yield from _count(NoticeKind.STATIONS_LISTED, old.stations_total, new.stations_total)
    yield from _count(NoticeKind.STATIONS_AWAITED, old.stations_waiting, new.stations_waiting)
    for problem in (one for one in new.problems if one not in old.problems):
        yield Notice(NoticeKind.STATIONS_MAY_BE_MISSING, notice=problem)
    if old.problems and not new.problems:
        yield Notice(NoticeKind.CENTRES_ANSWERED)
    if old.learned_from_events != new.learned_from_events:
        yield Notice(NoticeKind.STATION_TERMS_CHANGED)
