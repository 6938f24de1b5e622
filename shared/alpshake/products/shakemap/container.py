"""`shake_result.hdf`, from which ShakeMap's own modules make their products."""

import io
from collections.abc import Mapping

import numpy as np
import orjson

from alpshake.arrays import Floats, Floats32
from alpshake.geodesy import wrap_longitude
from alpshake.maps.map import Map
from alpshake.measures import INTENSITY
from alpshake.products.published import PublishedMap
from alpshake.products.rasters import VS30_FILE
from alpshake.products.shakemap.attenuation import curves_of
from alpshake.products.shakemap.measures import SHAKEMAP_MEASURES, ShakeMapMeasure
from alpshake.products.shakemap.rupture_json import format_rupture_json

_COMPONENT = "GREATER_OF_TWO_HORIZONTAL"
_UNITS = {"intensity": "intensity", "%g": "ln(g)", "cm/s": "ln(cm/s)"}


def mean_and_std(published: PublishedMap, own: ShakeMapMeasure) -> dict[str, Floats32]:
    """As ShakeMap holds them: in degrees of intensity, or else as logarithms of g or cm/s."""
    median, sigma = published.layer(own.measure)
    mean = median if own.measure == INTENSITY else np.log(median) + np.float32(own.ln_scale)
    return {"mean": mean, "std": sigma}


def shake_result_hdf(published: PublishedMap) -> bytes:
    import h5py

    grid = published.info.grid
    assert grid
    place = {"xmin": grid.west, "xmax": grid.east, "ymin": grid.south, "ymax": grid.north}
    place |= {
        key: float(wrap_longitude(place[key])) for key in ("xmin", "xmax") if place[key] > 180
    }
    place |= {"nx": grid.columns, "ny": grid.rows, "dx": grid.spacing_deg, "dy": grid.spacing_deg}
    content = io.BytesIO()
    with h5py.File(content, "w") as file:

        def put(path: str, values: Floats | Floats32, unit: str = "", digits: int = 4) -> None:
            options = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
            array = file.create_dataset(f"arrays/{path}", data=values.astype("f4"), **options)
            if unit:
                array.attrs.update({**place, "units": unit, "digits": digits})

        for name, document in _dictionaries(published).items():
            file.create_dataset(f"dictionaries/{name}", data=document)
        put("vs30", published.raster(VS30_FILE)[0], "m/s")
        for own in SHAKEMAP_MEASURES:
            for name, values in mean_and_std(published, own).items():
                digits = 2 if own.measure == INTENSITY else 4
                put(f"imts/{_COMPONENT}/{own.imt}/{name}", values, _UNITS[own.unit], digits)
        if isinstance(published.map, Map):
            curves = curves_of(published.map)
            source = published.map.model.prior.source
            on_grid = source.distances(grid.lons[None, :], grid.lats[:, None])
            for metric in ("repi", "rhypo", "rjb", "rrup"):
                put(f"distances/{metric}", on_grid.of(metric), "km")
                put(f"attenuation/distances/{metric}", curves.distances_km[metric])
            for ground, motions in curves.motions.items():
                for imt, (mean, sigma) in motions.items():
                    put(f"attenuation/{ground}/{imt}/mean", mean)
                    put(f"attenuation/{ground}/{imt}/std", sigma)
    return content.getvalue()


def _dictionaries(published: PublishedMap) -> Mapping[str, bytes]:
    info, document = published.info, orjson.loads(published.file("info.json"))
    versions = document["processing"]["shakemap_versions"]
    history = [[versions["process_time"], "alpshake", info.version, ""]]
    versions.setdefault("map_data_history", history)
    for motion in document["output"]["ground_motions"].values():
        motion.setdefault("bias", "0")
    if orjson.loads(rupture := format_rupture_json(info))["metadata"]["reference"] == "Origin":
        document["input"]["event_information"]["fault_ref"] = "Origin"
    config = {
        "system": {"source_network": "alpshake", "map_status": info.map_status},
        "interp": {"component": _COMPONENT, "imt_list": [own.imt for own in SHAKEMAP_MEASURES]},
        # Its modules need a relation that they know, to colour contours and legends.
        "modeling": {"gmice": "WGRW12"},
        "gmice_modules": {"WGRW12": ["WGRW12", "esi_shakelib.gmice.wgrw12"]},
    }
    return {
        "file_data_type": b'{"type": "grid"}',
        "config": orjson.dumps(config),
        "info.json": orjson.dumps(document),
        "rupture": rupture,
        "stations_dict": published.file("stationlist.json"),
        "version_history": orjson.dumps({"history": history}),
    }
