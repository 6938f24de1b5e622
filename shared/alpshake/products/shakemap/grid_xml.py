"""ShakeMap's `grid.xml` and `uncertainty.xml`."""

import io
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np

from alpshake.arrays import Floats, Floats32
from alpshake.maps.grid import Grid
from alpshake.products.info import MapInfo
from alpshake.products.published import PublishedMap
from alpshake.products.rasters import VS30_FILE
from alpshake.products.shakemap.measures import (
    EVENT_TYPES,
    LARGER_HORIZONTAL,
    SHAKEMAP_MEASURES,
    event_description,
)
from alpshake.text.number_lines import lines_of, words_of

_NAMESPACES = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xmlns": "http://earthquake.usgs.gov/eqcenter/shakemap",
    "xsi:schemaLocation": "http://earthquake.usgs.gov "
    "http://earthquake.usgs.gov/eqcenter/shakemap/xml/schemas/shakemap.xsd",
}
_SIGMA_UNITS = {"intensity": "intensity", "%g": "ln(g)", "cm/s": "ln(cm/s)"}
_CELLS_AT_ONCE = 2**14


class GridField(NamedTuple):
    name: str
    unit: str
    values: Floats | Floats32  # positive, of the grid's shape


def medians_xml(published: PublishedMap) -> bytes:
    fields = [
        GridField(own.grid_field, own.unit, published.layer(own.measure).median * own.scale)
        for own in SHAKEMAP_MEASURES
    ]
    vs30 = GridField("SVEL", "m/s", published.raster(VS30_FILE)[0])
    return _format(published.info, [*fields, vs30])


def sigmas_xml(published: PublishedMap) -> bytes:
    fields = [
        GridField(
            f"STD{own.grid_field}", _SIGMA_UNITS[own.unit], published.layer(own.measure).sigma
        )
        for own in SHAKEMAP_MEASURES
    ]
    return _format(published.info, fields)


def _format(info: MapInfo, fields: Sequence[GridField]) -> bytes:
    """Rows run from north to south with longitude fastest, which readers assume unchecked."""
    grid = info.grid
    assert grid
    lons = np.array([f"{lon:.4f}" for lon in grid.lons], dtype=np.bytes_)
    lats = np.array([f" {lat:.4f}" for lat in grid.lats], dtype=np.bytes_)
    text = io.BytesIO()
    text.write(_header(info, grid, fields).encode("ascii", errors="xmlcharrefreplace"))
    step = max(_CELLS_AT_ONCE // grid.columns, 1)
    for top in range(0, grid.rows, step):
        rows = slice(top, top + step)
        columns = [
            lons,
            lats[rows, None],
            *(words_of(field.values[rows], b" ") for field in fields),
        ]
        text.write(lines_of([*columns, np.array(b"\n")]))
    text.write(b"</grid_data>\n</shakemap_grid>\n")
    return text.getvalue()


def _header(info: MapInfo, grid: Grid, fields: Sequence[GridField]) -> str:
    event = info.event
    root = {
        **_NAMESPACES,
        "event_id": event.safe_id,
        "shakemap_id": event.safe_id,
        "shakemap_version": info.version,
        "code_version": info.software,
        "process_timestamp": _timestamp(info.created.isoformat()),
        "shakemap_originator": "alpshake",
        "map_status": info.map_status,
        "shakemap_event_type": EVENT_TYPES[info.kind],
    }
    origin = {
        "event_id": event.safe_id,
        "magnitude": event.magnitude,
        "depth": event.depth_km,
        "lat": f"{event.lat:.4f}",
        "lon": f"{event.lon:.4f}",
        "event_timestamp": _timestamp(event.time.isoformat()),
        "event_network": event.agency,
        "event_description": event_description(event),
        "intensity_observations": 0,
        "seismic_stations": info.stations.used,
        "point_source": not info.method.rupture_outlines,
    }
    # The spacing is written in full: rounded to 0.0083 it shifts the east edge by 1.4 km.
    extent = {
        "lon_min": round(grid.west, 10),
        "lat_min": round(grid.south, 10),
        "lon_max": round(grid.east, 10),
        "lat_max": round(grid.north, 10),
        "nominal_lon_spacing": repr(grid.spacing_deg),
        "nominal_lat_spacing": repr(grid.spacing_deg),
        "nlon": grid.columns,
        "nlat": grid.rows,
    }
    named = [("LON", "dd"), ("LAT", "dd"), *((field.name, field.unit) for field in fields)]
    basis = "models alone" if info.model_only else "models and observations"
    lines = [
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>',
        f"<shakemap_grid {_attributes(root)}>",
        f"<!-- {info.kind} earthquake; {basis}; {LARGER_HORIZONTAL}; "
        f"MMI is intensity on the scale {info.intensity_scale} -->",
        f"<event {_attributes(origin)} />",
        f"<grid_specification {_attributes(extent)} />",
        *(
            f'<grid_field index="{index}" name="{name}" units="{unit}" />'
            for index, (name, unit) in enumerate(named, start=1)
        ),
        "<grid_data>\n",
    ]
    return "\n".join(lines)


def _timestamp(iso_time: str) -> str:
    return iso_time[: len("2000-01-01T00:00:00")]


def _attributes(values: Mapping[str, object]) -> str:
    text = " ".join(f"{name}={quoteattr(str(value))}" for name, value in values.items())
    return text.replace("grid_data", "grid&#95;data")  # readers search lines for this word
