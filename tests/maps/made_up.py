"""Made-up earthquakes and stations."""

from datetime import UTC, datetime, timedelta

import numpy as np

from alpshake.event import Event
from alpshake.maps.calibration import load_calibration
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES, CALIBRATED_MEASURES
from alpshake.observations import StationObservation
from alpshake.settings import Settings

SETTINGS = Settings(home="/nonexistent")
UNIFORM = Settings(home="/nonexistent", sites={"ground": "uniform"})
NO_HISTORY = load_calibration().model_copy(update={"contributions": (), "corrections": ()})


def an_event(day=0, **changes):
    fields = {
        "id": f"day-{day}",
        "time": datetime(2030, 1, 1, tzinfo=UTC) + timedelta(days=day),
        "lon": 8.0 + 0.2 * np.sin(day),
        "lat": 46.6 + 0.2 * np.cos(3 * day),
        "depth_km": 8.0,
        "magnitude": 4.2,
        "magnitude_type": "ML",
    }
    return Event(**fields | changes)


def scattered(count, seed=0, lon=8.0, lat=46.7, degrees=0.8):
    offsets = np.random.default_rng(seed).uniform(-degrees, degrees, (2, count))
    names = tuple(f"XX.S{number}" for number in range(count))
    return Places((lon + offsets[0]).round(5), (lat + offsets[1]).round(5), station=names)


def anonymous(places):
    return Places(places.lon, places.lat)


def map_of(event, stations, settings=UNIFORM, **options):
    """With the shipped covariance, and none of its history, its correction or its ground."""
    return Map.fit(event, stations, settings, calibration=NO_HISTORY, **options)


def ln_medians(shaking_map, places):
    """By base measure and place."""
    estimates = shaking_map.at(places).estimates
    return np.array([estimates[measure].ln_median for measure in BASE_MEASURES])


def ln_sigmas(shaking_map, places):
    estimates = shaking_map.at(places).estimates
    return np.array([estimates[measure].ln_sigma for measure in BASE_MEASURES])


def observing(event, places, residual=0.0, measures=CALIBRATED_MEASURES, **fields):
    """Stations that saw the prior times exp(residual), which broadcasts to (measure, station)."""
    values = np.exp(ln_medians(map_of(event, []), anonymous(places)) + residual)
    return [
        StationObservation(
            network=name.split(".")[0],
            station=name.split(".")[1],
            lon=places.lon[column],
            lat=places.lat[column],
            values={m.name: values[BASE_MEASURES.index(m), column] for m in measures},
            **fields,
        )
        for column, name in enumerate(places.station)
    ]


def history(places, site_terms, days, settings=UNIFORM):
    """Contributions of earthquakes with differing levels, and these terms at the stations."""
    events = [an_event(day) for day in days]
    return [
        map_of(event, observing(event, places, site_terms + level), settings).contribution()
        for event, level in zip(events, np.sin(np.array(days)), strict=True)
    ]


def changed(value, /, **fields):
    return value.model_copy(update=fields)


def scaled(station, factor):
    return changed(station, values={name: v * factor for name, v in station.values.items()})
