"""The products that hold the grid: ShakeMap's XML, GeoTIFFs and contours."""

from collections.abc import Callable
from functools import partial

from alpshake.arrays import Floats32
from alpshake.maps.grid import Grid
from alpshake.measures import INTENSITY, MAP_MEASURES, Measure
from alpshake.products.geotiff import format_geotiff
from alpshake.products.info import MapInfo
from alpshake.products.layers import Layer
from alpshake.products.rasters import file_of
from alpshake.products.shakemap.contours import format_contours
from alpshake.products.shakemap.grid_xml import Field, format_grid_xml
from alpshake.products.shakemap.measures import (
    EVENT_TYPES,
    GEOMETRIC_MEAN,
    LARGER_HORIZONTAL,
    SHAKEMAP_MEASURES,
)

_SIGMA_UNITS = {"intensity": "intensity", "%g": "ln(g)", "cm/s": "ln(cm/s)"}
_CONTOUR_UNITS = {"intensity": "mmi", "%g": "pctg", "cm/s": "cms"}

LayerOf = Callable[[Measure], Layer]
Writers = dict[str, Callable[[], bytes]]  # by file name; nothing is done until one is called


def xml_files(info: MapInfo, grid: Grid, layer: LayerOf, vs30: Callable[[], Floats32]) -> Writers:
    def medians() -> bytes:
        fields = [
            Field(own.grid_field, own.unit, layer(own.measure).median * own.scale)
            for own in SHAKEMAP_MEASURES
        ]
        return format_grid_xml(info, grid, [*fields, Field("SVEL", "m/s", vs30())])

    def sigmas() -> bytes:
        fields = [
            Field(f"STD{own.grid_field}", _SIGMA_UNITS[own.unit], layer(own.measure).sigma)
            for own in SHAKEMAP_MEASURES
        ]
        return format_grid_xml(info, grid, fields)

    return {"grid.xml": medians, "uncertainty.xml": sigmas}


def geotiff_files(info: MapInfo, grid: Grid, layer: LayerOf) -> Writers:
    tags = {
        "event": info.event.safe_id,
        "kind": info.kind,
        "model_only": str(info.model_only).lower(),
        "highpass_s": ",".join(f"{period_s:g}" for period_s in info.highpass_s) or "none",
    }

    def write(measure: Measure) -> bytes:
        component = LARGER_HORIZONTAL if measure == INTENSITY else GEOMETRIC_MEAN
        described = {**tags, "component": component}
        return format_geotiff(measure, grid, *layer(measure), described)

    return {file_of(measure): partial(write, measure) for measure in MAP_MEASURES}


def contour_files(info: MapInfo, grid: Grid, layer: LayerOf) -> Writers:
    metadata = {
        "eventid": info.event.safe_id,
        "longitude": info.event.lon,
        "latitude": info.event.lat,
        "event_type": EVENT_TYPES[info.kind],
        "kind": info.kind,
        "model_only": info.model_only,
        "highpass_s": info.highpass_s,
    }

    def write(name: str, unit: str, measure: Measure, scale: float, component: str) -> bytes:
        values, intensity = layer(measure).median * scale, layer(INTENSITY).median
        described = {**metadata, "component": component}
        return format_contours(name, unit, grid, values, intensity, described)

    contours = [
        (f"cont_{m.file_stem}", _CONTOUR_UNITS[m.unit], m.measure, m.scale, LARGER_HORIZONTAL)
        for m in SHAKEMAP_MEASURES
    ]
    contours += [
        (f"cont_{m}", m.unit, m, 1.0, GEOMETRIC_MEAN) for m in MAP_MEASURES if m.kind == "drs"
    ]
    return {f"{contour[0]}.json": partial(write, *contour) for contour in contours}
