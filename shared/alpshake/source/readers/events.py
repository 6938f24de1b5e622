"""Events in any of the formats that are read, told apart by content."""

import re
from pathlib import Path

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.limits import MAX_EVENT_BYTES, MAX_EVENTS, check_size
from alpshake.source.readers.event_fields import Fields, build_event, field_text
from alpshake.source.readers.event_json import json_event_fields, json_events
from alpshake.source.readers.event_xml import event_xml_fields
from alpshake.source.readers.quakeml import quakeml_fields
from alpshake.text.decoding import decode_text, read_bytes
from alpshake.text.safe_json import parse_json
from alpshake.text.safe_xml import local_name, parse_xml, root_name

_IDS_SHOWN = 20
_JSON_MAGNITUDE = re.compile(r'"(mag|magnitude|mw|ml)"\s*:', re.IGNORECASE)
_JSON_TIME = re.compile(r'"(origin_?time|time|datetime)"\s*:', re.IGNORECASE)
_JSON_RUPTURE = re.compile(r'"rupture type"|Polygon"')  # its metadata repeats the origin


def is_event(head: bytes) -> bool:
    """Whether a file's first bytes look like an event's or a catalogue's."""
    root, text = root_name(head), decode_text(head).lstrip()
    if root:
        has_events = root == "seiscomp" and "<EventParameters" in text
        return has_events or root in ("earthquake", "quakeml", "eventParameters")
    is_json = text.startswith(("{", "[")) and not _JSON_RUPTURE.search(text)
    return is_json and bool(_JSON_MAGNITUDE.search(text) and _JSON_TIME.search(text))


def parse_events(content: bytes, name: str) -> tuple[list[Event], list[str]]:
    """The events that can be read, and what is wrong with each of the others."""
    return build_events(read_event_fields(content, name), name)


def parse_event(content: bytes, name: str, event_id: str | None = None) -> Event:
    """The only event, or the one of a catalogue that has `event_id` as its id or its end."""
    entries = read_event_fields(content, name)
    events, refusals = build_events(entries, name)
    chosen = [event for event in events if event_id is None or event.has_id(event_id)]
    if event_id is None and len(entries) > 1:
        raise InputError(f"{name}: holds {len(entries)} events; {choices(events)}")
    if len(chosen) == 1:
        return chosen[0]
    if chosen:
        raise InputError(f"{name}: {len(chosen)} events have the id {event_id!r}")
    for refusal in refusals:
        if len(entries) == 1 or f"{event_id}: " in refusal:
            raise InputError(refusal)
    if event_id is None or not entries:
        raise InputError(f"{name}: holds no event")
    raise InputError(f"{name}: no event has the id {event_id!r}; {choices(events)}")


def read_event(path: Path, event_id: str | None = None) -> Event:
    return parse_event(read_bytes(path, MAX_EVENT_BYTES), str(path), event_id)


def choices(events: list[Event]) -> str:
    """The ids to choose from, for a message."""
    if not events:
        return "none can be read"
    shown = ", ".join(
        f"{event.safe_id} (M {event.magnitude:g}, {event.time:%Y-%m-%d %H:%M})"
        for event in events[:_IDS_SHOWN]
    )
    more = f" and {len(events) - _IDS_SHOWN} more" if len(events) > _IDS_SHOWN else ""
    return f"choose one by its id (--event-id): {shown}{more}"


def read_event_fields(content: bytes, name: str) -> list[Fields]:
    """Each event's fields, unchecked."""
    check_size(len(content), MAX_EVENT_BYTES, name)
    first = decode_text(content[:4096]).lstrip()[:1]
    if first in ("{", "["):
        entries = json_events(parse_json(content, name))
        _check_count(len(entries), name)
        return [json_event_fields(entry) for entry in entries]
    if first not in ("<", ""):
        raise InputError(f"{name}: not an event: expected QuakeML, a ShakeMap event.xml or JSON")
    root = parse_xml(content, name)
    _check_count(sum(1 for _ in root.iter("{*}event", "{*}earthquake")), name)
    if local_name(root) in ("quakeml", "eventParameters", "seiscomp"):
        return quakeml_fields(root)
    if fields := event_xml_fields(root):
        return fields
    raise InputError(f"{name}: not an event: its XML root is <{local_name(root)[:60]}>")


def _check_count(events: int, name: str) -> None:
    if events > MAX_EVENTS:
        raise InputError(f"{name}: more than the limit of {MAX_EVENTS:,} events")


def build_events(entries: list[Fields], name: str) -> tuple[list[Event], list[str]]:
    events, refusals = [], []
    for number, fields in enumerate(entries, start=1):
        label = " ".join(field_text(fields, "id").split())[:200] or f"number {number}"
        try:
            events.append(build_event(fields, f"{name}: event {label}" if entries[1:] else name))
        except InputError as error:
            refusals.append(str(error))
    return events, refusals
