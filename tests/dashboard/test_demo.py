"""The dashboard follows `alpshake demo`, and shows the API's numbers."""

import os
import re
import signal
import socket
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.reading import by_measure, centre_of, rows_of
from tests.servers import ALPSHAKE, Api, Process, variables

pytestmark = pytest.mark.slow

NUMERALS = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"]


def as_shown(name, value):
    return pytest.approx(value, abs=0.0501) if name == "intensity" else pytest.approx(value, 0.0051)


@pytest.fixture
def demo(tmp_path):
    """It finds its port taken, and must leave nothing behind, not even a home folder."""
    scratch, own_home = tmp_path / "scratch", tmp_path / "home"
    scratch.mkdir()
    with socket.create_server(("127.0.0.1", 0)) as busy:
        taken = busy.getsockname()[1]
        own = variables(port=taken, home=own_home) | {"TMPDIR": str(scratch)}
        with Process([*ALPSHAKE, "demo"], own) as process:
            assert process.printed_url() != f"http://127.0.0.1:{taken}"
            yield process
            assert process.stop(signal.SIGINT) == 0, process.err
            assert process.family() == []
    assert not own_home.exists()
    assert list(scratch.iterdir()) == []


@pytest.mark.timeout(600)
def test_from_the_model_only_map_to_the_final_one(open_page, demo):
    with Api(url := demo.printed_url()) as api:
        # Held back, so that however slow this browser is, it sees the map without records.
        record_workers = demo.family("alps-records")
        assert record_workers
        signal_all(record_workers, signal.SIGSTOP)
        page = open_page(url)
        page.evaluate("window.neverReloaded = true")
        event_id = open_the_model_only_map(page, api)
        signal_all(record_workers, signal.SIGCONT)

        event = api.wait_for_event(event_id)
        assert (event["kind"], event["mw"]) == ("simulated", 5.8)
        check_the_final_map(page, api, event)
        check_switching_measure(page)
        check_a_place(page, api, event_id)
        stations = api.read(f"/v1/events/{event_id}/stations")["items"]
        check_a_used_station(page, stations)
        check_a_rejected_station(page, stations)
        check_towns_versions_and_alerts(page, api, event_id)
        check_the_network(page, stations)
        assert page.evaluate("window.neverReloaded")
        page.close()
    demo.wait_for(lambda: "until Ctrl-C" in demo.err, "its last words")
    check_the_terminal(demo.err)


def check_the_terminal(told):
    assert re.search(r"map 1 after .*: models only", told)
    used = [int(count) for count in re.findall(r"(\d+) of \d+ stations used", told)]
    assert len(used) >= 2
    assert used[0] < used[-1]
    assert used[-1] > 50  # the nearest broadband sensors clip
    assert "of 100 stations used\nComplete" in told
    assert "SIMULATED" in told


def signal_all(pids, number):
    for pid in pids:
        os.kill(pid, number)


def open_the_model_only_map(page, api):
    expect(page.locator(".latest .map")).to_have_attribute("data-version", "1")
    expect(page.locator(".event-list .tag.solid")).to_have_text(["Simulated", "Model only"])
    page.locator(".latest h2 a").click()
    expect(page.locator(".event .stamp b")).to_have_text(["SIMULATED", "MODEL ONLY"])
    expect(page.locator(".watermark span")).to_have_text(["SIMULATED", "MODEL ONLY"])
    expect(page.locator("[data-fact=certainty]")).to_contain_text("Models alone")
    expect(page.locator("[data-station]")).to_have_count(0)
    return api.read("/v1/events")["items"][0]["id"]


def check_the_final_map(page, api, event):
    expect(page.locator(".map")).to_have_attribute("data-version", str(event["latest_version"]))
    expect(page.locator("[data-fact=status]")).to_contain_text("Complete")
    expect(page.locator(".stamp b")).to_have_text(["SIMULATED"])
    used, total = event["stations_used"], event["stations_total"]
    assert 0 < used < total
    expect(page.locator("[data-fact=certainty]")).to_contain_text(f"{used} of {total} stations")
    numeral = NUMERALS[round(event["max_intensity"]) - 1]
    expect(page.locator("[data-fact=intensity] .chip")).to_have_text(numeral)
    expect(page.locator("[data-station]")).to_have_count(total)
    assert page.locator("[data-station] .rejected").count() >= total - used


def check_switching_measure(page):
    page.get_by_role("button", name="DRS").click()
    page.get_by_label("Period").select_option("drs_5")
    expect(page.locator(".legend")).to_contain_text("Spectral displacement at 5 s (cm)")
    page.get_by_role("button", name="Uncertainty").click()
    expect(page.locator(".legend")).to_contain_text("at 5 s: standard deviation (ln units)")
    assert urlsplit(page.url).query == "measure=drs_5&show=uncertainty"
    page.get_by_role("button", name="Ground").click()
    expect(page.locator(".legend")).to_contain_text("at 3 s: amplification (factor over")
    page.get_by_role("button", name="Median").click()
    expect(page.locator(".map")).to_have_attribute("data-band", "median")


def check_a_place(page, api, event_id):
    """The epicentre's star takes no click, so a click on it chooses the ground beneath."""
    stations = page.locator(".leaflet-marker-pane")
    stations.evaluate("(pane) => pane.hidden = true")
    page.mouse.click(*centre_of(page.locator(".map-canvas .epicentre")))
    stations.evaluate("(pane) => pane.hidden = false")
    shown = by_measure(rows_of(page, "Shaking at this place"))
    lon, lat = map(float, parse_qs(urlsplit(page.url).query)["place"][0].split(","))
    assert (lon, lat) == pytest.approx((7.40, 46.35), abs=0.015)
    served = api.read(f"/v1/events/{event_id}/shaking", lon=lon, lat=lat)["measures"]
    assert shown.keys() == served.keys()
    for name, estimate in served.items():
        for column in ("median", "p05", "p95"):
            assert float(shown[name][column]) == as_shown(name, estimate[column])
    periods_s = [f"{period_s:.3g}" for period_s in np.geomspace(0.01, 10, 49)]

    def spectrum(kind, **question):
        names = [f"{kind}_{period_s}" for period_s in periods_s]
        path = f"/v1/events/{event_id}/shaking"
        return api.read(path, lon=lon, lat=lat, measures=names, **question)["measures"].values()

    check_the_band(page, spectrum("drs"))
    for label, value in (
        ("Damping", "20"),
        ("Component", "vertical"),
        ("Response spectrum", "psa"),
    ):
        page.get_by_label(label, exact=True).select_option(value)
        expect(page.locator(f".panel option[value='{value}'][selected]")).to_have_count(1)
    check_the_band(page, spectrum("psa", damping=20, component="vertical"))


def check_the_band(page, spectrum):
    """Read against its own axis, the band's outline must give the API's 90% interval."""
    ticks = page.locator(".panel .plot text[text-anchor=end]")
    expect(ticks.first).to_be_visible()
    marks = ticks.evaluate_all("(all) => all.map((t) => [t.getAttribute('y') - 4, +t.textContent])")
    slope, offset = np.polyfit([y for y, _ in marks], np.log([value for _, value in marks]), 1)
    points = page.locator(".panel .plot .band").get_attribute("points")
    drawn = [np.exp(offset + slope * float(point.split(",")[1])) for point in points.split()]
    assert drawn[:49] == pytest.approx([ordinate["p95"] for ordinate in spectrum], 0.01)
    assert drawn[:48:-1] == pytest.approx([ordinate["p05"] for ordinate in spectrum], 0.01)


def click_a_station(page, candidates):
    """The first that is in view and not under a neighbour."""
    for station in candidates:
        x, y = centre_of(page.locator(f"[data-station='{station['station']}']"))
        on_top = "([x, y]) => document.elementFromPoint(x, y)?.closest('.mark')?.dataset.station"
        if page.evaluate(on_top, [x, y]) == station["station"]:
            page.mouse.click(x, y)
            expect(page.locator(".panel h2")).to_have_text(station["station"])
            return station
    pytest.fail("no station can be clicked")


def check_a_used_station(page, stations):
    station = click_a_station(page, [s for s in stations if s["used"]])
    panel = page.locator(".panel")
    expect(panel.locator(".verdict .tag")).to_have_text("Used")
    expect(panel).to_contain_text("High-pass at 20 s")
    expect(panel.get_by_role("img", name=re.compile("Trace of"))).to_have_count(3)
    expect(panel.locator(".plot .point.observed").first).to_be_visible()
    shown = by_measure(rows_of(page, "Values at this station"))
    assert len(shown) == 16
    for name, row in shown.items():
        assert float(row["observed"]) == as_shown(name, station["observed"][name])
        assert float(row["predicted"]) == as_shown(name, station["predicted"][name])
    assert float(shown["drs_3"]["noise"]) == pytest.approx(station["noise"]["drs_3"], 0.051)


def check_a_rejected_station(page, stations):
    station = click_a_station(page, [s for s in stations if not s["used"]])
    expect(page.locator(".verdict .tag")).to_have_text("Not used")
    expect(page.locator(".verdict")).to_contain_text(station["reason"], ignore_case=True)


def check_towns_versions_and_alerts(page, api, event_id):
    page.get_by_role("link", name="Towns", exact=True).click()
    towns = api.read(f"/v1/events/{event_id}/maps/latest/towns.json")
    for row, town in zip(rows_of(page, "Towns"), towns[:500], strict=True):
        where = town["canton"] or {"IT": "Italy", "FR": "France"}[town["country"]]
        assert row["town"] == town["name"] + f" {where}" * (f"({where})" not in town["name"])
        assert float(row["drs_3"]) == as_shown("drs_3", town["median"]["drs_3"])

    page.get_by_role("link", name="Versions").click()
    versions = api.read(f"/v1/events/{event_id}/maps")["items"]
    for row, version in zip(rows_of(page, "Map versions"), reversed(versions), strict=True):
        seconds = float(row["after-origin"].removesuffix(" s"))
        assert seconds == pytest.approx(version["seconds_after_origin"], abs=0.051)
        assert all(change.lower() in row["changes"].lower() for change in version["changes"])

    page.get_by_role("link", name="Alerts").click()
    first = api.read(f"/v1/events/{event_id}/alerts")["items"][0]
    assert rows_of(page, "Alerts")[-1]["headline"] == first["headline"]


def check_the_network(page, stations):
    page.get_by_role("link", name="Network").click()
    expect(page.locator(".stamp b")).to_have_text(["SIMULATED"])
    rows = {row["station"]: row for row in rows_of(page, "Stations")}
    for station in stations:
        category = station["reason"].partition(":")[0]
        assert rows[station["station"]]["rejections"] == (f"{category} (1)" if category else "–")
    assert {row["name"] for row in rows_of(page, "Queues")} == {"records", "maps", "alerts"}
    assert rows_of(page, "Workers")
