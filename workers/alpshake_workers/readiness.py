"""What a worker does before the earthquake: check its set-up, and warm up."""

import hashlib
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from pathlib import Path

from alpshake.disk_cache import using_disk_cache
from alpshake.errors import InputError
from alpshake.settings import Settings

# The settings that the numbers depend on. Workers of one queue must agree on them.
_SECTIONS = {
    "records": ("region", "stations", "records"),
    "maps": ("region", "stations", "prior", "sites", "maps"),
}
_LOADED_LATE = (
    *("billiard.popen_fork", "billiard.sharedctypes", "billiard.synchronize", "encodings.idna"),
    *("celery.app.amqp", "celery.app.control", "celery.app.events", "celery.app.log"),
    *("celery.backends.base", "celery.concurrency.prefork", "celery.loaders.app"),
    *("celery.worker.autoscale", "celery.worker.components", "celery.worker.strategy"),
    *("celery.worker.consumer.delayed_delivery", "kombu.transport.redis"),
    *("celery.events", "numpy.fft"),
)


def preload(*modules: str) -> None:
    """Import what libraries import only at first use. A later release may have renamed one."""
    for module in modules:
        with suppress(ImportError):
            import_module(module)


def fill_caches(settings: Settings) -> None:
    """Read the towns and the ground model, so that every child inherits them."""
    from alpshake.impact.regions.population import swiss_population
    from alpshake.maps.calibration import calibration_in_use, terrain_of
    from alpshake.store import ground
    from alpshake.store.files import FileStore

    swiss_population()
    if terrain := terrain_of(calibration_in_use(ground.in_use(FileStore(settings), settings))):
        with using_disk_cache():
            terrain.unpack()


def warm_up(settings: Settings, queues: Collection[str]) -> None:
    """Import, compile and load all that a first job would. Bad settings fail here."""
    _load_clients()
    if "alerts" in queues:
        import_module("alpshake_workers.alert_delivery")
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


def _load_clients() -> None:
    """What every process would otherwise load for itself, with a job waiting."""
    from sqlalchemy.orm import configure_mappers

    preload(*_LOADED_LATE)
    configure_mappers()


def _load_the_prior(settings: Settings) -> None:
    """An alert's places are estimated with it. The map workers report bad settings."""
    from alpshake.maps.map import warm_up

    import_module("alpshake.products.published")
    with suppress(InputError):
        warm_up(settings, station_terms=False)


def _make_a_map(settings: Settings) -> None:
    from alpshake.models.trees import check_trees
    from alpshake.products.published import PublishedMap
    from alpshake.products.writer import geotiffs_of, render_products
    from alpshake.store.store import Store
    from alpshake_workers.map_job import prepare_for_next_event

    import_module("alpshake.peaks.files")
    check_trees(settings.prior)
    with Store(settings, migrate=False) as store:
        if shaking := prepare_for_next_event(store):
            files = render_products(shaking, derived=())  # for the towns
            geotiffs_of(PublishedMap.of_new(shaking, files))  # for the ground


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
