"""`run --points`, `/shaking`, the towns and the alerts give one value for one place."""

import csv
from datetime import UTC, datetime

import numpy as np
import pytest

from alpshake import open_map
from alpshake.alerts.exceedance import assess
from alpshake.alerts.facilities import parse_facilities
from alpshake.intake.inputs import load_inputs
from alpshake.maps.result import Places
from alpshake.measures import MAP_MEASURES, PGV
from alpshake.peaks.files import Peaks
from alpshake.store.events.attachments import Attachments
from tests.alerts.known_maps import subscription
from tests.api.running import origin, problem, running
from tests.peaks.invented_peaks import write_peaks_folder
from tests.store.stores import latest, mapped, open_store

EVENT = origin(time=datetime(2030, 5, 1, tzinfo=UTC))
SHAKING = "/v1/events/quake/shaking"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_peaks_folder(tmp_path_factory.mktemp("event"), EVENT, stations=30)


@pytest.fixture(scope="module")
def api(tmp_path_factory, folder):
    with running(tmp_path_factory.mktemp("home")) as api:
        stations = load_inputs(folder, [], api.store.settings).stations
        mapped(api.store, EVENT, Attachments(peaks=[Peaks(tuple(stations), 0)]))
        yield api


@pytest.fixture(scope="module")
def table(api):
    published = latest(api.store, "quake")
    station, town = published.stations[0].observation, published.towns[0]
    return (
        "name,lon,lat,vs30,station\n"
        f"town,{town.lon},{town.lat},,\n"
        f"soft,{town.lon},{town.lat},180,\n"
        f"station,{station.lon},{station.lat},,{station.id}\n"
        f"beside,{station.lon + 0.003},{station.lat},,\n"
        f"beside on rock,{station.lon + 0.003},{station.lat},1500,\n"
        "known from earlier,7.3832,46.2328,,CH.SIOO\n"
        "stranger,7.5,46.4,,XX.NONE\n"
    )


def test_all_four_agree(api, cli, folder, table, tmp_path):
    (tmp_path / "points.csv").write_text(table)
    (tmp_path / "settings.toml").write_text("maps.grid.spacing_arcsec = 360")
    options = "--points", tmp_path / "points.csv", "--config", tmp_path / "settings.toml"
    assert cli("run", folder, "--out", tmp_path / "out", "--no-grid", *options).code == 0
    rows = list(csv.DictReader((tmp_path / "out/points.csv").read_text().splitlines()))
    published, posted = latest(api.store, "quake"), api.reader.post(SHAKING, content=table).json()
    sites = parse_facilities(table.encode(), "sites.csv", PGV).sites
    outcome = assess(subscription(sites=sites, measure="pga", threshold=1e-6), published).outcome
    alerted = {place.name: place for place in outcome.places}
    assert len({row["pga"] for row in rows}) == len(rows) == 7
    for row, item in zip(rows, posted["items"], strict=True):
        asked = api.read(
            SHAKING, **{k: row[k] for k in ("lon", "lat", "vs30", "station") if row[k]}
        )
        for name in map(str, MAP_MEASURES):
            expected = pytest.approx((float(row[name]), float(row[f"{name}_sigma"])), rel=1e-4)
            for answer in (item["measures"][name], asked["measures"][name]):
                assert (answer["median"], answer["sigma"]) == expected
        assert alerted[row["name"]].median == pytest.approx(float(row["pga"]), rel=1e-4)
        assert item["ground_ignored"] == asked["ground_ignored"] == (row["name"] == "stranger")
    assert published.towns[0].median["pga"] == pytest.approx(float(rows[0]["pga"]), rel=1e-4)
    assert outcome.sites_ground_ignored == 1


def test_all_agree_at_a_places_own_period_damping_and_component(api, cli, folder, tmp_path):
    table = (
        "name;lon;lat;Periode;Dämpfung;Komponente;zone;vs30\n"
        "dam;7.5;46.4;0,1;;;Z3b;900\nplant;7.6;46.3;0,035;2%;vertikal;;\nbridge;7.3;46.2;2,5;0,2;;;\n"
    )
    (tmp_path / "points.csv").write_text(table)
    (tmp_path / "settings.toml").write_text("maps.grid.spacing_arcsec = 360")
    options = "--points", tmp_path / "points.csv", "--config", tmp_path / "settings.toml"
    out = tmp_path / "out"
    rule = "--measure", "psa_1", "--threshold", "0.001", "--damping", "7"
    assert cli("run", folder, "--out", out, "--no-grid", *options, *rule).code == 0
    rows, ranked = (
        {row["name"]: row for row in csv.DictReader((out / name).read_text().splitlines())}
        for name in ("points.csv", "facilities.csv")
    )
    posted = api.reader.post(SHAKING, content=table, params={"damping": "7%"}).json()["items"]
    sites = parse_facilities(table.encode(), "sites.csv", PGV).sites
    asked = subscription(sites=sites, measure="psa_1", threshold=1e-3, damping=7)
    alerted = {one.name: one for one in assess(asked, latest(api.store, "quake")).outcome.places}
    oscillators = (0.07, "horizontal"), (0.02, "vertical"), (0.2, "horizontal")
    for site, item, (damping, component) in zip(sites, posted, oscillators, strict=True):
        name, own = f"psa_{site.period_s}", {"damping": damping, "component": component}
        place = site.model_dump(include={"lon", "lat", "vs30"}, exclude_none=True)
        median, sigma = open_map(out).at(name, **place, **own)
        got = api.read(SHAKING, periods=site.period_s, **place, **own)
        row, told = rows[site.name], alerted[site.name]
        answers = [
            *(
                (one["measures"][name]["median"], one["measures"][name]["sigma"])
                for one in (got, item)
            ),
            (float(row["psa_own"]), float(row["psa_own_sigma"])),
            (told.median, told.sigma),
            (float(ranked[site.name]["median"]), sigma),
        ]
        assert answers == [pytest.approx((median, sigma), rel=2e-3)] * len(answers)
        assert got["measures"].keys() == item["measures"].keys()
        assert ("intensity" in got["measures"]) == bool(row["intensity"]) == (site.name != "plant")
        for usual in ("pga", "drs_3"):
            assert float(row[usual]) == pytest.approx(
                open_map(out).at(usual, **place, **own)[0], 1e-4
            )
            assert got["measures"][usual]["median"] == pytest.approx(float(row[usual]), 2e-3)
        assert (item["damping"], told.damping, told.component) == (damping, damping, component)
        assert (float(row["damping"]), ranked[site.name]["component"]) == (damping, component)
    assert float(ranked["dam"]["code_period_s"]) == 0.1
    page = (out / "facilities.html").read_text()
    assert "PSA 0.035 s (vertical, 2% damping)" in page and "horizontal, 20% damping" in page


def test_a_plain_list_is_warned_of_periods_that_it_cannot_have(api):
    for cells, warning in (
        ("10,50", "50 is outside 0.01 to 20; the column"),
        ("1,12", "over 10 s"),
    ):
        table = "lon,lat,period\n" + "".join(f"7.5,46.4,{cell}\n" for cell in cells.split(","))
        answer = api.reader.post(SHAKING, content=table).json()
        assert warning in answer["warnings"][0]
        assert list(answer["items"][1]["measures"]) == list(map(str, MAP_MEASURES))


def test_a_question_may_be_in_the_parameters_or_beside_the_points(api):
    question = {
        "measures": ["pga"],
        "periods": [0.05, 0.15],
        "damping": 10,
        "component": "vertical",
    }
    alone = api.read(SHAKING, lon=7.5, lat=46.4, **question)
    assert list(alone["measures"]) == ["pga", "psa_0.05", "drs_0.05", "psa_0.15", "drs_0.15"]
    assert (alone["damping"], alone["component"]) == (0.1, "vertical")
    for asked in (
        {"json": [[7.5, 46.4]], "params": question},
        {"json": {"points": [[7.5, 46.4]]} | question},
        {"json": question | {"lon": [7.5], "lat": [46.4], "damping": ["10%"]}},
    ):
        assert api.reader.post(SHAKING, **asked).json()["items"][0]["measures"] == alone["measures"]
    many = {"json": [[7.5, 46.4]] * 1000, "params": {"periods": list(np.arange(1, 200) / 100)}}
    assert "points times measures" in problem(api.reader.post(SHAKING, **many), 413)


def test_an_area_is_assessed_at_its_period_damping_and_component(api):
    ring = [(7.49, 46.39), (7.51, 46.39), (7.51, 46.41), (7.49, 46.41)]
    own = {"damping": 20, "component": "vertical"}
    area = {"type": "Polygon", "coordinates": [ring]}
    asked = subscription(area=area, measure="psa_0.1", threshold=1e-3, **own)
    (place,) = assess(asked, latest(api.store, "quake")).outcome.places
    there = api.read(SHAKING, lon=place.lon, lat=place.lat, measures="psa_0.1", **own)["measures"]
    assert place.median == pytest.approx(there["psa_0.1"]["median"], rel=0.01)


def test_every_form_of_a_list_takes_a_vs30(api):
    point = {"type": "Point", "coordinates": [7.5, 46.4]}
    bodies = [
        {"points": [{"lon": 7.5, "lat": 46.4, "vs30": 200}]},
        {"lon": [7.5], "lat": [46.4], "vs30": [200]},
        {"features": [{"geometry": point, "properties": {"vs30": 200}}]},
    ]
    soft, plain = (api.read(SHAKING, lon=7.5, lat=46.4, **own) for own in ({"vs30": 200}, {}))
    assert soft["measures"]["pgv"]["median"] > 1.3 * plain["measures"]["pgv"]["median"]
    for body in bodies:
        assert (
            api.reader.post(SHAKING, json=body).json()["items"][0]["measures"] == soft["measures"]
        )
    assert "vs30" in problem(
        api.reader.get(SHAKING, params={"lon": 7, "lat": 46, "vs30": 0.3}), 422
    )


def test_other_settings_change_no_answer_of_a_stored_map(api, table):
    sites = Places.of(parse_facilities(table.encode(), "sites.csv", PGV).sites)
    before = latest(api.store, "quake").estimate(sites)
    other = {"prior": {"trees": [{"branches": [{"model": "cauzzi-2015"}]}]}}
    with open_store(api.store.settings.home, sites={"default_vs30": 300}, **other) as changed:
        np.testing.assert_equal(latest(changed, "quake").estimate(sites), before)


def test_a_place_off_the_grid_has_the_value_of_the_table_and_the_library(
    api, cli, folder, tmp_path
):
    (tmp_path / "points.csv").write_text("lon,lat,vs30\n9.19,45.46,300\n")  # Milan
    (tmp_path / "settings.toml").write_text("maps.grid.spacing_arcsec = 360")
    options = "--points", tmp_path / "points.csv", "--config", tmp_path / "settings.toml"
    assert cli("run", folder, "--out", tmp_path / "out", "--no-grid", *options).code == 0
    (row,) = csv.DictReader((tmp_path / "out/points.csv").read_text().splitlines())
    expected = pytest.approx((float(row["pgv"]), float(row["pgv_sigma"])), rel=1e-4)
    asked = api.read(SHAKING, lon=9.19, lat=45.46, vs30=300)["measures"]["pgv"]
    assert (asked["median"], asked["sigma"]) == expected
    assert open_map(tmp_path / "out").at("pgv", 9.19, 45.46, vs30=300) == expected
