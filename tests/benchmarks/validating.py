"""The test of accuracy that the manual gives first."""

import sys

from tests.benchmarks.measuring import DATA, Row, run


def measure(scratch):
    folders, elevations = (DATA / "swiss-events", DATA / "alpine-events"), DATA / "terrain"
    options = "--terrain", elevations / "srtm_alps_1km.tif", "--out", scratch
    minutes = (
        run(sys.executable, "-m", "alpshake_services", "validate", *folders, *options).seconds / 60
    )
    work = "`validate` of the 45 Alpine earthquakes with `--terrain`"
    yield Row(work, f"{minutes:.1f} minutes", "5 minutes", minutes <= 5)
