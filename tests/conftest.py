"""What every test can rely on: the real data, a clean environment and the command line."""

import gc
import os
import shutil
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from alpshake_services.cli.main import main

# As in the service: processes fill the cores, and threads of BLAS would spin beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Each search for garbage visits all that the tests have imported.
gc.set_threshold(100_000)
# Files in memory spare the store its waits for the disk.
if (
    "TMPDIR" not in os.environ
    and Path("/dev/shm").is_dir()
    and shutil.disk_usage("/dev/shm").free > 4e9
):
    os.environ["TMPDIR"] = tempfile.tempdir = "/dev/shm"

pytest_plugins = ["tests.browser", "tests.sharing", "tests.simulated", "tests.skips"]

ROOT = Path(__file__).resolve().parent.parent
# These have the longest files. They run first, so that no worker is left alone with one.
_FIRST = ("system", "dashboard", "calibration", "deploy", "workers", "api")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.register_profile(
    "explore", settings.get_profile("seeded"), derandomize=False, max_examples=500
)
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever of our modules are imported. That depends on
# the tests that ran before, so a seeded run would not repeat.
providers._get_local_constants = lambda: providers._local_constants


def pytest_collection_modifyitems(items):
    turns = {ROOT / "tests" / name: turn for turn, name in enumerate(_FIRST)}
    items.sort(key=lambda item: turns.get(item.path.parent, len(turns)))


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    """The developer's settings and installed site map must not reach a test."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("ALPSHAKE_") and not name.startswith("ALPSHAKE_TEST_"):
                patch.delenv(name)
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data-home")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = Path(os.environ.get("ALPSHAKE_TEST_DATA", ROOT / "../shared/data")).resolve()
    if not (folder / "waveforms").is_dir():
        pytest.skip(f"no real recordings in {folder}: set ALPSHAKE_TEST_DATA")
    return folder


@pytest.fixture
def coarse_grid(monkeypatch):
    """For a command whose grid is not the point."""
    monkeypatch.setenv("ALPSHAKE_MAPS__GRID__SPACING_ARCSEC", "180")


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        code = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code or 0
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def recorded(data):
    """Reads a real event folder, once."""
    from alpshake.intake.inputs import load_inputs
    from tests.maps.made_up import SETTINGS

    return cache(lambda folder: load_inputs(data / folder, (), SETTINGS))
