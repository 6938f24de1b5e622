"""Many facilities against one map, and many fields of it. Observations are simulated."""

import sys
from datetime import UTC, datetime

import numpy as np

from alpshake.alerts.exceedance import assess
from alpshake.alerts.subscription import Subscription
from alpshake.maps.map import Map
from alpshake.products.folder import replace_products
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products
from alpshake.settings import Settings
from alpshake.simulation.sierre import sierre_1946
from tests.benchmarks.measuring import Row, best_seconds, run
from tests.benchmarks.scaling import simulated_observations

PLACES, FIELDS = 10_000, 1000


def measure(scratch):
    event, rng = sierre_1946(datetime(2026, 1, 25, tzinfo=UTC)), np.random.default_rng(0)
    shaking = Map.fit(event, simulated_observations(event, 200), Settings())
    files = render_products(shaking)
    places = rng.uniform((6, 45.8, 0.3), (10.4, 47.8, 3), (PLACES, 3)).round(5)
    stored = {
        "name": "Facilities",
        "measure": "drs_1",
        "levels": [{"name": f"level {n}", "threshold": 0.1 * 3**n} for n in range(3)],
        "sites": [
            {"lon": lon, "lat": lat, "period_s": round(period_s, 1), "vs30": 500, "zone": "Z2"}
            for lon, lat, period_s in places.tolist()
        ],
    }

    def check():
        published = PublishedMap(files.__getitem__)
        return assess(Subscription.model_validate(stored), published)

    seconds = best_seconds(check, repeat=2)
    result = f"{seconds:.2f} s; {len(check().outcome.places):,} reach a level"
    yield Row(f"{PLACES:,} facilities checked against a map", result, "1 s", seconds < 1)

    replace_products(scratch / "map", files)
    np.savetxt(scratch / "places.csv", places[:, :2], "%.5f", ",", header="lon,lat", comments="")
    options = "--points", scratch / "places.csv", "--count", FIELDS, "--out", scratch / "fields"
    done = run(sys.executable, "-m", "alpshake_services", "fields", scratch / "map", *options)
    result, met = f"{done.seconds:.1f} s, {done.peak_mb:.0f} MB", done.seconds < 20
    yield Row(
        f"{FIELDS:,} fields at {PLACES:,} places", result, "20 s, 2 GB", met and done.peak_mb < 2000
    )
