"""Progress on standard error: a bar on a terminal, a line a step in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from alpshake_services.terminal.output import tell

Report = Callable[[str, int, int], None]  # the step, how much is done, and its total or 0


@contextmanager
def progress_display() -> Iterator[Report]:
    begun = set()

    def log(step: str, done: int, total: int) -> None:
        if step not in begun:
            begun.add(step)
            tell(step)

    with progress_bar("Reading") as show:
        yield show if sys.stderr.isatty() else log


@contextmanager
def progress_bar(first_step: str) -> Iterator[Report]:
    """Only a terminal is shown it."""
    if not sys.stderr.isatty():
        yield lambda step, done, total: None
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        tasks = {first_step: bar.add_task(first_step, total=None)}

        def show(step: str, done: int, total: int) -> None:
            if step not in tasks:
                bar.remove_task(tasks.popitem()[1])
                tasks[step] = bar.add_task(step, total=total or None)
            bar.update(tasks[step], completed=done)

        yield show
