"""Reading reports, of which a deletion needs no more than its id."""

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.event_ids import safe_id_of
from alpshake.intake.event_data import NamedFile
from alpshake.limits import MAX_EVENT_BYTES
from alpshake.source.readers.event_fields import Fields, build_event, field_text
from alpshake.source.readers.events import build_events, parse_event, read_event_fields
from alpshake.store.errors import NotFoundError
from alpshake.store.events.revisions import NOT_EXISTING
from alpshake.store.store import Store
from alpshake.text.safe_xml import root_name

_LOCATION = {"time", "lon", "lat", "depth_km", "magnitude", "kind"}


def read_report(store: Store, file: NamedFile, event_id: str | None) -> Event:
    """The one event that a file is about, or the one with that id."""
    content = file.read(MAX_EVENT_BYTES)
    try:
        return parse_event(content, file.name, event_id)
    except InputError:
        entries = read_event_fields(content, file.name)
        if event_id is None and len(entries) == 1 and _is_bare_deletion(entries[0]):
            return _completed(store, entries[0], file)
        raise


def read_reports(store: Store, file: NamedFile) -> tuple[list[Event], list[str]]:
    """Every event of a catalogue, and what is wrong with each unreadable one."""
    entries = read_event_fields(file.read(MAX_EVENT_BYTES), file.name)
    events, causes = build_events([e for e in entries if not _is_bare_deletion(e)], file.name)
    for fields in filter(_is_bare_deletion, entries):
        try:
            events.append(_completed(store, fields, file))
        except NotFoundError as error:
            causes.append(f"{file.name}: nothing to delete: {error}")
    return events, causes


def _is_bare_deletion(fields: Fields) -> bool:
    """QuakeML lets an event be `not existing` with no origin."""
    is_deleted = field_text(fields, "event_type").lower().replace("_", " ") == NOT_EXISTING
    return is_deleted and bool(field_text(fields, "id")) and not build_events([fields], "")[0]


def _completed(store: Store, fields: Fields, file: NamedFile) -> Event:
    """The deletion, with the origin that the event had."""
    alias = safe_id_of(field_text(fields, "id"))
    origins = [report.origin for report in store.events.reports(alias)]
    known = ([origin for origin in origins if origin.safe_id == alias] or origins)[-1]
    where = known.model_dump(mode="json", include=_LOCATION)
    issued = build_event({**fields, **where}, file.name).updated
    # QuakeML dates the event's creation, before all its origins, and not its deletion.
    is_quakeml = bool(root_name(file.head()))
    if issued and is_quakeml and all(one.updated and issued <= one.updated for one in origins):
        issued = None
    return known.model_copy(update={"event_type": NOT_EXISTING, "updated": issued})
