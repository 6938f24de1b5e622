import csv
import io
import math
import multiprocessing
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image
from rasterio.io import MemoryFile
from scipy.stats import lognorm

from alpshake.maps.result import Places
from alpshake.measures import MAP_MEASURES, drs, psa
from alpshake_services.api.schemas.shaking import ManyPointsShaking, PointShaking
from tests.api.running import origin, problem, running
from tests.peaks.invented_peaks import invented_peaks

EVENT = "/v1/events/quake"


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    """Version 1 from the models alone, and version 2 with invented peaks."""
    event = origin(lon=9.125, lat=46.905, depth_km=2, magnitude=4.1)
    peaks = invented_peaks(event)
    with running(tmp_path_factory.mktemp("home"), api={"max_points": 100}) as api:
        api.post(event)
        api.work()
        assert api.operator.post(f"{EVENT}/data", content=peaks).status_code == 202
        api.work()
        yield api


def raster_values(api, name, lon, lat):
    with MemoryFile(api.reader.get(f"{EVENT}/maps/2/{name}.tif").content) as file:
        return next(file.open().sample([(lon, lat)]))


def test_versions_say_what_changed(mapped):
    event, (first, second) = mapped.read(EVENT), mapped.read(f"{EVENT}/maps")["items"]
    assert (event["status"], event["latest_version"], event["model_only"]) == ("complete", 2, False)
    assert event["waiting"]["summary"] == ""
    assert (first["model_only"], first["final"], second["final"]) == (True, False, True)
    assert second["changes"] == [f"stations used 0 to {event['stations_used']}"]
    assert second["inputs"]["origin"]["magnitude"] == 4.1
    assert second["seconds_after_origin"] > first["seconds_after_origin"] > 0
    assert second["timings"]["merge"] > 0
    info = mapped.read(f"{EVENT}/maps/latest/info.json")
    assert event["max_intensity"] == pytest.approx(info["ranges"]["intensity"]["max"])


def test_every_listed_product_is_served_as_it_was_stored(mapped):
    stored = mapped.store.versions.get("quake", 2)
    files = {file["name"]: file for file in mapped.read(f"{EVENT}/maps/latest")["files"]}
    assert {"grid.xml", "stations.csv", "drs_3.tif", "drs_3.png", "report.html"} <= set(files)
    for name in (re.sub(r"\.(gz|\w+\.shared)$", "", name) for name in stored.files):
        response = mapped.reader.get(files[name]["url"])
        assert response.content == mapped.store.versions.read(stored, name)
        assert response.headers["content-type"] == files[name]["media_type"]


def test_an_etag_holds_until_the_map_changes(mapped):
    old, new = (mapped.reader.get(f"{EVENT}/maps/{v}/grid.xml") for v in (1, "latest"))
    assert (new.headers["alpshake-version"], new.headers["cache-control"]) == ("2", "no-cache")

    def revalidate(etag):
        return mapped.reader.get(f"{EVENT}/maps/latest/grid.xml", headers={"If-None-Match": etag})

    assert revalidate(old.headers["etag"]).content == new.content
    for held in (new.headers["etag"], f'"other", W/{new.headers["etag"]}'):
        assert (revalidate(held).status_code, revalidate(held).content) == (304, b"")


@pytest.mark.parametrize(
    ("asked", "part"),
    [
        ("0-9", slice(10)),
        ("100-", slice(100, None)),
        ("-5", slice(-5, None)),
        ("7-9999999", slice(7, None)),
    ],
)
def test_a_range_gives_that_part_unless_the_map_has_changed(mapped, asked, part):
    path, headers = f"{EVENT}/maps/latest/pga.tif", {"Range": f"bytes={asked}"}
    whole, response = mapped.reader.get(path).content, mapped.reader.get(path, headers=headers)
    assert (response.status_code, response.content) == (206, whole[part])
    assert mapped.reader.get(path, headers=headers | {"If-Range": '"old"'}).content == whole
    assert problem(mapped.reader.get(path, headers={"Range": f"bytes={len(whole)}-"}), 416)


def test_gdal_opens_a_geotiff_by_its_url(mapped):
    # In a process of its own, as GDAL would hold the interpreter that has to answer it.
    script = "import rasterio, sys; print(next(rasterio.open(sys.argv[1]).sample([(9, 47)]))[0])"
    printed = subprocess.check_output(
        [sys.executable, "-c", script, f"{mapped.url}{EVENT}/maps/latest/drs_3.tif"],
        env=os.environ | {"no_proxy": "127.0.0.1"},
    )
    assert float(printed) == pytest.approx(raster_values(mapped, "drs_3", 9, 47)[0])


def test_a_geotiff_of_any_period_is_made_on_request_and_not_stored(mapped):
    home, place = mapped.store.settings.home, Places(np.array([9.0]), np.array([47.0]))
    before = set((home / "products").rglob("*.tif"))
    published = mapped.store.versions.published(mapped.store.versions.get("quake", 2))
    for measure, own in published.estimate(place, [psa(0.15), drs(0.7), psa(2)]).values.items():
        assert raster_values(mapped, measure, 9, 47) == pytest.approx(np.ravel(own), rel=1e-3)
    assert set((home / "products").rglob("*.tif")) == before
    for name in ("psa_12.tif", "drs_0.001.tif", "psa_x.tif"):
        assert problem(mapped.reader.get(f"{EVENT}/maps/2/{name}"), 400)


def test_head_gives_the_headers_alone(mapped):
    path = f"{EVENT}/maps/2/info.json"
    head, get = mapped.reader.head(path), mapped.reader.get(path)
    assert (head.status_code, head.content) == (200, b"")
    assert head.headers["etag"] == get.headers["etag"]
    assert int(head.headers["content-length"]) == len(get.content)


def test_latest_is_never_older_than_what_was_just_published(api):
    for version in (1, 2, 3):
        api.post(origin(magnitude=4 + version / 10))
        api.work()
        assert api.read("/v1/events/quake/maps/latest/info.json")["version"] == version
        assert api.read("/v1/events/quake/shaking", lon=7, lat=46)["version"] == version


@pytest.mark.parametrize(
    "tail",
    [
        "3/info.json",
        "0/info.json",
        "2/nothing.png",
        "2/..%2F..%2F..%2F..%2F..%2Falpshake.sqlite",
        "2/%2E%2E",
        "2/..%5Cinfo.json",
    ],
)
def test_no_name_leads_out_of_the_version(mapped, tail):
    assert problem(mapped.reader.get(f"{EVENT}/maps/{tail}"), 404)


@pytest.mark.slow
def test_a_picture_is_drawn_elsewhere_and_kept_even_after_the_painter_died(mapped):
    before = set(multiprocessing.active_children())
    first = mapped.reader.get(f"{EVENT}/maps/2/intensity.png")
    assert first.content.startswith(b"\x89PNG")
    stored = mapped.store.versions.get("quake", 2)
    assert mapped.store.versions.read(stored, "intensity.png") == first.content

    (painter,) = set(multiprocessing.active_children()) - before
    painter.kill()
    report = mapped.reader.get(f"{EVENT}/maps/2/report.html")
    assert report.headers["content-type"].startswith("text/html")
    assert "default-src 'none'" in report.headers["content-security-policy"]


def test_what_people_read_says_that_the_event_is_withdrawn_and_data_stays(mapped):
    def shown():
        def get(tail):
            return mapped.reader.get(f"/v1/events/gone/maps/{tail}").raise_for_status()

        picture, report = get("1/intensity.png"), get("1/report.html")
        assert picture.headers["cache-control"] == report.headers["cache-control"] == "no-cache"
        pixels = np.asarray(Image.open(io.BytesIO(picture.content)))
        marks = (
            (pixels[:200] == (168, 32, 26)).all(axis=2).mean() > 0.1,
            "WITHDRAWN" in report.text,
            get("latest/info.json").json()["notices"][0].startswith("WITHDRAWN"),
        )
        return marks, [get(tail).content for tail in ("1/info.json", "latest/grid.xml")]

    mapped.post(origin("gone"))
    mapped.work()
    marks, data = shown()
    assert marks == (False,) * 3
    mapped.operator.post("/v1/events/gone/withdraw")
    assert shown() == ((True,) * 3, data)
    mapped.operator.post("/v1/events/gone/reinstate")
    assert shown() == (marks, data)
    mapped.operator.post("/v1/events/gone/withdraw")


def test_a_cell_centre_gives_the_geotiffs_values(mapped):
    answer = mapped.read(f"{EVENT}/shaking", lon=9.0, lat=47.0)
    assert PointShaking.model_validate(answer).model_dump() == answer
    assert list(answer["measures"]) == [measure.name for measure in MAP_MEASURES]
    assert answer["distance_km"] == pytest.approx(14.2, abs=0.1)
    for name, estimate in answer["measures"].items():
        expected = raster_values(mapped, name, 9.0, 47.0)  # rounded to 13 bits
        assert (estimate["median"], estimate["sigma"]) == pytest.approx(expected, rel=7e-5)


def test_the_interval_is_the_central_90_percent(mapped):
    measures = mapped.read(f"{EVENT}/shaking", lon=9.1, lat=46.9)["measures"]
    drs, intensity = measures["drs_3"], measures["intensity"]
    interval = lognorm(s=drs["sigma"], scale=drs["median"]).interval(0.9)
    assert (drs["p05"], drs["p95"], drs["unit"]) == (*map(pytest.approx, interval), "cm")
    assert intensity["p95"] - intensity["median"] == pytest.approx(
        1.6449 * intensity["sigma"], 1e-4
    )
    far = mapped.read(f"{EVENT}/shaking", lon=5.9, lat=45.8, measures="intensity")["measures"]
    assert list(far) == ["intensity"]
    assert far["intensity"]["p05"] == 1


def test_clients_that_ask_at_once_each_get_their_own_point(mapped):
    points = np.random.default_rng(1).uniform((6, 46), (10, 47.5), (100, 2)).tolist()
    together = mapped.reader.post(f"{EVENT}/shaking", json=points).json()["items"]
    with ThreadPoolExecutor(20) as pool:
        alone = pool.map(lambda p: mapped.read(f"{EVENT}/shaking", lon=p[0], lat=p[1]), points)
        for one, other in zip(alone, together, strict=True):
            assert (one["lon"], one["lat"]) == (other["lon"], other["lat"])
            assert one["measures"]["pgv"] == pytest.approx(other["measures"]["pgv"])


@pytest.mark.parametrize(
    "body",
    [
        '{"points": [{"name": "Elm", "lon": 9.17, "lat": 46.92}, {"lon": 0, "lat": 0}]}',
        '[{"name": "Elm", "longitude": 9.17, "latitude": 46.92}, [0, 0]]',
        '{"features": [{"geometry": {"type": "Point", "coordinates": [9.17, 46.92, 977]},'
        '"properties": {"name": "Elm"}}, {"geometry": {"type": "Point", "coordinates": [0, 0]}}]}',
        "\ufeffName;Lat;Lon\r\nElm;46,92;9,17\r\nSea;0;0\r\n",
    ],
)
def test_many_points_need_no_token_and_keep_their_order(mapped, body):
    answer = mapped.reader.post(f"{EVENT}/shaking?version=1", content=body.encode()).json()
    assert ManyPointsShaking.model_validate(answer).model_dump(mode="json") == answer
    elm, sea = answer["items"]
    alone = mapped.read(f"{EVENT}/shaking", lon=9.17, lat=46.92, version=1)
    assert (elm["name"], answer["model_only"], sea["measures"]) == ("Elm", True, None)
    assert elm["measures"]["pga"]["p95"] == pytest.approx(alone["measures"]["pga"]["p95"], 1e-5)


def test_points_may_be_one_or_two_columns(mapped):
    def post(**body):
        return mapped.reader.post(f"{EVENT}/shaking", json=body)

    (alone,), (_, second) = (
        post(lon=9, lat=47).json()["items"],
        post(lon=[8, 9], lat=[46, 47]).json()["items"],
    )
    assert (alone["lon"], alone["lat"]) == (second["lon"], second["lat"]) == (9, 47)
    assert alone["measures"]["pga"]["p95"] == pytest.approx(second["measures"]["pga"]["p95"], 1e-5)
    assert "lat has 1" in problem(post(lon=[8, 9], lat=[46]), 422)
    assert "GeoJSON points" in problem(post(places=[]), 422)


def test_no_points_give_no_items(mapped):
    assert mapped.reader.post(f"{EVENT}/shaking", json=[]).json()["items"] == []


@pytest.mark.parametrize(
    ("query", "status", "cause"),
    [
        ("lon=46.9&lat=9.1", 422, "outside the map, which covers lon 5.90 to 10.60"),
        ("lon=9", 422, "lat: Field required"),
        ("lon=nan&lat=47", 422, "lon"),
        ("lon=9&lat=47&version=first", 422, "version"),
        ("lon=9&lat=47&measures=psa_12", 400, "maps have no psa_12"),
        ("lon=9&lat=47&periods=0.1,11", 400, "period '11': give seconds from 0.01 to 10"),
        ("lon=9&lat=47&periods=" + "1," * 250 + "1", 400, "the limit of 500 measures"),
        ("lon=9&lat=47&damping=1", 422, "damping of 1%"),
        ("lon=9&lat=47&component=up", 422, "use horizontal or vertical"),
        ("lon=9&lat=47&measures=intensity&component=vertical", 400, "has no vertical"),
    ],
)
def test_bad_point_queries(mapped, query, status, cause):
    assert cause in problem(mapped.reader.get(f"{EVENT}/shaking?{query}"), status)


def test_too_many_points_are_refused(mapped):
    assert "100" in problem(mapped.reader.post(f"{EVENT}/shaking", json=[[9, 47]] * 101), 413)


def test_stations_agree_with_the_table(mapped):
    items = mapped.read(f"{EVENT}/stations")["items"]
    table = csv.DictReader(io.StringIO(mapped.reader.get(f"{EVENT}/maps/2/stations.csv").text))
    assert len(items) > 50
    for item, row in zip(items, table, strict=True):
        assert (item["station"], item["used"]) == (row["station"], row["used"] == "true")
        assert item["reason"] == row["reason"]
        for name in {"pga", "drs_3", "intensity"} & set(item["observed"]) if item["used"] else ():
            assert item["observed"][name] == pytest.approx(float(row[name]), rel=1e-4)
            assert item["prior"][name] == pytest.approx(float(row[f"{name}_prior"]), rel=1e-4)
    seen = next(item["observed"] for item in items if "psa_3" in item["observed"])
    assert seen["drs_3"] == pytest.approx(seen["psa_3"] * (3 / (2 * math.pi)) ** 2)
    assert mapped.read(f"{EVENT}/stations", version=1)["items"] == []
    assert "XX.NONE" in problem(mapped.reader.get(f"{EVENT}/stations/XX.NONE"), 404)


def test_network_health_lists_the_events_stations(mapped):
    health, items = mapped.read("/v1/stations"), mapped.read(f"{EVENT}/stations")["items"]
    assert (health["events"], health["simulated"]) == (1, False)
    assert [s["station"] for s in health["items"]] == sorted(s["station"] for s in items)
    assert "history" not in health["items"][0]
    history = mapped.read(f"/v1/stations/{items[0]['station']}")["history"]
    assert [(event["event_id"], event["used"]) for event in history] == [("quake", True)]
