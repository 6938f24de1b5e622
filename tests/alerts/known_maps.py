"""Maps whose value everywhere is known in closed form, and subscriptions to try on them."""

import json
from datetime import UTC, datetime
from functools import cache

import numpy as np

from alpshake.alerts.evidence import Observed
from alpshake.alerts.exceedance import assess
from alpshake.alerts.message import MapReference, Rule
from alpshake.alerts.state import after_map, after_withdrawal
from alpshake.alerts.subscription import Subscription
from alpshake.event import Event
from alpshake.maps.grid import Grid
from alpshake.maps.result import DistanceCurve, MapMethod
from alpshake.measures import INTENSITY, MAP_MEASURES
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


def products(peak, event=None, version=1, grid=GRID, stations=(), provisional=0, too_far=0):
    """Each measure is `peak` on the west edge, and falls by a factor e every 0.25° eastwards.

    `stations` are the numbers of those used. They stand in a row, ever farther east of the dam.
    """
    event = event or earthquake()
    info = _info(event, grid, version, stations, provisional, too_far)
    used = [
        {
            "used": True,
            "observation": {
                "network": "XX",
                "station": f"S{n}",
                "lon": 7 + n / 20,
                "lat": 46.5,
                "basis": "peaks",
            },
        }
        for n in stations
    ]
    return _layers(peak, grid) | {
        "info.json": info.model_dump_json().encode(),
        "stations.json": json.dumps(used).encode(),
    }


def _info(event, grid, version=1, stations=(), provisional=0, too_far=0):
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
    return MapInfo(
        software="tests",
        event=event,
        version=version,
        created=NOW,
        kind=event.kind,
        model_only=not stations,
        notices=(),
        component="geometric mean",
        highpass_s=(),
        stations=StationCounts(
            total=len(stations),
            used=len(stations),
            provisional=provisional,
            rejected={"too far": too_far},
        ),
        grid=grid,
        ranges={},
        method=method,
    )


@cache
def _layers(peak, grid):
    info = _info(earthquake(), grid)
    median = np.tile(peak * np.exp(-4 * (grid.lons - grid.west)), (grid.rows, 1)).astype("f4")
    medians = dict.fromkeys(MAP_MEASURES, median)
    medians[INTENSITY] = info.method.intensity.degrees(median, 0).astype("f4")
    return {
        f"{measure}.tif": measure_geotiff(
            measure, "", info, np.array([own, np.full_like(own, SIGMA)])
        )
        for measure, own in medians.items()
    }


def known_map(peak, **options):
    return PublishedMap(products(peak, **options).__getitem__)


class Owner:
    """One subscription, which is shown one map after another."""

    def __init__(self, asked=None):
        self.asked, self.state, self.version = asked or subscription(), None, 0

    def shown(self, peak, event=None, *, stations=(), provisional=0, felt=True, **standing):
        """The message that a further map calls for, if any. `peak` may be a whole map."""
        self.version = standing.pop("version", self.version + 1)
        event, options = event or earthquake(), {"stations": stations, "provisional": provisional}
        published = peak
        if not isinstance(peak, PublishedMap):
            published = known_map(peak, event=event, version=self.version, **options)
        source = MapReference(
            event_id=event.safe_id,
            origin=event,
            version=self.version,
            model_only=not stations,
            stations_used=len(stations),
            stations_provisional=provisional,
            **standing,
        )
        rule, found = Rule.of("sub_1", self.asked, Settings()), assess(self.asked, published)
        return self._told(
            after_map(
                self.state, rule, found, source, Observed(published), "alpshake", NOW, lambda: felt
            )
        )

    def withdrawal(self):
        return self._told(after_withdrawal(self.state, NOW))

    def _told(self, state):
        last, self.state = self.state and self.state.message, state
        return state.message if state and state.message is not last else None


def message_for(peak, asked=None, event=None):
    return Owner(asked).shown(peak, event)
