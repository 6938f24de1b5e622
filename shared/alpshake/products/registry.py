"""The one list of products, which `run`, the service, the API and the dashboard read.

A new product takes one entry in `_ENTRIES`. Its class says what it is written from.
"""

from collections.abc import Callable

import numpy as np

from alpshake.maps.saving import GROUND_FILE, MAP_FILE
from alpshake.measures import INTENSITY, MAP_MEASURES, Measure
from alpshake.products import inspection_files, people_tables, rasters, tables
from alpshake.products.info import GRIDS_WITH_STATUS, INFO, MapInfo, Marks
from alpshake.products.kinds import (
    Artist,
    FromList,
    FromMap,
    FromRasters,
    Group,
    NewMap,
    Picture,
    Product,
    RankedList,
)
from alpshake.products.layers import Layer
from alpshake.products.published import PublishedMap
from alpshake.products.shakemap import attenuation, container, contours, gis, grid_xml
from alpshake.products.shakemap.info_json import format_info_json
from alpshake.products.shakemap.measures import (
    GEOMETRIC_MEAN,
    LARGER_HORIZONTAL,
    SHAKEMAP_MEASURES,
    ShakeMapMeasure,
    event_xml,
)
from alpshake.products.shakemap.rupture_json import format_rupture_json
from alpshake.products.shakemap.stationlist import format_stationlist
from alpshake.translatable import N_


def _component_of(measure: Measure) -> str:
    return LARGER_HORIZONTAL if measure == INTENSITY else GEOMETRIC_MEAN


def _picture(measure: Measure) -> Product:
    return Picture(
        f"{measure}.png",
        Group.PICTURES,
        N_("Map with a legend, as PNG"),
        _component_of(measure),
        lambda artist: artist.picture(measure),
        measure=measure,
    )


def _geotiff(measure: Measure) -> FromRasters:
    """At any period. Only those of `MAP_MEASURES` are listed, and stored by the service."""
    return FromRasters(
        rasters.file_of(measure),
        Group.GRIDS,
        N_("Median and standard deviation, as GeoTIFF"),
        _component_of(measure),
        lambda map_: layer_geotiff(map_.info, measure, map_.layer(measure)),
        measure=measure,
    )


def layer_geotiff(info: MapInfo, measure: Measure, layer: Layer) -> bytes:
    return rasters.measure_geotiff(measure, _component_of(measure), info, np.array(layer))


def _ground(name: str, label: str) -> Product:
    return FromRasters(
        name,
        Group.GROUND,
        label,
        None,
        lambda map_: rasters.ground_geotiff(name, map_.info, map_.raster(name)),
    )


def _own_contours(measure: Measure) -> Product:
    return FromRasters(
        f"cont_{measure}.json",
        Group.GRIDS,
        N_("Contours, as GeoJSON"),
        GEOMETRIC_MEAN,
        lambda map_: contours.own_contours(map_, measure),
        measure=measure,
    )


def _shakemap_contours(own: ShakeMapMeasure) -> Product:
    return FromRasters(
        f"cont_{own.file_stem}.json",
        Group.SHAKEMAP,
        N_("Contours, as GeoJSON"),
        LARGER_HORIZONTAL,
        lambda map_: contours.shakemap_contours(map_, own),
        measure=own.measure,
    )


def _for_shakemaps_readers(
    name: str, label: str, component: str | None, write: Callable[[PublishedMap], bytes]
) -> Product:
    return FromRasters(name, Group.SHAKEMAP, label, component, write, on_request=True)


def _shakemap_picture(name: str, label: str, write: Callable[[Artist], bytes]) -> Product:
    return Picture(name, Group.SHAKEMAP, label, None, write, measure=INTENSITY, on_request=True)


def _table(
    name: str, label: str, component: str | None, write: Callable[[NewMap], bytes | None]
) -> Product:
    return FromMap(name, Group.TABLES, label, component, write)


def _for_list(name: str, write: Callable[[RankedList], bytes | None]) -> Product:
    return FromList(name, Group.TABLES, N_("Facilities, ranked"), GEOMETRIC_MEAN, write)


_TOWNS, _PEOPLE = N_("Shaking in towns"), N_("People by degree of intensity")
_STATIONS, _FELT = N_("Stations, with the reason for each one left out"), N_("Felt reports")
_OVERLAY, _CURVES = N_("Overlay and its world file"), "attenuation_curves.json"
_CONTAINER, _KMZ = "shake_result.hdf", "shakemap.kmz"

_ENTRIES: list[Product] = [
    Picture(
        "report.html",
        Group.PICTURES,
        N_("Report of two A4 pages"),
        GEOMETRIC_MEAN,
        lambda artist: artist.report(),
    ),
    *map(_picture, MAP_MEASURES),
    _table("towns.csv", _TOWNS, GEOMETRIC_MEAN, lambda new: new.towns["towns.csv"]),
    _table("towns.json", _TOWNS, GEOMETRIC_MEAN, lambda new: new.towns["towns.json"]),
    _table(
        "exposure.csv",
        _PEOPLE,
        None,
        lambda new: (
            people_tables.exposure_csv(new.exposure, new.info.kind) if new.exposure else None
        ),
    ),
    _table(
        "exposure.json",
        _PEOPLE,
        None,
        lambda new: new.exposure.model_dump_json().encode() if new.exposure else None,
    ),
    _table(
        "stations.csv",
        _STATIONS,
        GEOMETRIC_MEAN,
        lambda new: tables.stations_csv(new.shaking, new.others),
    ),
    _table(
        "stations.json",
        _STATIONS,
        GEOMETRIC_MEAN,
        lambda new: tables.stations_json(new.shaking.stations),
    ),
    _table(
        "channels.csv",
        N_("Peaks and spectra of each channel"),
        None,
        lambda new: tables.channels_csv(new.shaking.stations, new.info.kind, new.others),
    ),
    _table(
        "felt_reports.csv",
        _FELT,
        None,
        lambda new: people_tables.felt_csv(
            new.shaking.felt, new.info.kind, new.info.intensity_scale
        ),
    ),
    _table("felt_reports.json", _FELT, None, lambda new: people_tables.felt_json(new.shaking.felt)),
    _table(
        "points.csv",
        N_("Shaking at the given places"),
        GEOMETRIC_MEAN,
        lambda new: tables.points_csv(new.points, new.shaking, new.others) if new.points else None,
    ),
    _for_list(
        "facilities.csv", lambda own: inspection_files.facilities_csv(own.inspections, own.info)
    ),
    _for_list(
        "facilities.json",
        lambda own: inspection_files.facilities_json(own.inspections, own.info, own.criteria),
    ),
    _for_list(
        "facilities.html",
        lambda own: own.artist.facility_page(own.inspections, own.title) if own.artist else None,
    ),
    _for_list(
        "facilities_report.html",
        lambda own: own.artist.facility_report(own.inspections, own.title) if own.artist else None,
    ),
    *map(_geotiff, MAP_MEASURES),
    *(_own_contours(measure) for measure in MAP_MEASURES if measure.kind == "drs"),
    _ground(rasters.AMPLIFICATION_FILE, N_("Amplification, as factors over reference rock")),
    _ground(rasters.VS30_FILE, N_("Vs30 in m/s")),
    _ground(rasters.RELIEF_FILE, N_("Shaded relief and water")),
    FromRasters(
        "grid.xml",
        Group.SHAKEMAP,
        N_("Medians on the grid"),
        LARGER_HORIZONTAL,
        grid_xml.medians_xml,
    ),
    FromRasters(
        "uncertainty.xml",
        Group.SHAKEMAP,
        N_("Standard deviations on the grid"),
        LARGER_HORIZONTAL,
        grid_xml.sigmas_xml,
    ),
    FromMap(
        "stationlist.json",
        Group.SHAKEMAP,
        N_("Stations and felt reports"),
        LARGER_HORIZONTAL,
        lambda new: format_stationlist(new.info, new.shaking.stations, new.shaking.felt.shown),
    ),
    FromMap(
        "rupture.json",
        Group.SHAKEMAP,
        N_("The rupture, as given or inferred"),
        None,
        lambda new: format_rupture_json(new.info),
    ),
    *map(_shakemap_contours, SHAKEMAP_MEASURES),
    _for_shakemaps_readers(
        "cont_mi.json",
        N_("Contours, as GeoJSON"),
        LARGER_HORIZONTAL,
        lambda map_: contours.shakemap_contours(map_, SHAKEMAP_MEASURES[0]),
    ),
    _for_shakemaps_readers(
        _CONTAINER,
        N_("ShakeMap's container, as HDF5"),
        LARGER_HORIZONTAL,
        container.shake_result_hdf,
    ),
    _for_shakemaps_readers(
        "raster.zip", N_("Grids, as ESRI rasters"), LARGER_HORIZONTAL, gis.raster_zip
    ),
    _for_shakemaps_readers(
        "shape.zip", N_("Bands of shaking, as shapefiles"), LARGER_HORIZONTAL, gis.shape_zip
    ),
    _for_shakemaps_readers(
        _KMZ, N_("The map, for Google Earth"), LARGER_HORIZONTAL, gis.shakemap_kmz
    ),
    _for_shakemaps_readers(
        _CURVES,
        N_("The models' curves over distance"),
        LARGER_HORIZONTAL,
        attenuation.attenuation_json,
    ),
    _shakemap_picture(
        "intensity.jpg", N_("Map with a legend, as JPEG"), lambda artist: artist.intensity_jpeg()
    ),
    _shakemap_picture(
        "mmi_legend.png", N_("The legend alone"), lambda artist: artist.intensity_legend()
    ),
    _for_shakemaps_readers(gis.OVERLAY, _OVERLAY, None, gis.overlay_png),
    _for_shakemaps_readers(f"{gis.OVERLAY}w", _OVERLAY, None, gis.overlay_world_file),
    _for_shakemaps_readers(
        "event.xml",
        N_("The origin, as ShakeMap reads it"),
        None,
        lambda map_: event_xml(map_.info.event),
    ),
    FromMap(
        INFO,
        Group.PROGRAMS,
        N_("The earthquake, the notices and the method"),
        None,
        lambda new: format_info_json(new.info),
    ),
    FromMap(
        MAP_FILE,
        Group.PROGRAMS,
        N_("The saved map, which answers at any place"),
        GEOMETRIC_MEAN,
        lambda new: new.saved.get(MAP_FILE),
    ),
    FromMap(
        GROUND_FILE,
        Group.PROGRAMS,
        N_("The ground of the saved map"),
        None,
        lambda new: new.saved.get(GROUND_FILE),
    ),
]

PRODUCTS = {product.name: product for product in _ENTRIES}


def product_named(name: str) -> Product:
    """A version keeps the files that its release wrote, also those that are no longer written."""
    label = N_("Internal file of an earlier release")
    return PRODUCTS.get(name) or Product(name, Group.PROGRAMS, label, None)


def other_geotiff(name: str) -> FromRasters | None:
    """That of a name such as `psa_0.15.tif`, if it is not listed."""
    if name in PRODUCTS or not (name.startswith(("psa_", "drs_")) and name.endswith(".tif")):
        return None
    return _geotiff(Measure.parse(name.removesuffix(".tif")))


def shows_marks(name: str) -> bool:
    """Whether a file that is no picture says that its map was reviewed or withdrawn."""
    return name in (INFO, *GRIDS_WITH_STATUS, _CONTAINER, _KMZ)


def marked_file(published: PublishedMap, name: str, marks: Marks) -> bytes:
    product, marked = PRODUCTS[name], published.marked(marks)
    if isinstance(product, FromRasters) and product.on_request:
        return product.write(marked)
    return marked.file(name)


def grid_products(info: MapInfo) -> list[FromRasters]:
    """Those that can be written from this map's rasters."""
    lacking = [] if info.has_ground_files else [rasters.AMPLIFICATION_FILE, rasters.RELIEF_FILE]
    lacking += [] if info.has_saved_map else [_CURVES]
    found = [one for one in _ENTRIES if isinstance(one, FromRasters) and one.name not in lacking]
    return found if info.grid else []


def pictures_of(info: MapInfo) -> list[Picture]:
    """A map without a grid has only its report."""
    return [one for one in _ENTRIES if isinstance(one, Picture) and (info.grid or not one.measure)]
