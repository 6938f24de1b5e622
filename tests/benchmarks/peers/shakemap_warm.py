"""ShakeMap's steps again in one process. Runs in the peers' environment.

Arguments: the folder that `run_shakemap.py` wrote, and the event's id. Prints each step's seconds.
"""

import contextlib
import functools
import importlib
import importlib.metadata
import json
import os
import sys
import time
from pathlib import Path


def steps(out, event_id):
    event, config = out / "data/eventdata/event/current", out / "data/install/config"
    products = out / "warm-products"
    products.mkdir(exist_ok=True)
    from_result = ["-f", products / "shake_result.hdf", "-o", products]
    return {
        "assemble": [event_id, "-d", event, "-o", event, "-n", config, "-c", "benchmark"],
        "model": [event_id, "-d", event, "-o", products],
        "gridxml": from_result,
        "stations": from_result,
        "info": from_result,
        "contour": [*from_result, "-n", config],
    }


def main():
    out, event_id = Path(sys.argv[1]), sys.argv[2]
    os.environ["CALLED_FROM_PYTEST"] = str(out)  # or it downloads an ocean mask
    arguments = steps(out, event_id)
    modules = {n: importlib.import_module(f"shakemap_modules.coremods.{n}") for n in arguments}
    model = modules["model"].ModelModule
    version = importlib.metadata.version("shakemap-modules")
    model.__init__ = functools.partialmethod(model.__init__, shakemap_version=version)
    rounds = [{}, {}, {}]
    for seconds in rounds:
        for name, module in modules.items():
            sys.argv, start = [name, *map(str, arguments[name])], time.perf_counter()
            with contextlib.redirect_stdout(sys.stderr):
                module.main()
            seconds[name] = time.perf_counter() - start
    print(json.dumps(min(rounds[1:], key=lambda seconds: sum(seconds.values()))))


if __name__ == "__main__":
    main()
