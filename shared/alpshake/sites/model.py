"""The ground everywhere: the terrain, a site map, and what is known of each station."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.files import Stamp, stamp_of
from alpshake.measures import MAP_PERIODS_S
from alpshake.places.account import Reading
from alpshake.settings import Settings
from alpshake.settings.region import Box
from alpshake.settings.sites import AVERAGE_VS30
from alpshake.sites.conditions import SiteConditions
from alpshake.sites.map_files import open_site_map
from alpshake.sites.site_map import SiteMap
from alpshake.sites.station_sites import StationSite, read_station_table
from alpshake.sites.terrain.model import Terrain, TerrainSample

UNIFORM_GROUND = "uniform ground"  # how a description begins when nothing is known
_MARGIN_DEG = (4.5, 3.0)  # of longitude and latitude: over 300 km, as far as stations count


@dataclass(frozen=True)
class SiteModel:
    description: str
    default_vs30: float
    vs30_weight: float
    grid_weight: float
    station_sites: Mapping[str, StationSite]
    site_map: SiteMap | None
    terrain: Terrain | None

    def at(
        self,
        lon: npt.ArrayLike,
        lat: npt.ArrayLike,
        *,
        vs30: Floats | None = None,
        stations: Sequence[str] | None = None,
        terrain: TerrainSample | None = None,
    ) -> SiteConditions:
        """A given `vs30` comes first, then the row of the station ("NET.STA"), then the map.

        `terrain` saves sampling the terrain again.
        """
        lons, lats = np.ravel(np.asarray(lon, dtype=float)), np.ravel(np.asarray(lat, dtype=float))
        known = np.full(len(lons), np.nan) if vs30 is None else np.array(vs30, dtype=float)
        vs_qwl: dict[float, Floats] = {}
        for index, station in enumerate(() if stations is None else stations):
            site = self.station_sites.get(station.upper())
            if site and np.isnan(known[index]):
                known[index] = site.vs30
                for period_s in MAP_PERIODS_S if site.profile else ():
                    assert site.profile
                    velocities = vs_qwl.setdefault(period_s, np.full(len(lons), np.nan))
                    velocities[index] = site.profile.quarter_wavelength_velocity(period_s)
        increment = None
        if self.site_map and self.site_map.quantity == "Vs30":
            known = np.where(np.isnan(known), self.site_map.at(lons, lats), known)
        elif self.site_map:
            increment = np.where(np.isnan(known), self.site_map.at(lons, lats), np.nan)
        vs30_or_default = np.where(np.isnan(known), self.default_vs30, known)
        ground = SiteConditions(vs30_or_default, increment, vs_qwl or None)
        if self.terrain is None:
            return ground
        terrain = terrain or self.terrain.at(lons, lats)
        weight = np.where(np.isnan(known), 0, self.vs30_weight)
        if increment is not None:
            weight[np.isfinite(increment)] = self.grid_weight
        weight[~terrain.is_known] = 1
        is_plain = self.default_vs30 == AVERAGE_VS30 and increment is None
        # On average ground there is nothing to weigh, which saves the models a second site term.
        only_terrain = is_plain and np.isnan(known).all()
        return replace(ground, terrain=terrain, weight=None if only_terrain else weight)


def installed_map_path(settings: Settings) -> Path:
    """Where `alpshake sites` puts a map. It is a GeoTIFF or a table, so it has no extension."""
    return settings.home / "site-map"


def load_site_model(
    settings: Settings,
    west: float,
    south: float,
    east: float,
    north: float,
    terrain: Terrain | None = None,
) -> SiteModel:
    """The site model of the settings, described as it applies within these bounds."""
    path = settings.sites.map or installed_map_path(settings)
    site_map = _open(path, stamp_of(path)) if settings.sites.map or path.exists() else None
    terrain = terrain if settings.sites.ground == "terrain" else None
    sources: dict[str, SiteMap | Terrain] = {}
    if terrain:
        sources[f"terrain model from {terrain.name}"] = terrain
    if site_map:
        sources[f"{site_map.quantity} map {site_map.name}"] = site_map
    covered = {name: _share_covered(one, west, south, east, north) for name, one in sources.items()}
    description = _described(covered, settings.sites.default_vs30)
    station_sites = {}
    if table := settings.sites.stations:
        station_sites = read_station_table(table).sites
        description += f"; {len(station_sites)} stations from {table.name}"
    numbers = settings.sites.default_vs30, settings.sites.vs30_weight, settings.sites.grid_weight
    part = _part_about(site_map, west, south, east, north) if site_map else None
    return SiteModel(description, *numbers, station_sites, part, terrain)


def _described(covered: Mapping[str, float], default_vs30: float) -> str:
    used = [f"{name} over {max(c, 0.01):.0%} of the area" for name, c in covered.items() if c]
    description = " and ".join(used) or f"{UNIFORM_GROUND}, Vs30 {default_vs30:g} m/s"
    if used and max(covered.values()) < 1:
        description += f"; Vs30 {default_vs30:g} m/s elsewhere"
    unused = [name for name, share in covered.items() if not share]
    return description + "".join(f" (the {name} has no values here)" for name in unused)


def table_readings(settings: Settings) -> list[Reading]:
    """What is made of the columns of the site map and the station table that the settings name."""
    path, stations = settings.sites.map, settings.sites.stations
    readings = [_open(path, stamp_of(path)).reading] if path else []
    readings += [read_station_table(stations).reading] if stations else []
    return [reading for reading in readings if reading]


@lru_cache(maxsize=2)
def _open(path: Path, stamp: Stamp | None) -> SiteMap:
    return open_site_map(path)


@lru_cache(maxsize=2)
def _part_about(
    site_map: SiteMap, west: float, south: float, east: float, north: float
) -> SiteMap | None:
    """A map is saved with its site map, so it takes no more of a worldwide one than it needs."""
    lon, lat = _MARGIN_DEG
    bounds = {"west": west - lon, "east": east + lon}  # these may run on past 180°
    bounds |= {"south": max(south - lat, -90), "north": min(north + lat, 90)}
    return site_map.part(Box.model_construct(None, **bounds))


@lru_cache(maxsize=8)
def _share_covered(
    source: SiteMap | Terrain, west: float, south: float, east: float, north: float
) -> float:
    lons, lats = np.linspace(west, east, 200), np.linspace(south, north, 150)
    if isinstance(source, Terrain):
        return float(source.on_mesh(lons, lats).is_known.mean())
    lon, lat = np.meshgrid(lons, lats)
    return float(np.isfinite(source.at(lon.ravel(), lat.ravel())).mean())
