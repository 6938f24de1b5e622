"""The maps of a real small earthquake and a simulated large one, by USGS ShakeMap and alpshake."""

import json
import sys

import numpy as np

from alpshake import make_map, run_event
from alpshake.intake.inputs import load_inputs
from alpshake.maps.map import Map
from alpshake.measures import CALIBRATED_MEASURES, GRAVITY_CM_S2, PGA, PGV
from alpshake.products.published import PublishedMap
from alpshake.products.rasters import rasters_of
from alpshake.settings import Settings
from tests.benchmarks.measuring import DATA, PEER_PYTHON, Row, best_seconds, faster, run, run_peer
from tests.maps.made_up import scattered

EVENT = DATA / "swiss-events/20201025_0000116"
PGA_IN_SHAKEMAP = PGA.larger_horizontal_factor * 100 / GRAVITY_CM_S2
SHAKEMAP = sys.executable, DATA.parent / "peers/run_shakemap.py", "--region", "alpine", PEER_PYTHON
LARGE = {"time": "2030-01-01T00:00:00Z", "lon": 8.2, "lat": 46.7, "depth_km": 10, "mw": 7}


def measure(scratch):
    theirs, ours = scratch / "shakemap", scratch / "alpshake"
    command = (sys.executable, "-m", "alpshake_services", "run", EVENT, "--no-pictures")
    # Both compile kernels into a cache at their first start after installation.
    run(*SHAKEMAP, EVENT, scratch / "first-start", "--resolution", "0.5")
    run(*command, "--out", ours)

    their_cold = run(*SHAKEMAP, EVENT, theirs)
    our_cold = sorted((run(*command, "--out", ours) for _ in range(3)), key=lambda r: r.seconds)[1]
    in_full = sorted(run(*command[:-1], "--out", ours).seconds for _ in range(3))[1]
    steps_s = run_peer("shakemap_warm.py", theirs, EVENT.name).json
    our_warm_s = best_seconds(lambda: run_event(EVENT, ours, pictures=False), repeat=2)
    inputs, settings = load_inputs(EVENT, (), Settings(), warn=print), Settings()

    def in_memory():
        rasters_of(Map.fit(inputs.event, inputs.stations, settings).on_grid())

    work, ours_s = "Warm, from observations to all grids in memory", best_seconds(in_memory, 5)
    yield faster(work, ours_s, "ShakeMap's `model`", steps_s["model"], 50)
    yield faster("The warm map with its files", our_warm_s, "ShakeMap", sum(steps_s.values()), 30)
    yield faster("`run --no-pictures`, cold", our_cold.seconds, "ShakeMap", their_cold.seconds, 18)
    ratio = in_full / our_cold.seconds
    result = f"{in_full:.2g} s, {ratio:.1f}× as long"
    yield Row("The same with 16 pictures and the report", result, "2×", ratio <= 2)
    memory = f"{our_cold.peak_mb:.0f} MB; ShakeMap {their_cold.peak_mb:.0f} MB"
    yield Row("Its peak memory", memory)
    yield from _agreement(theirs / "products", ours, scratch / "rock")


def measure_large(scratch):
    """Neither is given the rupture. alpshake infers it, and its grid grows to hold the shaking."""
    folder, theirs, ours = scratch / "simulated", scratch / "shakemap", scratch / "alpshake"
    _write_large_event(folder)
    run(*SHAKEMAP, folder, theirs)
    their_s = sum(run_peer("shakemap_warm.py", theirs, folder.name).json.values())
    our_s = best_seconds(lambda: run_event(folder, ours, pictures=False), repeat=2)
    assert PublishedMap.from_folder(ours).info.method.likeliest_rupture
    yield faster("A simulated Mw 7 with 200 stations, warm", our_s, "ShakeMap", their_s, 15)


def _write_large_event(folder):
    truth = make_map(LARGE | {"kind": "scenario", "strike_deg": 65, "dip_deg": 80})
    at, random = scattered(200, lon=8.2, lat=46.8, degrees=0.95), np.random.default_rng(0)
    factors = np.exp(random.normal(0, 0.4, 200) + random.normal(0, 0.2, (5, 200)))
    tags = ("acc", "vel", "psa03", "psa10", "psa30")
    peaks = {
        tag: truth.at(m.name, at.lon, at.lat)[0] * own * (1 if m == PGV else 100 / GRAVITY_CM_S2)
        for tag, m, own in zip(tags, CALIBRATED_MEASURES, factors, strict=True)
    }
    lines = ["<stationlist>"]
    for n, (lon, lat) in enumerate(zip(at.lon, at.lat, strict=True)):
        values = "".join(f'<{tag} value="{own[n]:.5g}" flag="0"/>' for tag, own in peaks.items())
        lines.append(f'<station code="S{n}" name="simulated" netid="XX" lon="{lon}" lat="{lat}">')
        lines += [f'<comp name="--.HG{axis}">{values}</comp>' for axis in "EN"] + ["</station>"]
    folder.mkdir()
    (folder / "simulated_dat.xml").write_text("\n".join([*lines, "</stationlist>"]))
    origin = 'time="{time}" lon="{lon}" lat="{lat}" depth="{depth_km}" mag="{mw}"'.format(**LARGE)
    names = f'id="{folder.name}" netid="xx" network="" locstring="simulated"'
    (folder / "event.xml").write_text(f"<earthquake {names} {origin}/>")


def _agreement(theirs, ours, scratch):
    """The merges differ on purpose. The cells and the models under them must not."""
    their_cells, our_cells = (_cells(folder / "grid.xml") for folder in (theirs, ours))
    same = their_cells.shape == our_cells.shape
    same = same and np.allclose(their_cells[:, :2], our_cells[:, :2], atol=2e-4)
    yield Row(
        "Agreement: cells", f"{len(our_cells):,}; ShakeMap {len(their_cells):,}", "same", same
    )

    on_rock = Settings(sites={"default_vs30": 1105})
    run_event(EVENT, scratch, grid=False, settings=on_rock)
    published = PublishedMap.from_folder(scratch)
    our_prior = {s.observation.id: s.prior["pga"] * PGA_IN_SHAKEMAP for s in published.stations}
    ratios = [
        our_prior[station["id"]] / prediction["value"]
        for station in json.loads((theirs / "stationlist.json").read_text())["features"]
        for prediction in station["properties"]["predictions"]
        # Nearer in, ShakeMap's simulated faults count; below Mw 5.5 alpshake's source is a point.
        if prediction["name"] == "pga" and station["properties"]["distance"] > 50
    ]
    worst = np.abs(np.array(ratios) - 1).max()
    yield Row(
        "Agreement: prior PGA at stations beyond 50 km",
        f"within {worst:.1%}",
        "5%",
        bool(worst < 0.05),
    )


def _cells(path):
    return np.loadtxt(path.read_text().split("<grid_data>")[1].split("<")[0].splitlines())
