"""The greatest shaking of a sequence, against each of its maps asked in turn."""

import csv
import io

import numpy as np
import pytest
from playwright.sync_api import expect

from alpshake.source.sequence import linked_with
from alpshake_workers.alert_delivery import deliver_due
from tests.api.running import problem, running
from tests.dashboard.reading import rows_of
from tests.store.stores import COARSE, flip, mapped, quake

HOUR_S = 3600
COUNTING = ["main", "east", "small"]
WEST, EAST, LISBON = (7.7, 46.8), (8.38, 46.8), (-9.1, 38.7)


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """A Mw 4.9 at 7.9° E, with a Mw 4.4 that is 35 km east of it, and some that must not count."""
    alerts = {"max_origin_age_hours": 1e6}
    with running(tmp_path_factory.mktemp("home"), maps=COARSE, alerts=alerts) as api:
        sites = [
            {"name": name, "lon": lon, "lat": lat}
            for name, (lon, lat) in {"West": (7.9, 46.8), "East": EAST, "Far": (9.9, 47.5)}.items()
        ]
        rule = {"name": "Dams", "measure": "pga", "threshold": 30, "sites": sites}
        api.rule = rule
        api.subscription = api.operator.post("/v1/subscriptions", json=rule).json()
        for hours, (name, fields) in enumerate(
            {
                "main": {"magnitude": 4.9, "lon": 7.9},
                "false": {"magnitude": 4.8, "lon": 8.3},
                "what-if": {"magnitude": 4.8, "lon": 8.3, "kind": "scenario"},
                "east": {"magnitude": 4.4, "lon": 8.36, "depth_km": 4},
                "small": {"magnitude": 3.0, "lon": 7.9},
            }.items()
        ):
            mapped(api.store, quake(name, after_s=hours * HOUR_S, **fields))
        api.store.events.withdraw("false")
        deliver_due(api.store)
        yield api


def greatest(api, place, event_id="small", **more):
    path = f"/v1/events/{event_id}/sequence/shaking"
    return api.read(path, lon=place[0], lat=place[1], **more)["items"][0]


def owners_page(api):
    return "/facilities/" + api.subscription["link"].rstrip("/").rpartition("/")[2]


def owners_rows(api):
    table = api.reader.get(f"{owners_page(api)}/small/sequence.csv").raise_for_status()
    return {row["name"]: row for row in csv.DictReader(io.StringIO(table.text))}


def test_a_sequence_is_the_same_from_each_of_its_earthquakes():
    # A foreshock, a Mw 6, an aftershock at 45 km, one of that at 60 km; then too far, and too late.
    day, mw = np.array([-2, 0, 30, 31, 1, 600.0]), np.array([3, 6, 4, 3, 3, 3.0])
    lat = 46 + np.array([0, 0, 45, 60, -60, 0]) / 111.2
    for first in range(4):
        assert np.flatnonzero(linked_with(first, day, np.full(6, 7), lat, mw)).tolist() == [
            0,
            1,
            2,
            3,
        ]


def test_withdrawn_earthquakes_and_scenarios_do_not_count(api):
    def listed(event_id, **more):
        found = api.read(f"/v1/events/{event_id}/sequence", **more)["earthquakes"]
        return [one["id"] for one in found]

    assert listed("main") == listed("small") == listed("false") == COUNTING
    assert listed("what-if") == []
    assert listed("main", starttime="2024-03-01T12:30") == COUNTING[1:]
    nothing = greatest(api, WEST, "what-if")
    assert (nothing["measures"], nothing["complete"]) == (None, False)


def test_each_place_has_the_greatest_of_all_the_maps(api):
    rng = np.random.default_rng(30)
    lon, lat = rng.uniform((7.3, 46.3), (8.8, 47.2), (60, 2)).T.tolist()
    body = {"lon": lon, "lat": lat, "vs30": [200, 1500, None] * 20}

    def at_places(path):
        asked = {"measures": "intensity,pga,drs_3", "periods": "0.05", "damping": 0.1}
        return api.reader.post(path, json=body, params=asked).raise_for_status().json()["items"]

    each = {name: at_places(f"/v1/events/{name}/shaking") for name in COUNTING}
    winners = set()
    for row, place in enumerate(at_places("/v1/events/small/sequence/shaking")):
        assert place["complete"]
        for measure, found in place["measures"].items():
            medians = {name: own[row]["measures"][measure]["median"] for name, own in each.items()}
            assert found["median"] == pytest.approx(max(medians.values()), rel=1e-6)
            assert found["event_id"] == max(medians, key=medians.get)
            winners.add(found["event_id"])
    assert winners == {"main", "east"}


def test_a_map_that_is_the_strongest_nowhere_is_not_opened(api, monkeypatch):
    read, opened = api.store.versions.read, set()

    def noted(version, name):
        opened.update([version.event_id] if name == "map.npz" else [])
        return read(version, name)

    monkeypatch.setattr(api.store.versions, "read", noted)
    assert greatest(api, WEST)["measures"]["pga"]["event_id"] == "main"
    assert "main" in opened and "small" not in opened


def test_a_place_that_no_map_reaches_has_no_figure(api):
    place = greatest(api, LISBON)
    assert (place["measures"], place["complete"], place["earthquakes_not_assessed"]) == (
        None,
        False,
        3,
    )
    asked = api.reader.get("/v1/events/main/sequence/towns?measures=pgd")
    assert "maps have no pgd" in problem(asked, 400)


def test_an_owner_sees_each_facilitys_strongest_earthquake(api):
    rows = owners_rows(api)
    found = {name: (row["status"], row["event_id"]) for name, row in rows.items()}
    assert found == {
        "West": ("reached", "main"),
        "East": ("reached", "east"),
        "Far": ("below", "main"),
    }
    median = greatest(api, EAST)["measures"]["pga"]["median"]
    assert float(rows["East"]["median"]) == pytest.approx(median, rel=1e-4)

    # The level that a message gave stands, although no map passes the new threshold.
    path = f"/v1/subscriptions/{api.subscription['id']}"
    api.operator.put(path, json=api.rule | {"threshold": 900}).raise_for_status()
    assert owners_rows(api)["East"]["level_event_id"] == "east"


@pytest.mark.slow
def test_the_pages_show_it_and_a_distant_earthquake_takes_the_top_card(api, open_page):
    page = open_page(f"{api.url}{owners_page(api)}/small", width=360)
    page.get_by_role("link", name="The greatest shaking so far").click()
    page.get_by_role("button", name="Show").click()
    expect(page.locator("td.name")).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360

    page.goto(api.url)
    expect(page.locator(".latest h2")).to_contain_text("Mw 4.9")
    page.get_by_role("link", name="Largest of the latest earthquakes").click()
    page.get_by_role("searchbox").fill("Engelberg")
    expect(page.locator(".sequence .toolbar .muted")).to_contain_text("1 of")
    assert rows_of(page, "The greatest shaking so far")[0]["earthquake"].startswith("Mw 4.4")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360

    api.post(quake("basel", after_s=9 * HOUR_S, magnitude=3.0, lon=7.6, lat=47.55))
    page.goto(api.url)
    expect(page.locator(".latest h2")).to_contain_text("Mw 3.0")


def test_a_missing_or_damaged_map_is_never_low_shaking(api):
    api.post(quake("new", after_s=7 * HOUR_S, magnitude=4.5))
    (folder,) = (api.store.files.folder / "events/east/maps").iterdir()
    flip(next(folder.glob("map.npz*")))
    answer = api.read("/v1/events/main/sequence/shaking", lon=8.3, lat=46.7)
    states = {one["id"]: one["map"] for one in answer["earthquakes"]}
    assert (states["new"], states["east"]) == ("missing", "unreadable")
    assert answer["items"][0]["earthquakes_not_assessed"] == 2
    rows = owners_rows(api)
    assert (rows["Far"]["status"], rows["West"]["status"]) == ("not assessed", "reached")
