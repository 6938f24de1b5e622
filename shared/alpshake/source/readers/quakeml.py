"""QuakeML 1.0 to 1.2, its real-time form, and SeisComP's event XML, which is built alike.

Only what a map needs is read, so an odd value elsewhere in an event costs nothing.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress

from lxml import etree
from pydantic_core import to_json

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.notices import Notice, NoticeKind
from alpshake.source.magnitude_choice import ReportedMagnitude, choose_magnitude, disagreement
from alpshake.source.readers.event_fields import Fields
from alpshake.text.numbers import to_number
from alpshake.text.safe_json import parse_json
from alpshake.text.safe_xml import Element, children, local_name, text_at
from alpshake.text.times import format_time, parse_time

_BED = "http://quakeml.org/xmlns/bed/1.2"
_ROOT = "http://quakeml.org/xmlns/quakeml/1.2"
_RESOURCE_ID = re.compile(r"(smi|quakeml):\w[\w.*()~'-]{2,}/[\w.*()~'-][\w.*()+?~'=,;#/&-]*")
# Comments with these ids carry what QuakeML has no element for.
_NOTE = "smi:local/alpshake/"

_Parts = dict[str, Element]  # origins, magnitudes and mechanisms, by id


def quakeml_fields(root: Element) -> list[Fields]:
    """The fields of each event."""
    # Real-time QuakeML and SeisComP keep these beside the events, not inside them.
    elements = root.iter("{*}origin", "{*}magnitude", "{*}focalMechanism")
    parts = {_id(element): element for element in elements if _id(element)}
    depth_is_km = local_name(root) == "seiscomp" or "/quakeml/1.0}" in root.tag
    return [_fields(event, parts, 1 if depth_is_km else 1000) for event in root.iter("{*}event")]


def mechanism_fields(root: Element) -> Fields:
    """The fields of the first event's mechanism alone."""
    parts = {_id(element): element for element in root.iter("{*}focalMechanism")}
    event = next(root.iter("{*}event"), root)
    return _nodal_plane(_preferred(event, "focalMechanism", parts))


def _fields(event: Element, parts: _Parts, depth_units_per_km: int) -> Fields:
    origin = _preferred(event, "origin", parts)
    magnitude, notices = _magnitude(event, origin, parts)
    depth = text_at(origin, "depth/value")
    depth_number = to_number(depth)
    notes = {
        comment.get("id", ""): text_at(comment, "text") for comment in children(event, "comment")
    }
    agency = _agency(origin) or _agency(event)
    return {
        "id": notes.get(f"{_NOTE}id") or _id(event),
        "time": text_at(origin, "time/value"),
        "lon": text_at(origin, "longitude/value"),
        "lat": text_at(origin, "latitude/value"),
        "depth": depth if depth_number is None else round(depth_number / depth_units_per_km, 9),
        "mag": _magnitude_text(magnitude),
        "magnitude_type": text_at(magnitude, "type"),
        "place": _place(event) or text_at(origin, "region"),
        "agency": agency,
        "event_type": text_at(event, "type"),
        "kind": notes.get(f"{_NOTE}kind"),
        # An origin that is preferred over a later one was chosen after that one was made.
        "updated": _latest_change(event, origin, magnitude, *_parts_of(event, "origin", parts)),
        "notices": [*(t for key, t in notes.items() if key.startswith(f"{_NOTE}notice")), *notices],
        "notice_details": _notice_details(notes),
    } | _nodal_plane(_preferred(event, "focalMechanism", parts))


def _id(element: Element) -> str:
    return element.get("publicID", "").strip()


def _parts_of(event: Element, name: str, parts: _Parts) -> list[Element]:
    references = ((ref.text or "").strip() for ref in children(event, f"{name}Reference"))
    return [*children(event, name), *(parts[ref] for ref in references if ref in parts)]


def _candidates(event: Element, name: str, parts: _Parts) -> list[Element]:
    """An event's origins, magnitudes or mechanisms that stand, oldest first."""
    found = _parts_of(event, name, parts)
    not_rejected = [part for part in found if text_at(part, "evaluationStatus") != "rejected"]
    return sorted(not_rejected, key=lambda part: text_at(part, "creationInfo/creationTime"))


def _preferred(event: Element, name: str, parts: _Parts) -> Element:
    """The one that the agency prefers, else the newest, else an empty element."""
    wanted = text_at(event, f"preferred{name[0].upper()}{name[1:]}ID")
    own = [part for part in children(event, name) if wanted and _id(part) == wanted]
    beside = [parts[wanted]] if wanted in parts and local_name(parts[wanted]) == name else []
    return (own or beside or _candidates(event, name, parts) or [etree.Element(name)])[-1]


def _notice_details(notes: Mapping[str, str]) -> object:
    with suppress(InputError, KeyError):
        return parse_json(notes[f"{_NOTE}details"].encode(), "")
    return None


def _magnitude(event: Element, origin: Element, parts: _Parts) -> tuple[Element, tuple[str, ...]]:
    """The one to map, and a notice if the others contradict it."""
    preferred = _preferred(event, "magnitude", parts)
    wanted = text_at(event, "preferredMagnitudeID")
    listed = [*_candidates(event, "magnitude", parts), *_candidates(origin, "magnitude", parts)]
    by_magnitude = {
        ReportedMagnitude(
            value,
            text_at(element, "type"),
            is_preferred=bool(wanted) and _id(element) == wanted,
            is_of_origin=text_at(element, "originID") in ("", _id(origin)),
            is_reviewed=text_at(element, "evaluationMode") == "manual"
            or text_at(element, "evaluationStatus") in ("confirmed", "reviewed", "final"),
            stations=to_number(text_at(element, "stationCount")) or 0,
        ): element
        for element in (*listed, preferred)
        if (value := to_number(_magnitude_text(element))) is not None
    }
    if not by_magnitude:
        return preferred, ()
    magnitudes = list(by_magnitude)
    chosen = choose_magnitude(magnitudes)
    notices = disagreement(chosen, magnitudes)
    if wanted and not any(magnitude.is_preferred for magnitude in magnitudes):
        notices += (Notice(NoticeKind.NO_PREFERRED_MAGNITUDE, chosen=str(chosen)),)
    return by_magnitude[chosen], notices


def _magnitude_text(magnitude: Element) -> str:
    return text_at(magnitude, "mag/value") or text_at(magnitude, "magnitude/value")


def _nodal_plane(mechanism: Element) -> dict[str, object]:
    """The preferred plane, or else the first, which is then no likelier than the other."""
    for planes in children(mechanism, "nodalPlanes"):
        chosen = planes.get("preferredPlane") or text_at(planes, "preferredPlane")
        plane = "nodalPlane2" if chosen == "2" else "nodalPlane1"
        limits = {"strike": (-360, 360), "dip": (0, 90), "rake": (-360, 360)}
        given = {angle: to_number(text_at(planes, f"{plane}/{angle}/value")) for angle in limits}
        return {"either_plane": chosen not in ("1", "2")} | {
            angle: degrees
            for angle, degrees in given.items()
            if degrees is not None and limits[angle][0] <= degrees <= limits[angle][1]
        }
    return {}


def _place(event: Element) -> str:
    by_type = {text_at(d, "type"): text_at(d, "text") for d in children(event, "description")}
    kinds = ("nearest cities", "region name", "Flinn-Engdahl region", "earthquake name", "")
    return next((by_type[kind] for kind in kinds if by_type.get(kind)), "")


def _agency(element: Element) -> str:
    uri = text_at(element, "creationInfo/agencyURI")
    return text_at(element, "creationInfo/agencyID") or uri.rpartition("/")[2]


def _latest_change(*elements: Element) -> str | None:
    stamps = ("creationInfo/creationTime", "creationInfo/modificationTime")
    times = [parse_time(text_at(element, stamp)) for element in elements for stamp in stamps]
    return max((format_time(time) for time in times if time), default=None)


def format_quakeml(events: Iterable[Event]) -> bytes:
    """QuakeML 1.2 that reads back as the same events."""
    root = etree.Element(f"{{{_ROOT}}}quakeml", nsmap={None: _BED, "q": _ROOT})  # type: ignore[dict-item]
    catalogue = _add(root, "eventParameters", publicID="smi:local/catalogue")
    for event in events:
        _add_event(catalogue, event)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def public_id(event: Event) -> str:
    """The event's id if QuakeML allows it, else one that ends in its safe id."""
    return event.id if _RESOURCE_ID.fullmatch(event.id) else f"smi:local/event/{event.safe_id}"


def _add_event(catalogue: Element, event: Event) -> None:
    element = _add(catalogue, "event", publicID=public_id(event))
    origin_id, magnitude_id = f"{public_id(event)}/origin", f"{public_id(event)}/magnitude"
    _add_values(
        element,
        preferredOriginID=origin_id,
        preferredMagnitudeID=magnitude_id,
        type=event.event_type,
    )
    if event.place:
        _add_values(_add(element, "description"), text=event.place, type="region name")
    if event.id != public_id(event):
        _add_values(_add(element, "comment", id=f"{_NOTE}id"), text=event.id)
    if event.kind != "real":
        _add_values(_add(element, "comment", id=f"{_NOTE}kind"), text=event.kind)
    for number, notice in enumerate(event.notices):
        _add_values(_add(element, "comment", id=f"{_NOTE}notice/{number}"), text=notice)
    if event.notices:
        details = to_json(event.notice_details).decode()
        _add_values(_add(element, "comment", id=f"{_NOTE}details"), text=details)
    updated = event.updated and format_time(event.updated)
    _add_values(_add(element, "creationInfo"), agencyID=event.agency, creationTime=updated)
    _add_quantities(
        _add(element, "origin", publicID=origin_id),
        time=format_time(event.time),
        latitude=event.lat,
        longitude=event.lon,
        depth=round(event.depth_km * 1000, 6),
    )
    magnitude = _add(element, "magnitude", publicID=magnitude_id)
    _add_quantities(magnitude, mag=event.magnitude)
    _add_values(magnitude, type=event.magnitude_type, originID=origin_id)
    angles = {"strike": event.strike_deg, "dip": event.dip_deg, "rake": event.rake_deg}
    if any(angle is not None for angle in angles.values()):
        mechanism = _add(element, "focalMechanism", publicID=f"{public_id(event)}/mechanism")
        planes = _add(
            mechanism, "nodalPlanes", **({} if event.either_plane else {"preferredPlane": "1"})
        )
        _add_quantities(_add(planes, "nodalPlane1"), **angles)


def _add(parent: Element, name: str, **attributes: str) -> Element:
    return etree.SubElement(parent, f"{{{_BED}}}{name}", attributes)


def _add_values(parent: Element, **values: object) -> None:
    for name, value in values.items():
        if value not in (None, ""):
            _add(parent, name).text = str(value)


def _add_quantities(parent: Element, **values: object) -> None:
    for name, value in values.items():
        if value is not None:
            _add_values(_add(parent, name), value=value)
