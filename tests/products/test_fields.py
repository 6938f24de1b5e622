"""Realisations have the map's mean, sigma and correlation, and OpenQuake reads them."""

import numpy as np
import pytest

from alpshake.errors import InputError
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import GRAVITY_CM_S2, PGA, psa
from alpshake.products.fields import FieldRequest, field_files
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products
from alpshake.settings import Settings
from tests.maps.made_up import an_event, anonymous, observing, scattered

SETTINGS = Settings(home="/nonexistent", maps={"grid": {"spacing_arcsec": 360}})
EVENT, MEASURES = an_event(), (PGA, psa(1))
STATIONS = observing(EVENT, scattered(12), 0.3)
PLACES = anonymous(scattered(150, seed=1, degrees=0.4))


@pytest.fixture(scope="module")
def shaking():
    return Map.fit(EVENT, STATIONS, SETTINGS)


@pytest.fixture(scope="module")
def files(shaking):
    return render_products(shaking)


def drawn(files, count, seed=0):
    """By measure, field and place, in ln cm/s²."""
    request = FieldRequest(PLACES, MEASURES, count, seed)
    made = field_files(PublishedMap(files.__getitem__), request, SETTINGS, pytest.fail)
    table = np.loadtxt(b"".join(made["gmfs.csv"]).splitlines()[1:], delimiter=",")
    return np.log(table[:, 2:].T.reshape(2, count, -1) * GRAVITY_CM_S2)


@pytest.mark.parametrize("anchors", [2000, 60])
def test_mean_sigma_and_correlation_are_the_maps(shaking, files, anchors, monkeypatch):
    monkeypatch.setattr("alpshake.maps.fields._ANCHORS", anchors)
    fields, before = drawn(files, 3000), shaking.at(PLACES).estimates
    for own, measure in zip(fields, MEASURES, strict=True):
        assert own.mean(axis=0) == pytest.approx(before[measure].ln_median, abs=0.05)
        assert own.std(axis=0) == pytest.approx(before[measure].ln_sigma, rel=0.06)

    # A record at one place moves the map elsewhere by their covariance over its variance.
    here = Places(PLACES.lon[:1], PLACES.lat[:1], station=("XX.NEW",))
    (new,) = observing(EVENT, here, measures=[PGA])
    only_pga = [s.model_copy(update={"values": {"pga": s.values["pga"]}}) for s in STATIONS]
    low, high = (
        Map.fit(EVENT, [*only_pga, new.model_copy(update={"values": {"pga": value}})], SETTINGS)
        .at(PLACES)
        .estimates[PGA]
        .ln_median
        for value in np.exp(before[PGA].ln_median[0] + np.array([-0.25, 0.25])).tolist()
    )
    slopes = np.cov(fields[0].T)[0] / fields[0][:, 0].var()
    assert slopes[1:].max() > 0.25
    assert slopes[1:] == pytest.approx((high - low)[1:] / 0.5, abs=0.1)


def test_a_seed_repeats_its_fields(files):
    assert np.array_equal(drawn(files, 3, seed=1), drawn(files, 3, seed=1))
    assert not np.allclose(drawn(files, 3, seed=1), drawn(files, 3, seed=2))


def test_too_many_values_are_refused():
    with pytest.raises(InputError, match="the limit 50,000,000"):
        FieldRequest(scattered(10_000), MEASURES, 3000).check()


def test_openquake_reads_the_commands_files(cli, files, tmp_path):
    hdf5 = pytest.importorskip("openquake.baselib.hdf5")

    (tmp_path / "map").mkdir()
    for name, content in files.items():
        (tmp_path / "map" / name).write_bytes(content)
    (tmp_path / "places.csv").write_text("lon,lat\n8.1,46.7\n8.2,46.8\n8.3,46.6\n")
    options = "--count", 4, "--measures", "pga,psa_1", "--out", tmp_path / "out"
    done = cli("fields", tmp_path / "map", "--points", tmp_path / "places.csv", *options)
    assert done.code == 0, done.err
    # As `import_gmfs_csv` calls it.
    types = {"sid": np.uint32, "eid": np.uint32, None: np.float32}
    names = {"site_id": "sid", "event_id": "eid"}
    table = hdf5.read_csv(str(tmp_path / "out/gmfs.csv"), types, renamedict=names).array
    assert table[["eid", "sid"]].tolist() == [(e, s) for e in range(4) for s in range(3)]
    assert table.dtype.names[2:] == ("gmv_PGA", "gmv_SA(1.0)")
    sites = hdf5.read_csv(str(tmp_path / "out/sites.csv"), {None: float}).array
    assert sites.tolist() == [(0, 8.1, 46.7), (1, 8.2, 46.8), (2, 8.3, 46.6)]
