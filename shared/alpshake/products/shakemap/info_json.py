"""`info.json`: alpshake's own keys, beside those that readers of ShakeMap's file look for."""

import math

from pydantic_core import to_json

from alpshake.maps.grid import Grid
from alpshake.measures import INTENSITY
from alpshake.products.info import MapInfo
from alpshake.products.shakemap.measures import (
    EVENT_TYPES,
    LARGER_HORIZONTAL,
    SHAKEMAP_MEASURES,
    ShakeMapMeasure,
    event_description,
)

Tree = dict[str, object]

_UNITS = {"intensity": "intensity", "%g": "g", "cm/s": "cms"}


def format_info_json(info: MapInfo) -> bytes:
    output: Tree = {
        "component": LARGER_HORIZONTAL,
        "ground_motions": {own.imt: _ground_motion(info, own) for own in SHAKEMAP_MEASURES},
        "uncertainty": {
            "total_flagged_pgm": str(info.stations.total - info.stations.used),
            "total_flagged_mi": "0",
        },
    }
    if info.grid:
        output["map_information"] = _map_information(info.grid)
    shakemap = {
        "input": {"event_information": _event_information(info)},
        "output": output,
        "processing": _processing(info),
    }
    own = info.model_dump(mode="json") | {"intensity_scale": info.intensity_scale}
    return to_json(own | shakemap, indent=1)


def _event_information(info: MapInfo) -> Tree:
    event = info.event
    return {
        **dict.fromkeys(("event_id", "id", "productcode", "eventsourcecode"), event.safe_id),
        **dict.fromkeys(("eventsource", "netid"), event.agency),
        **dict.fromkeys(("location", "event_description"), event_description(event)),
        "productsource": "alpshake",
        "producttype": "shakemap",
        "latitude": str(event.lat),
        "longitude": str(event.lon),
        "depth": str(event.depth_km),
        "magnitude": str(event.magnitude),
        "origin_time": event.time.replace(tzinfo=None).isoformat(timespec="microseconds") + "Z",
        "fault_ref": info.method.rupture,
        "intensity_observations": "0",
        "seismic_stations": str(info.stations.used),
        "event_type": EVENT_TYPES[info.kind],
    }


def _ground_motion(info: MapInfo, own: ShakeMapMeasure) -> Tree:
    motion: Tree = {"units": _UNITS[own.unit]}
    if fit := info.method.fit.get(own.measure.base.name):
        per_ln = info.method.intensity.degrees_per_ln if own.measure == INTENSITY else 1
        motion["bias"] = f"{fit.event_term * per_ln:.3f}"
        motion["bias_sigma"] = f"{fit.event_term_sigma * per_ln:.3f}"
        motion["bias_stations"] = str(fit.stations)
        motion["bias_applied"] = not math.isclose(fit.event_term, 0)
    if extremes := info.ranges.get(own.measure.name):
        greatest = extremes.max * own.scale / (100 if own.unit == "%g" else 1)
        motion["max"] = motion["max_grid"] = f"{greatest:.4g}"
    return motion


def _map_information(grid: Grid) -> Tree:
    def pair(lon: float, lat: float, units: str = "degrees") -> Tree:
        return {"longitude": f"{lon:.12g}", "latitude": f"{lat:.12g}", "units": units}

    return {
        "grid_points": pair(grid.columns, grid.rows, ""),
        "grid_spacing": pair(grid.spacing_deg, grid.spacing_deg),
        "grid_span": pair(grid.east - grid.west, grid.north - grid.south),
        "min": pair(grid.west, grid.south),
        "max": pair(grid.east, grid.north),
    }


def _processing(info: MapInfo) -> Tree:
    relation = info.method.intensity
    models = {branch.model: None for tree in info.method.prior.values() for branch in tree}
    return {
        "ground_motion_modules": {
            "gmpe": {"module": ", ".join(models), "reference": ""},
            "gmice": {"module": relation.shakemap_module, "reference": relation.reference},
        },
        "shakemap_versions": {
            "shakemap_revision": info.software,
            "process_time": info.created.strftime("%Y-%m-%dT%H:%M:%SZ"),
            "map_version": info.version,
            "map_status": info.map_status,
        },
        "site_response": {"site_correction": info.method.site_model},
    }
