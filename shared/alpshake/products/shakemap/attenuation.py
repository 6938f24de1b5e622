"""`attenuation_curves.json`: the models against distance, before any observation."""

from typing import NamedTuple

import numpy as np
import orjson

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import INTENSITY
from alpshake.products.published import PublishedMap
from alpshake.products.shakemap.measures import SHAKEMAP_MEASURES

_VS30 = {"rock": 760.0, "soil": 180.0}  # as in ShakeMap
_REPI_KM = np.geomspace(0.1, 500, 100)


class Curves(NamedTuple):
    distances_km: dict[str, Floats]  # by metric
    motions: dict[str, dict[str, tuple[Floats, Floats]]]  # by ground and measure: mean and sigma


def curves_of(shaking: Map) -> Curves:
    """Along the meridian of the epicentre, towards the equator, in ShakeMap's logarithmic units."""
    prior, event = shaking.model.prior.without_terrain(), shaking.event
    lat = event.lat - np.copysign(_REPI_KM / KM_PER_DEGREE, event.lat)
    lon = np.full_like(lat, event.lon)
    order = np.argsort(prior.source.distances(lon, lat).rrup_km, kind="stable")
    motions: dict[str, dict[str, tuple[Floats, Floats]]] = {ground: {} for ground in _VS30}
    for ground, vs30 in _VS30.items():
        here = prior.at(Places(lon, lat[order], np.full_like(lat, vs30)))
        rrup_km = here.distances.rrup_km
        for own in SHAKEMAP_MEASURES:
            ln_median = here.values[own.measure.base].ln_median
            sigma = shaking.model.prior_sigma(own.measure.base, here)
            motions[ground][own.imt] = (
                (
                    prior.relation.degrees(np.exp(ln_median), rrup_km),
                    prior.relation.spread(ln_median, sigma, rrup_km),
                )
                if own.measure == INTENSITY
                else (ln_median + own.ln_scale, sigma)
            )
    return Curves({m: here.distances.of(m) for m in ("repi", "rhypo", "rjb", "rrup")}, motions)


def attenuation_json(published: PublishedMap) -> bytes:
    def listed(values: Floats) -> object:
        return values.astype(float).round(5).tolist()

    if not isinstance(published.map, Map):
        raise InputError("the models that this map was made with are not installed")
    curves = curves_of(published.map)
    motions = orjson.loads(published.file("info.json"))["output"]["ground_motions"]
    gmpe = {
        ground: {
            imt: {"mean": listed(mean), "stddev": listed(sd)} for imt, (mean, sd) in own.items()
        }
        for ground, own in curves.motions.items()
    }
    return orjson.dumps(
        {
            "eventid": published.info.event.safe_id,
            "kind": published.info.kind,
            "gmpe": gmpe,
            "distances": {metric: listed(km) for metric, km in curves.distances_km.items()},
            "mean_bias": {imt: own.get("bias", "0") for imt, own in motions.items()},
        }
    )
