"""What the dashboard says as earthquakes come, change and go, and as the service fails."""

import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from tests.api.running import origin, running
from tests.dashboard.reading import rows_of
from tests.servers import TOKEN

pytestmark = pytest.mark.slow


@pytest.fixture
def api(tmp_path):
    with running(tmp_path) as started:
        yield started


def test_the_list_fills_by_itself_newest_first(open_page, api):
    page = open_page(api.url)
    expect(page.locator(".empty")).to_contain_text(f"alpshake submit EVENT --url {api.url}")

    first = origin("first", place="Sion", magnitude_type="MLhc")
    api.post(first)
    expect(page.locator(".latest [data-fact=status]")).to_contain_text("Making the first map")
    api.post(origin("earlier", time=first.time - timedelta(days=1), place="Visp"))
    api.post(origin("later", time=first.time + timedelta(days=1), place="Chur", lon=9.5))
    api.work()
    expect(page.locator("[data-column=status]")).to_have_text(["No records"] * 3)
    assert [(row["magnitude"], row["place"]) for row in rows_of(page, "Earthquakes")] == [
        ("Mw 4.4", "Chur Model only"),
        ("MLhc 4.4", "Sion Model only"),
        ("Mw 4.4", "Visp Model only"),
    ]
    expect(page.locator(".latest h2")).to_have_text("Mw 4.4 · Chur")
    expect(page.locator(".latest .map")).to_have_count(1)

    api.post(origin("aftershock", time=first.time + timedelta(hours=25), lon=9.5, magnitude=2.7))
    expect(page.locator(".latest .kicker")).to_have_text("Largest of the latest earthquakes")
    expect(page.locator(".latest h2")).to_have_text("Mw 4.4 · Chur")
    page.close()


def test_an_event_page_follows_revision_withdrawal_and_the_next_earthquake(open_page, api):
    api.post(origin(place="Sion"))
    page = open_page(f"{api.url}/events/quake")
    expect(page.locator(".empty h2")).to_have_text("No map yet")
    api.work()
    expect(page.locator(".map")).to_have_attribute("data-version", "1")

    held_link = page.get_by_role("link", name="Towns").element_handle()
    api.post(origin(place="Sion", magnitude=5.2))
    expect(page.locator("h1")).to_have_text("Mw 5.2 · Sion")
    assert held_link.evaluate("(link) => link.isConnected")  # or a click on it would be lost
    expect(page.locator(".stamp.superseded")).to_contain_text("for the earlier one, Mw 4.4")
    api.work()
    expect(page.locator(".map")).to_have_attribute("data-version", "2")
    expect(page.locator(".stamp.superseded")).to_have_count(0)

    page.get_by_role("link", name="Versions").click()
    page.get_by_role("link", name="Version 1").click()
    expect(page.locator("h1")).to_have_text("Mw 4.4 · Sion")
    expect(page.locator(".stamp.superseded")).to_contain_text("version 1 of 2")
    page.get_by_role("link", name="Show the latest").click()

    api.operator.post("/v1/events/quake/withdraw").raise_for_status()
    expect(page.locator(".stamp.withdrawn")).to_contain_text("Do not use this map")
    expect(page.locator(".map.void .watermark")).to_contain_text("WITHDRAWN")
    expect(page).to_have_title(re.compile("^WITHDRAWN"))

    api.post(origin("next", place="Basel", lon=7.6, lat=47.5))
    page.locator(".arrival").get_by_role("link", name="Basel").click()
    expect(page.locator("h1")).to_have_text("Mw 4.4 · Basel")
    expect(page.locator(".arrival")).to_have_count(0)
    page.close()


def test_it_says_when_the_stream_is_lost_and_catches_up(open_page, api):
    page = open_page(api.url, tolerate=["ERR_"])
    expect(page.locator("#connection")).to_have_text("Degraded")  # no worker runs here
    expect(page.locator("#warnings")).to_contain_text("Workers: none for")

    page.context.set_offline(True)
    expect(page.locator("#warnings")).to_contain_text("has not been updated since")
    expect(page.locator("#connection")).to_have_text("Offline")
    api.post(origin(place="Sion"))
    page.context.set_offline(False)
    expect(page.locator(".latest h2")).to_have_text("Mw 4.4 · Sion")
    expect(page.locator("#warnings")).not_to_contain_text("No connection")
    page.close()


def test_a_stream_that_falls_silent_counts_as_lost(open_page, api):
    page = open_page("about:blank", hosts=[api.url.removeprefix("http://")])
    page.clock.install()
    page.goto(api.url)
    expect(page.locator("#connection")).to_have_text("Degraded")
    page.evaluate(
        """() => new MutationObserver(() => {
            window.wasOffline ||= document.getElementById("connection").textContent === "Offline";
        }).observe(document.getElementById("connection"), { childList: true })"""
    )
    page.clock.fast_forward(26_000)
    assert page.evaluate("window.wasOffline")
    page.close()


def test_it_says_when_the_event_feed_is_stale(open_page, tmp_path):
    with running(tmp_path, listener={"stale_s": 0.001}) as api:
        page = open_page(f"{api.url}/network")
        expect(page.locator("#warnings")).to_contain_text("The event feed is stale.")
        assert [row["state"] for row in rows_of(page, "Event feeds")] == ["Stale"]
        page.close()


def test_a_service_closed_to_readers_takes_the_token_as_a_password(open_page, tmp_path):
    with running(tmp_path, api={"open_reading": False}) as api:
        api.post(origin(place="Sion"))
        api.work()
        assert api.reader.get("/v1/_dashboard/events/quake/maps/1/overview").status_code == 401
        password = {"username": "any", "password": TOKEN}
        page = open_page(api.url, tolerate=["status of 401"], http_credentials=password)
        page.get_by_role("button", name="Only read").click()
        expect(page.locator(".map")).to_have_attribute("data-version", "1")
        api.post(origin(place="Sion", magnitude=5))
        expect(page.locator(".latest h2")).to_have_text("Mw 5.0 · Sion")
        expect(page.locator("#connection")).to_have_text("Degraded")
        page.close()
