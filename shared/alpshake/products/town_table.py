"""The towns on a map, with their shaking and the probability of reaching each intensity."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from alpshake.geodesy import great_circle_km
from alpshake.maps.result import Places, ShakingMap
from alpshake.measures import MAP_MEASURES
from alpshake.places.towns import Town, towns_within
from alpshake.products.info import TownShaking
from alpshake.products.layers import layers_of
from alpshake.text.table_writer import Cell, format_table

INTENSITIES = range(2, 11)
_LARGEST_TOWNS = 200
_NEAREST_TOWNS = 50


def town_shaking(shaking: ShakingMap) -> list[TownShaking]:
    """The largest towns on the grid and those nearest the epicentre, strongest shaking first."""
    towns = _chosen(shaking)
    if not towns:
        return []
    lon, lat = np.array([(town.lon, town.lat) for town in towns]).T
    distances_km = great_circle_km(shaking.event.lon, shaking.event.lat, lon, lat)
    estimated = shaking.at(Places(lon, lat))
    layers, intensity = layers_of(estimated), estimated.intensity
    medians = {measure.name: layer.median.tolist() for measure, layer in layers.items()}
    sigmas = {measure.name: layer.sigma.tolist() for measure, layer in layers.items()}
    return [
        TownShaking(
            **vars(towns[i]),
            distance_km=round(float(distances_km[i]), 1),
            median={name: float(f"{values[i]:.5g}") for name, values in medians.items()},
            sigma={name: round(values[i], 4) for name, values in sigmas.items()},
            intensity_exceedance=_exceedance(intensity.centre[i], intensity.sigma[i]),
        )
        for i in np.argsort(-intensity.centre, kind="stable").tolist()
    ]


def towns_csv(towns: Sequence[TownShaking], kind: str) -> bytes:
    columns = ["town", "country", "lon", "lat", "population", "distance_km"]
    columns += [f"{measure}{suffix}" for measure in MAP_MEASURES for suffix in ("", "_sigma")]
    columns += [*(f"p_intensity_{level}" for level in INTENSITIES), "event_kind"]
    rows: Iterator[list[Cell]] = (
        [
            *(town.name, town.country, town.lon, town.lat, town.population, town.distance_km),
            *(values[m.name] for m in MAP_MEASURES for values in (town.median, town.sigma)),
            *town.intensity_exceedance.values(),
            kind,
        ]
        for town in towns
    )
    return format_table(columns, rows).encode()


def _chosen(shaking: ShakingMap) -> list[Town]:
    grid, event = shaking.grid, shaking.event
    towns = towns_within(grid.west, grid.south, grid.east, grid.north)
    lons, lats = [town.lon for town in towns], [town.lat for town in towns]
    nearest = np.argsort(great_circle_km(event.lon, event.lat, lons, lats))[:_NEAREST_TOWNS]
    return [*towns[:_LARGEST_TOWNS], *(towns[i] for i in nearest if i >= _LARGEST_TOWNS)]


def _exceedance(centre: float, intensity_sigma: float) -> dict[int, float]:
    return {
        level: round(math.erfc((level - centre) / (intensity_sigma * math.sqrt(2))) / 2, 4)
        for level in INTENSITIES
    }
