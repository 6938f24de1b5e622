"""What a worker does before the earthquake: check its set-up, and warm up."""

import ctypes
import hashlib
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from pathlib import Path

from alpshake.errors import InputError
from alpshake.settings import Settings

# The settings that the numbers depend on. Workers of one queue must agree on them.
_SECTIONS = {
    "records": ("region", "stations", "records"),
    "maps": ("region", "stations", "prior", "sites", "maps"),
}
_M_ARENA_MAX = -8  # as in malloc.h


def warm_up(settings: Settings, queues: Collection[str]) -> None:
    """Import, compile and load all that a first job would. Bad settings fail here."""
    _load_clients()
    if "alerts" in queues:
        import_module("alpshake_workers.alert_delivery")
        import_module("scipy.special")
        _load_the_prior(settings)
    if {"records", "maps"} & set(queues):
        import_module("alpshake_workers.runner")
    if "records" in queues:
        from alpshake.fdsn import client
        from alpshake.fdsn.inventory import own_inventory
        from alpshake.records import observe

        client.warm_up()
        own_inventory(settings)
        observe.warm_up()
    if "maps" in queues:
        _make_a_map(settings)


def use_one_heap() -> None:
    """glibc gives each thread a heap of its own, which `return_memory` cannot empty."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def return_memory() -> None:
    """glibc keeps what a map's arrays have freed, unless it is asked."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


def _load_clients() -> None:
    """What every pool process would otherwise load for itself, with a job waiting."""
    from sqlalchemy.orm import configure_mappers

    for module in ("celery.app.amqp", "encodings.idna", "kombu.transport.redis"):
        import_module(module)
    configure_mappers()


def _load_the_prior(settings: Settings) -> None:
    """An alert's places are estimated with it. The map workers report bad settings."""
    from alpshake.maps import merge

    import_module("alpshake.products.estimator_file")
    with suppress(InputError):
        merge.warm_up(settings, station_terms=False)


def _make_a_map(settings: Settings) -> None:
    from alpshake.models.trees import check_trees
    from alpshake.products import writer
    from alpshake.store import ground
    from alpshake.store.store import Store
    from alpshake_workers.map_job import prepare_for_next_event

    import_module("alpshake.peaks.files")
    check_trees(settings.prior)
    with Store(settings, migrate=False) as store:
        prepare_for_next_event(store)
        writer.warm_up(ground.in_use(store.files, settings))


def setup_digest(settings: Settings, queue: str) -> str:
    """Equal on two workers of a queue if they would compute the same numbers."""
    from alpshake.sites.model import installed_map_path
    from alpshake.store import ground
    from alpshake.version import __version__

    sections = {name: getattr(settings, name).model_dump() for name in _SECTIONS.get(queue, ())}
    if "sites" in sections:
        # Once the store holds the ground, what lies in a home folder no longer counts.
        own = None if ground.is_shared(settings) else installed_map_path(settings)
        sections["sites"]["map"] = settings.sites.map or own
    return hashlib.sha256(repr([__version__, *_leaves(sections)]).encode()).hexdigest()[:12]


def _leaves(tree: object) -> Iterator[object]:
    """A file counts by its content, since machines may keep it in different places."""
    if isinstance(tree, dict | list | tuple):
        for branch in tree.items() if isinstance(tree, dict) else tree:
            yield from _leaves(branch)
    elif isinstance(tree, Path):
        yield _file_digest(tree, tree.stat().st_mtime_ns) if tree.is_file() else None
    else:
        yield tree


@lru_cache(maxsize=32)
def _file_digest(path: Path, modified_ns: int) -> str:
    """Of the size and the first megabytes: a global Vs30 grid is too large to read each time."""
    with path.open("rb") as file:
        return hashlib.sha256(b"%d " % path.stat().st_size + file.read(16 * 2**20)).hexdigest()
