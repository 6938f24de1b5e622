"""The event in a request. One that is deleted needs no more than its id."""

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.event_ids import safe_id_of
from alpshake.source.readers.event_fields import build_event, field_text
from alpshake.source.readers.events import parse_event, read_event_fields
from alpshake.store.events.revisions import NOT_EXISTING
from alpshake.store.store import Store
from alpshake.text.safe_xml import root_name
from alpshake_services.submissions import NamedFile

_LOCATION = {"time", "lon", "lat", "depth_km", "magnitude", "kind"}


def posted_event(store: Store, file: NamedFile, event_id: str | None) -> Event:
    try:
        return parse_event(file.content, file.name, event_id)
    except InputError:
        if event_id is None and (deletion := _bare_deletion(store, file)):
            return deletion
        raise


def _bare_deletion(store: Store, file: NamedFile) -> Event | None:
    """QuakeML lets an event be `not existing` with no origin. It takes the one that it had."""
    entries = read_event_fields(file.content, file.name)
    if len(entries) != 1:
        return None
    (fields,) = entries
    deleted_id, stated_type = field_text(fields, "id"), field_text(fields, "event_type")
    if not deleted_id or stated_type.lower().replace("_", " ") != NOT_EXISTING:
        return None
    alias = safe_id_of(deleted_id)
    origins = [report.origin for report in store.events.reports(alias)]
    known = ([origin for origin in origins if origin.safe_id == alias] or origins)[-1]
    where = known.model_dump(mode="json", include=_LOCATION)
    issued = build_event({**fields, **where}, file.name).updated
    # QuakeML dates the event's creation, before all its origins, and not its deletion.
    is_quakeml = bool(root_name(file.content[:4096]))
    if issued and is_quakeml and all(one.updated and issued <= one.updated for one in origins):
        issued = None
    return known.model_copy(update={"event_type": NOT_EXISTING, "updated": issued})
