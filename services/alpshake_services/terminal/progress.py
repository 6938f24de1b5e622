"""Progress on standard error: a bar on a terminal, a line a step in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from alpshake_services.terminal.output import tell


@contextmanager
def progress_display() -> Iterator[Callable[[str, int, int], None]]:
    """Yields `report(step, done, total)`. A total of 0 means that it is not known."""
    if not sys.stderr.isatty():
        begun = set()

        def log(step: str, done: int, total: int) -> None:
            if step not in begun:
                begun.add(step)
                tell(step)

        yield log
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn

    label = TextColumn("{task.description}", markup=False)
    columns = (SpinnerColumn(), label, BarColumn(), TaskProgressColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        tasks = {"": bar.add_task("Reading", total=None)}

        def show(step: str, done: int, total: int) -> None:
            if step not in tasks:
                bar.remove_task(tasks.popitem()[1])
                tasks[step] = bar.add_task(step, total=total or None)
            bar.update(tasks[step], completed=done)

        yield show
