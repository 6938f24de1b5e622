"""`make bench`: alpshake beside its peers, in one run. Name parts to run only those."""

import os
import platform
import sys
import tempfile
from pathlib import Path

from tests.benchmarks import (
    archive,
    beside_gmprocess,
    beside_shakemap,
    features,
    impact,
    real_time,
    scaling,
    sequence,
    service,
    validating,
)
from tests.benchmarks.measuring import DATA

PARTS = {
    "shakemap": beside_shakemap.measure,
    "large": beside_shakemap.measure_large,
    "oscillator": beside_gmprocess.measure_oscillator,
    "records": beside_gmprocess.measure_records,
    "service": service.measure_latency,
    "spectrum": service.measure_spectrum,
    "pleasant-hill": real_time.measure_pleasant_hill,
    "sierre": real_time.measure_sierre,
    "network": service.measure_large_network,
    "scaling": scaling.measure,
    "impact": impact.measure,
    "features": features.measure,
    "sequence": sequence.measure,
    "validate": validating.measure,
    "archive": archive.measure,
    "memory": service.measure_memory,
}


def main(names):
    if unknown := set(names) - PARTS.keys():
        sys.exit(f"no benchmark {', '.join(unknown)}; there are: {', '.join(PARTS)}")
    if not DATA.is_dir():
        sys.exit(f"no real recordings in {DATA}: set ALPSHAKE_TEST_DATA")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Result | Target |\n|---|---|---|")
    missed = False
    for name in names or PARTS:
        with tempfile.TemporaryDirectory(prefix="alpshake-bench-") as scratch:
            os.environ["XDG_DATA_HOME"] = scratch  # no installed site map
            for row in PARTS[name](Path(scratch)):
                print(row, flush=True)
                missed = missed or row.met is False
    sys.exit(missed)


main(sys.argv[1:])
