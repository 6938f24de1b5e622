"""Maps whose value everywhere is known in closed form, and subscriptions to try on them."""

from datetime import UTC, datetime

import numpy as np

from alpshake.alerts.exceedance import assess
from alpshake.alerts.message import MapReference, Rule, after_map
from alpshake.alerts.subscription import Subscription
from alpshake.event import Event
from alpshake.maps.grid import Grid
from alpshake.maps.result import DistanceCurve, MapMethod
from alpshake.measures import INTENSITY, PGV, drs
from alpshake.products.info import MapInfo, StationCounts
from alpshake.products.published import PublishedMap
from alpshake.products.rasters import measure_geotiff
from alpshake.settings import Settings

NOW = datetime(2026, 1, 25, 17, 32, 5, 250000, tzinfo=UTC)
GRID = Grid(west=7, north=47, spacing_deg=0.01, columns=101, rows=101)
SIGMA = 0.5
DAM = {"name": "Dam", "lon": 7.0, "lat": 46.5}
BRIDGE = {"name": "Bridge", "lon": 7.5, "lat": 46.2}


def earthquake(**changes):
    fields = {"id": "quake", "time": NOW, "lon": 7, "lat": 46.5, "depth_km": 8, "magnitude": 5.8}
    return Event(**fields | {"magnitude_type": "Mw", "place": "Sierre"} | changes)


def subscription(**changes):
    fields = {"name": "Dams", "measure": "drs_3", "threshold": 2, "probability": 0.2}
    return Subscription(**fields | ({} if "area" in changes else {"sites": [DAM]}) | changes)


def products(peak, event=None, version=1, grid=GRID):
    """drs_3 and pgv are `peak` on the west edge, and fall by a factor e every 0.25° eastwards."""
    median = np.tile(peak * np.exp(-4 * (grid.lons - grid.west)), (grid.rows, 1)).astype("f4")
    event = event or earthquake()
    method = MapMethod(
        mw=event.magnitude,
        mw_sigma=0,
        magnitude_conversion="",
        rupture="",
        prior={},
        prior_curve=DistanceCurve(rrup_km=(), median={}, sigma={}),
        site_model="",
        calibration="",
        fit={},
    )
    info = MapInfo(
        software="tests",
        event=event,
        version=version,
        created=NOW,
        kind=event.kind,
        model_only=True,
        notices=(),
        component="geometric mean",
        highpass_s=(),
        stations=StationCounts(total=0, used=0, rejected={}),
        grid=grid,
        ranges={},
        method=method,
    )
    medians = {drs(3): median, PGV: median, INTENSITY: INTENSITY.from_base(median).astype("f4")}
    layers = {
        f"{measure}.tif": measure_geotiff(
            measure, "", info, np.array([own, np.full_like(own, SIGMA)])
        )
        for measure, own in medians.items()
    }
    return layers | {"info.json": info.model_dump_json().encode(), "stations.json": b"[]"}


def known_map(peak, **options):
    return PublishedMap(products(peak, **options).__getitem__)


def message_for(peak, asked=None, event=None, last=None):
    asked, event = asked or subscription(), event or earthquake()
    source = MapReference(
        event_id=event.safe_id, origin=event, version=1, model_only=True, stations_used=0
    )
    outcome = assess(asked, known_map(peak, event=event))
    return after_map(last, Rule.of("sub_1", asked, Settings()), outcome, source, "alpshake", NOW)
