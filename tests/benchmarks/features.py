"""Each feature through the command line, the library and the API, on an input and ten times it.

All inputs are simulated.
"""

import json
import sys
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import obspy
import pandas as pd
import shapely

import alpshake
from alpshake.simulation.folder import write_simulated_event
from alpshake.simulation.sierre import sierre_1946
from tests.alerts.receivers import receiving
from tests.benchmarks.measuring import Row, run
from tests.benchmarks.service import NO_POLLING, seconds_until
from tests.servers import free_port, serve

_LOW, _HIGH = (6.2, 45.9), (10.2, 47.6)
_LEVELS = {"look": 0.1, "inspect": 0.5, "act": 2}


def measure(scratch):
    small, large = (_inputs(scratch / f"times-{scale}", scale) for scale in (1, 10))
    yield Row(
        "Inputs, and ten times as many",
        "20 records, 100 peaks, 500 felt reports, 1,000 places, 10 periods, 200 regions, 3 shocks",
    )
    for features in (_command_line, _library, _api):
        few, many = (dict(_timed(features(given))) for given in (small, large))
        for name in few:
            yield Row(name, f"{few[name]:.2f} s; {many[name]:.2f} s")


def _timed(features):
    with closing(features):
        for name, work in features:
            start = time.perf_counter()
            work()
            yield name, time.perf_counter() - start


def _inputs(folder, scale):
    """The places are facilities, and each has its own period, damping, component and ground."""
    random, now = np.random.default_rng(), datetime.now(UTC).replace(microsecond=0)
    event = sierre_1946(now - timedelta(hours=9))
    write_simulated_event(event, folder / "records", stations=20 * scale)
    origin = folder / "records/event.xml"
    truth = alpshake.make_map(origin)

    def scattered(count):
        return pd.DataFrame(random.uniform(_LOW, _HIGH, (count, 2)).round(4), None, ["lon", "lat"])

    peaks, felt, places = (scattered(count * scale) for count in (100, 500, 1000))
    peaks["station"] = [f"XX.S{number}" for number in peaks.index]
    for name in ("pga", "pgv", "psa_0.3", "psa_1", "psa_3"):
        peaks[name] = truth.at(name, peaks.lon, peaks.lat)[0] * random.lognormal(0, 0.5, len(peaks))
    degrees = random.normal(truth.at("intensity", felt.lon, felt.lat)[0], 0.6)
    felt = felt.assign(intensity=degrees.clip(2, 9).round(1), reports=5)
    places = places.assign(
        name=[f"Dam {number}" for number in places.index],
        period_s=np.exp(random.uniform(np.log(0.05), np.log(5), len(places))).round(3),
        damping=random.choice([2, 5, 10, 20], len(places)),
        component=random.choice(["horizontal", "vertical"], len(places)),
        vs30=random.integers(200, 1500, len(places)),
        zone="Z2",
    )
    tables = {"peaks": peaks, "felt": felt, "places": places.assign(**_LEVELS)}
    for name, table in (*tables.items(), ("assets", places[["lon", "lat"]])):
        table.to_csv(folder / f"{name}.csv", index=False)

    seeds = shapely.multipoints(scattered(200 * scale).to_numpy())
    cells = shapely.segmentize(shapely.get_parts(shapely.voronoi_polygons(seeds)), 0.005)
    outlines = [
        {"type": "Feature", "properties": {"name": f"R{n}"}, "geometry": cell.__geo_interface__}
        for n, cell in enumerate(shapely.clip_by_rect(cells, *_LOW, *_HIGH))
    ]
    regions = {"type": "FeatureCollection", "features": outlines}
    (folder / "regions.geojson").write_text(json.dumps(regions))
    shocks = [
        {
            "id": f"shock{number}",
            "kind": "simulated",
            "time": (event.time + timedelta(minutes=10 + 10 * number)).isoformat(),
            "lon": random.normal(event.lon, 0.05),
            "lat": random.normal(event.lat, 0.05),
            "depth_km": 8,
            "mw": random.uniform(3, 5),
        }
        for number in range(3 * scale)
    ]
    periods_s = np.geomspace(0.011, 9.5, 10 * scale).round(4)
    return SimpleNamespace(
        folder=folder, origin=origin, periods_s=periods_s, shocks=shocks, **tables
    )


def _command_line(given):
    def command(*arguments):
        return partial(run, sys.executable, "-m", "alpshake_services", *arguments)

    at, out = given.folder.joinpath, given.folder / "map"
    records = "run", at("records"), "--out", out, "--no-pictures"
    peaks = "run", given.origin, "--data", at("peaks.csv"), "--out", out
    plain, periods = (*peaks, "--no-pictures"), ",".join(map(str, given.periods_s))
    command(*plain)()  # fills the caches
    yield "`run` from records", command(*records)
    yield "`run` from peaks", command(*plain)
    yield "`run` with felt reports", command(*plain, "--data", at("felt.csv"))
    yield "`run --periods`", command(*plain, "--periods", periods)
    yield "`run --points`", command(*plain, "--points", at("assets.csv"))
    yield (
        "`run` with facilities",
        command(*peaks, "--points", at("places.csv"), "--measure", "drs_1"),
    )
    yield "`run --shakemap-files`", command(*peaks, "--shakemap-files")
    fields = "--count", 100, "--measures", "pga,psa_0.15,intensity", "--out", at("fields")
    yield (
        "`fields`, 100 of 3 measures",
        command("fields", out, "--points", at("assets.csv"), *fields),
    )
    yield "`spectra`", command("spectra", at("records"), "--periods", periods)
    yield "`regions`", command("regions", at("regions.geojson"), "--home", at("home"))


def _library(given):
    stream = obspy.read(given.folder / "records/*.mseed")
    inventory = obspy.read_inventory(given.folder / "records/stations.xml")
    lon, lat = given.places.lon, given.places.lat
    yield "`spectra()`", partial(alpshake.spectra, stream, inventory, given.origin)
    yield "`make_map()` from records", partial(alpshake.make_map, given.origin, [stream, inventory])
    tables = [given.peaks, given.felt]
    yield (
        "`make_map()` from peaks and felt reports",
        partial(alpshake.make_map, given.origin, tables),
    )
    shaking = alpshake.make_map(given.origin, tables)
    yield "`at()`", partial(shaking.at, "psa_0.15", lon, lat, damping=0.1, component="vertical")
    yield "`spectrum()`", partial(shaking.spectrum, 7.4, 46.3, given.periods_s)
    yield "`to_xarray()`", partial(shaking.to_xarray, [f"psa_{t}" for t in given.periods_s])
    yield "`fields()`", partial(shaking.fields, lon, lat, 100, ["pga", "psa_0.15", "intensity"])
    yield "`plot()`", partial(shaking.plot, "intensity")
    yield (
        "`open_map()`, `at()`",
        lambda: alpshake.open_map(given.folder / "map").at("pga", lon, lat),
    )


def _api(given):
    settings = {"listener": NO_POLLING, "alerts": {"allowed_targets": ["127.0.0.1"]}}
    nowhere = f"http://127.0.0.1:{free_port()}"
    with serve(given.folder / "home", nowhere, **settings) as service, receiving() as receiver:
        api, answers = service.api, []

        def ask(method, path, **request):
            def send():
                answers.append(api.request(method, path, **request))
                assert answers[-1].is_success, answers[-1].text

            return send

        def until(condition):
            return lambda: seconds_until(condition, time.perf_counter())

        def content(name):
            return (given.folder / name).read_bytes()

        dams = {"name": "Dams", "measure": "drs_1", "webhook": receiver.url, "drills": True}
        dams["facilities"] = content("places.csv").decode()
        dams["levels"] = [{"name": name, "threshold": cm} for name, cm in _LEVELS.items()]
        yield "Subscribing facilities", ask("POST", "/v1/subscriptions", json=dams)
        link = urlsplit(answers[-1].json()["link"]).path
        files = [("data", (name, content(name))) for name in ("peaks.csv", "felt.csv")]
        files.append(("event", ("event.xml", given.origin.read_bytes())))
        yield "Posting peaks and felt reports", ask("POST", "/v1/events", files=files)
        name = answers[-1].json()["id"]
        event = f"/v1/events/{name}"
        yield "Then until their map", until(lambda: api.read(event)["status"] == "complete")
        yield "Then until the alert", until(lambda: receiver.received)
        for page in ("", "/facilities.csv", "/facilities_report.html"):
            yield f"The owner's page{page}", ask("GET", f"{link}/{name}{page}")
        yield "`/shaking` at places", ask("POST", f"{event}/shaking", content=content("assets.csv"))
        yield (
            "`/shaking` at facilities",
            ask("POST", f"{event}/shaking", content=content("places.csv")),
        )
        fields = f"{event}/fields?count=100&measures=pga,psa_0.15,intensity"
        yield "`/fields`", ask("POST", fields, content=content("assets.csv"))
        for part in ("stations", "exposure"):
            yield f"`/{part}`", ask("GET", f"{event}/{part}")
        for file in (
            "psa_0.15.tif",
            "grid.xml",
            "cont_mmi.json",
            "intensity.png",
            "report.html",
            "shake_result.hdf",
            "shape.zip",
            "raster.zip",
            "shakemap.kmz",
            "attenuation_curves.json",
        ):
            yield f"`{file}`", ask("GET", f"{event}/maps/latest/{file}")
        yield "The network page", ask("GET", "/v1/stations")
        yield "The preview of a withdrawal", ask("POST", f"{event}/withdraw?dry_run=true")
        for shock in given.shocks:
            api.submit(json.dumps(shock).encode())

        def is_mapped():
            return all(one["status"] == "complete" for one in api.read("/v1/events")["items"])

        yield "Mapping the aftershocks", until(is_mapped)
        yield "`/sequence/towns`", ask("GET", f"{event}/sequence/towns")
        sequence = f"{event}/sequence/shaking"
        yield "`/sequence/shaking`", ask("POST", sequence, content=content("assets.csv"))
        yield "The owner's sequence", ask("GET", f"{link}/{name}/sequence.html")
