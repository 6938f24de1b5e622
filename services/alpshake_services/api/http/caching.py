"""Blocking reads that many requests share, so that a crowd costs no more than one client."""

import asyncio
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")


def _started(work: Awaitable[Item]) -> asyncio.Future[Item]:
    task = asyncio.ensure_future(work)
    # Everyone who waited for it may have hung up before it fails.
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task


class SharedCache(Generic[Key, Item]):
    """Keeps what never changes, up to a total size. A missing item is loaded once."""

    def __init__(self, capacity: float, size_of: Callable[[Item], float] = lambda _: 1) -> None:
        self._capacity = capacity
        self._size_of = size_of
        self._size = 0.0
        self._items: OrderedDict[Key, Item] = OrderedDict()
        self._loading: dict[Key, asyncio.Future[Item]] = {}

    async def get(self, key: Key, load: Callable[[], Awaitable[Item]]) -> Item:
        if key in self._items:
            self._items.move_to_end(key)
            return self._items[key]
        if key not in self._loading:
            self._loading[key] = _started(self._keep(key, load))
        return await asyncio.shield(self._loading[key])

    async def _keep(self, key: Key, load: Callable[[], Awaitable[Item]]) -> Item:
        try:
            item = await load()
        finally:
            del self._loading[key]
        if self._size_of(item) <= self._capacity:
            self._items[key] = item
            self._size += self._size_of(item)
        while self._size > self._capacity:
            self._size -= self._size_of(self._items.popitem(last=False)[1])
        return item


class SharedLookup(Generic[Key, Item]):
    """Reads what does change, and never answers with a read that began before the question.

    Questions that arrive during one read share the next. A client that has just been told of a
    new map therefore never gets the old one as `latest`, as it could from a timed cache.
    """

    def __init__(self, read: Callable[[Key], Awaitable[Item]]) -> None:
        self._read = read
        self._running: dict[Key, asyncio.Future[Item]] = {}
        self._next: dict[Key, asyncio.Future[Item]] = {}

    async def get(self, key: Key) -> Item:
        if key not in self._next:
            self._next[key] = _started(self._read_in_turn(key))
        return await asyncio.shield(self._next[key])

    async def _read_in_turn(self, key: Key) -> Item:
        if key in self._running:
            await asyncio.wait([self._running[key]])
        self._running[key] = self._next.pop(key)
        try:
            return await self._read(key)
        finally:
            del self._running[key]
