"""Maps of a closed-form field, so that a test knows what belongs at every place."""

from datetime import UTC, datetime

import numpy as np

from alpshake.event import Event
from alpshake.geodesy import great_circle_km
from alpshake.maps.grid import Grid
from alpshake.maps.map import FittedMap
from alpshake.maps.result import (
    Branch,
    DistanceCurve,
    Estimate,
    FeltAccount,
    MapMethod,
    MappedStation,
    MeasureFit,
    PlaceEstimates,
)
from alpshake.measures import BASE_MEASURES
from alpshake.observations import StationObservation
from alpshake.old_sentences import rejection_of
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products

SWISS_GRID = Grid(west=5.9, north=47.8, spacing_deg=1 / 120, columns=565, rows=241)
COARSE_GRID = SWISS_GRID.model_copy(update={"spacing_deg": 0.05, "columns": 95, "rows": 41})
NAMES = [measure.name for measure in BASE_MEASURES]


def origin(**changes):
    fields = {"id": "invented", "time": datetime(2024, 5, 6, 7, 8, 9, tzinfo=UTC), "depth_km": 8}
    fields |= {"lon": 7.4, "lat": 46.35, "magnitude": 5.1, "magnitude_type": "ML"}
    return Event(**fields | changes)


def station(code, lon, lat, value, reason=""):
    reason = rejection_of(reason)
    values = dict.fromkeys(NAMES, value)
    return MappedStation(
        observation=StationObservation(
            network="XX", station=code, lon=lon, lat=lat, values=values, reason=reason
        ),
        used=not reason,
        reason=reason,
        **dict.fromkeys(("repi_km", "rhypo_km", "rjb_km", "rrup_km"), 30.0),
        **dict.fromkeys(("prior", "left_out"), values),
        **dict.fromkeys(("prior_sigma", "left_out_sigma"), dict.fromkeys(NAMES, 0.6)),
    )


class InventedMap(FittedMap):
    """Every base measure equals `field(lon, lat)`. It has no model, and so saves nothing."""

    def __init__(self, event, stations, grid, field, method):
        self.event, self.stations, self.grid, self.method = event, tuple(stations), grid, method
        self.felt, self._field = FeltAccount(), field

    def at(self, places, measures=None):
        return self._estimate(places.lon, places.lat)

    def on_grid(self):
        return self._estimate(*np.meshgrid(self.grid.lons, self.grid.lats))

    def intensity_covariance(self, lon, lat):
        return 0.3 * np.eye(len(lon))

    def save(self):
        return {}

    def contribution(self):
        return None

    def count_learned_from(self, contributions):
        return 0

    def _estimate(self, lon, lat):
        km = great_circle_km(self.event.lon, self.event.lat, lon, lat)
        ln_median = np.log(self._field(lon, lat) if self._field else _decay(km))
        estimates = dict.fromkeys(BASE_MEASURES, Estimate(ln_median, np.full_like(km, 0.6)))
        return PlaceEstimates(km, km, np.full_like(km, 760), estimates, self.method.intensity)


def invented_map(event, stations=(), grid=COARSE_GRID, field=None, **method):
    """By default the field is a decay from the epicentre."""
    return InventedMap(event, stations, grid, field, _method(len(stations), method))


def publish(shaking, **options):
    return PublishedMap(render_products(shaking, **options).__getitem__)


def _decay(km):
    return 300 / np.hypot(km, 8) ** 1.5


def _method(stations, changes):
    km = np.geomspace(1, 300, 20)
    fields = {
        "mw": 4.8,
        "mw_sigma": 0.15,
        "magnitude_conversion": "invented",
        "rupture": "a point",
        "prior": dict.fromkeys(NAMES, (Branch(model="invented", weight=1),)),
        "prior_curve": DistanceCurve(
            rrup_km=km.tolist(),
            median=dict.fromkeys(NAMES, _decay(km).tolist()),
            sigma=dict.fromkeys(NAMES, (0.7,) * len(km)),
        ),
        "site_model": "invented",
        "calibration": "invented",
        "fit": dict.fromkeys(
            NAMES, MeasureFit(stations=stations, event_term=0, event_term_sigma=1)
        ),
    }
    return MapMethod(**fields | changes)
