import csv
import json
import shutil

import numpy as np
import pytest

from alpshake.models.predicting.prediction import predict
from alpshake.peaks.files import parse_peaks
from alpshake.source.readers.events import read_event
from alpshake.store.events.attachments import Attachments
from tests.fitting.synthetic import simulate, write
from tests.models.tables import assert_refused, column, rows_of
from tests.peaks.invented_peaks import write_peaks_folder
from tests.source.written_sources import PLANE, fault
from tests.store.stores import open_store, quake
from tests.workers.due_jobs import run_due_jobs

SMALL_EVENT = "swiss-events/20131227_0000015"


@pytest.mark.slow
def test_real_events_give_a_model_that_run_loads(cli, data, tmp_path):
    flatfile, table = tmp_path / "swiss.csv", tmp_path / "model.csv"
    assert cli("flatfile", data / "swiss-events", "--out", flatfile).code == 0
    outcome = cli("fit", flatfile, "--out", table)
    rows = rows_of(outcome)
    assert [row["measure"] for row in rows] == ["pga", "pgv", "psa_0.3", "drs_1", "drs_3"]
    assert (column(rows, "events") == 14).all() and (column(rows, "records") > 1000).all()
    assert ((column(rows, "phi") > 0.5) & (column(rows, "sigma") < 1.3)).all()
    assert "unsafe beyond their magnitudes" in outcome.err
    assert (tmp_path / "model-residuals.png").read_bytes().startswith(b"\x89PNG")
    records = list(csv.DictReader(flatfile.read_text().splitlines()))
    mw, distance_km = column(records, "mw"), column(records, "rrup_km")
    residual = np.log(column(records, "pgv") / predict(table, "pgv", mw, distance_km).median)
    assert abs(residual.mean()) < 2 * float(rows[1]["tau"]) / np.sqrt(14)
    assert residual.std() == pytest.approx(float(rows[1]["sigma"]), rel=0.15)

    config = tmp_path / "settings.toml"
    config.write_text(
        'sites.ground = "uniform"\n[[prior.trees]]\nbranches = [{ table = "model.csv" }]'
    )
    out = tmp_path / "map"
    options = ("--out", out, "--config", config, "--no-grid", "--no-pictures")
    assert cli("run", data / SMALL_EVENT, *options).code == 0
    prior = json.loads((out / "info.json").read_text())["method"]["prior"]
    assert prior["psa_2"] == [{"model": "fitted:model.csv", "weight": 1}]
    assert len(prior["psa_4"]) == 5
    station = next(csv.DictReader((out / "stations.csv").read_text().splitlines()))
    (record, *_) = rows_of(cli("flatfile", data / SMALL_EVENT))
    expected = predict(table, "pgv", 3.5, float(record["rrup_km"])).median
    assert float(station["pgv_prior"]) == pytest.approx(expected, rel=1e-3)
    assert float(station["drs_3"]) == pytest.approx(float(record["drs_3"]))


def test_simulated_data_is_marked_all_the_way(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("fit", write(tmp_path / "runs.csv", simulate(30, 400)), "--fix", "m2=-0.1,r2=0")
    assert rows_of(outcome)[0]["m2"] == "-0.1" and "SIMULATED" in outcome.err
    (row,) = rows_of(cli("predict", "--list", "--model", "runs-fit.csv"))
    assert row["model"] == "fitted:runs-fit.csv (simulated data)"
    assert len((tmp_path / "runs-fit-residuals.csv").read_text().splitlines()) == 401


def test_a_failed_fit_writes_nothing_and_never_replaces_its_input(cli, tmp_path):
    flatfile = write(tmp_path / "runs.csv", simulate(30, 400))
    before = flatfile.read_bytes()
    assert_refused(cli("fit", flatfile, "--out", flatfile), "would replace the flatfile")
    assert_refused(cli("fit", flatfile, "--out", tmp_path / "m.csv", "--fix", "m2"), "NAME=VALUE")
    assert list(tmp_path.iterdir()) == [flatfile] and flatfile.read_bytes() == before


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_peaks_folder(tmp_path_factory.mktemp("event"), quake(), stations=20)


def test_a_flatfile_has_only_measured_vs30_and_no_excluded_station(cli, folder, tmp_path):
    (tmp_path / "sites.csv").write_text("station,vs30\nXX.P001,580\n")
    config = tmp_path / "settings.toml"
    config.write_text('[sites]\nstations = "sites.csv"\n[stations]\nexclude = ["XX.P002"]')
    rows = rows_of(cli("flatfile", folder, "--config", config))
    assert {row["station"]: row["vs30"] for row in rows if row["vs30"]} == {"XX.P001": "580"}
    assert len(rows) > 10 and "XX.P002" not in [row["station"] for row in rows]


def test_an_event_counts_once_and_two_with_one_id_stay_apart(cli, folder, tmp_path):
    for name in "abc":
        shutil.copytree(folder, tmp_path / name)
    origin = tmp_path / "c/event.xml"
    origin.write_text(origin.read_text().replace("2024-03-01", "2024-03-02"))
    outcome = cli("flatfile", tmp_path)
    counts = np.unique([row["event"] for row in rows_of(outcome)], return_counts=True)
    assert counts[0].tolist() == ["quake", "quake-2"]
    assert counts[1][0] == counts[1][1] and "given twice" in outcome.err


def test_a_flatfile_takes_the_rupture_distance(cli, tmp_path):
    write_peaks_folder(tmp_path, quake(magnitude=6.6), stations=400)
    (tmp_path / "fault.txt").write_bytes(fault(PLANE))
    rows = rows_of(cli("flatfile", tmp_path))
    assert (column(rows, "rjb_km") == 0).sum() > 3
    assert (column(rows, "rrup_km") < column(rows, "rhypo_km")).all()


def test_the_database_gives_the_flatfile_of_the_folder(cli, folder, tmp_path):
    peaks = [parse_peaks(path.read_bytes(), path.name) for path in sorted(folder.glob("*_dat.xml"))]
    event = read_event(folder / "event.xml")
    drill = event.model_copy(update={"id": "drill", "kind": "simulated"})
    with open_store(tmp_path) as store:
        for origin in (event, drill):
            attachments = Attachments(peaks=peaks)
            store.events.accept(origin, "test", attachments=attachments, fetch_records=False)
        run_due_jobs(store)
        assert rows_of(cli("flatfile", "--home", tmp_path)) == rows_of(cli("flatfile", folder))
        both = rows_of(cli("flatfile", "--home", tmp_path, "--simulated"))
        assert {row["kind"] for row in both} == {"real", "simulated"}
        store.operations.exclude("XX.P002", event_id=event.id)
        run_due_jobs(store)
        assert "XX.P002" not in cli("flatfile", "--home", tmp_path).out


def test_no_database_is_made_by_asking(cli, tmp_path):
    assert_refused(cli("flatfile", "--home", tmp_path / "home"), "no such database")
    assert not (tmp_path / "home").exists()
