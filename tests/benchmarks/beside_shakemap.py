"""The map of a real Swiss earthquake, by USGS ShakeMap and by alpshake."""

import json
import sys

import numpy as np

from alpshake.measures import GRAVITY_CM_S2, PGA
from alpshake.products.published import PublishedMap
from alpshake.run import run_event
from alpshake.settings import Settings
from tests.benchmarks.measuring import DATA, PEER_PYTHON, Row, best_seconds, faster, run, run_peer

EVENT = DATA / "swiss-events/20201025_0000116"
PGA_IN_SHAKEMAP = PGA.larger_horizontal_factor * 100 / GRAVITY_CM_S2


def measure(scratch):
    theirs, ours = scratch / "shakemap", scratch / "alpshake"
    script = sys.executable, DATA.parent / "peers/run_shakemap.py", "--region", "alpine"
    shakemap = (*script, PEER_PYTHON, EVENT)
    command = (sys.executable, "-m", "alpshake_services", "run", EVENT, "--no-pictures")
    # Both compile kernels into a cache at their first start after installation.
    run(*shakemap, scratch / "first-start", "--resolution", "0.5")
    run(*command, "--out", ours)

    their_cold = run(*shakemap, theirs)
    our_cold = sorted((run(*command, "--out", ours) for _ in range(3)), key=lambda r: r.seconds)[1]
    in_full = sorted(run(*command[:-1], "--out", ours).seconds for _ in range(3))[1]
    their_warm_s = sum(run_peer("shakemap_warm.py", theirs, EVENT.name).json.values())
    our_warm_s = best_seconds(lambda: run_event(EVENT, ours, pictures=False), repeat=2)

    yield faster("Map, warm: 16 measures against 6", our_warm_s, "ShakeMap", their_warm_s, 30)
    yield faster("`run --no-pictures`, cold", our_cold.seconds, "ShakeMap", their_cold.seconds, 25)
    ratio = in_full / our_cold.seconds
    result = f"{in_full:.2g} s, {ratio:.1f}× as long"
    yield Row("The same with 16 pictures and the report", result, "2×", ratio <= 2)
    memory = f"{our_cold.peak_mb:.0f} MB; ShakeMap {their_cold.peak_mb:.0f} MB"
    yield Row("Its peak memory", memory)
    yield from _agreement(theirs / "products", ours, scratch / "rock")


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
