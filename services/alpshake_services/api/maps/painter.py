"""Drawing pictures in a process of their own: in a thread, they would hold up every request."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from alpshake.pictures.catalogue import draw
from alpshake.products.info import Marks
from alpshake.settings import Settings
from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake.store.views import StoredVersion
from alpshake.translatable import Language, speaking

_NICENESS = 5  # maps come before pictures of them


class Look(NamedTuple):
    marks: Marks = Marks()
    language: Language = "en"


class Painter:
    """The process starts with the first picture, and again if it has died."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._pool: ProcessPoolExecutor | None = None

    async def draw(self, version: StoredVersion, name: str, look: Look) -> bytes:
        task = partial(_draw, self._settings, version, name, look)
        try:
            return await self._attempt(task)
        except BrokenProcessPool:
            return await self._attempt(task)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    async def _attempt(self, task: Callable[[], bytes]) -> bytes:
        pool = self._pool = self._pool or ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), initializer=_follow_parent
        )
        try:
            return await asyncio.wrap_future(pool.submit(task))
        except BrokenProcessPool:
            if self._pool is pool:
                self._pool = None
            raise


def _follow_parent() -> None:
    """End with the API, even when that is killed, and leave Ctrl-C to it."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(_NICENESS)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _draw(settings: Settings, version: StoredVersion, name: str, look: Look) -> bytes:
    """Only the usual look is kept, since a withdrawal or a review may be taken back."""
    with (
        Store(settings, migrate=False) as store,
        speaking(look.language, settings.region.time_zone),
    ):
        content = draw(store.versions.published(version).marked(look.marks), name)
        with suppress(StorageError):  # on a full disk it is served, and drawn again next time
            if look == Look():
                store.versions.keep(version, name, content)
    return content
