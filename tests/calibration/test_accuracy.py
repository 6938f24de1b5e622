"""The hold-out tests of docs/accuracy.md."""

import csv
import io
import shutil

import numpy as np
import pytest
from lxml import etree

from alpshake.calibration.recorded import load_recorded
from alpshake.calibration.scores import at_stations, score
from alpshake.calibration.training import Training
from alpshake.calibration.validation import HoldOut, Trial, each_left_out, hold_out
from alpshake.calibration.validation_report import score_table
from alpshake.maps.calibration import load_calibration
from alpshake.maps.stations import places_of
from alpshake.measures import CALIBRATED_MEASURES
from tests.maps.made_up import SETTINGS, UNIFORM
from tests.peaks.invented_peaks import write_peaks_folder

THREE = "20220910_0000177,20201025_0000116,20240604_0000002"
NAMES = [measure.name for measure in CALIBRATED_MEASURES]


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.slow
def test_three_earthquakes_beside_shakemap(cli, data, tmp_path):
    """The ground model has seen neither these earthquakes nor the hidden stations."""
    events = data / "swiss-events", data / "alpine-events"
    only = "--test", THREE, "--provider", "ESM", "--max-distance", 150
    terrain = "--terrain", data / "terrain/srtm_alps_1km.tif"
    outcome = cli("validate", *events, *only, *terrain, "--out", tmp_path)
    scores = {(row["sites"], row["measure"]): row for row in table(outcome.out)}
    assert {scores["known", name]["observations"] for name in NAMES} == {"356"}
    assert float(scores["known", "mean"]["rmse"]) <= 0.42
    for sites in ("unnamed", "unseen", "no-terms"):
        assert float(scores[sites, "mean"]["rmse"]) <= 0.88 * 0.64  # that of uniform ground
    assert 0.87 <= float(scores["no-terms", "mean"]["coverage_90"]) <= 0.93
    assert float(scores["model-only", "mean"]["rmse"]) <= 1.1
    assert (tmp_path / "scores.csv").read_text() == outcome.out
    assert len(table((tmp_path / "predictions.csv").read_text())) == 356 * 5 * 5
    for picture in ("measures.png", "events.png"):
        assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_intervals_are_true_over_all_swiss_earthquakes(data):
    events, predictions = load_recorded([data / "swiss-events"], SETTINGS, print), []
    training = Training.of(events, UNIFORM, print)  # the shipped ground has seen them
    for left_out in (events[start::5] for start in range(5)):
        calibration = training.fitted(without=[one.inputs.event for one in left_out])
        for tested in left_out:
            assert tested.inputs.event.id not in {c.event.id for c in calibration.contributions}
            predictions += hold_out(Trial(tested, calibration), UNIFORM, HoldOut())
    columns, rows = score_table(predictions)
    assert len(events) == 14 and len(rows) == 5 * 6
    for row in (dict(zip(columns, row, strict=True)) for row in rows):
        if row["sites"] != "model-only":
            # An unnamed place has the sigma of one beside the instrument, and is tested on it.
            most = 0.95 if row["sites"] == "unnamed" else 0.93
            assert 0.87 <= row["coverage_90"] <= most and abs(row["bias"]) < 0.1, row
        elif row["measure"] == "mean":  # 14 levels are too few to judge each measure
            assert 0.85 <= row["coverage_90"] <= 0.95 and abs(row["bias"]) <= 0.3, row


def as_known(tested):
    """The part of `hold_out` in which the map knows the hidden stations' other records."""
    stations = sorted(tested.usable_stations(SETTINGS), key=lambda station: station.id)
    for fold in range(5):
        hidden = stations[fold::5]
        shown = [station for row, station in enumerate(stations) if row % 5 != fold]
        at = tested.fit(shown, SETTINGS, load_calibration()).exactly_at(places_of(hidden))
        yield from at_stations(tested.name, hidden, "known", at)


@pytest.mark.slow
def test_a_published_rupture_is_compared_with_the_inferred_one(data):
    (tested,) = load_recorded([data / "large-events/norcia-2016"], SETTINGS, print)
    found = hold_out(Trial(tested, load_calibration()), SETTINGS, HoldOut(2, max_distance_km=40))
    given, inferred = (
        {(one.station, one.measure): one.residual for one in found if one.knowledge == knowledge}
        for knowledge in ("near-given", "near-inferred")
    )
    assert given.keys() == inferred.keys() and given != inferred


def test_the_intervals_hold_in_large_earthquakes(data):
    predictions = []
    for tested in load_recorded([data / "large-events"], SETTINGS, print):
        found = list(as_known(tested))
        assert 0.85 <= score(found).coverage_90 <= 0.95, tested.name
        predictions += found
    for measure in CALIBRATED_MEASURES:
        scored = score([one for one in predictions if one.measure == measure])
        assert 0.85 <= scored.coverage_90 <= 0.95, measure
    assert len(predictions) > 4000 and score(predictions).rmse < 0.75


@pytest.fixture(scope="module")
def validated(data):
    (tested,) = load_recorded([data / "swiss-events/20201110_0000085"], SETTINGS, print)
    return tested, hold_out(Trial(tested, load_calibration()), SETTINGS, HoldOut())


@pytest.mark.parametrize("sites", ["known", "unnamed", "no-terms"])
def test_run_with_points_predicts_what_validation_reports(cli, data, validated, tmp_path, sites):
    tested, found = validated
    folder = shutil.copytree(data / "swiss-events" / tested.name, tmp_path / "event")
    pgv = {p.station: p for p in found if p.knowledge == sites and p.measure.name == "pgv"}
    hidden = [s for s in tested.inputs.stations if s.id in sorted(pgv)[::5]]
    (peaks,) = folder.glob("*_dat.xml")
    tree = etree.parse(peaks)
    for element in list(tree.iter("{*}station")):
        if f"{element.get('netid')}.{element.get('code')}" in {s.id for s in hidden}:
            element.getparent().remove(element)
    peaks.unlink()
    tree.write(peaks)
    header = "lon,lat,label" if sites == "unnamed" else "lon,lat,station"
    points = tmp_path / "points.csv"
    points.write_text("\n".join([header, *(f"{s.lon},{s.lat},{s.id}" for s in hidden)]))
    options = ["--no-grid", *(["--no-station-terms"] if sites == "no-terms" else [])]
    assert cli("run", folder, "--points", points, "--out", tmp_path / "map", *options).code == 0
    rows = table((tmp_path / "map" / "points.csv").read_text())
    assert len(rows) == 9
    lattice = 1e-3 if sites == "known" else 5e-3  # validation is exact; a named site is too
    for station, row in zip(hidden, rows, strict=True):
        residual = np.log(station.values["pgv"] / float(row["pgv"]))
        assert residual == pytest.approx(pgv[station.id].residual, abs=lattice)
        assert float(row["pgv_sigma"]) == pytest.approx(pgv[station.id].sigma, abs=lattice)


def test_nothing_fitted_has_seen_the_earthquake_under_test(folders):
    events = load_recorded(folders, SETTINGS, print)
    other_stations = events[0].from_provider("ESM")
    assert len(other_stations.inputs.stations) < len(events[0].inputs.stations)
    calibrations = [
        next(each_left_out([first, *events[1:]], SETTINGS, print)).calibration
        for first in (events[0], other_stations)
    ]
    assert calibrations[0] == calibrations[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--test", "20990101"], "none of the paths holds an earthquake called 20990101"),
        (["--test", "day2", "--provider", "nobody"], "no station is left"),
        (["--test", "day0,day1,day2"], "too little to fit"),
    ],
)
def test_a_test_that_cannot_be_run(cli, folders, tmp_path, options, cause):
    outcome = cli("validate", *folders, *options, "--out", tmp_path / "out")
    assert outcome.code == 2 and cause in outcome.err.splitlines()[-1]
    assert not list(tmp_path.iterdir())


def test_a_calibration_is_not_tested_on_its_own_earthquake(cli, tmp_path):
    folder = write_peaks_folder(tmp_path / "event", load_calibration().contributions[0].event)
    outcome = cli("validate", folder, "--no-refit", "--out", tmp_path / "out")
    assert outcome.code == 2 and "was fitted to this earthquake" in outcome.err.splitlines()[-1]
    assert not (tmp_path / "out").exists()
