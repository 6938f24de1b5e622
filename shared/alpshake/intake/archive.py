"""The event folders of an archive. An archive is too large to be searched file by file."""

from pathlib import Path

from alpshake.errors import InputError
from alpshake.intake.event_folder import readable_events
from alpshake.intake.folder import judge_file
from alpshake.intake.shakemap_folder import is_switched_off
from alpshake.source.identity import is_same_event

_OWN_SUBFOLDERS = {"current", "input"}  # of ShakeMap 4 and 3.5
_DEEPEST = 6
_MOST_AGENCIES = 10


def archive_folders(root: Path) -> list[Path]:
    """Each folder below that is one earthquake's, or that should be and lacks its origin."""
    return _split(root, _DEEPEST, is_root=True)[0]


def is_archive(root: Path) -> bool:
    """Whether its subfolders hold several earthquakes, and not several origins of one."""
    if not root.is_dir() or any(path.name in ("event.xml", "event.json") for path in _listed(root)):
        return False
    if _is_event_folder(root):
        return False
    origins = _split(root, _DEEPEST, is_root=True)[1]
    if not 1 < len(origins) <= _MOST_AGENCIES:
        return len(origins) > 1
    events = [readable_events(path)[:1] for path in origins]
    return not all(events) or not all(
        is_same_event(events[0][0], one, within_km=15, split_shocks=True) for (one,) in events
    )


def _split(folder: Path, depth: int, *, is_root: bool = False) -> tuple[list[Path], list[Path]]:
    """The event folders, and one origin's file for each of those that have any."""
    if not is_root and (own := _origins_in(folder)):
        return [folder], own[:1]
    parts = [_split(child, depth - 1) for child in _subfolders(folder)] if depth else []
    origins = [origin for _, own in parts for origin in own]
    if not is_root and (len(origins) < 2 or _OWN_SUBFOLDERS & {p.name for p in _listed(folder)}):
        return [folder], origins[-1:]
    return [one for own, _ in parts for one in own], origins


def _is_event_folder(folder: Path) -> bool:
    return bool(_origins_in(folder) or _OWN_SUBFOLDERS & {path.name for path in _listed(folder)})


def _origins_in(folder: Path) -> list[Path]:
    """A catalogue beside the event folders is no origin."""
    files = [path for path in _listed(folder) if path.is_file() and not is_switched_off(path)]
    if named := [path for path in files if path.name in ("event.xml", "event.json")]:
        return named
    try:
        return [p for p in files if judge_file(p).kind == "events" and len(readable_events(p)) < 2]
    except InputError:  # reading the folder will say why
        return []


def _subfolders(folder: Path) -> list[Path]:
    return [path for path in _listed(folder) if path.is_dir()]


def _listed(folder: Path) -> list[Path]:
    try:
        entries = sorted(folder.iterdir())
    except OSError:  # reading the folder will say why
        return []
    return [p for p in entries if not p.name.startswith((".", "__MACOSX", "lost+found"))]
