"""The ground everywhere: the default, under a site map, under what is known of each station."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.measures import MAP_PERIODS_S
from alpshake.settings import Settings
from alpshake.sites.conditions import SiteConditions
from alpshake.sites.map_files import open_site_map
from alpshake.sites.site_map import SiteMap
from alpshake.sites.station_sites import StationSite, read_station_sites


@dataclass(frozen=True)
class SiteModel:
    description: str
    default_vs30: float
    site_map: SiteMap | None
    station_sites: Mapping[str, StationSite]

    def at(
        self,
        lon: npt.ArrayLike,
        lat: npt.ArrayLike,
        *,
        vs30: Floats | None = None,
        stations: Sequence[str] | None = None,
    ) -> SiteConditions:
        """A given `vs30` comes first, then the row of the station ("NET.STA"), then the map."""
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
        return SiteConditions(vs30_or_default, increment, vs_qwl or None)


def installed_map_path(settings: Settings) -> Path:
    """Where `alpshake sites` puts a map. It is a GeoTIFF or a table, so it has no extension."""
    return settings.home / "site-map"


def load_site_model(
    settings: Settings, west: float, south: float, east: float, north: float
) -> SiteModel:
    """The site model of the settings, described as it applies within these bounds."""
    path = settings.sites.map or installed_map_path(settings)
    site_map = _open(path, _stamp(path)) if settings.sites.map or path.exists() else None
    default_vs30 = settings.sites.default_vs30
    description = f"uniform ground, Vs30 {default_vs30:g} m/s"
    if site_map:
        covered = _share_covered(site_map, west, south, east, north)
        named = f"{site_map.quantity} map {site_map.name}"
        if covered == 0:
            description += f" (the {named} has no values here)"
        else:
            description = (
                f"{named} over {max(covered, 0.01):.0%} of the area; "
                f"Vs30 {default_vs30:g} m/s where it has no value"
            )
    station_sites = {}
    if table := settings.sites.stations:
        station_sites = read_station_sites(table)
        description += f"; {len(station_sites)} stations from {table.name}"
    return SiteModel(description, default_vs30, site_map, station_sites)


def _stamp(path: Path) -> tuple[int, int, int]:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"site map {path}: {error.strerror}") from None
    return status.st_ino, status.st_size, status.st_mtime_ns


@lru_cache(maxsize=2)
def _open(path: Path, stamp: tuple[int, int, int]) -> SiteMap:
    """The stamp makes a running worker notice a newly installed map."""
    return open_site_map(path)


@lru_cache(maxsize=8)
def _share_covered(
    site_map: SiteMap, west: float, south: float, east: float, north: float
) -> float:
    lon, lat = np.meshgrid(np.linspace(west, east, 200), np.linspace(south, north, 150))
    return float(np.isfinite(site_map.at(lon.ravel(), lat.ravel())).mean())
