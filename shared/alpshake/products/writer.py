"""Writing the products of a new map. The pictures are drawn from these."""

import gc
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from alpshake.impact.points import Points
from alpshake.impact.regions.population import Population
from alpshake.maps.map import FittedMap
from alpshake.measures import MAP_MEASURES, Measure
from alpshake.products.kinds import FromList, FromMap, FromRasters, NewMap, RankedList
from alpshake.products.layers import Layer
from alpshake.products.published import PublishedMap
from alpshake.products.rasters import GEOTIFFS, file_of, rasters_of
from alpshake.products.registry import PRODUCTS, grid_products, layer_geotiff
from alpshake.products.summary import summarise
from alpshake.threads import side_by_side

_LAYERS_AT_ONCE = 20


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The tables' short-lived rows would set off a search of the whole program for garbage."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collecting()
def render_products(
    shaking: FittedMap,
    *,
    version: int = 1,
    reports_not_kept: int = 0,
    grid: bool = True,
    points: Points | None = None,
    others: Sequence[Measure] = (),
    population: Population | None = None,
    derived: Collection[str] = PRODUCTS,
) -> dict[str, bytes]:
    """The files' contents, by name. The first release counted felt reports, and kept none.

    Of those that hold the grid, only the `derived` are written. The saved map gives the rest.
    """
    on_grid = shaking.on_grid() if grid else None
    rasters = rasters_of(on_grid) if on_grid else {}
    layers = {measure: Layer(*rasters[file_of(measure)]) for measure in MAP_MEASURES if rasters}
    ground = on_grid.ground if on_grid else None
    info = summarise(shaking, layers, version, reports_not_kept, ground)
    saved = shaking.save()
    info = info.model_copy(update={"has_exposure": grid, "has_saved_map": bool(saved)})
    new = NewMap(shaking, on_grid, saved, info, points, population, others)
    published = PublishedMap(lambda _: info.model_dump_json().encode(), rasters=rasters)

    def write(product: FromRasters | None) -> dict[str, bytes | None]:
        if product:
            return {product.name: product.write(published)}
        # The tables hold the interpreter's lock, so one thread writes them all.
        return {one.name: one.write(new) for one in PRODUCTS.values() if isinstance(one, FromMap)}

    wanted = [one for one in grid_products(info) if one.name in derived and not one.on_request]
    parts = side_by_side(write, [None, *wanted]).values()
    return {name: content for part in parts for name, content in part.items() if content}


def geotiffs_of(published: PublishedMap, names: Collection[str] = GEOTIFFS) -> dict[str, bytes]:
    products = {one.name: one for one in grid_products(published.info) if one.name in names}
    return side_by_side(lambda name: products[name].write(published), products)


def other_geotiffs(published: PublishedMap, measures: Sequence[Measure]) -> dict[str, bytes]:
    """At periods that the products do not hold anyway."""

    def write(start: int) -> dict[str, bytes]:
        layers = published.layers(measures[start : start + _LAYERS_AT_ONCE])
        return {file_of(m): layer_geotiff(published.info, m, own) for m, own in layers.items()}

    parts = side_by_side(write, range(0, len(measures), _LAYERS_AT_ONCE)).values()
    return {name: content for part in parts for name, content in part.items()}


def requested_products(published: PublishedMap) -> dict[str, bytes]:
    """The rest of what ShakeMap's readers fetch, but for the pictures."""
    wanted = (one for one in grid_products(published.info) if one.on_request)
    return {one.name: one.write(published) for one in wanted}


def facility_files(ranked: RankedList) -> dict[str, bytes]:
    files = {one.name: one.write(ranked) for one in PRODUCTS.values() if isinstance(one, FromList)}
    return {name: content for name, content in files.items() if content}
