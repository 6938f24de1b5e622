"""Versions side by side, links that hold a view, and pages that must not mislead."""

from datetime import timedelta
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect
from sqlalchemy import update

from alpshake.geodesy import great_circle_km
from alpshake.measures import PGV
from alpshake.store.database.tables import CursorRow, VersionRow, utc_now
from alpshake.store.views import StreamDelays
from tests.api.running import problem, running
from tests.dashboard.reading import rows_of
from tests.store.stores import COARSE, finish, mapped, peaks, quake

_MAPS = "/v1/_dashboard/events/quake/maps"


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """Version 1 is pruned. XX.S0 reads three times too much in version 2, and is excluded in 3."""
    with running(tmp_path_factory.mktemp("home"), maps=COARSE) as api:
        mapped(api.store, quake(depth_km=20))
        api.store.operations.attach("quake", peaks(first_times=3))
        finish(api.store, "quake")
        api.store.operations.exclude("XX.S0", reason="wrong gain", event_id="quake")
        finish(api.store, "quake")
        with api.store.write() as session:
            session.execute(update(VersionRow).where(VersionRow.version == 1).values(files={}))
        yield api


def query_of(page):
    return {name: value for name, (value,) in parse_qs(urlsplit(page.url).query).items()}


def test_the_change_is_the_ratio_of_the_two_maps(api):
    old, new = (
        api.store.versions.published(api.store.versions.get("quake", n)).layer(PGV).median
        for n in (2, 3)
    )
    cells = np.frombuffer(api.reader.get(f"{_MAPS}/3/since/2/pgv/cells").content, "<f4")
    assert cells == pytest.approx((new / old).ravel(), rel=1e-5)
    change = api.read(f"{_MAPS}/3/since/2/pgv")
    assert change["scale"]["stops"][0] <= change["least"] == pytest.approx(cells.min())
    assert change["least"] < 0.95
    assert "pruned" in problem(api.reader.get(f"{_MAPS}/3/since/1/pgv"), 404)


def test_every_distance_has_a_name_that_says_which(api):
    station = api.read("/v1/events/quake/stations/XX.S3")
    repi_km = float(great_circle_km(8, 46.8, station["lon"], station["lat"]))
    assert station["repi_km"] == station["distance_km"] == pytest.approx(repi_km, abs=0.01)
    assert station["rrup_km"] == pytest.approx(np.hypot(repi_km, 20), abs=1)
    header, *lines = api.reader.get("/v1/events/quake/maps/3/stations.csv").text.splitlines()
    line = next(line for line in lines if line.startswith("XX.S3,"))
    row = dict(zip(header.split(","), line.split(","), strict=True))
    for name, same in (("repi_km", "repi_km"), ("rrup_km", "rrup_km"), ("distance_km", "rrup_km")):
        assert float(row[name]) == pytest.approx(station[same], abs=0.01)


def test_the_greatest_record_is_one_that_the_map_took(api):
    before, after = (api.read(f"/v1/events/quake/maps/{n}/info.json")["recorded"] for n in (2, 3))
    assert before["pga"] == {"value": 12, "unit": "cm/s²", "station": "XX.S0"}
    assert after["pga"]["value"] == 4


@pytest.mark.slow
def test_an_earlier_report_is_marked_and_gives_both_peaks(api):
    earlier, latest = (
        api.reader.get(f"/v1/events/quake/maps/{n}/report.html").text for n in (2, 3)
    )
    assert "<b>SUPERSEDED</b>" in earlier and "SUPERSEDED" not in latest
    assert "12 recorded at XX.S0" in earlier


def test_delays_that_no_listener_renews_are_not_given(api):
    def seedlink():
        found = api.read("/v1/stations")["seedlink"]
        return found["stale"], found["delays_s"]

    monitor = api.store.monitor
    monitor.note_stream_delays(StreamDelays(checked=utc_now(), delays_s={"XX.S1": 2}))
    assert seedlink() == (True, {})
    monitor.beat("listener", "listener")
    assert seedlink() == (False, {"XX.S1": 2})
    with api.store.write() as session:  # the listener lives, but its watch hangs
        session.execute(update(CursorRow).values(updated=utc_now() - timedelta(minutes=2)))
    assert seedlink() == (True, {})


@pytest.mark.slow
def test_the_versions_lead_to_the_change_and_a_link_holds_the_view(open_page, api):
    page = open_page(f"{api.url}/events/quake/versions?version=1&measure=pgv")
    newest, _, pruned = rows_of(page, "Map versions")
    assert newest["changes"].startswith("XX.S0 excluded: wrong gain; stations used 8 to 7")
    assert pruned["version"] == "Version 1 Files deleted"
    expect(page.get_by_role("link", name="Version 1")).to_have_count(0)

    page.get_by_role("link", name="Map of the change").click()
    expect(page.locator(".legend")).to_contain_text("velocity: change from version 2")
    expect(page.locator(".panel")).to_contain_text("wrong gain")
    page.get_by_role("button", name="Zoom in").click()
    page.wait_for_url("**zoom=*")
    page.locator(".map-canvas").click(position={"x": 300, "y": 200})
    expect(page.locator(".panel .plot")).to_be_visible()
    view, ring = query_of(page), page.locator(".mark .chosen").bounding_box()
    assert view.keys() == {"version", "measure", "show", "since", "zoom", "centre", "place"}

    page.get_by_role("link", name="Stations", exact=True).click()
    page.get_by_role("searchbox").fill("not used")
    expect(page.locator("tbody tr")).to_have_count(1)
    (row,) = rows_of(page, "Stations")
    assert (row["station"], row["epicentral"], row["distance"]) == ("XX.S0", "32", "38")
    page.get_by_role("link", name="Map", exact=True).click()
    for _ in ("by the tab", "by the link"):
        assert page.locator(".mark .chosen").bounding_box() == pytest.approx(ring, abs=2)
        assert query_of(page) == view
        page.reload()

    page.goto(f"{api.url}/events/quake?version=1")
    expect(page.locator(".empty")).to_contain_text("Its files were deleted")


@pytest.mark.slow
def test_open_pages_follow_a_revision_and_a_withdrawal(open_page, api):
    station = open_page(f"{api.url}/network/XX.S1", tolerate=["404"])
    expect(station.locator("tbody tr")).to_have_count(1)
    page = open_page(f"{api.url}/events/quake")
    api.post(quake(magnitude=5.1, depth_km=20))
    expect(page.locator("h1")).to_contain_text("Mw 5.1")
    assert "taken as" not in page.locator(".origin").text_content()

    api.store.events.withdraw("quake")
    expect(station.locator(".empty")).to_contain_text("no part in the recent earthquakes")
