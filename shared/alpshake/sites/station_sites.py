"""The station table: each station's Vs30, Eurocode 8 ground type or velocity profile."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from alpshake.errors import InputError
from alpshake.limits import MAX_STATIONS
from alpshake.places.account import Reading
from alpshake.places.columns import Column
from alpshake.places.ground import GROUND_TYPE, STATION, VS30, read_ground
from alpshake.places.listing import Listing
from alpshake.sites.profile import Profile
from alpshake.text.decoding import read_bytes
from alpshake.text.table import Row
from alpshake.text.table_reader import find_table, read_table

_MAX_LAYERS = 10_000

_CODE = replace(
    STATION, names=f"sta, code, station code, station id, id, Stationscode, codice, {STATION.names}"
)
_NETWORK = Column("network", "net, network code, Netz, Netzwerk, réseau, rete")
_PROFILE = Column("profile", "profile file, velocity profile")
_GROUND = (VS30, GROUND_TYPE, _PROFILE)
_PROFILE_ALIASES = {
    "vs": ("vs_m_s", "vs_mps", "velocity"),
    "thickness_m": ("thickness", "h", "h_m"),
    "top_m": ("top", "depth", "depth_m"),
}


@dataclass(frozen=True)
class StationSite:
    vs30: float
    profile: Profile | None = None


@dataclass(frozen=True)
class StationTable:
    sites: dict[str, StationSite]  # by "NET.STA"
    reading: Reading


def read_station_table(path: Path) -> StationTable:
    """A Vs30 comes before the profile's, and that before the ground type's."""
    table = find_table(read_bytes(path), str(path), _lacking_code, MAX_STATIONS)
    listing = Listing(table, (_CODE, _NETWORK, *_GROUND))
    if not any(map(listing.has, _GROUND)):
        raise InputError(f"{path}: no column named vs30, ground_type or profile")
    ground = read_ground(listing)
    texts = (listing.texts(column) for column in (_NETWORK, _CODE, _PROFILE))
    rows = zip(*texts, ground.given_vs30.tolist(), ground.vs30.tolist(), strict=True)
    sites: dict[str, StationSite] = {}
    for row, (network, station, profile_file, given_vs30, vs30) in enumerate(rows):
        code = (station if "." in station else f"{network}.{station}").upper()
        if not all(code.split(".")) or code.count(".") != 1:
            raise table.error(row, f"write the station as NET.STA, not {station!r}")
        profile = None
        if profile_file:
            profile = read_profile(path.parent / profile_file.replace("\\", "/"))
        site = StationSite(profile.vs30 if profile and math.isnan(given_vs30) else vs30, profile)
        if not math.isnan(site.vs30) and sites.setdefault(code, site) != site:
            raise table.error(row, f"{code} is listed twice, with different ground")
    return StationTable(sites, listing.reading(*ground.notices))


def _lacking_code(headings: Row) -> list[str]:
    return [] if any(map(_CODE.match, headings)) else [_CODE.key]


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
