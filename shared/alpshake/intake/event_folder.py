"""Which of a folder's events is meant, and which of its files belong to it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from alpshake.errors import InputError
from alpshake.event import MAX_NOTICES, Event
from alpshake.intake.folder import FoundFiles, find_files, why_unused
from alpshake.intake.shakemap_folder import corrected
from alpshake.limits import MAX_EVENT_BYTES
from alpshake.notices import Notice, NoticeKind
from alpshake.source.identity import is_same_event
from alpshake.source.readers.events import choices, parse_events, read_event
from alpshake.text.decoding import read_bytes

_OWN_WITHIN_KM = 150  # generous, since the data of any other origin is left out
_SURELY_SAME_WITHIN_KM = 15  # scenarios share a made-up time
_FILES_SHOWN = 5


def unused_notices(causes: Sequence[tuple[str, str]]) -> list[Notice]:
    """For files, each with the reason why it is left out. Notices are public, so give no folder."""
    notices = [
        Notice(NoticeKind.FILE_UNUSED, name=Path(name).name[:100], cause=cause[:380])
        for name, cause in causes[:_FILES_SHOWN]
    ]
    if (more := len(causes) - _FILES_SHOWN) > 0:
        notices.append(Notice(NoticeKind.MORE_FILES_UNUSED, more=more))
    return notices


def choose_event(folder: Path, found: FoundFiles, event_id: str | None = None) -> Event:
    """The event with that id, else that of the topmost files, as the files beside it correct it."""
    return with_corrections(_as_written(folder, found, event_id), found)[0]


def with_corrections(event: Event, found: FoundFiles) -> tuple[Event, list[Notice]]:
    """The origin after the `source.txt` and `moment.xml` of its folder, and the new notices.

    It may be corrected already. Those beside another origin are left out.
    """
    left_out = []
    for folder in dict.fromkeys(path.parent for path in found.corrections):
        files = [path for path in found.corrections if path.parent == folder]
        beside = [
            e for path in found.events if path.parent == folder for e in readable_events(path)
        ]
        if not beside or event in beside:
            event, unused = corrected(event, files)
            event = _with_notices(event, unused_notices(unused))
        elif not any(
            _is_same_origin(corrected(one, files)[0], event) for one in beside[:_FILES_SHOWN]
        ):
            cause = "it corrects the origin beside it, and another origin is mapped"
            left_out += [(path.name, cause) for path in files]
    return event, unused_notices(left_out)


def _is_same_origin(one: Event, other: Event) -> bool:
    return one.model_copy(update={"notices": other.notices}) == other


def _with_notices(event: Event, notices: Sequence[Notice]) -> Event:
    joined = tuple(dict.fromkeys((*event.notices, *notices)))[:MAX_NOTICES]
    return Event.model_validate(event.model_dump() | {"notices": joined})


def _as_written(folder: Path, found: FoundFiles, event_id: str | None) -> Event:
    # ShakeMap 3.5 wrote the origin into its peak files too.
    files = found.events or [path for path in found.peaks if readable_events(path)]
    files = files or [path for path in found.corrections if readable_events(path)]
    if not files:
        raise InputError(
            f"{folder}: holds no event (QuakeML, a ShakeMap event.xml or JSON){doubts_in(found)}"
        )
    files = sorted(files, key=lambda path: (len(path.parts), path.name != "event.xml", path))
    if event_id is None:
        topmost = [path for path in files if len(path.parts) == len(files[0].parts)]
        files = [path for path in topmost if path.name == "event.xml"] or topmost
    if len(files) == 1:
        return read_event(files[0], event_id)
    events = [event for path in files for event in readable_events(path)]
    if event_id is None:
        if not events or all(
            is_same_event(events[0], one, within_km=_SURELY_SAME_WITHIN_KM) for one in events
        ):
            return read_event(files[0])
        raise InputError(f"{folder}: holds {len(events)} events; {choices(events)}")
    for event in events:
        if event.has_id(event_id):
            return event
    raise InputError(f"{folder}: no event has the id {event_id!r}; {choices(events)}")


def doubts_in(found: FoundFiles) -> str:
    """Sentences to follow a refusal, on the files that may be what is missing."""
    causes = [(path.name, why_unused(path)) for path in found.doubtful]
    return "".join(f". {notice[:-1]}" for notice in unused_notices(causes))


def event_folders(folder: Path) -> list[Path]:
    """The folder, or its subfolders if it has no origin of its own and several of them have."""
    found = find_files([folder])
    # ShakeMap 3.5 could give `event.xml` the root of a peak file.
    files = [*found.events, *(path for path in found.peaks if path.name == "event.xml")]
    origins = [path.relative_to(folder).parts for path in files]
    children = sorted({folder / parts[0] for parts in origins if len(parts) > 1})
    if len(children) < 2 or any(len(parts) == 1 for parts in origins):
        return [folder]
    return [own for child in children for own in event_folders(child)]


def files_of(
    event: Event, found: FoundFiles, given: Sequence[Path], warn: Callable[[str], None]
) -> FoundFiles:
    """Without the subfolders that are another earthquake's. Peaks carry no time to tell them by."""
    own: set[Path] = set()
    others: set[Path] = set()
    for path in found.events:
        if events := readable_events(path):
            if beside := [one for one in found.corrections if one.parent == path.parent]:
                with suppress(InputError):
                    events.append(corrected(events[0], beside)[0])
            is_own = any(is_same_event(event, other, within_km=_OWN_WITHIN_KM) for other in events)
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
