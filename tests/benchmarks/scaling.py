"""Time and memory of one map as cells and stations grow. Observations are simulated."""

import json
import sys
from datetime import UTC, datetime

import numpy as np

from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.observations import StationObservation
from alpshake.products.writer import render_products
from alpshake.settings import Settings
from alpshake.simulation.network import place_stations
from alpshake.simulation.sierre import sierre_1946
from tests.benchmarks.measuring import Row, best_seconds, run

STATIONS, SPACING_ARCSEC = 200, 30


def measure(scratch):
    def in_a_new_process(stations, spacing_arcsec):
        return run(sys.executable, "-m", __name__, stations, spacing_arcsec)

    base_s = in_a_new_process(STATIONS, SPACING_ARCSEC).json
    for work, arguments, target in (
        ("10 times the cells (1.36 million)", (STATIONS, SPACING_ARCSEC / 10**0.5), 12),
        ("10 times the stations (2,000)", (10 * STATIONS, SPACING_ARCSEC), 10),
    ):
        larger = in_a_new_process(*arguments)
        ratio = larger.json / base_s
        result = (
            f"{larger.json:.2g} s, {ratio:.1f}× the time of {base_s:.2g} s; {larger.peak_mb:.0f} MB"
        )
        yield Row(work, result, f"{target}×, 2 GB", ratio <= target and larger.peak_mb < 2000)


def simulated_observations(event, count):
    """The prior with scatter, in all 13 measures. Noise hides long periods at some stations."""
    rng = np.random.default_rng(0)
    network = place_stations(event, count, 250, None, rng)
    lon, lat = np.array([(station.lon, station.lat) for station in network]).T
    prior = Map.fit(event, (), Settings()).at(Places(lon, lat)).estimates
    return [
        StationObservation(
            network="XX",
            station=station.code,
            lon=station.lon,
            lat=station.lat,
            highpass_s=20,
            values={
                measure.name: station.gain * np.exp(estimate.ln_median[i] + rng.normal(0, 0.1))
                for measure, estimate in prior.items()
                if measure.period_s <= usable_s
            },
        )
        for i, (station, usable_s) in enumerate(
            zip(network, rng.uniform(3, 20, count), strict=True)
        )
    ]


def _seconds_for_one_map(stations, spacing_arcsec):
    event = sierre_1946(datetime(2026, 1, 25, tzinfo=UTC))
    settings = Settings(maps={"grid": {"spacing_arcsec": spacing_arcsec}})
    observations = simulated_observations(event, stations)
    return best_seconds(lambda: render_products(Map.fit(event, observations, settings)), repeat=2)


if __name__ == "__main__":
    print(json.dumps(_seconds_for_one_map(int(sys.argv[1]), float(sys.argv[2]))))
