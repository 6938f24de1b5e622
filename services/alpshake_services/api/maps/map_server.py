"""Maps and their files, kept in memory once someone has asked for them."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NamedTuple

from starlette.concurrency import run_in_threadpool

from alpshake.measures import MAP_MEASURES
from alpshake.products.info import Marks
from alpshake.products.kinds import FromRasters, Picture
from alpshake.products.registry import marked_file, other_geotiff, product_named, shows_marks
from alpshake.store.errors import NotFoundError
from alpshake.store.maps.versions import Versions
from alpshake.store.store import Store
from alpshake.store.views import StoredEvent, StoredVersion
from alpshake.translatable import Language
from alpshake_services.api.http.caching import SharedCache, SharedLookup
from alpshake_services.api.http.problems import Problem
from alpshake_services.api.http.responses import etag_of
from alpshake_services.api.maps.estimates import PointBatcher
from alpshake_services.api.maps.painter import Look, Painter

_MAPS_KEPT = 4  # the layers of one Swiss map take 17 MB
_READERS = 4  # everyone who asks for a new map waits until it is read and unpacked
_MAX_GEOTIFFS_WANTED = 32


def is_picture(name: str) -> bool:
    return isinstance(product_named(name), Picture)


def marks_of(event: StoredEvent, version: int) -> Marks:
    return Marks(event.status == "withdrawn", version in event.reviewed_versions)


def look_of(event: StoredEvent, version: StoredVersion, language: Language) -> Look:
    is_behind = version.version != event.latest_version or version.revision != event.revision
    superseded = is_behind and event.status != "withdrawn"
    return Look(replace(marks_of(event, version.version), superseded=superseded), language)


class ServedFile(NamedTuple):
    content: bytes
    media_type: str
    etag: str


class ServedMap:
    def __init__(self, stored: StoredVersion, versions: Versions) -> None:
        self._versions = versions
        self.stored = stored
        self.published = versions.published(stored)
        self.event_id = stored.event_id
        self.version = stored.version
        self.points = PointBatcher(self.published)
        self.has_layers = False  # estimating with it no longer reads a file

    def file_names(self) -> list[str]:
        """Pictures too, drawn or not. It may read a file."""
        return self._versions.names(self.stored, self.published) if self.stored.files else []

    def load_layers(self) -> None:
        if self.published.info.grid and not self.published.map:
            with ThreadPoolExecutor(_READERS) as pool:
                list(pool.map(self.published.layer, MAP_MEASURES))
        self.has_layers = True


class MapServer:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._painter = Painter(store.settings)
        self._events = SharedLookup[str, StoredEvent](
            lambda event_id: run_in_threadpool(store.events.get, event_id)
        )
        self._maps = SharedCache[tuple[str, datetime, int], ServedMap](_MAPS_KEPT)
        self._loads = SharedCache[ServedMap, None](capacity=0)
        self._making_geotiff, self._geotiffs_wanted = asyncio.Lock(), 0
        self._products = SharedCache[tuple[str, str], ServedFile](
            store.settings.api.cache_mb * 2**20, size_of=lambda product: len(product.content)
        )

    async def event(self, event_id: str) -> StoredEvent:
        """The event as it is now."""
        return await self._events.get(event_id)

    async def find(self, event_id: str, version: str) -> tuple[StoredEvent, ServedMap]:
        """The event, and its map of this number or the "latest"."""
        event = await self.event(event_id)
        if event.latest_version is None:
            raise NotFoundError(f"event {event.id} has no map yet; its status is {event.status}")
        number = event.latest_version if version == "latest" else int(version)
        # An id that was pruned may come back, with versions of the same numbers.
        key = (event.id, event.received, number)
        load = partial(run_in_threadpool, self._open, event.id, number)
        return event, await self._maps.get(key, load)

    async def load_layers(self, served: ServedMap) -> None:
        if not served.has_layers:
            await self._loads.get(served, partial(run_in_threadpool, served.load_layers))

    async def product(self, served: ServedMap, name: str) -> ServedFile:
        key = (served.stored.folder, name)
        if geotiff := other_geotiff(name):
            return await self._products.get(key, partial(self._other_period, served, geotiff))
        return await self._products.get(key, partial(self._product, served, name))

    async def shown(self, served: ServedMap, name: str, look: Look) -> ServedFile:
        """Pictures, the report and the files with a `map_status` say what has become of a map."""
        is_marked = shows_marks(name) and look.marks
        if not (is_marked or (is_picture(name) and look != Look())):
            return await self.product(served, name)

        async def load() -> ServedFile:
            if is_marked:
                await self._check_name(served, name)
                content = await run_in_threadpool(marked_file, served.published, name, look.marks)
            else:
                content = await self._painter.draw(served.stored, name, look)
            return ServedFile(
                content, product_named(name).media_type, await run_in_threadpool(etag_of, content)
            )

        return await self._products.get((f"{served.stored.folder}/{look}", name), load)

    async def derived(
        self, served: ServedMap, name: str, derive: Callable[[ServedMap], bytes]
    ) -> ServedFile:
        """A JSON answer that depends on the map alone."""

        def load() -> ServedFile:
            content = derive(served)
            return ServedFile(content, "application/json", etag_of(content))

        key = (f"{served.stored.folder}/derived", name)
        return await self._products.get(key, partial(run_in_threadpool, load))

    def close(self) -> None:
        self._painter.close()

    def _open(self, event_id: str, number: int) -> ServedMap:
        stored = self._store.versions.get(event_id, number)
        return ServedMap(stored, self._store.versions)

    async def _check_name(self, served: ServedMap, name: str) -> list[str]:
        names = await run_in_threadpool(served.file_names)
        if names and name not in names:
            raise NotFoundError(f"no file {name[:100]!r}; this map has {', '.join(sorted(names))}")
        return names

    async def _other_period(self, served: ServedMap, geotiff: FromRasters) -> ServedFile:
        """Periods are countless, so these are made one at a time and never stored."""
        if self._geotiffs_wanted >= _MAX_GEOTIFFS_WANTED:
            detail = f"{_MAX_GEOTIFFS_WANTED} GeoTIFFs of other periods are being made; try again"
            raise Problem(503, detail, {"Retry-After": "5"})
        self._geotiffs_wanted += 1
        try:
            async with self._making_geotiff:
                content = await run_in_threadpool(geotiff.write, served.published)
        finally:
            self._geotiffs_wanted -= 1
        return ServedFile(content, geotiff.media_type, await run_in_threadpool(etag_of, content))

    async def _product(self, served: ServedMap, name: str) -> ServedFile:
        names = await self._check_name(served, name)
        try:
            read = self._store.versions.read
            content = await run_in_threadpool(read, served.stored, name, served.published)
        except NotFoundError:
            if not (names and is_picture(name)):
                raise
            content = await self._painter.draw(served.stored, name, Look())
        return ServedFile(
            content, product_named(name).media_type, await run_in_threadpool(etag_of, content)
        )
