"""ShakeMap's `source.txt` and `moment.xml`, which correct the origin beside them."""

import re
from contextlib import suppress

from lxml import etree

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.limits import MAX_EVENT_BYTES
from alpshake.source.faulting import style_of
from alpshake.source.identity import is_same_event
from alpshake.source.readers.event_fields import Fields, build_event, field_named
from alpshake.source.readers.event_xml import with_time
from alpshake.source.readers.quakeml import mechanism_fields, quakeml_fields
from alpshake.text.decoding import decode_text
from alpshake.text.numbers import to_number
from alpshake.text.safe_xml import Element, parse_xml, text_at

_SAME_WITHIN_KM = 150  # a centroid may lie far from the epicentre
_MECHANISM = ("strike_deg", "dip_deg", "rake_deg", "either_plane")
_STYLES = ("RS", "NM", "SS", "ALL")
_DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
_OLD_KEYS = {"eid": "id", "location": "locstring"}  # of ShakeMap 3.5
_TENSOR = ("Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp")


def with_source_txt(event: Event, content: bytes, name: str) -> tuple[Event, list[str]]:
    """The event with each `key=value` line applied, and the lines that mean nothing here."""
    given, unknown = {}, []
    for written in decode_text(content).splitlines():
        line = re.sub(r"(^|\s)#.*", "", written).strip()
        key, equals, value = (part.strip(" \t\"'") for part in line.partition("="))
        key = _OLD_KEYS.get(key.lower(), key.lower())
        if equals and value and (field_named(key) or key in (*_DATE_PARTS, "timezone")):
            given["mech" if key == "type" and value.upper() in _STYLES else key] = value
        elif line:
            unknown.append(line)
    if given.get("mech", "ALL").upper() not in _STYLES:
        raise InputError(f"{name}: mech is {given['mech'][:60]!r}, not RS, NM, SS or ALL")
    changes = {field: value for key, value in given.items() if (field := field_named(key))}
    chosen_plane = {"either_plane": False} if "strike_deg" in changes else {}
    fields = event.model_dump(mode="json") | chosen_plane | changes
    if "time" in changes or set(given) & set(_DATE_PARTS):
        parts = {part: str(getattr(event.time, part)) for part in _DATE_PARTS}
        fields["time"] = with_time(parts | given)["time"]
    if "mw" in given or "ml" in given:
        fields |= {"magnitude": None} | {key: given[key] for key in ("mw", "ml") if key in given}
    if "event_type" in changes and "kind" not in changes and event.kind != "simulated":
        del fields["kind"]
    if "mechanism" in changes:
        stated = _without_mechanism(fields) | changes
        # A plane of the same style says more than the style alone.
        if style_of(build_event(stated, name).rake_deg) != style_of(event.rake_deg):
            fields = stated | {key: fields[key] for key in ("time", "magnitude")}
    return build_event(fields, name), unknown


def with_moment_xml(event: Event, content: bytes, name: str) -> Event:
    """The event with the file's focal mechanism. Its origin and magnitude are not taken."""
    root = parse_xml(content, name, MAX_EVENT_BYTES)
    for fields in quakeml_fields(root)[:1]:
        own = None
        with suppress(InputError):
            own = build_event({"mag": event.magnitude} | _given(fields), name)
        if own and not is_same_event(event, own, within_km=_SAME_WITHIN_KM):
            raise InputError(f"{name}: its origin is that of another earthquake")
    for mechanism in root.iter("{*}focalMechanism"):
        _add_planes_of_tensor(mechanism)
    if "rake" not in (plane := mechanism_fields(root)):
        raise InputError(f"{name}: it holds neither nodal planes nor a moment tensor")
    return build_event({**_without_mechanism(event.model_dump(mode="json")), **plane}, name)


def _given(fields: Fields) -> dict[str, object]:
    return {key: value for key, value in fields.items() if value != ""}


def _without_mechanism(fields: Fields) -> dict[str, object]:
    return {key: value for key, value in fields.items() if key not in _MECHANISM}


def _add_planes_of_tensor(mechanism: Element) -> None:
    components = [to_number(text_at(mechanism, f"momentTensor/tensor/{m}/value")) for m in _TENSOR]
    if text_at(mechanism, "nodalPlanes/nodalPlane1/rake/value") or None in components:
        return
    if not any(components):
        return
    from obspy.imaging.beachball import MomentTensor, mt2plane

    plane = mt2plane(MomentTensor(components, 0))
    planes = etree.Element("nodalPlanes")
    first = etree.SubElement(planes, "nodalPlane1")
    for angle in ("strike", "dip", "rake"):
        degrees = round(float(getattr(plane, angle)), 1)
        etree.SubElement(etree.SubElement(first, angle), "value").text = str(degrees)
    mechanism.insert(0, planes)
