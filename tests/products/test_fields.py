"""Realisations have the map's mean, sigma and correlation, and OpenQuake computes with them."""

import os
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

from alpshake import Shaking
from alpshake.errors import InputError
from alpshake.felt.report import FeltReport
from alpshake.library.in_memory import MapInMemory
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import GRAVITY_CM_S2, PGA, psa
from alpshake.products.fields import FieldRequest, fields_of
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
    made = fields_of(PublishedMap(files.__getitem__), request, SETTINGS, pytest.fail).files()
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


def standardised(shaking, measures, count=4000):
    """By measure: the fields less the map's median, over its sigma."""
    fields, scores = shaking.fields(PLACES.lon[:40], PLACES.lat[:40], count, measures), {}
    for name in measures:
        median, sigma = shaking.at(name, fields.lon, fields.lat)
        own = fields[name].values
        scores[name] = (own - median if name == "intensity" else np.log(own / median)) / sigma
        assert scores[name].mean(axis=0) == pytest.approx(0, abs=0.07)
        assert scores[name].std(axis=0) == pytest.approx(1, abs=0.06)
    return scores


def test_any_period_follows_its_neighbours(shaking):
    names = ["pga", "psa_0.01", "psa_0.15", "psa_0.16", "psa_2.5", "drs_2.5"]
    scores = standardised(Shaking(MapInMemory(shaking)), names)
    found = np.corrcoef([own.ravel() for own in scores.values()])
    expected = shaking.correlation([PGA, *map(psa, (0.01, 0.15, 0.16, 2.5, 2.5))])
    assert found == pytest.approx(expected, abs=0.05)
    assert found[2, 3] > 0.97 > 0.7 > found[2, 4]


def test_intensity_rises_with_pgv_as_its_relation_says(shaking):
    library = Shaking(MapInMemory(shaking))
    scores = standardised(library, ["intensity", "pgv"])
    some = PLACES.take(np.arange(40))
    estimated, (pgv, sigma) = shaking.at(some), library.at("pgv", some.lon, some.lat)
    relation, drawn_pgv = estimated.relation, pgv * np.exp(sigma * scores["pgv"])
    intensity = estimated.intensity.centre + estimated.intensity.sigma * scores["intensity"]
    left = intensity - relation.degrees(drawn_pgv, estimated.rrup_km)
    assert left.std() == pytest.approx(relation.sigma, rel=0.05)
    assert abs(np.mean(left * scores["pgv"])) < 0.04
    # Most of that is this earthquake's own, and so does not average out over a region.
    assert left.mean(axis=1).std() == pytest.approx(relation.event_sigma, rel=0.2)


def test_felt_reports_settle_the_intensity_of_a_region(shaking):
    towns = scattered(60, seed=2, degrees=0.4)
    felt = shaking.at(towns).intensity.centre + 0.8
    reports = [
        FeltReport(lon=lon, lat=lat, intensity=intensity, responses=20)
        for lon, lat, intensity in zip(towns.lon, towns.lat, felt, strict=True)
    ]
    with_reports = Map.fit(EVENT, STATIONS, SETTINGS, felt_reports=reports)
    scores = standardised(Shaking(MapInMemory(with_reports)), ["intensity", "pgv"])
    some = PLACES.take(np.arange(40))
    regional = (scores["intensity"] * with_reports.at(some).intensity.sigma).mean(axis=1).std()
    smooth = with_reports.intensity_covariance(some.lon, some.lat).mean()
    assert regional == pytest.approx(np.sqrt(smooth + 0.55**2 / 40), rel=0.2)
    assert regional < 0.5 * np.sqrt(shaking.intensity_covariance(some.lon, some.lat).mean())
    assert 0.1 < np.mean(scores["intensity"] * scores["pgv"]) < 0.6


def test_places_at_one_position_share_a_site_and_its_ground(shaking):
    library, lon = Shaking(MapInMemory(shaking)), [8.2, 8.1, 8.200001, 8.1]
    fields = library.fields(lon, 46.7, 5, vs30=[None, 800, 200, 800])
    assert fields.site_id.values.tolist() == [0, 1, 0, 1]
    alone = library.fields(lon[:2], 46.7, 5, vs30=[200, 800])
    np.testing.assert_array_equal(fields.pga, np.tile(alone.pga, 2))
    with pytest.raises(InputError, match=r"number 2 and 4 .* different Vs30 \(800.0 and 300.0"):
        library.fields(lon, 46.7, 5, vs30=[None, 800, 200, 300])
    with pytest.raises(InputError, match="the first is number 3"):
        library.fields([8.2, 8.2, np.nan], 46.7, 5)


# Each class of building is damaged with a probability that rises in a straight line.
FRAGILITY = {"MUR": ("MMI", 1, 12), "W": ("SA(0.15)", 0.0001, 4), "CR": ("PGA", 0.0001, 2)}
NRML = '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">{}</nrml>'
JOB = {
    "job.ini": """[general]
calculation_mode = scenario_damage
sites_csv = fields/sites.csv
gmfs_file = fields/gmfs.csv
exposure_file = exposure.xml
structural_fragility_file = fragility.xml
""",
    "assets.csv": """id,lon,lat,taxonomy,number,structural
house,8.23,46.79,MUR,10,1
school,8.1,46.7,CR,1,1
barn,8.23,46.79,W,3,1
church,8.3,46.6,MUR,1,1
""",
    "exposure.xml": NRML.format(
        '<exposureModel id="e" category="buildings"><description>Made up</description>'
        '<conversions><costTypes><costType name="structural" type="aggregated" unit="CHF"/>'
        "</costTypes></conversions><assets>assets.csv</assets></exposureModel>"
    ),
    "fragility.xml": NRML.format(
        '<fragilityModel id="f" assetCategory="buildings" lossCategory="structural">'
        "<description>Made up</description><limitStates>damaged</limitStates>"
        + "".join(
            f'<fragilityFunction id="{taxonomy}" format="discrete"><imls imt="{imt}">{low} {high}'
            '</imls><poes ls="damaged">0 1</poes></fragilityFunction>'
            for taxonomy, (imt, low, high) in FRAGILITY.items()
        )
        + "</fragilityModel>"
    ),
    # What `oq run` does, in one process and with no server.
    "calculate.py": """
from openquake.calculators.base import run_calc
from openquake.commonlib.dbapi import db
from openquake.server.db.actions import upgrade_db
upgrade_db(db)
run_calc("job.ini", exports="csv", export_dir=".")
""",
}


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("openquake"), reason="OpenQuake is not installed")
def test_openquake_finds_the_damage_that_the_fields_imply(cli, files, tmp_path):
    for folder in ("map", "oqdata"):
        (tmp_path / folder).mkdir()
    for name, content in files.items():
        (tmp_path / "map" / name).write_bytes(content)
    for name, text in JOB.items():
        (tmp_path / name).write_text(text)
    options = "--count", 20, "--measures", "pga,intensity,psa_0.15", "--out", tmp_path / "fields"
    done = cli("fields", tmp_path / "map", "--points", tmp_path / "assets.csv", *options)
    assert done.code == 0, done.err
    # Compiling OpenQuake's kernels would take far longer than this calculation does without them.
    own = {"HOME": str(tmp_path), "OQ_DISTRIBUTE": "no", "NUMBA_DISABLE_JIT": "1"}
    outside = {key: value for key, value in os.environ.items() if not key.startswith("OQ_")}
    subprocess.run([sys.executable, "calculate.py"], cwd=tmp_path, env=outside | own, check=True)

    (result,) = tmp_path.glob("avg_damages*.csv")
    damaged = pd.read_csv(result, comment="#", index_col="asset_id")["structural-damaged"]
    assets, motion = (pd.read_csv(tmp_path / "fields" / n) for n in ("site_ids.csv", "gmfs.csv"))
    assert assets.site_id.tolist() == [0, 1, 0, 2]
    for asset in assets.itertuples():
        imt, *ends = FRAGILITY[asset.taxonomy]
        shares = np.interp(motion[f"gmv_{imt}"][motion.site_id == asset.site_id], ends, (0, 1))
        assert 0.001 < shares.mean() < 0.9
        assert damaged[asset.id] == pytest.approx(asset.number * shares.mean(), rel=1e-3)
