"""The greatest shaking at places, over the maps of a sequence.

Opening a map takes ten times as long as reading its PGA, and most aftershocks are the strongest
nowhere. So maps are taken from the largest earthquake down. One is not asked about a place where
even a generous ceiling of its PGA is below the PGA of a larger earthquake. That serves for the
other measures too: the smaller an earthquake, the less it has at long periods for the same PGA.
"""

import asyncio
import hashlib
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from starlette.concurrency import run_in_threadpool

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.errors import DamagedFileError
from alpshake.geodesy import great_circle_km
from alpshake.maps.grid import Grid
from alpshake.maps.result import Places
from alpshake.measures import PGA
from alpshake.products.published import PublishedMap
from alpshake.store.errors import NotFoundError
from alpshake.store.maps.sequence import MapState, Member, members_of
from alpshake.store.store import Store
from alpshake.store.views import StoredVersion
from alpshake_services.api.http.caching import SharedCache, SharedLookup

NONE = -1
_BLOCK = 5  # cells a side
_MARGIN = 2.0  # for what lies between cells, and for spectra of another shape
_OWN_GROUND_MARGIN = 3.0  # soft ground amplifies weak shaking more than strong
_CACHE_BYTES = 48 * 2**20


@dataclass(frozen=True)
class Asked:
    """`figures` gives an array by quantity, figure and place, for some rows of `places`.

    The first figure of a quantity is the one to maximise. It is NaN where the map cannot say.
    """

    places: Places
    figures: Callable[[PublishedMap, Ints], Floats]
    shape: tuple[int, int]  # the numbers of quantities and of their figures
    key: Hashable  # what the figures depend on, beside the map and the places


@dataclass(frozen=True)
class Greatest:
    figures: Floats  # by quantity, figure and place
    member: Ints  # by quantity and place: whose figures those are, or NONE
    not_assessed: Ints  # by place: the earthquakes that may have shaken it more
    map_states: list[MapState]


@dataclass(frozen=True)
class _Ceiling:
    grid: Grid
    epicentre: tuple[float, float]
    blocks: Floats32  # the greatest PGA in each block of cells

    def at(self, lon: Floats, lat: Floats) -> Floats:
        """Off the grid it is that of the edge, less the spreading of surface waves."""
        row, column = self.grid.cells_of(lon, lat)
        edge_km = great_circle_km(*self.epicentre, self.grid.lons[column], self.grid.lats[row])
        place_km = np.maximum(great_circle_km(*self.epicentre, lon, lat), 1)
        spreading = np.where(self.grid.holds(lon, lat), 1, np.sqrt(edge_km / place_km))
        return np.asarray(_MARGIN * spreading * self.blocks[row // _BLOCK, column // _BLOCK])


class Sequences:
    """What was read from a version is kept, so a new aftershock costs one map."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._members = SharedLookup[str, list[Member]](
            lambda event_id: run_in_threadpool(self._read, event_id)
        )
        self._ceilings = SharedCache[str, _Ceiling](_CACHE_BYTES, lambda one: one.blocks.nbytes)
        self._answers = SharedCache[Hashable, tuple[Floats, Floats]](
            _CACHE_BYTES, lambda one: one[0].nbytes + one[1].nbytes + 1000
        )
        self.tables = SharedCache[Hashable, bytes](_CACHE_BYTES / 4, len)  # that many ask for
        self._opening = asyncio.Semaphore(2)  # the other requests need threads too

    async def members(self, event_id: str) -> list[Member]:
        return await self._members.get(event_id)

    async def greatest(self, members: Sequence[Member], asked: Asked) -> Greatest:
        """`members` begin with the largest."""
        count = len(asked.places.lon)
        figures, member = (
            np.full((*asked.shape, count), np.nan),
            np.full((asked.shape[0], count), NONE),
        )
        floor, not_assessed = np.zeros(count), np.zeros(count, int)
        states = [one.map_state for one in members]
        for index, one in enumerate(members):
            is_unknown = np.full(count, one.map_state != "current")
            try:
                if one.version and len(rows := await self._contested(one.version, asked, floor)):
                    own, pga = await self._answer(one.version, asked, rows)
                    is_unknown[rows] |= np.isnan(own[0, 0])
                    is_greater = own[:, 0] > np.nan_to_num(figures[:, 0, rows], nan=-np.inf)
                    figures[..., rows] = np.where(is_greater[:, None], own, figures[..., rows])
                    member[:, rows] = np.where(is_greater, index, member[:, rows])
                    floor[rows] = np.fmax(floor[rows], np.where(np.isnan(own[0, 0]), 0, pga))
            except (DamagedFileError, NotFoundError):
                is_unknown[:], states[index] = True, "unreadable"
            not_assessed += is_unknown
        return Greatest(figures, member, not_assessed, states)

    def _read(self, event_id: str) -> list[Member]:
        with self._store.read() as session:
            return members_of(session, event_id)

    async def _contested(self, version: StoredVersion, asked: Asked, floor: Floats) -> Ints:
        """Felt reports can raise intensity far above what goes with the PGA."""
        if version.felt_reports_used or not floor.any():
            return np.arange(len(floor))
        read = partial(run_in_threadpool, _ceiling_of, self._store.versions.published(version))
        ceiling = await self._ceilings.get(version.folder, read)
        most = await run_in_threadpool(ceiling.at, asked.places.lon, asked.places.lat)
        return np.flatnonzero(most >= floor)

    async def _answer(
        self, version: StoredVersion, asked: Asked, rows: Ints
    ) -> tuple[Floats, Floats]:
        def read() -> tuple[Floats, Floats]:
            published = self._store.versions.published(version)
            return asked.figures(published, rows), _floor_at(published, asked.places.take(rows))

        async def load() -> tuple[Floats, Floats]:
            async with self._opening:
                return await run_in_threadpool(read)

        where = np.array([rows, asked.places.lon[rows], asked.places.lat[rows]])
        digest = hashlib.sha256(where.tobytes())
        return await self._answers.get((version.folder, asked.key, digest.digest()), load)


def _ceiling_of(published: PublishedMap) -> _Ceiling:
    from scipy.ndimage import maximum_filter

    info = published.info
    assert info.grid  # the service makes no map without one
    blocks = maximum_filter(published.layer(PGA).median, 3)  # a place lies between cells
    for axis, size in enumerate(info.grid.shape):
        blocks = np.maximum.reduceat(blocks, np.arange(0, size, _BLOCK), axis)
    return _Ceiling(info.grid, (info.event.lon, info.event.lat), blocks)


def _floor_at(published: PublishedMap, places: Places) -> Floats:
    """On the map's ground, as the ceilings are, and lowered where a place has its own."""
    pga = published.estimate(Places(places.lon, places.lat), [PGA]).values[PGA][0]
    has_vs30 = np.isfinite(np.nan if places.vs30 is None else places.vs30)
    is_station = np.array(places.station or "") != ""
    return np.where(has_vs30 | is_station, pga / _OWN_GROUND_MARGIN, pga)
