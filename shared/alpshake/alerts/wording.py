"""A message in words, for mail, chat and CAP."""

import math
from collections.abc import Iterator, Sequence

from alpshake.alerts.changes import Change
from alpshake.alerts.exceedance import Shaking
from alpshake.alerts.message import MapReference, Message, Outage, Rule
from alpshake.event import Event
from alpshake.geodesy import great_circle_km
from alpshake.impact.facility import ONLY_LEVEL, measure_named
from alpshake.measures import INTENSITY, Z_90
from alpshake.notices import Notice
from alpshake.pictures.wording import place_in_words
from alpshake.translatable import Language, _, ngettext, speaking, time_in_words, translated

_LISTED_PLACES = 20
_MINUTES = "%H:%M"


def headline(message: Message, language: Language | None = None) -> str:
    """One line. What kind of message it is comes first, since a phone shows little else."""
    rule = message.subscription
    with speaking(language or rule.language, rule.time_zone):
        if message.outage:
            return _outage_headline(message.outage, is_over=message.type == "restored")
        if message.map is None:
            return _("TEST: messages for {name} arrive here", name=rule.name)
        origin = message.map.origin
        words = f"{_gist(message)} ({_earthquake(origin)}, {time_in_words(origin.time, _MINUTES)})"
        words = _opening(message, message.map, words)
        return _("EXERCISE: {words}", words=words) if message.exercise else words


def description(message: Message, language: Language | None = None, *, links: bool = True) -> str:
    """Without `links`, it leaves out the address that opens the owner's page."""
    rule = message.subscription
    with speaking(language or rule.language, rule.time_zone):
        return "\n".join(filter(None, _lines(message, links)))


def _opening(message: Message, source: MapReference, words: str) -> str:
    if message.type == "cancel":
        return _("Cancelled: {words}", words=words)
    if message.type == "update":
        return _("Update: {words}", words=words)
    if message.type != "final":
        return words
    if source.reviewed:
        return _("Reviewed: {words}", words=words)
    if source.model_only:
        return _("No record came in: {words}", words=words)
    return _("Confirmed: {words}", words=words)


def _gist(message: Message) -> str:
    rule, places = message.subscription, message.outcome.places
    if message.type == "cancel":
        return _("the alert for {name}", name=rule.name)
    if message.type == "below":
        return _("Felt, and {name} stayed below its thresholds", name=rule.name)
    if not places:
        return _("{name} is no longer under alert", name=rule.name)
    is_area = bool(message.outcome.outline)
    if message.changes and not message.level_changes:
        change, more = message.changes[0], len(message.changes) - 1
        words = (
            f"{_at(change.measure or rule.measure, change.name, is_area)} {_from_to(change, rule)}"
        )
        if more:
            words += ngettext(
                ", and changed at {count} more site", ", and changed at {count} more sites", more
            )
        if new := len(message.newly):
            words += ngettext(
                "; {count} site newly under alert", "; {count} sites newly under alert", new
            )
        return words
    first = places[0]
    measure = first.measure or rule.measure
    over = _(
        "{measure} over {amount}", measure=_name(measure), amount=_amount(first.threshold, measure)
    )
    words = _(
        "{shaking}, probability {percent}",
        shaking=_at(over, first.name, is_area),
        percent=_percent(first.probability),
    )
    if more := len(places) - 1:
        words += ngettext(", and at {count} more site", ", and at {count} more sites", more)
    return words if first.level == ONLY_LEVEL else f"{translated(first.level).upper()}: {words}"


def _at(what: str, place: str, is_area: bool) -> str:
    if is_area:
        return _("{what} in {place}", what=_name(what), place=place)
    return _("{what} at {place}", what=_name(what), place=place)


def _lines(message: Message, links: bool) -> Iterator[str | None]:
    rule, source = message.subscription, message.map
    if message.outage:
        yield from _outage_lines(message.outage, is_over=message.type == "restored")
        return
    asked = _(
        "Subscription {name}: {measure} over {amount} with a probability over {percent}%.",
        name=rule.name,
        measure=_name(rule.measure),
        amount=_amount(rule.threshold, rule.measure),
        percent=f"{100 * rule.probability:g}",
    )
    if source is None:
        yield from (_("This is a test. There was no earthquake."), asked)
        return
    origin = source.origin
    if message.exercise:
        kind = _("simulated") if origin.kind == "simulated" else _("scenario")
        yield _("This is an exercise ({kind} earthquake). Nothing has shaken.", kind=kind)
    depth = _("depth {km} km", km=f"{origin.depth_km:.0f}")
    yield _(
        "Earthquake: {words}.",
        words=f"{_earthquake(origin)}, {time_in_words(origin.time)}, {depth}",
    )
    yield asked
    if message.type == "cancel":
        yield _("This event was withdrawn. Disregard the earlier messages about it.")
    else:
        yield from (*_news(message, origin), *_findings(message), *_basis(source))
        yield from (Notice.read(notice).worded(translated) for notice in source.notices)
        if links and source.facilities_url:
            yield _("Your facilities, the most urgent first: {url}", url=source.facilities_url)
    yield source.url


def _outage_headline(outage: Outage, *, is_over: bool) -> str:
    if is_over:
        return _("Restored: {source} answers again", source=outage.source)
    if outage.kind == "events":
        return _("OUTAGE: the event feed {source} is lost", source=outage.source)
    return _("OUTAGE: the data centre {source} is lost", source=outage.source)


def _outage_lines(outage: Outage, *, is_over: bool) -> Iterator[str]:
    since = time_in_words(outage.since)
    if is_over:
        yield _(
            "{source} was silent from {time}, and answers again.", source=outage.source, time=since
        )
        return
    yield _("{source} has not answered since {time}.", source=outage.source, time=since)
    if outage.kind == "events":
        yield _("Earthquakes may be missed. Until it is back, no alert does not mean no shaking.")
    else:
        yield _("Until it is back, maps and alerts lack its stations.")


def _news(message: Message, origin: Event) -> Iterator[str]:
    """What has changed since the message before."""
    rule, outcome, previous = message.subscription, message.outcome, message.previous
    if previous and (revised := list(_revisions(previous.origin, origin))):
        yield _("Revised since the last message: {changes}.", changes="; ".join(revised))
    if previous and previous.measure != rule.measure:
        old, new = _name(previous.measure), _name(rule.measure)
        yield _("The subscription's measure was changed from {old} to {new}.", old=old, new=new)
    for step in message.level_changes[:_LISTED_PLACES]:
        old, new = translated(step.before), translated(step.after)
        yield _("{name}: the level goes from {old} to {new}.", name=step.name, old=old, new=new)
    median = _("Greatest median") if outcome.outline else _("Median")
    for change in message.changes[:_LISTED_PLACES]:
        words = f"{_at(median, change.name, bool(outcome.outline))} {_from_to(change, rule)}"
        yield _("{change} since the last message.", change=words)
    if (
        unlisted := max(len(message.changes), len(message.level_changes), _LISTED_PLACES)
        - _LISTED_PLACES
    ):
        yield ngettext(
            "It has also changed at {count} more site.",
            "It has also changed at {count} more sites.",
            unlisted,
        )
    if message.area_moved:
        yield _("The part under alert now lies elsewhere in the area.")
    if previous and previous.area_km2 and outcome.outline:
        yield _(
            "In the last message about {area} km² had passed.", area=_rounded(previous.area_km2)
        )
    if message.newly:
        yield _("Newly under alert: {names}.", names=_listed(message.newly))
    if message.no_longer:
        yield _("No longer under alert: {names}.", names=_listed(message.no_longer))


def _revisions(old: Event, new: Event) -> Iterator[str]:
    if _magnitude(old) != _magnitude(new):
        yield _("magnitude from {old} to {new}", old=_magnitude(old), new=_magnitude(new))
    if moved_km := round(float(great_circle_km(old.lon, old.lat, new.lon, new.lat))):
        yield _("epicentre moved by {km} km", km=moved_km)
    if round(old.depth_km) != round(new.depth_km):
        yield _("depth from {old} to {new} km", old=round(old.depth_km), new=round(new.depth_km))
    if abs(new.time - old.time).total_seconds() >= 60:
        times = {"old": f"{old.time:%Y-%m-%d %H:%M}", "new": f"{new.time:%Y-%m-%d %H:%M}"}
        yield _("origin time from {old} to {new} UTC", **times)


def _from_to(change: Change, rule: Rule) -> str:
    old, new = (
        _rounded(change.before),
        _amount(float(_rounded(change.after)), change.measure or rule.measure),
    )
    if change.after > change.before:
        return _("up from {old} to {new}", old=old, new=new)
    return _("down from {old} to {new}", old=old, new=new)


def _listed(names: Sequence[str]) -> str:
    shown, more = ", ".join(names[:_LISTED_PLACES]), len(names) - _LISTED_PLACES
    return _("{names} and {count} more", names=shown, count=more) if more > 0 else shown


def _findings(message: Message) -> Iterator[str]:
    outcome, rule = message.outcome, message.subscription
    if outcome.outline:
        top = outcome.places[0]
        extent = _("Passed on about {area} km².", area=_rounded(outcome.area_km2 or 0))
        where = _("At longitude {lon}, latitude {lat}", lon=f"{top.lon:.3f}", lat=f"{top.lat:.3f}")
        yield f"{extent} {where}: {_shaking(top, rule)}"
    else:
        yield from (f"{p.name}: {_shaking(p, rule)}" for p in outcome.places[:_LISTED_PLACES])
    if (more := len(outcome.places) - _LISTED_PLACES) > 0:
        yield ngettext("And {count} more site.", "And {count} more sites.", more)
    if count := outcome.sites_off_map:
        yield _("Sites outside the map, and so not assessed: {count}.", count=count)
    if count := outcome.sites_ground_ignored:
        yield _("Sites whose own station or Vs30 could not be applied: {count}.", count=count)


def _shaking(place: Shaking, rule: Rule) -> str:
    spread, measure = Z_90 * place.sigma, place.measure or rule.measure
    if measure == INTENSITY.name:
        low, high = max(place.median - spread, 1), min(place.median + spread, 10)
    else:
        low, high = place.median * math.exp(-spread), place.median * math.exp(spread)
    words = _(
        "median {median} (90% range {low} to {high}), over {amount} with probability {percent}.",
        median=_amount(float(_rounded(place.median)), measure),
        low=_rounded(low),
        high=_rounded(high),
        amount=_amount(place.threshold, measure),
        percent=_percent(place.probability),
    )
    level = "" if place.level == ONLY_LEVEL else f"{translated(place.level).upper()}, "
    return level + ("" if measure == rule.measure else f"{_name(measure)} ") + words


def _basis(source: MapReference) -> Iterator[str]:
    counts = []
    if used := source.stations_used:
        counts.append(ngettext("{count} station", "{count} stations", used))
    if used := source.felt_reports_used:
        counts.append(ngettext("{count} felt report", "{count} felt reports", used))
    basis = _("the models alone") if source.model_only else f" {_('and')} ".join(counts)
    if source.reviewed:
        words = _(
            "Reviewed estimate from map {version}, with {basis}.",
            version=source.version,
            basis=basis,
        )
    else:
        words = _(
            "Automatic estimate from map {version}, with {basis}.",
            version=source.version,
            basis=basis,
        )
    if source.final:
        words += " " + _("No more records are awaited.")
    elif source.model_only:
        words += " " + _("Its range stays wide until stations have reported.")
    yield words


def _earthquake(origin: Event) -> str:
    position = _(
        "longitude {lon}, latitude {lat}", lon=f"{origin.lon:.2f}", lat=f"{origin.lat:.2f}"
    )
    return f"{_magnitude(origin)}, {place_in_words(origin.place) or position}"


def _magnitude(origin: Event) -> str:
    return f"{origin.magnitude_type or 'M'} {origin.magnitude:.1f}"


def _name(measure: str) -> str:
    return _("intensity") if measure == INTENSITY.name else measure


def _amount(value: float, measure: str) -> str:
    return f"{value:g} {measure_named(measure).unit}".strip()


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}' if value < 100 else f'{value:.3g}'):g}"


def _percent(probability: float) -> str:
    return _("over 99%") if probability > 0.99 else f"{100 * probability:.2g}%"
