"""Where the cells of a raster lie, in any projection."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from alpshake.arrays import Bools, Floats, Floats32, Ints
from alpshake.geodesy import great_circle_km, wrap_longitude

if TYPE_CHECKING:
    from rasterio.crs import CRS
    from rasterio.transform import Affine
    from rasterio.windows import Window


class Corners(NamedTuple):
    """The four cells around each of some places, counted row by row."""

    cells: Ints  # by corner and place
    weights: Floats32  # likewise; bilinear
    nearest: Ints
    inside: Bools  # the others mean nothing where this is false


class Placement:
    """It holds nothing of GDAL's, whose projections are slow to load and not made for threads."""

    def __init__(self, crs: "CRS", transform: "Affine", shape: tuple[int, int]) -> None:
        self.shape = shape
        self._wkt, self._is_geographic = crs.to_wkt(), crs.is_geographic
        self._from_cells, self._to_cells = tuple(transform)[:6], tuple(~transform)[:6]
        self._middle_x = (transform * (shape[1] / 2, shape[0] / 2))[0]
        self._to_map = None
        if crs.to_epsg() != 4326:
            from pyproj import Transformer

            self._to_map = Transformer.from_crs(4326, self._wkt, always_xy=True)

    @property
    def crs(self) -> "CRS":
        from rasterio.crs import CRS

        return CRS.from_wkt(self._wkt)

    @property
    def transform(self) -> "Affine":
        from rasterio.transform import Affine

        return Affine(*self._from_cells)

    def positions(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Column and row, counted in cells from the outer corner of the first one."""
        x, y = wrap_longitude(lon), lat
        if self._to_map:
            x, y = self._to_map.transform(x, y)
        with np.errstate(invalid="ignore"):  # places that the projection cannot reach are infinite
            if self._is_geographic:
                x = wrap_longitude(x, centre=self._middle_x)
            a, b, c, d, e, f = self._to_cells
            # The nudge settles a place on a cell's edge the same way in a cropped copy.
            return a * x + b * y + c + 1e-6, d * x + e * y + f + 1e-6

    def holds(self, column: Floats, row: Floats) -> Bools:
        return (column >= 0) & (column < self.shape[1]) & (row >= 0) & (row < self.shape[0])

    def corners(self, lon: Floats, lat: Floats) -> Corners:
        (rows, columns), positions = self.shape, self.positions(lon, lat)
        inside = self.holds(*positions)
        x, y = (np.where(inside, position - 0.5, 0).clip(0) for position in positions)
        left, top = x.astype(int), y.astype(int)
        right, bottom = np.minimum(left + 1, columns - 1), np.minimum(top + 1, rows - 1)
        across, down = x - left, y - top
        cells = [row * columns + column for row in (top, bottom) for column in (left, right)]
        weights = [v * h for v in (1 - down, down) for h in (1 - across, across)]
        nearest = np.where(down < 0.5, top, bottom) * columns + np.where(across < 0.5, left, right)
        return Corners(np.array(cells), np.array(weights, dtype=np.float32), nearest, inside)

    def cell_km(self) -> tuple[float, float]:
        """From row to row and from column to column, in the middle of the raster."""
        steps = np.array([[0, 0, 1], [0, 1, 0]])
        lon, lat = self.transform * (self.shape[1] / 2 + steps[0], self.shape[0] / 2 + steps[1])
        if self._to_map:
            lon, lat = self._to_map.transform(lon, lat, direction="INVERSE")
        down, across = great_circle_km(lon[0], lat[0], lon[1:], lat[1:]).tolist()
        return down, across

    def of_window(self, window: "Window", shape: tuple[int, int]) -> "Placement":
        """Of a part of the raster, read into this many rows and columns."""
        from rasterio.transform import Affine

        corner = Affine.translation(window.col_off, window.row_off)
        scale = Affine.scale(window.width / shape[1], window.height / shape[0])
        return Placement(self.crs, self.transform * corner * scale, shape)

    def profile(self, **more: object) -> dict[str, Any]:
        """What rasterio needs to write a GeoTIFF of these cells."""
        size = {"height": self.shape[0], "width": self.shape[1]}
        placed = {"crs": self.crs, "transform": self.transform}
        return {"driver": "GTiff", "compress": "deflate", **size, **placed, **more}
