"""Which facility of a changed list is which of the lists before it."""

import secrets
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import TypeVar

import numpy as np

from alpshake.geodesy import to_xyz
from alpshake.impact.facility import Facility

_Key = TypeVar("_Key")
_RENAMED_WITHIN_KM = 0.2
_NEIGHBOURS = 8

# What two rows must share to be one facility, and how far apart they may lie. The surest is first.
_RULES: tuple[tuple[Callable[[Facility], Hashable], float], ...] = (
    (lambda one: one, 0),
    (attrgetter("name", "lon", "lat", "measure", "period_s", "damping", "component"), 0),
    (lambda one: one.name.casefold(), _RENAMED_WITHIN_KM),
    (lambda one: one.name.casefold(), np.inf),
    (lambda one: None, _RENAMED_WITHIN_KM),
)


def carried_ids(
    sites: Sequence[Facility], earlier_lists: Iterable[Mapping[str, Facility]]
) -> tuple[str, ...]:
    """An id for each site: the one that it had, or else a new one. The newest list comes first."""
    unmatched, ids = dict(enumerate(sites)), dict[int, str]()
    for earlier in earlier_lists:
        taken = set(ids.values())
        free = {key: site for key, site in earlier.items() if key not in taken}
        for shared, reach_km in _RULES:
            theirs = _grouped(free, shared)
            for value, rows in _grouped(unmatched, shared).items():
                for row, key in _pairs(rows, theirs.get(value, {}), reach_km):
                    ids[row] = key
                    del unmatched[row], free[key]
        if not unmatched:
            break
    return tuple(ids.get(row) or secrets.token_hex(6) for row in range(len(sites)))


def _grouped(
    sites: Mapping[_Key, Facility], shared: Callable[[Facility], Hashable]
) -> dict[Hashable, dict[_Key, Facility]]:
    groups: dict[Hashable, dict[_Key, Facility]] = defaultdict(dict)
    for key, site in sites.items():
        groups[shared(site)][key] = site
    return groups


def _pairs(
    new: dict[int, Facility], old: dict[str, Facility], reach_km: float
) -> Iterator[tuple[int, str]]:
    """The nearest pair off first, and no row twice."""
    from scipy.spatial import KDTree

    if not (reach_km and old):
        yield from zip(new, old, strict=False)
        return
    here, there = (
        to_xyz(*np.transpose([(one.lon, one.lat) for one in own.values()])) for own in (new, old)
    )
    apart_km, nearest = KDTree(there).query(here, _NEIGHBOURS, distance_upper_bound=reach_km)
    rows, keys = dict(enumerate(new)), dict(enumerate(old))
    for flat in np.argsort(apart_km, axis=None, kind="stable").tolist():
        mine, theirs = flat // _NEIGHBOURS, int(nearest.flat[flat])
        if mine in rows and theirs in keys:
            yield rows.pop(mine), keys.pop(theirs)
