"""The text formats of the grids, which the service writes when they are first asked for."""

from alpshake.products.grids import Writers, contour_files, xml_files
from alpshake.products.published import PublishedMap


def derived_files(published: PublishedMap) -> Writers:
    info, layer = published.info, published.layer
    if info.grid is None:
        return {}
    xml = xml_files(info, info.grid, layer, lambda: published.vs30)
    return xml | contour_files(info, info.grid, layer)
