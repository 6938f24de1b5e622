"""The Common Alerting Protocol 1.2 (OASIS, 2010), and an Atom feed (RFC 4287) of its messages."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from lxml import etree

from alpshake.alerts.exceedance import AREA
from alpshake.alerts.message import Message
from alpshake.alerts.wording import description, headline
from alpshake.translatable import LANGUAGES, Language, _, speaking

CAP = "urn:oasis:names:tc:emergency:cap:1.2"
ATOM = "http://www.w3.org/2005/Atom"

_STATUSES = {"test": "Test", "outage": "System", "restored": "System"}
_TYPES = {"update": "Update", "final": "Update", "cancel": "Cancel"}
_NAMED_SITES = 100  # those beyond share one <area>
_SITE_RADIUS_KM = 0.1
_CURRENT_FOR = timedelta(days=1)  # a message after it was sent, and an earthquake after its origin

Element = etree._Element


@dataclass(frozen=True)
class FeedEntry:
    id: str
    title: str
    created: datetime
    url: str
    cap: str


def format_cap(message: Message) -> str:
    rule = message.subscription
    alert = _root(CAP, "alert")
    _add(alert, "identifier", message.id)
    _add(alert, "sender", message.sender)
    _add(alert, "sent", _cap_time(message.created))
    _add(alert, "status", _STATUSES.get(message.type, "Exercise" if message.exercise else "Actual"))
    _add(alert, "msgType", _TYPES.get(message.type, "Alert"))
    _add(alert, "scope", "Public" if rule.public else "Private")
    if not rule.public:
        _add(alert, "addresses", rule.id)
    if message.exercise and message.map:
        _add(alert, "note", f"Exercise {message.map.event_id}")
    if message.references:
        earlier = (f"{r.sender},{r.id},{_cap_time(r.created)}" for r in message.references)
        _add(alert, "references", " ".join(earlier))
    if message.map:
        _add(alert, "incidents", message.map.event_id)
    for language in dict.fromkeys((rule.language, *LANGUAGES)):
        with speaking(language, rule.time_zone):
            _fill_info(_add(alert, "info"), message, language)
    # The areas are the same in each language, and may be thousands.
    return etree.tostring(alert, encoding="unicode").replace("</info>", f"{_areas(message)}</info>")


def format_feed(
    entries: Iterable[FeedEntry], *, sender: str, updated: datetime, url: str, next_url: str | None
) -> bytes:
    """Each entry holds its CAP message and links to it, since readers expect one or the other."""
    feed = _root(ATOM, "feed")
    _add(feed, "id", f"urn:alpshake:{sender}:alerts")
    _add(feed, "title", "Earthquake shaking alerts", type="text")
    _add(feed, "updated", _atom_time(updated))
    _add(_add(feed, "author"), "name", sender)
    _add(feed, "link", rel="self", type="application/atom+xml", href=url)
    if next_url:
        _add(feed, "link", rel="next", type="application/atom+xml", href=next_url)
    for entry in entries:
        element = _add(feed, "entry")
        _add(element, "id", f"urn:alpshake:{entry.id}")
        _add(element, "title", entry.title, type="text")
        _add(element, "updated", _atom_time(entry.created))
        _add(element, "link", rel="alternate", type="application/cap+xml", href=entry.url)
        _add(element, "content", type="application/cap+xml").append(etree.fromstring(entry.cap))
    return etree.tostring(feed, encoding="UTF-8", xml_declaration=True)


def _fill_info(info: Element, message: Message, language: Language) -> None:
    places, source = message.outcome.places, message.map
    _add(info, "language", language)
    _add(info, "category", "Geo")
    _add(info, "event", _("Earthquake"))
    if source and not places:  # without it, a reader takes an update for an alert that goes on
        _add(info, "responseType", "AllClear")
    _add(info, "urgency", "Immediate" if _is_urgent(message) else "Past")
    _add(info, "severity", message.subscription.severity if places else "Unknown")
    likelihood = "Likely" if places and places[0].probability > 0.5 else "Possible"
    _add(info, "certainty", likelihood if places else "Unknown")
    if source:
        _add(info, "onset", _cap_time(source.origin.time))
    _add(info, "expires", _cap_time(message.created + _CURRENT_FOR))
    _add(info, "headline", headline(message, language))
    _add(info, "description", description(message, language, public=message.subscription.public))
    if source and source.url:
        _add(info, "web", source.url)
    for name, value in _parameters(message).items():
        parameter = _add(info, "parameter")
        _add(parameter, "valueName", name)
        _add(parameter, "value", str(value))


def _is_urgent(message: Message) -> bool:
    if not (message.outcome.places and message.map):
        return False
    return message.exercise or message.created - message.map.origin.time <= _CURRENT_FOR


def _parameters(message: Message) -> dict[str, object]:
    rule, source = message.subscription, message.map
    asked: dict[str, object] = {
        "Measure": rule.measure,
        "Damping": f"{100 * rule.damping:g}%",
        "Component": rule.component,
        "Unit": rule.unit,
        "Threshold": rule.threshold,
        "ProbabilityThreshold": rule.probability,
    }
    if source is None:
        return asked
    return asked | {
        "Magnitude": source.origin.magnitude,
        "MagnitudeType": source.origin.magnitude_type,
        "Epicentre": _pair(source.origin.lon, source.origin.lat),
        "DepthKm": source.origin.depth_km,
        "IntensityScale": source.intensity_scale,
        "MapVersion": source.version,
        "StationsUsed": source.stations_used,
        "StationsProvisional": source.stations_provisional,
        "Reviewed": str(source.reviewed).lower(),
    }


def _areas(message: Message) -> str:
    info = _root(CAP, "info")
    _add_areas(info, message)
    return etree.tostring(info, encoding="unicode").partition(">")[2].removesuffix("</info>")


def _add_areas(info: Element, message: Message) -> None:
    outcome, name = message.outcome, message.subscription.name
    if outcome.outline or not outcome.places:
        area = _add(info, "area")
        _add(area, "areaDesc", name)
        if outcome.outline:
            _add(area, "polygon", " ".join(_pair(*corner) for corner in outcome.outline))
    sites = [place for place in outcome.places if place.id != AREA]
    groups = [(place.name, [place]) for place in sites[:_NAMED_SITES]]
    if others := sites[_NAMED_SITES:]:
        groups.append((f"{len(others)} more sites of {name}", others))
    for title, places in groups:
        area = _add(info, "area")
        _add(area, "areaDesc", title)
        for place in places:
            _add(area, "circle", f"{_pair(place.lon, place.lat)} {_SITE_RADIUS_KM}")


def _root(namespace: str, name: str) -> Element:
    return etree.Element(f"{{{namespace}}}{name}", nsmap={None: namespace})  # type: ignore[dict-item]


def _add(parent: Element, name: str, text: str | None = None, **attributes: str) -> Element:
    child = etree.SubElement(parent, f"{{{etree.QName(parent).namespace}}}{name}", attributes)
    child.text = text
    return child


def _pair(lon: float, lat: float) -> str:
    return f"{lat:.5f},{lon:.5f}"


def _cap_time(time: datetime) -> str:
    """CAP forbids Z and fractions, and wants a minus before UTC's offset."""
    return time.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "-00:00")


def _atom_time(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="milliseconds")
