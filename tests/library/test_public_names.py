"""The public names, and the examples in the docstrings."""

import doctest
import importlib
import inspect
import json
import math
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import alpshake

# Released signatures may gain optional arguments, and lose none.
SIGNATURES = {
    "run_event": (
        "event out data points event_id grid pictures station_terms settings progress warn"
    ),
    "make_map": "event data",
    "spectra": "stream inventory event",
    "open_map": "folder",
    "load_settings": "config flags",
    "response_spectrum": "acceleration dt_s periods_s damping",
    "predict": "model measure mw distance_km vs30 rake_deg vs_qwl site_class damping_percent",
    "fit": "flatfile measures distance max_distance_km sites faulting fixed",
}
METHODS = ("at", "spectrum", "stations", "grid", "to_xarray", "fields", "plot")
SCENARIO = {
    "id": "sierre",
    "time": "2030-01-25T17:32:00Z",
    "lon": 7.5,
    "lat": 46.35,
    "depth_km": 10,
    "magnitude": 5.8,
    "magnitude_type": "Mw",
}
PACKAGE = Path(alpshake.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


def test_the_public_names_and_their_arguments():
    assert set(alpshake.__all__) == {*SIGNATURES, "InputError", "Shaking"}
    for name, arguments in SIGNATURES.items():
        found = list(inspect.signature(getattr(alpshake, name)).parameters)
        assert found[: len(arguments.split())] == arguments.split()


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """A folder with the files that the examples name."""
    folder = tmp_path_factory.mktemp("examples")
    (folder / "event.json").write_text(json.dumps(SCENARIO))
    settings = alpshake.load_settings(home=folder, maps={"grid": {"spacing_arcsec": 360}})
    alpshake.run_event(folder / "event.json", folder / "maps", pictures=False, settings=settings)
    random, rows = np.random.default_rng(1), ["event,mw,rrup_km,pgv"]
    for event, mw in enumerate(np.linspace(4, 7, 30)):
        between = random.normal(0, 0.05)
        for km in np.geomspace(5, 150, 8):
            log10_pgv = -2 + 0.7 * mw - 1.4 * math.log10(km) + between + random.normal(0, 0.1)
            rows.append(f"{event},{mw},{km},{10**log10_pgv}")
    (folder / "simulated.csv").write_text("\n".join(rows))
    return folder


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_in_docstrings(module, examples, monkeypatch):
    monkeypatch.chdir(examples)
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("name", [*alpshake.__all__, *(f"Shaking.{name}" for name in METHODS)])
def test_every_public_name_has_an_example(name):
    assert ">>> " in attrgetter(name)(alpshake).__doc__


def test_a_map_is_read_by_place_and_as_a_grid(examples):
    shaking = alpshake.open_map(str(examples / "maps"))
    lons, lats, median, sigma = shaking.grid("drs_3")
    assert median.shape == (len(lats), len(lons)) == (21, 48)
    rounding = 2**-14  # of the GeoTIFFs' values
    in_cell = pytest.approx((median[2, 5], sigma[2, 5]), rel=rounding)
    assert shaking.at("drs_3", lons[5], lats[2]) == in_cell
    psa = shaking.at("psa_3", lons, lats[:, None])[0]
    np.testing.assert_allclose(
        psa * (3 / 2 / math.pi) ** 2, median, rtol=1.3e-4
    )  # both are rounded
    with pytest.raises(alpshake.InputError, match="_20"):
        shaking.at("drs_20", 7, 46)


def test_another_programs_products_are_refused(tmp_path):
    (tmp_path / "info.json").write_text('{"input": {}, "output": {}, "processing": {}}')
    with pytest.raises(alpshake.InputError, match="not a file that alpshake wrote"):
        alpshake.open_map(tmp_path)
