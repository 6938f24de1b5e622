"""Earthquakes replayed in real time, with the origin posted 5 s after it."""

import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

from alpshake.fdsn.events import fetch_events
from alpshake.fdsn.stations import plan_stations
from alpshake.settings import Settings
from alpshake.simulation.folder import write_simulated_event
from alpshake.simulation.sierre import sierre_1946
from alpshake.text.times import parse_time
from tests.benchmarks.measuring import DATA, Row
from tests.benchmarks.service import NO_POLLING
from tests.servers import replay, serve, wait_for

POSTED_AFTER = timedelta(seconds=5)
PLEASANT_HILL = DATA / "waveforms" / "pleasant-hill-2019"


def _play(scratch, folder, seedlink):
    """Each version with its stations and greatest PGV, and the seconds from the last record."""
    with ExitStack() as running:
        # The origin lies far enough ahead for the service to start.
        centre = running.enter_context(replay(folder, live=True, age_s=-14, seedlink=seedlink))
        settings = {"listener": NO_POLLING, "seedlink": {"address": centre.seedlink or None}}
        service = running.enter_context(serve(scratch / f"home-{seedlink}", centre.url, **settings))
        api, own = service.api, Settings(home=scratch / "asking", fdsn_url=centre.url)
        [event] = wait_for(lambda: fetch_events(centre.url, own)[0])
        late = datetime.now(UTC) - event.time - POSTED_AFTER
        assert late < timedelta(seconds=0.5), "the service started too slowly"
        time.sleep(max(-late.total_seconds(), 0))
        path = f"/v1/events/{api.submit(event)}"
        # The service asks for no record beyond this time.
        last_record = max(request.end for request in plan_stations(event, own).requests)
        time.sleep((last_record - datetime.now(UTC)).total_seconds())
        api.wait_for_event(event.safe_id)
        versions = api.read(f"{path}/maps")["items"]
        for version in versions:
            version["stations"] = api.read(f"{path}/stations", version=version["version"])["items"]
            version["pgv"] = api.read(f"{version['url']}/info.json")["ranges"]["pgv"]["max"]
    return versions, (parse_time(versions[-1]["published"]) - last_record).total_seconds()


def _last_row(name, lag_s):
    return Row(f"{name}: last record to final map", f"{lag_s:.1f} s", "3 s", lag_s <= 3)


def measure_pleasant_hill(scratch):
    for way, seedlink in (("FDSN", False), ("SeedLink", True)):
        versions, lag_s = _play(scratch, PLEASANT_HILL, seedlink)
        final = versions[-1]
        early = next(v for v in versions if v["stations_used"] >= 0.7 * final["stations_used"])
        seconds, off = early["seconds_after_origin"], early["pgv"] / final["pgv"] - 1
        used = f"{early['stations_used']} of {final['stations_used']}"
        result = f"{used} after {seconds:.1f} s; greatest PGV {off:+.0%}"
        work = f"Pleasant Hill by {way}: 70% of the stations in a map"
        yield Row(work, result, "15 s; 15%", seconds <= 15 and abs(off) <= 0.15)
        yield _last_row(f"Pleasant Hill by {way}", lag_s)


def measure_sierre(scratch):
    write_simulated_event(sierre_1946(datetime.now(UTC)), scratch / "sierre", stations=200)
    versions, lag_s = _play(scratch, scratch / "sierre", seedlink=False)

    def near(version):
        return {s["station"] for s in version["stations"] if s["used"] and s["distance_km"] <= 40}

    wanted = near(versions[-1])
    seconds = next(v for v in versions if near(v) >= wanted)["seconds_after_origin"]
    work = f"Simulated Sierre, 200 stations: the {len(wanted)} within 40 km in a map"
    yield Row(work, f"{seconds:.1f} s, of {len(versions)} versions", "30 s", seconds <= 30)
    yield _last_row("Simulated Sierre", lag_s)
