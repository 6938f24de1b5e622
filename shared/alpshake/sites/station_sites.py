"""The station table: each station's Vs30, Eurocode 8 ground type or velocity profile."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from alpshake.errors import InputError
from alpshake.limits import MAX_STATIONS
from alpshake.sites.profile import Profile
from alpshake.sites.site_map import MAX_VS30, MIN_VS30
from alpshake.text.table_reader import read_table

# A Vs30 in m/s inside each type's range. E is thin soft soil on rock, and has no range.
GROUND_TYPE_VS30 = {"A": 1000.0, "B": 580.0, "C": 270.0, "D": 150.0, "E": 400.0}
_MAX_LAYERS = 10_000

_STATION_ALIASES = {
    "station": ("sta", "code", "station_code", "station_id", "id"),
    "network": ("net", "network_code"),
    "ground_type": ("ec8", "ec8_class", "ec8_ground_type", "ground_class", "soil_class"),
    "profile": ("profile_file", "velocity_profile"),
}
_PROFILE_ALIASES = {
    "vs": ("vs_m_s", "vs_mps", "velocity"),
    "thickness_m": ("thickness", "h", "h_m"),
    "top_m": ("top", "depth", "depth_m"),
}


@dataclass(frozen=True)
class StationSite:
    vs30: float
    profile: Profile | None = None


def read_station_sites(path: Path) -> dict[str, StationSite]:
    """By "NET.STA". A Vs30 comes before the profile's, and that before the ground type's."""
    table = read_table(path, required=("station",), aliases=_STATION_ALIASES, max_rows=MAX_STATIONS)
    if not any(map(table.has, ("vs30", "ground_type", "profile"))):
        raise InputError(f"{path}: no column named vs30, ground_type or profile")
    given_vs30 = table.numbers("vs30", low=MIN_VS30, high=MAX_VS30, optional=True).tolist()
    texts = (table.texts(name) for name in ("network", "station", "ground_type", "profile"))
    sites: dict[str, StationSite] = {}
    for row, (network, station, ground_type, profile_file) in enumerate(zip(*texts, strict=True)):
        code = (station if "." in station else f"{network}.{station}").upper()
        if not all(code.split(".")) or code.count(".") != 1:
            raise table.error(row, f"write the station as NET.STA, not {station!r}")
        ground_type = ground_type.upper().rstrip("*")  # the ESM database stars inferred types
        if ground_type and ground_type not in GROUND_TYPE_VS30:
            raise table.error(row, f"the ground type must be A, B, C, D or E, not {ground_type!r}")
        profile = None
        if profile_file:
            profile = read_profile(path.parent / profile_file.replace("\\", "/"))
        vs30 = given_vs30[row]
        if math.isnan(vs30):
            vs30 = profile.vs30 if profile else GROUND_TYPE_VS30.get(ground_type, math.nan)
        site = StationSite(vs30, profile)
        if not math.isnan(vs30) and sites.setdefault(code, site) != site:
            raise table.error(row, f"{code} is listed twice, with different ground")
    return sites


def read_profile(path: Path) -> Profile:
    """A row a layer, with `vs` in m/s and either `thickness_m` or the depth of its top, `top_m`."""
    table = read_table(path, required=("vs",), aliases=_PROFILE_ALIASES, max_rows=_MAX_LAYERS)
    if not table.rows:
        raise InputError(f"{path}: the profile has no layers")
    vs = table.numbers("vs", low=20, high=6000)
    if table.has("thickness_m"):
        thickness_m = table.numbers("thickness_m", low=0, optional=True)[:-1]
        top_m = np.concatenate([[0.0], np.cumsum(thickness_m)])
    elif table.has("top_m"):
        top_m = table.numbers("top_m", low=0)
    else:
        raise InputError(f"{path}: no column named thickness_m or top_m")
    if top_m[0] != 0:
        raise table.error(0, "the first layer's top must be at 0 m")
    if (thin := np.flatnonzero(~(np.diff(top_m) > 0))).size:
        raise table.error(int(thin[0]), "every layer above the last needs a thickness")
    return Profile(tuple(top_m.tolist()), tuple(vs.tolist()))
