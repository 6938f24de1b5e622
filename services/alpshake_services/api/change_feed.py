"""The store's log of changes as server-sent events. All clients share one poll of it."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

from starlette.concurrency import run_in_threadpool

from alpshake.store.errors import StorageError
from alpshake.store.store import Store
from alpshake_services.api.http.caching import SharedCache
from alpshake_services.api.schemas.events import EventChange
from alpshake_services.api.summaries import event_summary

HEARTBEAT_S = 10
_POLL_S = 0.1
_RECONNECT_MS = 1000


class ChangeFeed:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._batches = SharedCache[tuple[int, int], tuple[int, str]](capacity=8)
        self._newest = 0
        self._news = asyncio.Event()
        self._poller: asyncio.Task[None] | None = None
        self._closed = False
        self.clients = 0

    async def start(self, last_event_id: str | None) -> tuple[int, str]:
        """Where a client's stream begins, and its first message."""
        newest = await run_in_threadpool(self._store.monitor.last_change_id)
        self._note(newest)
        opening = f"retry: {_RECONNECT_MS}\n"
        if not last_event_id:
            return newest, opening + _heartbeat(newest)
        is_number = last_event_id.isascii() and last_event_id.isdigit() and len(last_event_id) < 19
        position = int(last_event_id) if is_number else newest + 1
        if position > newest or await run_in_threadpool(self._was_pruned, position):
            return newest, f"{opening}id: {newest}\nevent: reset\ndata: {{}}\n\n"
        return position, opening + _heartbeat(position)

    async def messages(self, position: int, opening: str, follow: bool) -> AsyncGenerator[str]:
        """It ends when the database fails, so that silence never passes for calm."""
        self.clients += 1
        if follow and (self._poller is None or self._poller.done()):
            self._poller = asyncio.create_task(self._poll())
        poller = self._poller
        try:
            yield opening
            while not self._closed:
                if position < (newest := self._newest):
                    load = partial(run_in_threadpool, self._batch, position, newest)
                    position, text = await self._batches.get((position, newest), load)
                    yield text
                elif not follow or poller is None or poller.done():
                    return
                elif not await self._wait():
                    yield _heartbeat(position)
        except StorageError:
            return
        finally:
            self.clients -= 1

    def close(self) -> None:
        """End every stream; the server would wait for them for ever."""
        self._closed = True
        self._wake()

    async def _poll(self) -> None:
        with suppress(StorageError):
            while self.clients and not self._closed:
                self._note(await run_in_threadpool(self._store.monitor.last_change_id))
                await asyncio.sleep(_POLL_S)
        self._wake()

    def _note(self, newest: int) -> None:
        if newest != self._newest:
            self._newest = newest
            self._wake()

    def _wake(self) -> None:
        self._news.set()
        self._news = asyncio.Event()

    async def _wait(self) -> bool:
        news = self._news
        with suppress(TimeoutError):
            async with asyncio.timeout(HEARTBEAT_S):
                await news.wait()
        return news.is_set()

    def _was_pruned(self, position: int) -> bool:
        oldest = self._store.monitor.changes_after(0, limit=1)
        return bool(oldest) and 0 < position < oldest[0].id - 1

    def _batch(self, position: int, newest: int) -> tuple[int, str]:
        """The next messages, and the position after them."""
        changes = self._store.monitor.changes_after(position)
        messages = []
        for change in changes:
            summary = EventChange(
                **dict(event_summary(self._store, change.event)), change=change.type
            )
            messages.append(f"id: {change.id}\nevent: event\ndata: {summary.model_dump_json()}\n\n")
        return changes[-1].id if changes else newest, "".join(messages)


def _heartbeat(position: int) -> str:
    """It carries the id, so that a client that has seen no event yet can resume too."""
    now = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return f'id: {position}\nevent: heartbeat\ndata: {{"time":"{now}"}}\n\n'
