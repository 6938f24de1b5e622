"""ShakeMap's `event.xml`: version 4 has a `time`, version 3.5 has `year`, `month` and so on."""

import re

from lxml import etree

from alpshake.event import Event
from alpshake.source.readers.event_fields import Fields
from alpshake.text.numbers import to_number
from alpshake.text.safe_xml import Element, attributes
from alpshake.text.times import format_time

_UTC_NAMES = ("", "GMT", "UTC", "Z")
_OWN_OFFSET = re.compile(r":\d\d[.,\d]*\s*(Z|[+-][\d:]+)$")


def event_xml_fields(root: Element) -> list[Fields]:
    """The fields of each `earthquake` element."""
    return [with_time(attributes(element)) for element in root.iter("{*}earthquake")]


def with_time(fields: dict[str, str]) -> Fields:
    time = fields.get("time", "")
    if not time and "year" in fields:
        year, month, day = (fields.get(part, "?") for part in ("year", "month", "day"))
        hour, minute, second = (fields.get(part, "0") for part in ("hour", "minute", "second"))
        seconds = to_number(second)
        second = second if seconds is None else f"{seconds:09.6f}"
        time = f"{year:0>4}-{month}-{day}T{hour}:{minute:0>2}:{second}"
    zone = fields.get("timezone", "")
    if time and zone.upper() not in _UTC_NAMES and not _OWN_OFFSET.search(time):
        time += f" {zone}"  # an offset is read; the name of a local zone is refused
    return fields | {"time": time}


def format_event_xml(event: Event) -> bytes:
    """What ShakeMap 4 reads. It ignores the attributes that carry the rest of the event."""
    fields = {
        "id": event.id,
        "netid": event.agency,
        "network": "",
        "lat": event.lat,
        "lon": event.lon,
        "depth": event.depth_km,
        "mag": event.magnitude,
        "time": format_time(event.time),
        "locstring": event.place,
        "event_type": "ACTUAL" if event.kind == "real" else "SCENARIO",
        "kind": None if event.kind == "real" else event.kind,
        "magtype": event.magnitude_type or None,
        "strike": event.strike_deg,
        "dip": event.dip_deg,
        "rake": event.rake_deg,
        "either_plane": "true" if event.either_plane else None,
        "quakeml_type": None if event.event_type == "earthquake" else event.event_type,
        "updated": event.updated and format_time(event.updated),
    }
    element = etree.Element("earthquake", {k: str(v) for k, v in fields.items() if v is not None})
    return etree.tostring(element, xml_declaration=True, encoding="UTF-8") + b"\n"
