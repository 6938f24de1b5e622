"""The rows of a flatfile, from what the stations saw of one earthquake."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from alpshake.event import Event
from alpshake.maps.stations import places_of, select
from alpshake.measures import PGA, PGV, Measure, drs, psa
from alpshake.observations import StationObservation
from alpshake.rejections import RejectionKind
from alpshake.settings import Settings
from alpshake.sites.model import load_site_model
from alpshake.source.description import describe_source
from alpshake.source.rupture import Rupture
from alpshake.text.table_writer import Cell
from alpshake.text.times import format_time

_MEASURES = (PGA, PGV, psa(0.3), *map(drs, range(1, 11)))
COLUMNS = (
    *("event", "time", "kind", "mw", "magnitude_conversion", "depth_km", "rake"),
    *("station", "lon", "lat", "vs30", "repi_km", "rhypo_km", "rjb_km", "rrup_km"),
    *("basis", "highpass_s"),
    *(measure.name for measure in _MEASURES),
    *("event_lon", "event_lat"),
)


@dataclass(frozen=True)
class ObservedEvent:
    event: Event
    rupture: Rupture | None
    stations: Sequence[StationObservation]
    settings: Settings  # with the exclusions that apply to this event


def flatfile_rows(observed: ObservedEvent, name: str) -> list[list[Cell]]:
    """The stations that a map would start from, nearest first. Noisy ordinates stay empty."""
    event, settings = observed.event, observed.settings
    source = describe_source(event, observed.rupture, settings)
    stations, reasons, _ = select(observed.stations, source, settings)
    if not stations:
        return []
    places = places_of(stations)
    lon, lat = places.lon, places.lat
    found = source.distances(lon, lat)
    distances = np.column_stack([found.repi_km, found.rhypo_km, found.rjb_km, found.rrup_km])
    ground = load_site_model(settings, lon.min(), lat.min(), lon.max(), lat.max())
    # The default Vs30 is no measurement, so it stays out of a regression.
    known = replace(ground, default_vs30=np.nan).at(lon, lat, stations=places.station)
    earthquake: list[Cell] = [name, format_time(event.time), event.kind]
    earthquake += [source.mw, source.conversion, event.depth_km, event.rake_deg]
    return [
        [
            *earthquake,
            *(station.id, station.lon, station.lat, float(known.vs30[i])),
            *distances[i].round(3).tolist(),
            *(station.basis, station.highpass_s),
            *(_amplitude(station, measure) for measure in _MEASURES),
            *(event.lon, event.lat),
        ]
        for i, station in enumerate(stations)
        if reasons[i].kind in (None, RejectionKind.TOO_MANY)  # a flatfile has room for all
    ]


def _amplitude(station: StationObservation, measure: Measure) -> float | None:
    value = station.values.get(measure.base.name)
    return float(measure.from_base(value)) if value else None
