"""A map that has just been made, read as if its products had been written."""

from functools import cached_property

from alpshake.maps.map import FittedMap
from alpshake.measures import MAP_MEASURES
from alpshake.products.info import INFO, MapInfo
from alpshake.products.kinds import FromMap, NewMap
from alpshake.products.published import PublishedMap
from alpshake.products.registry import PRODUCTS
from alpshake.products.shakemap.info_json import format_info_json
from alpshake.products.summary import summarise


class MapInMemory(PublishedMap):
    """Each table is made when it is read, and the grid is not evaluated until it is needed."""

    def __init__(self, fitted: FittedMap) -> None:
        super().__init__(self._product, lambda: fitted, is_written=lambda _: False)
        self._fitted = fitted

    @cached_property
    def info(self) -> MapInfo:
        """It lacks the extremes of the grid, which `info.json` has."""
        grid = {"grid": self._fitted.grid, "has_ground_files": True}
        return summarise(self._fitted, {}, 1, 0).model_copy(update=grid)

    def _product(self, name: str) -> bytes:
        if name == INFO:
            layers = {measure: self.layer(measure) for measure in MAP_MEASURES}
            ground = self._fitted.on_grid().ground
            return format_info_json(summarise(self._fitted, layers, 1, 0, ground))
        product = PRODUCTS[name]
        assert isinstance(product, FromMap)
        return product.write(NewMap(self._fitted, None, {}, self.info, None, None)) or b""
