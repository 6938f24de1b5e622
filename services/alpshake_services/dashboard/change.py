"""The change between two versions of a map, on the grid of the one that is shown."""

import numpy as np

from alpshake.arrays import Floats32
from alpshake.errors import InputError
from alpshake.maps.grid import Grid
from alpshake.measures import INTENSITY, Measure
from alpshake.pictures.scales import Scale, change_scale
from alpshake.pictures.wording import measure_title
from alpshake.products.published import PublishedMap
from alpshake.translatable import _
from alpshake.values import Value


class Change(Value):
    scale: Scale
    least: float
    greatest: float
    is_partial: bool  # the other version does not reach every cell


def change_cells(new: PublishedMap, old: PublishedMap, measure: Measure, grid: Grid) -> Floats32:
    """The ratio of the medians, or for intensity their difference; NaN off the old grid."""
    if measure == INTENSITY and old.info.intensity_scale != new.info.intensity_scale:
        raise InputError(_("The two versions have different scales of intensity. Compare PGV."))
    lon, lat = (axis.ravel() for axis in np.meshgrid(grid.lons, grid.lats))
    before = old.sample(lon, lat, [measure])[measure][0].reshape(grid.shape)
    if np.isnan(before).all():
        raise InputError(_("The two versions have no place in common."))
    after = new.layer(measure).median
    return np.asarray(after - before if measure == INTENSITY else after / before, np.float32)


def change_of(cells: Floats32, measure: Measure, since: int) -> Change:
    ends = np.array([np.nanmin(cells), np.nanmax(cells)], float)
    size = np.abs(ends if measure == INTENSITY else np.log(ends)).max()
    title = _("{title}: change from version {since}", title=measure_title(measure), since=since)
    return Change(
        scale=change_scale(measure, size, title),
        least=ends[0],
        greatest=ends[1],
        is_partial=bool(np.isnan(cells).any()),
    )
