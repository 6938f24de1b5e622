import csv
import io
import json
import re
import shutil

import numpy as np
import pytest

from alpshake.calibration.calibrating import calibrate
from alpshake.calibration.likelihood import Likelihood, variances_of, with_variances
from alpshake.calibration.records import records_of
from alpshake.errors import InputError
from alpshake.maps.calibration import SWISS_CALIBRATION, load_calibration
from alpshake.maps.contribution import Contribution, StationResiduals
from alpshake.maps.terms import (
    PATH_FIELDS,
    SITE_FIELDS,
    STARTING_SCATTER,
    ShortRange,
    covariance_of,
)
from alpshake.measures import PGA, psa
from tests.calibration.invented_samples import samples
from tests.maps.made_up import UNIFORM, an_event, changed, scattered


def simulated(events, stations, site=0.7, record=0.2):
    """Residuals that are a level, a station term and noise."""
    random, places = np.random.default_rng(0), scattered(stations)
    terms = random.normal(0, site, (stations, 5))
    contributions = []
    for day in range(events):
        values = terms + random.normal(0, record, terms.shape) + (-1) ** day * 0.9
        rows = [
            StationResiduals(
                station=name, lon=lon, lat=lat, rrup_km=20 + row, over_rock=values[row]
            )
            for row, (name, lon, lat) in enumerate(
                zip(places.station, places.lon, places.lat, strict=True)
            )
        ]
        contributions.append(Contribution(event=an_event(day), stations=rows[day % 3 :]))
    return contributions


def test_the_likelihood_and_its_gradient_are_those_of_the_dense_covariance():
    contributions = simulated(3, 12)
    records = records_of(contributions, ShortRange())[PGA]
    events, columns = records.events, records.columns
    at, values = np.concatenate(columns), np.concatenate([e.over_rock for e in events])

    def dense(ln_variances):
        scatter = with_variances(STARTING_SCATTER, np.exp(ln_variances))
        total = covariance_of(scatter.variances(SITE_FIELDS), records.site_stack)[
            np.ix_(at, at)
        ].astype(float)
        for event, end in zip(events, np.cumsum([len(c) for c in columns]), strict=True):
            own = slice(end - len(event.rows), end)
            total[own, own] += event.covariance(scatter)
        return -(values @ np.linalg.solve(total, values) + np.linalg.slogdet(total)[1]) / 2

    fast = Likelihood(records, STARTING_SCATTER)
    start = np.log(variances_of(STARTING_SCATTER))
    slopes = [(dense(start + step) - dense(start - step)) / 0.02 for step in np.eye(12) * 0.01]
    assert fast.ln_value == pytest.approx(dense(start), abs=1e-4)
    assert fast.gradient_and_information()[0] == pytest.approx(slopes, abs=2e-3)


def test_known_variances_are_recovered_and_a_bad_record_is_dropped():
    contributions = simulated(8, 60)
    first, *others = contributions[0].stations
    contributions[0] = changed(
        contributions[0], stations=(changed(first, over_rock=(6.0,) * 5), *others)
    )
    calibration = calibrate(samples(contributions), UNIFORM)
    assert first.station not in {row.station for row in calibration.contributions[0].stations}
    for scatter in calibration.scatter.values():
        assert scatter["site_local"] == pytest.approx(0.7, abs=0.15)
        assert np.hypot(scatter["record"], scatter["path_local"]) == pytest.approx(0.2, abs=0.03)
        assert scatter["event"] == pytest.approx(np.sqrt(0.9**2 - 0.4**2), abs=0.12)
        assert max(scatter.variances(PATH_FIELDS)[1:]) < 0.1**2


@pytest.mark.slow
def test_the_command_rebuilds_the_shipped_calibration(cli, data, tmp_path):
    shipped, out = load_calibration(), tmp_path / "new" / "swiss.json"
    events, dem = (
        (data / "swiss-events", data / "alpine-events"),
        data / "terrain/srtm_alps_1km.tif",
    )
    outcome = cli(
        "calibrate",
        *events,
        *(data / name for name in ("damaging-events", "large-events")),
        data / "ita18/ita18_all_periods.csv",
        "--terrain",
        dem,
        "--out",
        out,
        "--credit",
        shipped.credit,
    )
    assert outcome.code == 0
    rebuilt = load_calibration(out)
    assert "ORFEUS" in rebuilt.credit and rebuilt.description == shipped.description
    for name, scatter in rebuilt.scatter.items():
        assert scatter.root == pytest.approx(shipped.scatter[name].root, abs=0.02)
    for new, old in zip(rebuilt.contributions, shipped.contributions, strict=True):
        residuals = [np.array([r.over_rock for r in c.stations], dtype=float) for c in (new, old)]
        assert residuals[0] == pytest.approx(residuals[1], abs=0.01, nan_ok=True)
    lon, lat = np.random.default_rng(0).uniform((5.9, 45.8), (10.6, 47.8), (2000, 2)).T
    new, old = (c.terrain.at(lon, lat).ln_amplification[PGA] for c in (rebuilt, shipped))
    assert new == pytest.approx(old, abs=0.03)
    assert rebuilt.short_range == shipped.short_range
    for new, old in zip(rebuilt.corrections, shipped.corrections, strict=True):
        assert (new.models, new.prior_digest) == (old.models, old.prior_digest)
        assert new.by_measure["pga"].coefficients == pytest.approx(
            old.by_measure["pga"].coefficients, abs=0.02
        )
    assert rebuilt.spectrum.description == shipped.spectrum.description
    new, old = rebuilt.long_periods, shipped.long_periods
    assert new.passage_mw == pytest.approx(old.passage_mw, abs=0.05)
    assert new.mean(psa(10), 6) == pytest.approx(old.mean(psa(10), 6), abs=0.02)
    assert new.large.scatter["psa_10"].phi == pytest.approx(
        old.large.scatter["psa_10"].phi, abs=0.02
    )
    new, old = rebuilt.large_events, shipped.large_events
    assert new.epicentres == old.epicentres
    for name, scatter in new.scatter.items():
        assert scatter.root == pytest.approx(old.scatter[name].root, abs=0.02)
        assert np.array(new.means[name]) == pytest.approx(np.array(old.means[name]), abs=0.02)
    printed = {row["term"]: row for row in csv.DictReader(io.StringIO(outcome.out))}
    assert float(printed["site_local"]["pga"]) == rebuilt.scatter["pga"]["site_local"]


def test_a_calibration_of_ones_own_is_used_and_counts_no_earthquake_twice(cli, folders, tmp_path):
    shutil.copytree(folders[0], tmp_path / "copy")
    outcome = cli("calibrate", *folders, folders[1], tmp_path / "copy", "--out", tmp_path)
    assert "another folder holds the same earthquake" in outcome.err
    (tmp_path / "settings.toml").write_text('[maps]\ncalibration = "calibration.json"')
    options = "--no-grid", "--config", tmp_path / "settings.toml"
    assert cli("run", folders[0], "--out", tmp_path / "map", *options).code == 0
    used = json.loads((tmp_path / "map" / "info.json").read_text())["method"]["calibration"]
    assert "of 3 earthquakes" in used and "2 other earthquakes" in used


def rewritten(pattern, replacement):
    def spoil(folder):
        for path in folder.iterdir():
            path.write_text(re.sub(pattern, replacement, path.read_text()))

    return spoil


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: None, "too little to fit"),
        (shutil.rmtree, "no such folder"),
        (lambda folder: (folder / "event.xml").unlink(), "holds no event"),
        (rewritten('netid="XX"', 'netid="DYFI"'), "too little to fit: 0 records"),
        (rewritten(r'mag="[^"]*"', 'mag="None"'), "magnitude"),
    ],
)
def test_folders_that_cannot_be_fitted(cli, folders, tmp_path, spoil, cause):
    spoil(shutil.copytree(folders[0], tmp_path / "event"))
    outcome = cli("calibrate", tmp_path / "event", "--out", tmp_path / "c.json")
    assert outcome.code == 2 and cause in outcome.err.splitlines()[-1]
    assert {path.name for path in tmp_path.iterdir()} <= {"event"}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('{"format_version":3', '{"format_version":4', "a later release"),
        ('"pgv":', '"pgw":', "no scatter for pgv"),
        ('"record":', '"record":-', "scatter.pga.record"),
        ('"slope":', '"directivity":', "there is no term 'directivity'"),
        ('"terrain":"SUkq', '"terrain":"AAAA', "terrain: not a GeoTIFF"),
        ("]}", "", "not a calibration"),
    ],
)
def test_a_damaged_calibration_names_its_fault(tmp_path, old, new, cause):
    path = tmp_path / "c.json"
    path.write_text(SWISS_CALIBRATION.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=rf"c\.json.*{cause}"):
        load_calibration(path)


def test_a_calibration_saved_by_an_editor_is_the_same(tmp_path):
    text = json.dumps(json.loads(SWISS_CALIBRATION.read_text()), indent=2).replace("\n", "\r\n")
    (tmp_path / "c.json").write_bytes(text.encode("utf-16"))
    assert load_calibration(tmp_path / "c.json") == load_calibration()
