"""Distances on a spherical Earth, as OpenQuake and ShakeMap measure them."""

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats, Ints, ranges

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180
_STRIP_KM = 4 * EARTH_RADIUS_KM  # longer than any


def great_circle_km(
    lon1: npt.ArrayLike, lat1: npt.ArrayLike, lon2: npt.ArrayLike, lat2: npt.ArrayLike
) -> Floats:
    """The distance between places given in degrees. Arguments broadcast.

    >>> round(float(great_circle_km(7.0, 46.0, 7.0, 47.0)), 1)
    111.2
    """
    lam1, phi1, lam2, phi2 = (
        np.radians(np.asarray(degrees, dtype=float)) for degrees in (lon1, lat1, lon2, lat2)
    )
    haversine = (
        np.sin((phi2 - phi1) / 2) ** 2
        + np.cos(phi1) * np.cos(phi2) * np.sin((lam2 - lam1) / 2) ** 2
    )
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0))))


def to_xyz(lon: npt.ArrayLike, lat: npt.ArrayLike) -> Floats:
    """Earth-centred km, on a last axis. Chords know no poles and no date line."""
    lam, phi = np.radians(lon), np.radians(lat)
    across = np.cos(phi)
    axes = np.broadcast_arrays(across * np.cos(lam), across * np.sin(lam), np.sin(phi))
    unit: Floats = np.stack(axes, axis=-1)
    return EARTH_RADIUS_KM * unit


def from_xyz(xyz: Floats) -> tuple[Floats, Floats]:
    x, y, z = xyz.T
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def chords_km(first: Floats, second: Floats) -> Floats:
    """Between every pair of two lists of xyz."""
    squared = first @ (-2 * second.T)
    squared += 2 * EARTH_RADIUS_KM**2
    return np.asarray(np.sqrt(np.maximum(squared, 0, out=squared), out=squared))


def pairs_within(xyz: Floats, others: Floats, reach_km: float) -> tuple[Ints, Ints, Floats]:
    """The rows of every two places that are this near, in ascending order, and their chord."""
    sideways = int(np.ptp(others[:, 1]) > np.ptp(others[:, 0])) if len(others) else 0

    def keys(places: Floats) -> Floats:
        """They order places by strips of latitude that are one reach wide, and along each."""
        return np.asarray(np.floor(places[:, 2] / reach_km) * _STRIP_KM + places[:, sideways])

    order = np.argsort(keys(others))
    wanted = np.add.outer((-_STRIP_KM, 0, _STRIP_KM), keys(xyz)).ravel()
    ends = np.searchsorted(keys(others)[order], [wanted - reach_km, wanted + reach_km])
    first, second = ranges(*ends)
    first, second = first % max(len(xyz), 1), order[second]
    apart = xyz[first] - others[second]
    chord_km = np.sqrt(np.einsum("ij,ij->i", apart, apart))
    near = np.flatnonzero(chord_km <= reach_km)
    near = near[np.lexsort((second[near], first[near]))]
    return first[near], second[near], chord_km[near]


def wrap_longitude(lon: npt.ArrayLike, centre: float = 0.0) -> Floats:
    """The same meridians, written within 180° of `centre`."""
    degrees = np.asarray(lon, dtype=float)
    return np.asarray(degrees - 360 * np.round((degrees - centre) / 360))
