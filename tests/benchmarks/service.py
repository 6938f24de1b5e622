"""The running service, fed simulated earthquakes by `alpshake replay` on the same cores."""

import math
import re
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from alpshake.simulation.folder import write_simulated_event
from alpshake.simulation.sierre import sierre_1946
from tests.benchmarks.crowd import CLIENTS, ask_until
from tests.benchmarks.measuring import Row
from tests.servers import replay, serve

NO_POLLING = {"fdsn_urls": []}
_FINAL_S = {}  # by number of stations


def _simulate(scratch, count, **network):
    """One network's earthquakes, some hours ago."""
    now = datetime.now(UTC).replace(microsecond=0)
    events = [sierre_1946(now - timedelta(hours=count - number)) for number in range(count)]
    for event in events:
        write_simulated_event(event, scratch / event.id, **network)
    return events, [scratch / event.id for event in events]


def seconds_until(condition, start):
    while not condition():
        assert time.perf_counter() - start < 180, "the service did not get there"
        time.sleep(0.025)
    return time.perf_counter() - start


def _submit_and_wait_for_a_map(api, event):
    path = f"/v1/events/{api.submit(event)}"
    seconds_until(lambda: api.answer(f"{path}/maps/latest/info.json"), time.perf_counter())
    return path, lambda: api.read(path)["status"] == "complete"


def measure_latency(scratch):
    (quiet, crowded), folders = _simulate(scratch, 2, stations=200, sampling_hz=250)
    with (
        replay(*folders) as centre,
        serve(scratch / "home", centre.url, listener=NO_POLLING) as service,
    ):
        api = service.api
        start = time.perf_counter()
        path, is_complete = _submit_and_wait_for_a_map(api, quiet)
        first_s = time.perf_counter() - start
        seconds_until(is_complete, start)
        used = api.read(f"{path}/maps/latest/info.json")["stations"]["used"]
        final_s = time.perf_counter() - start
        assert api.read(f"{path}/maps/1/info.json")["model_only"]
        yield Row(
            "Event posted to model-only map served", f"{first_s:.2f} s", "1.5 s", first_s < 1.5
        )
        work = "200 simulated stations at 250 Hz, to final map served"
        yield Row(work, f"{final_s:.1f} s, {used} used", "12 s", final_s < 12 and used >= 194)
        _FINAL_S[200] = final_s
        folders = scratch.glob(f"home/**/maps/{api.read(path)['latest_version']}-*")
        megabytes = sum(file.stat().st_size for file in next(folders).iterdir()) / 1e6
        yield Row("That version on disk", f"{megabytes:.1f} MB")

        path, is_complete = _submit_and_wait_for_a_map(api, crowded)
        start = time.perf_counter()
        seconds, errors = ask_until(service.url, crowded.safe_id, is_complete)
        final_s, end = time.perf_counter() - start, time.perf_counter() + 8
        time.sleep(2)  # the last version's alerts
        idle, _ = ask_until(service.url, crowded.safe_id, lambda: time.perf_counter() > end)
        busy_ms, idle_ms = (np.percentile(own, 99) * 1000 for own in (seconds, idle))
        result = (
            f"{busy_ms:.0f} ms, {busy_ms / idle_ms:.1f}× that of the idle service; {errors} errors "
            f"in {len(seconds):,} answers; final map after {final_s:.0f} s"
        )
        work = f"99th percentile of {CLIENTS} clients while such an event is mapped"
        yield Row(work, result, "2×", bool(busy_ms <= 2 * idle_ms) and not errors and is_complete())


def measure_spectrum(scratch):
    [event], folders = _simulate(scratch, 1, stations=200)
    periods_s = ",".join(f"{period_s:.4g}" for period_s in np.geomspace(0.01, 10, 50))
    questions = {"5%": {}, "15%, vertical": {"damping": 15, "component": "vertical"}}
    places = np.random.default_rng(0).uniform((6, 45.9), (10.5, 47.7), (40, 2))
    with (
        replay(*folders) as centre,
        serve(scratch / "home", centre.url, listener=NO_POLLING) as service,
    ):
        path, is_complete = _submit_and_wait_for_a_map(service.api, event)
        seconds_until(is_complete, time.perf_counter())
        service.api.read(f"{path}/shaking", lon=7.4, lat=46.3)  # opens the map
        for name, question in questions.items():
            times_ms = []
            for lon, lat in places:
                start = time.perf_counter()
                service.api.read(f"{path}/shaking", lon=lon, lat=lat, periods=periods_s, **question)
                times_ms.append(1000 * (time.perf_counter() - start))
            median_ms = float(np.median(times_ms))
            result = f"{median_ms:.0f} ms; the first {times_ms[0]:.0f} ms"
            yield Row(f"A spectrum of 50 periods served, {name}", result, "50 ms", median_ms < 50)


def measure_large_network(scratch):
    [event], folders = _simulate(scratch, 1, stations=2000, sampling_hz=250)
    with (
        replay(*folders) as centre,
        serve(scratch / "home", centre.url, listener=NO_POLLING) as service,
    ):
        start = time.perf_counter()
        path, is_complete = _submit_and_wait_for_a_map(service.api, event)
        seconds = seconds_until(is_complete, start)
        used = service.api.read(path)["stations_used"]
    work = "2,000 simulated stations at 250 Hz, to final map"
    if ratio := seconds / _FINAL_S.get(200, math.inf):
        yield Row(work, f"{seconds:.0f} s, {ratio:.1f}× the time of 200", "10×", ratio <= 10)
    else:
        yield Row(work, f"{seconds:.0f} s, {used:,} used")


def measure_memory(scratch):
    events, folders = _simulate(scratch, 200, stations=4)
    # A coarser grid keeps the products of 200 events to a gigabyte.
    settings = {"listener": NO_POLLING, "maps": {"grid": {"spacing_arcsec": 120}}}
    with replay(*folders) as centre, serve(scratch / "home", centre.url, **settings) as service:
        megabytes = []
        for event in events:
            path, is_complete = _submit_and_wait_for_a_map(service.api, event)
            seconds_until(is_complete, time.perf_counter())
            service.api.read(f"{path}/shaking", lon=7.4, lat=46.3)
            megabytes.append(sum(map(_proportional_megabytes, service.family())))
    early, late = np.median(megabytes[40:60]), np.median(megabytes[-20:])
    result = f"{early:.0f} MB at the 50th, {late:.0f} MB at the 200th"
    yield Row("Memory of `serve` over 200 events", result)


def _proportional_megabytes(pid):
    """Pages that forked workers share are counted once."""
    try:
        summary = Path(f"/proc/{pid}/smaps_rollup").read_text()
    except OSError:  # a pool process that was replaced just now
        return 0
    return sum(map(int, re.findall(r"(?m)^Pss:\s+(\d+)", summary))) / 1000
