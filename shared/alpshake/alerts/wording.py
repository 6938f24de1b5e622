"""A message in words, for mail, chat and CAP."""

import math
from collections.abc import Iterator, Sequence

from alpshake.alerts.changes import Change
from alpshake.alerts.exceedance import Shaking
from alpshake.alerts.message import MapReference, Message, Rule
from alpshake.event import Event
from alpshake.geodesy import great_circle_km
from alpshake.measures import INTENSITY

_LISTED_PLACES = 20
_SIGMAS_FOR_90_PERCENT = 1.645


def headline(message: Message) -> str:
    """One line. What kind of message it is comes first, since a phone shows little else."""
    rule, places = message.subscription, message.outcome.places
    if message.map is None:
        return f"TEST: messages for {rule.name} arrive here"
    start = "EXERCISE: " if message.exercise else ""
    origin = message.map.origin
    earthquake = f"{_earthquake(origin)}, {origin.time:%Y-%m-%d %H:%M} UTC"
    if message.type == "cancel":
        return f"{start}Cancelled: the alert for {rule.name} ({earthquake})"
    start += "Update: " if message.type == "update" else ""
    if not places:
        return f"{start}{rule.name} is no longer under alert ({earthquake})"
    at = "in" if message.outcome.outline else "at"
    if message.changes:
        change, more = message.changes[0], len(message.changes) - 1
        others = f", and changed at {_count(more, 'more site')}" if more else ""
        newly = f"; {_count(len(message.newly), 'site')} newly under alert" if message.newly else ""
        return (
            f"{start}{rule.measure} {at} {change.name} {_from_to(change, rule)}{others}{newly} "
            f"({earthquake})"
        )
    first = places[0]
    others = f", and at {_count(len(places) - 1, 'more site')}" if len(places) > 1 else ""
    return (
        f"{start}{rule.measure} over {_amount(first.threshold, rule)} {at} {first.name}, "
        f"probability {_percent(first.probability)}{others} ({earthquake})"
    )


def description(message: Message) -> str:
    rule, source = message.subscription, message.map
    asked = (
        f"Subscription {rule.name}: {rule.measure} over {_amount(rule.threshold, rule)} "
        f"with a probability over {100 * rule.probability:g}%."
    )
    if source is None:
        return f"This is a test. There was no earthquake.\n{asked}"
    origin = source.origin
    lines = [
        f"This is an exercise ({origin.kind} earthquake). Nothing has shaken."
        if message.exercise
        else "",
        f"Earthquake: {_earthquake(origin)}, {origin.time:%Y-%m-%d %H:%M:%S} UTC, "
        f"depth {origin.depth_km:.0f} km.",
        asked,
    ]
    if message.type == "cancel":
        lines.append("This event was withdrawn. Disregard the earlier messages about it.")
    else:
        lines += [*_news(message, origin), *_findings(message), _basis(source), *source.notices]
    return "\n".join(filter(None, [*lines, source.url]))


def _news(message: Message, origin: Event) -> Iterator[str]:
    """What has changed since the message before."""
    rule, outcome, previous = message.subscription, message.outcome, message.previous
    if previous and (revised := list(_revisions(previous.origin, origin))):
        yield f"Revised since the last message: {'; '.join(revised)}."
    if previous and previous.measure != rule.measure:
        yield f"The subscription's measure was changed from {previous.measure} to {rule.measure}."
    median = "Greatest median in" if outcome.outline else "Median at"
    for change in message.changes[:_LISTED_PLACES]:
        yield f"{median} {change.name} {_from_to(change, rule)} since the last message."
    if unlisted := message.changes[_LISTED_PLACES:]:
        yield f"It has also changed at {_count(len(unlisted), 'more site')}."
    if message.area_moved:
        yield "The part under alert now lies elsewhere in the area."
    if previous and previous.area_km2 and outcome.outline:
        yield f"In the last message about {_rounded(previous.area_km2):g} km² had passed."
    if message.newly:
        yield f"Newly under alert: {_listed(message.newly)}."
    if message.no_longer:
        yield f"No longer under alert: {_listed(message.no_longer)}."


def _revisions(old: Event, new: Event) -> Iterator[str]:
    if _magnitude(old) != _magnitude(new):
        yield f"magnitude from {_magnitude(old)} to {_magnitude(new)}"
    if moved_km := round(float(great_circle_km(old.lon, old.lat, new.lon, new.lat))):
        yield f"epicentre moved by {moved_km} km"
    if round(old.depth_km) != round(new.depth_km):
        yield f"depth from {old.depth_km:.0f} to {new.depth_km:.0f} km"
    if abs(new.time - old.time).total_seconds() >= 60:
        yield f"origin time from {old.time:%Y-%m-%d %H:%M} to {new.time:%Y-%m-%d %H:%M} UTC"


def _from_to(change: Change, rule: Rule) -> str:
    way = "up" if change.after > change.before else "down"
    return f"{way} from {_rounded(change.before):g} to {_amount(_rounded(change.after), rule)}"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED_PLACES} more" if names[_LISTED_PLACES:] else ""
    return ", ".join(names[:_LISTED_PLACES]) + more


def _findings(message: Message) -> list[str]:
    outcome, rule = message.outcome, message.subscription
    lines = [f"{p.name}: {_shaking(p, rule)}" for p in outcome.places[:_LISTED_PLACES]]
    if outcome.outline:
        top = outcome.places[0]
        lines = [
            f"Passed on about {_rounded(outcome.area_km2 or 0):g} km². "
            f"At longitude {top.lon:.3f}, latitude {top.lat:.3f}: {_shaking(top, rule)}"
        ]
    if len(outcome.places) > _LISTED_PLACES:
        lines.append(f"And {_count(len(outcome.places) - _LISTED_PLACES, 'more site')}.")
    if outcome.sites_off_map:
        lines.append(f"Sites outside the map, and so not assessed: {outcome.sites_off_map}.")
    if count := outcome.sites_ground_ignored:
        lines.append(f"Sites whose own station or Vs30 could not be applied: {count}.")
    return lines


def _shaking(place: Shaking, rule: Rule) -> str:
    spread = _SIGMAS_FOR_90_PERCENT * place.sigma
    if rule.measure == INTENSITY.name:
        low, high = max(place.median - spread, 1), min(place.median + spread, 10)
    else:
        low, high = place.median * math.exp(-spread), place.median * math.exp(spread)
    return (
        f"median {_amount(_rounded(place.median), rule)} "
        f"(90% range {_rounded(low):g} to {_rounded(high):g}), "
        f"over {_amount(place.threshold, rule)} with probability {_percent(place.probability)}."
    )


def _basis(source: MapReference) -> str:
    start = f"Automatic estimate from map {source.version}, with"
    if source.model_only:
        return f"{start} the models alone. Its range stays wide until stations have reported."
    counts = {"station": source.stations_used, "felt report": source.felt_reports_used}
    return f"{start} {' and '.join(_count(n, thing) for thing, n in counts.items() if n)}."


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}{'' if number == 1 else 's'}"


def _earthquake(origin: Event) -> str:
    place = origin.place or f"longitude {origin.lon:.2f}, latitude {origin.lat:.2f}"
    return f"{_magnitude(origin)}, {place}"


def _magnitude(origin: Event) -> str:
    return f"{origin.magnitude_type or 'M'} {origin.magnitude:.1f}"


def _amount(value: float, rule: Rule) -> str:
    return f"{value:g} {rule.unit}".strip()


def _rounded(value: float) -> float:
    return float(f"{value:.2g}" if value < 100 else f"{value:.3g}")


def _percent(probability: float) -> str:
    if probability > 0.99:
        return "over 99%"
    return f"{100 * probability:.2g}%"
