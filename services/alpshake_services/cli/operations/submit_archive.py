"""`alpshake submit` with a folder of event folders."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from alpshake.errors import InputError
from alpshake.text.table_writer import Cell
from alpshake_services.client import ServiceUnusableError
from alpshake_services.terminal.output import print_table, tell
from alpshake_services.terminal.progress import progress_display

_REFUSED, _LIVE = "refused", "left alone"
_LIVE_CAUSE = "the service has this earthquake from a live source; submit its folder by itself"


def submit_archive(root: Path, send: Callable[[Path, Callable[[str], None]], Any]) -> None:
    """A folder that is refused costs only itself. `send` gives the service's answer for one."""
    from alpshake.intake.archive import archive_folders

    if not (folders := archive_folders(root)):
        raise InputError(f"{root}: holds no event folders")
    rows: list[list[Cell]] = []
    try:
        with progress_display() as progress:
            for folder in folders:
                progress(f"Sending {len(folders):,} event folders", len(rows), len(folders))
                rows.append([str(folder.relative_to(root)), *_outcome(folder, send)])
    finally:  # also after Ctrl-C, or if the service has gone
        if rows:
            print_table(("folder", "id", "outcome", "cause"), rows)
            counts = Counter(str(row[2]) for row in rows)
            listed = ", ".join(f"{count:,} {outcome}" for outcome, count in sorted(counts.items()))
            tell(f"{len(rows):,} of {len(folders):,} folders: {listed}")
        if 0 < len(rows) < len(folders):
            tell("Run the same command again to go on. What the service has is not mapped twice.")
    tell("They raise no alert, and are mapped while no live earthquake is waiting.")
    if refused := [row for row in rows if row[2] == _REFUSED]:
        raise InputError(f"{len(refused):,} refused, the first because of {refused[0][3]}")


def _outcome(folder: Path, send: Callable[[Path, Callable[[str], None]], Any]) -> list[Cell]:
    warnings: list[str] = []
    try:
        accepted = send(folder, warnings.append)
    except ServiceUnusableError:
        raise
    except InputError as error:
        return [None, _REFUSED, str(error)]
    if accepted["source"] != "archive":
        return [accepted["id"], _LIVE, _LIVE_CAUSE]
    return [accepted["id"], accepted["outcome"], " ".join(warnings)]
