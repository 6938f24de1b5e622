"""Patterns about the source that each earthquake follows to an unknown degree."""

import math

import numpy as np

from alpshake.arrays import Floats
from alpshake.event import Event
from alpshake.geodesy import EARTH_RADIUS_KM

# The term of the covariance that each row of `trend_shapes` belongs to.
TREND_TERMS = ("event", "slope", *["near_source"] * 3, "radiation", "radiation")

_REFERENCE_KM = 60.0
# The near-source term rises inwards in independent steps, each from one Rrup to another. So a
# rise that far stations see is not carried on to the epicentre; only the doubt grows.
_STEPS_KM = np.array([(60, 24), (34, 13), (18, 6)], dtype=float)
_BLUR_KM = 4.0  # a hypocentre is known no better


def trend_shapes(event: Event, lon: Floats, lat: Floats, rrup_km: Floats) -> Floats:
    """One row a pattern: a level, a slope, steps near the source, and four lobes in two phases."""
    distance_km = np.sqrt(rrup_km**2 + _BLUR_KM**2)
    east_km, north_km = _offsets_km(event, lon, lat)
    slant_km = np.sqrt(east_km**2 + north_km**2 + max(event.depth_km, 0) ** 2 + _BLUR_KM**2)
    direction = (north_km + 1j * east_km) / slant_km
    lobes = np.square(np.square(direction))
    return np.stack(
        [
            np.ones_like(distance_km),
            np.log(distance_km / _REFERENCE_KM),
            *_near_source_steps(rrup_km),
            lobes.real,
            lobes.imag,
        ]
    )


def _near_source_steps(rrup_km: Floats) -> Floats:
    """Smooth in ln distance. At the source their squares add up to 1."""
    steps = np.zeros((len(_STEPS_KM), *rrup_km.shape))
    near = rrup_km < _STEPS_KM.max()
    outer, inner = np.log(_STEPS_KM.T[:, :, None])
    x = np.clip((outer - np.log(np.maximum(rrup_km[near], 1))) / (outer - inner), 0, 1)
    steps[:, near] = x * x * (3 - 2 * x) / math.sqrt(len(_STEPS_KM))
    return steps


def _offsets_km(event: Event, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """East and north of the epicentre, on its tangent plane. The arguments broadcast."""
    lam, phi, origin = np.radians(lon - event.lon), np.radians(lat), math.radians(event.lat)
    north = math.cos(origin) * np.sin(phi) - math.sin(origin) * np.cos(phi) * np.cos(lam)
    return EARTH_RADIUS_KM * np.cos(phi) * np.sin(lam), EARTH_RADIUS_KM * north
