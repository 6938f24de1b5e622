"""A simulated sequence: 50 earthquakes in 10 minutes at 100 stations, the largest in the middle."""

import time
from datetime import UTC, datetime, timedelta

import numpy as np

from alpshake.simulation.folder import write_simulated_event
from alpshake.simulation.sierre import sierre_1946
from tests.benchmarks.measuring import Row
from tests.benchmarks.service import NO_POLLING, seconds_until
from tests.servers import replay, serve

EARTHQUAKES, EVERY_S, STATIONS = 50, 12, 100


def measure(scratch):
    """Their origins lie an hour apart, so that all their records are waiting and none is cut."""
    start, rng = datetime.now(UTC).replace(microsecond=0) - timedelta(3), np.random.default_rng(0)
    magnitudes = (2.5 + rng.exponential(0.43, EARTHQUAKES)).clip(max=4.8).round(1).tolist()
    magnitudes[EARTHQUAKES // 2] = 5.8
    events = [
        sierre_1946(start + timedelta(hours=number)).model_copy(update={"magnitude": magnitude})
        for number, magnitude in enumerate([3.0, 5.8, *magnitudes])
    ]
    for event in events:
        write_simulated_event(event, scratch / event.id, stations=STATIONS, radius_km=100)
    with (
        replay(*(scratch / event.id for event in events)) as centre,
        serve(scratch / "home", centre.url, listener=NO_POLLING) as service,
    ):
        api = service.api

        def are_complete():
            found = api.read("/v1/events", limit=100)["items"]
            return all(event["status"] == "complete" for event in found)

        def first_map_s(event):
            return api.read(f"/v1/events/{event.safe_id}/maps/1")["seconds_after_received"]

        for event in events[:2]:
            api.submit(event)
            seconds_until(are_complete, time.perf_counter())
            time.sleep(3)
        began = time.perf_counter()
        for number, event in enumerate(events[2:]):
            time.sleep(max(began + number * EVERY_S - time.perf_counter(), 0))
            api.submit(event)
        drained_s = seconds_until(are_complete, time.perf_counter())
        used = [api.read(f"/v1/events/{event.safe_id}")["stations_used"] for event in events[2:]]
        idle_s, busy_s = first_map_s(events[1]), first_map_s(events[2 + EARTHQUAKES // 2])
    mapped = np.count_nonzero(used)
    result = f"{mapped} mapped with records; queues empty {drained_s:.0f} s after the last"
    yield Row("50 simulated earthquakes in 10 minutes", result, "all", mapped == EARTHQUAKES)
    result = f"{busy_s:.2f} s; {idle_s:.2f} s on an idle service"
    yield Row("The first map of the largest of them", result, "2×", busy_s <= 2 * idle_s)
