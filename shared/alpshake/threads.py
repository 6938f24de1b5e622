"""Work on several cores, for numpy and other code that releases the interpreter's lock."""

import os
import sys
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

Part = TypeVar("Part", bound=Hashable)
Result = TypeVar("Result")

# Beyond this many, threads only queue for the lock.
_MOST_THREADS = 8
_allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
CORES = min(len(_allowed) or os.cpu_count() or 1, _MOST_THREADS)

_TURN_S = 0.0003

_has_helper = ContextVar("has_helper", default=False)


def side_by_side(work: Callable[[Part], Result], parts: Iterable[Part]) -> dict[Part, Result]:
    """Each part's result, in their order. The caller works through them with helper threads.

    The cores are then taken, so a call from within `work` gets no helper.

    >>> side_by_side(abs, [-2, 1, -3])
    {-2: 2, 1: 1, -3: 3}
    """
    order = list(parts)
    if len(order) < 2 or _has_helper.get():
        return {part: work(part) for part in order}
    waiting, results = iter(order), {}
    failures: list[BaseException] = []

    def take_turns() -> None:
        _has_helper.set(True)
        try:
            for part in waiting:
                if failures:
                    return
                results[part] = work(part)
        except BaseException as failure:
            failures.append(failure)

    helpers = [
        threading.Thread(target=copy_context().run, args=(take_turns,))
        for _ in range(min(CORES, len(order)) - 1)
    ]
    with _short_turns():
        for helper in helpers:
            helper.start()
        copy_context().run(take_turns)
        for helper in helpers:
            helper.join()
    if failures:
        raise failures[0]
    return {part: results[part] for part in order}


@contextmanager
def _short_turns() -> Iterator[None]:
    """By default, a thread that comes back from numpy waits 5 ms for one that runs Python."""
    usual_s = sys.getswitchinterval()
    if usual_s <= 2 * _TURN_S:  # another caller has shortened it, and will restore it
        yield
        return
    sys.setswitchinterval(_TURN_S)
    try:
        yield
    finally:
        sys.setswitchinterval(usual_s)
