"""A message in words, for mail, chat and CAP."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from alpshake.alerts.changes import Change
from alpshake.alerts.exceedance import AREA, Exceedance
from alpshake.alerts.message import MapReference, Message, Outage, Rule
from alpshake.event import Event
from alpshake.geodesy import great_circle_km
from alpshake.impact.facility import ONLY_LEVEL, measure_named
from alpshake.impact.inspection import interval_90
from alpshake.measures import INTENSITY, Measure
from alpshake.pictures.facilities.wording import REASONS, qualified, shortened_within
from alpshake.pictures.wording import place_in_words
from alpshake.translatable import Language, _, ngettext, speaking, time_in_words, translated

_LISTED_PLACES = 20
_FEWER_PLACES = (20, 15, 12, 10, 8, 6, 5, 4, 3, 2, 1)
_NAME_LENGTH = 60  # in a headline or a brief message
_MINUTES = "%H:%M"


def headline(message: Message, language: Language | None = None) -> str:
    """One line. What kind of message it is comes first, since a phone shows little else."""
    rule = message.subscription
    with speaking(language or rule.language, rule.time_zone):
        if message.outage:
            return _outage_headline(message.outage, is_over=message.type == "restored")
        if message.map is None:
            return _("TEST: messages for {name} arrive here", name=_short(rule.name))
        origin = message.map.origin
        words = f"{_gist(message)} ({_earthquake(origin)}, {time_in_words(origin.time, _MINUTES)})"
        words = _opening(message, message.map, words)
        return _("EXERCISE: {words}", words=words) if message.exercise else words


def description(message: Message, language: Language | None = None, *, public: bool = False) -> str:
    """A `public` one lacks the link to the owner's page, and names only places that passed."""
    rule = message.subscription
    with speaking(language or rule.language, rule.time_zone):
        return "\n".join(_lines(message, _Length(), public))


def fitting_description(message: Message, fits: Callable[[str], bool]) -> str:
    """The fullest that a channel takes. The link, the news and the worst places go last."""
    rule = message.subscription
    with speaking(rule.language, rule.time_zone):
        for length in (_Length(), *(_Length(count, is_brief=True) for count in _FEWER_PLACES)):
            lines = [*_lines(message, length, public=False), f"Message {message.id}"]
            if fits("\n".join(lines)):
                break
    while len(lines) > 1 and not fits("\n".join(lines)):
        lines.pop()
    return "\n".join(lines)


@dataclass(frozen=True)
class _Length:
    """How much a description says."""

    places: int = _LISTED_PLACES  # in each list
    is_brief: bool = False

    def name(self, name: str) -> str:
        return _short(name) if self.is_brief else name

    def names(self, names: Sequence[str]) -> str:
        shown, more = ", ".join(map(self.name, names[: self.places])), len(names) - self.places
        return _("{names} and {count} more", names=shown, count=more) if more > 0 else shown


def _opening(message: Message, source: MapReference, words: str) -> str:
    if message.type == "cancel":
        return _("Cancelled: {words}", words=words)
    if message.type == "update":
        if steps := _level_steps(message):
            return _("Update, {steps}: {words}", steps=steps, words=words)
        return _("Update: {words}", words=words)
    if message.type == "alert":
        return words
    if any(place.held for place in message.outcome.places) or source.stations_provisional:
        return _("Still under alert: {words}", words=words)
    if source.reviewed:
        return _("Reviewed: {words}", words=words)
    if source.model_only:
        return _("No record came in: {words}", words=words)
    return _("Confirmed: {words}", words=words) if message.passed else words


def _level_steps(message: Message) -> str:
    """At how many places the level rose, and at how many it fell."""
    if not message.passed:
        return ""
    higher = sum(step.is_higher for step in message.level_changes)
    up = len(message.newly) + higher
    down = len(message.no_longer) + len(message.level_changes) - higher
    if message.outcome.outline:
        return _("level raised") if up else _("level lowered") if down else ""
    steps = (
        up and ngettext("raised at {count} site", "raised at {count} sites", up),
        down and ngettext("lowered at {count} site", "lowered at {count} sites", down),
    )
    return ", ".join(step for step in steps if step)


def _gist(message: Message) -> str:
    name, places = _short(message.subscription.name), message.outcome.places
    if message.type == "cancel":
        return _("the alert for {name}", name=name)
    if not places:
        return _relief(message, name)
    if message.changes and not _level_steps(message):
        change, more = message.changes[0], len(message.changes) - 1
        words = f"{_at(_name(change.variant), _short(change.name), change.id)} {_from_to(change)}"
        if more:
            words += ngettext(
                ", and changed at {count} more site", ", and changed at {count} more sites", more
            )
        return words
    first = places[0]
    amount = _amount(first.threshold, first.measure)
    over = _("{measure} over {amount}", measure=_name(first.variant), amount=amount)
    words = _(
        "{shaking}, probability {percent}",
        shaking=_at(over, _short(first.name), first.id),
        percent=_percent(first.probability),
    )
    if more := len(places) - 1:
        words += ngettext(", and at {count} more site", ", and at {count} more sites", more)
    return words if first.level == ONLY_LEVEL else f"{_level(first)}: {words}"


def _relief(message: Message, name: str) -> str:
    if message.type == "below":
        words = _("Felt, and {name} stayed below its thresholds", name=name)
    else:
        words = _("{name} is no longer under alert", name=name)
    if count := len(message.outcome.not_assessed):
        words += ngettext(
            ", but {count} site was not assessed", ", but {count} sites were not assessed", count
        )
    return words


def _at(what: str, place: str, key: str) -> str:
    if key == AREA:
        return _("{what} in {place}", what=what, place=place)
    return _("{what} at {place}", what=what, place=place)


def _lines(message: Message, length: _Length, public: bool) -> Iterator[str]:
    rule, source = message.subscription, message.map
    if message.outage:
        yield from _outage_lines(message.outage, is_over=message.type == "restored")
        return
    asked = _(
        "Subscription {name}: {measure} over {amount} with a probability over {percent}%.",
        name=length.name(rule.name),
        measure=_name(rule.variant),
        amount=_amount(rule.threshold, rule.measure),
        percent=f"{100 * rule.probability:g}",
    )
    if source is None:
        yield from (_("This is a test. There was no earthquake."), asked)
        return
    origin, page = source.origin, None if public else source.facilities_url
    if message.exercise:
        kind = _("simulated") if origin.kind == "simulated" else _("scenario")
        yield _("This is an exercise ({kind} earthquake). Nothing has shaken.", kind=kind)
    if page:
        yield _("Your facilities, the most urgent first: {url}", url=page)
    elif source.url:
        yield source.url
    if not length.is_brief:  # the headline names the earthquake too
        depth = _("depth {km} km", km=f"{origin.depth_km:.0f}")
        words = f"{_earthquake(origin)}, {time_in_words(origin.time)}, {depth}"
        yield from (_("Earthquake: {words}.", words=words), asked)
    if message.type == "cancel":
        yield _("This event was withdrawn. Disregard the earlier messages about it.")
        return
    yield from _news(message, origin, length)
    yield from _findings(message, length)
    yield from _unsettled(message, length, public)
    yield from _basis(source)
    if INTENSITY.name in (rule.measure, *(place.measure for place in message.outcome.places)):
        yield _("Intensity is on the scale {scale}.", scale=source.intensity_scale)
    if not length.is_brief:
        yield from (notice.worded(translated) for notice in source.notices)
        if page and source.url:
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


def _news(message: Message, origin: Event, length: _Length) -> Iterator[str]:
    """What has changed since the message before: first what rose."""
    rule, outcome, previous = message.subscription, message.outcome, message.previous
    if previous and (revised := list(_revisions(previous.origin, origin))):
        yield _("Revised since the last message: {changes}.", changes="; ".join(revised))
    if previous and previous.variant != rule.variant:
        old, new = _name(previous.variant), _name(rule.variant)
        yield _("The subscription's measure was changed from {old} to {new}.", old=old, new=new)
    if message.newly:
        yield _("Newly under alert: {names}.", names=length.names(message.newly))
    for step in message.level_changes[: length.places]:
        levels = {
            "old": length.name(translated(step.before)),
            "new": length.name(translated(step.after)),
        }
        yield _(
            "{name}: the level goes from {old} to {new}.", name=length.name(step.name), **levels
        )
    changes = () if length.is_brief and _level_steps(message) else message.changes
    for change in changes[: length.places]:
        median = _("Greatest median") if change.id == AREA else _("Median")
        words = f"{_at(median, length.name(change.name), change.id)} {_from_to(change)}"
        yield _("{change} since the last message.", change=words)
    if (unlisted := max(len(changes), len(message.level_changes)) - length.places) > 0:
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
    if message.no_longer:
        yield _("No longer under alert: {names}.", names=length.names(message.no_longer))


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


def _from_to(change: Change) -> str:
    old, new = _rounded(change.before), _amount(float(_rounded(change.after)), change.measure)
    if change.after > change.before:
        return _("up from {old} to {new}", old=old, new=new)
    return _("down from {old} to {new}", old=old, new=new)


def _findings(message: Message, length: _Length) -> Iterator[str]:
    outcome, rule = message.outcome, message.subscription
    for place in outcome.places[: length.places]:
        if place.id == AREA:
            extent = _("Passed on about {area} km².", area=_rounded(outcome.area_km2 or 0))
            position = {"lon": f"{place.lon:.3f}", "lat": f"{place.lat:.3f}"}
            where = _("At longitude {lon}, latitude {lat}", **position)
            yield f"{extent} {where}: {_shaking(place, rule)}"
        elif length.is_brief:
            yield f"{_short(place.name)}: {_level(place)}, {_percent(place.probability)}"
        else:
            yield f"{place.name}: {_shaking(place, rule)}"
    if (more := len(outcome.places) - length.places) > 0:
        yield ngettext("And {count} more site.", "And {count} more sites.", more)


def _unsettled(message: Message, length: _Length, public: bool) -> Iterator[str]:
    """The places of which this map could say too little, by reason."""
    outcome = message.outcome
    held, unassessed = defaultdict(list), defaultdict(list)
    for place in outcome.places:
        if place.held:
            held[translated(REASONS[place.held])].append(place.name)
    for one in outcome.not_assessed:
        unassessed[translated(REASONS[one.reason])].append(one.name)
    for reason, names in held.items():
        listed = length.names(names)
        yield _("Kept at the earlier level ({reason}): {names}.", reason=reason, names=listed)
    for reason, names in unassessed.items():
        listed = str(len(names)) if public else length.names(names)
        yield _("Not assessed ({reason}): {names}.", reason=reason, names=listed)
    if count := outcome.sites_ground_ignored:
        yield _("Sites whose own station or Vs30 could not be applied: {count}.", count=count)


def _shaking(place: Exceedance, rule: Rule) -> str:
    measure = place.measure
    low, high = interval_90(measure, place.median, place.sigma)
    words = _(
        "median {median} (90% range {low} to {high}), over {amount} with probability {percent}.",
        median=_amount(float(_rounded(place.median)), measure),
        low=_rounded(low),
        high=_rounded(high),
        amount=_amount(place.threshold, measure),
        percent=_percent(place.probability),
    )
    level = "" if place.level == ONLY_LEVEL else f"{_level(place)}, "
    return level + ("" if place.variant == rule.variant else f"{_name(place.variant)} ") + words


def _level(place: Exceedance) -> str:
    return _short(translated(place.level)).upper()


def _short(name: str) -> str:
    return shortened_within(name, _NAME_LENGTH)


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
    return f"{_magnitude(origin)}, {_short(place_in_words(origin.place)) or position}"


def _magnitude(origin: Event) -> str:
    return f"{origin.magnitude_type or 'M'} {origin.magnitude:.1f}"


def _name(measure: Measure) -> str:
    return _("intensity") if measure == INTENSITY else qualified(measure.standard.name, measure)


def _amount(value: float, measure: str) -> str:
    return f"{value:g} {measure_named(measure).unit}".strip()


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}' if value < 100 else f'{value:.3g}'):g}"


def _percent(probability: float) -> str:
    return _("over 99%") if probability > 0.99 else f"{100 * probability:.2g}%"
