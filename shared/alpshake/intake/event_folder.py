"""Which of a folder's events is meant, and which of its files belong to it."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from pathlib import Path

from alpshake.errors import InputError
from alpshake.event import MAX_NOTICES, Event
from alpshake.geodesy import great_circle_km
from alpshake.intake.folder import FoundFiles, find_files, judge_file
from alpshake.limits import MAX_EVENT_BYTES
from alpshake.source.readers.events import choices, parse_events, read_event
from alpshake.text.decoding import read_bytes

# How far apart two agencies' origins of one earthquake can be.
_SAME_WITHIN = timedelta(seconds=30)
_SAME_WITHIN_KM = 150
_SURELY_SAME_WITHIN_KM = 15  # scenarios share a made-up time
_FILES_SHOWN = 5


def choose_event(folder: Path, found: FoundFiles, event_id: str | None = None) -> Event:
    """The event with that id; else that of the topmost files, if they agree on one.

    Its notices name those of its files that cannot be read.
    """
    event = _chosen(folder, found, event_id)
    own = _without_others(event, found, [folder], lambda _: None) if found.doubtful else found
    return with_unread(event, own)


def with_unread(event: Event, found: FoundFiles) -> Event:
    """The event with a notice for each doubtful file, so that its maps tell of them."""
    unread = [_unread_notice(path) for path in found.doubtful[:_FILES_SHOWN]]
    if (more := len(found.doubtful) - _FILES_SHOWN) > 0:
        unread.append(f"{more} more files that look like data are not used.")
    notices = tuple(dict.fromkeys((*event.notices, *unread)))[:MAX_NOTICES]
    return Event.model_validate(event.model_dump() | {"notices": notices})


def _unread_notice(path: Path) -> str:
    """Notices are public, so they give no folder."""
    return f"{path.name[:100]} is not used: {judge_file(path).doubt}."[:500]


def _chosen(folder: Path, found: FoundFiles, event_id: str | None) -> Event:
    # ShakeMap 3.5 wrote the origin into its peak files too.
    files = found.events or [path for path in found.peaks if readable_events(path)]
    if not files:
        unread = "".join(f". {_unread_notice(path)[:-1]}" for path in found.doubtful[:_FILES_SHOWN])
        raise InputError(
            f"{folder}: holds no event (QuakeML, a ShakeMap event.xml or JSON){unread}"
        )
    files = sorted(files, key=lambda path: (len(path.parts), path.name != "event.xml", path))
    if event_id is None:
        topmost = [path for path in files if len(path.parts) == len(files[0].parts)]
        files = [path for path in topmost if path.name == "event.xml"] or topmost
    if len(files) == 1:
        return read_event(files[0], event_id)
    events = [event for path in files for event in readable_events(path)]
    if event_id is None:
        if not events or all(_is_same(events[0], one, _SURELY_SAME_WITHIN_KM) for one in events):
            return read_event(files[0])
        raise InputError(f"{folder}: holds {len(events)} events; {choices(events)}")
    for event in events:
        if event.has_id(event_id):
            return event
    raise InputError(f"{folder}: no event has the id {event_id!r}; {choices(events)}")


def event_folders(folder: Path) -> list[Path]:
    """The folder, or its subfolders if it has no origin of its own and several of them have."""
    origins = [path.relative_to(folder).parts for path in find_files([folder]).events]
    children = sorted({folder / parts[0] for parts in origins if len(parts) > 1})
    if len(children) < 2 or any(len(parts) == 1 for parts in origins):
        return [folder]
    return [own for child in children for own in event_folders(child)]


def files_of(
    event: Event, found: FoundFiles, given: Sequence[Path], warn: Callable[[str], None]
) -> FoundFiles:
    """Without the subfolders that are another earthquake's. Peaks carry no time to tell them by."""
    own = _without_others(event, found, given, warn)
    for notice in with_unread(event, own).notices[len(event.notices) :]:
        warn(notice)
    return own


def _without_others(
    event: Event, found: FoundFiles, given: Sequence[Path], warn: Callable[[str], None]
) -> FoundFiles:
    own: set[Path] = set()
    others: set[Path] = set()
    for path in found.events:
        if events := readable_events(path):
            is_own = any(_is_same(event, other, _SAME_WITHIN_KM) for other in events)
            (own if is_own else others).add(path.parent)
    others = {folder for folder in others if not any(o.is_relative_to(folder) for o in own)}
    for folder in sorted(others.intersection(given)):
        warn(f"{folder} holds the origin of another earthquake; its data is used all the same")
    others = {folder for folder in others if not any(g.is_relative_to(folder) for g in given)}
    return found.where(lambda path: others.isdisjoint((path, *path.parents)))


def readable_events(path: Path) -> list[Event]:
    try:
        return parse_events(read_bytes(path, MAX_EVENT_BYTES), str(path))[0]
    except InputError:
        return []


def _is_same(one: Event, other: Event, within_km: float) -> bool:
    apart_km = float(great_circle_km(one.lon, one.lat, other.lon, other.lat))
    return abs(one.time - other.time) <= _SAME_WITHIN and apart_km <= within_km
