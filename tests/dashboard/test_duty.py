"""Each action of the person on duty in a browser, on a phone too, and what readers see of it."""

import re

import pytest
from playwright.sync_api import expect

from alpshake.store.audit import Act
from alpshake.store.database.tables import utc_now
from alpshake_workers.alert_delivery import deliver_due
from tests.api.running import origin, running
from tests.peaks.invented_peaks import invented_peaks
from tests.source.written_sources import fault

pytestmark = pytest.mark.slow

ANNA, BEAT = "Anna Zurbriggen", "Beat Imboden"
MARKUP = "<img src=x onerror=alert(1)> gain"
RUPTURE = fault([(7.4, 46.3, 5), (7.45, 46.3, 5), (7.45, 46.3, 9), (7.4, 46.3, 9), (7.4, 46.3, 5)])
PHONE = {"width": 360, "height": 740, "has_touch": True}
REFUSED = ["status of 40"]
SMALL_GRID = {"west": 7, "east": 7.8, "south": 46, "north": 46.6, "spacing_arcsec": 360}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with running(tmp_path_factory.mktemp("home"), maps={"grid": SMALL_GRID}) as api:
        api.tokens = {name: api.store.operators.add(name, Act("root")) for name in (ANNA, BEAT)}
        for name, threshold in (("Sion dams", 2), ("Sturdy bridge", 10)):
            site = {"name": name, "lon": 7.4, "lat": 46.3}
            rule = {"name": name, "measure": "intensity", "threshold": threshold, "sites": [site]}
            api.operator.post("/v1/subscriptions", json=rule).raise_for_status()
        event = origin(place="Sion", time=utc_now().replace(microsecond=0))
        form = {
            "event": ("e.json", event.model_dump_json()),
            "data": ("p.xml", invented_peaks(event, 8)),
        }
        api.operator.post("/v1/events", files=form).raise_for_status()
        settle(api)
        yield api


def settle(api):
    api.work()
    deliver_due(api.store)
    return api.read("/v1/events/quake")


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def sign_in(page, token):
    page.get_by_label("Your token").fill(token)
    page.keyboard.press("Enter")


def signed_in(open_page, api, name, query="", **options):
    page = open_page(f"{api.url}/events/quake{query}", tolerate=REFUSED, **options)
    button(page, "Sign in").click()
    sign_in(page, api.tokens[name])
    expect(page.locator("#session")).to_have_text(name)
    return page


def begin(page, action):
    button(page, action).click()
    return page.get_by_role("dialog", name=action)


def confirm(api, dialog, *previewed, reason="as agreed"):
    """Nothing has happened while the preview shows, and all of it fits the screen."""
    for words in previewed:
        expect(dialog.locator(".preview")).to_contain_text(words)
    logged = len(api.read("/v1/events/quake/log")["items"])
    assert dialog.evaluate("(d) => d.scrollWidth <= d.clientWidth")
    assert dialog.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    dialog.get_by_label(re.compile("^(Reason|Comment)$")).fill(reason)
    dialog.get_by_role("button").last.click()
    expect(dialog).to_have_count(0)
    assert len(api.read("/v1/events/quake/log")["items"]) == logged + 1


def upload(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


def test_a_night_on_a_phone_and_what_a_reader_sees_of_it(open_page, api):
    page = signed_in(open_page, api, ANNA, "?station=XX.P002", **PHONE)
    assert page.evaluate("document.cookie") == ""
    under_alert = "if the new map changes it (1)Sion dams"

    dialog = begin(page, "Exclude")
    button(dialog, "Exclude").click()
    expect(dialog.locator("input:invalid")).to_have_count(1)  # the reason
    confirm(api, dialog, "XX.P002 is excluded", under_alert, "Sturdy bridge", reason=MARKUP)
    assert settle(api)["stations_used"] == 7
    expect(page.locator(".panel .verdict")).to_contain_text("Not used")
    expect(page.locator(".of-station")).to_contain_text(f"from this earthquake: {MARKUP}")
    confirm(api, begin(page, "Take back"), "A new version follows for: Mw 4.4 · Sion")
    expect(button(page, "Exclude")).to_be_visible()

    dialog = begin(page, "Correct the origin")
    dialog.get_by_label("Latitude").fill("146")
    button(dialog, "Preview").click()
    expect(dialog.get_by_role("alert")).to_contain_text("latitude is 146")
    expect(button(dialog, "Correct the origin")).to_be_disabled()
    dialog.get_by_label("Latitude").fill("46.3")
    dialog.get_by_label("Magnitude", exact=True).fill("4.6")
    button(dialog, "Preview").click()
    confirm(api, dialog, "(Magnitude 4.4 → 4.6)", under_alert)
    expect(page.locator("h1")).to_have_text("Mw 4.6 · Sion")

    dialog = begin(page, "Give a rupture")
    dialog.get_by_label("File").set_input_files(upload("fault.txt", RUPTURE))
    confirm(api, dialog, "Rupture given")
    confirm(api, begin(page, "Remove the rupture"), "Rupture removed")

    dialog = begin(page, "Add files")
    more = upload("more.xml", invented_peaks(origin(), 2, first=9))
    dialog.get_by_label("Files").set_input_files(
        [more, upload("felt.csv", b"lon,lat,intensity\n7.36,46.23,4\n")]
    )
    confirm(api, dialog, "stations with peaks: 2, felt reports: 1")
    event = settle(api)
    assert (event["stations_total"], event["felt_reports_used"], event["has_rupture"]) == (
        10,
        1,
        False,
    )

    expect(page.locator(".map")).to_have_attribute("data-version", "3")
    dialog = begin(page, "Mark as reviewed")
    confirm(api, dialog, "Version 3", "Nobody will be sent a message", reason="traces are clean")
    assert api.read("/v1/events/quake")["reviewed_versions"] == [3]
    confirm(api, begin(page, "Undo the review"), "No new version follows")
    confirm(api, begin(page, "Withdraw"), "Will be sent a cancellation (1)Sion dams")
    assert settle(api)["status"] == "withdrawn"
    confirm(api, begin(page, "Reinstate"), "still passes their threshold (1)Sion dams")

    page.get_by_role("link", name="Log", exact=True).click()
    expect(page.locator(".log b")).to_have_text([ANNA] * 10 + ["ALPSHAKE_API_TOKEN"])
    expect(page.locator(".log")).to_contain_text("marked as reviewedtraces are clean")
    button(page, ANNA).click()
    button(page, "Sign out").click()

    expect(button(page, "Sign in")).to_be_visible()
    expect(page.locator(".log li")).to_have_count(11)
    assert ANNA not in page.content()
    page.goto(f"{api.url}/events/quake?station=XX.P002")
    expect(page.locator(".panel .verdict")).to_be_visible()
    expect(page.locator(".actions button")).to_have_count(0)
    page.close()
    for route in ("", "/maps", "/stations", "/revisions", "/alerts", "/maps/latest/info.json"):
        assert ANNA not in repr(api.read(f"/v1/events/quake{route}"))
    files = api.store.files
    assert not any(ANNA.encode() in files.read(key) for key in files.sizes("events"))


def test_the_second_of_two_is_told_and_a_revoked_one_loses_nothing_typed(open_page, api):
    page = signed_in(open_page, api, BEAT)
    dialog = begin(page, "Withdraw")
    dialog.get_by_label("Reason").fill("a blast")
    expect(button(dialog, "Withdraw")).to_be_enabled()
    api.store.events.correct("quake", {"depth_km": 12}, Act(ANNA, "relocated"))
    button(dialog, "Withdraw").click()
    expect(dialog.get_by_role("alert")).to_contain_text("has changed, so nothing was done")
    expect(dialog.locator(".warning li")).to_have_text(re.compile(f"{ANNA}.*8 → 12.*relocated"))
    assert api.read("/v1/events/quake")["status"] != "withdrawn"

    api.store.operators.revoke(BEAT, Act("root"))
    button(dialog, "Preview").click()
    sign_in(page, api.tokens[BEAT])
    expect(page.get_by_role("dialog", name="Sign in")).to_contain_text("This token is not valid")
    sign_in(page, api.store.operators.add(BEAT, Act("root")))
    button(dialog, "Preview").click()
    expect(dialog.get_by_label("Reason")).to_have_value("a blast")
    confirm(api, dialog, "Earthquake withdrawn")
    api.store.events.reinstate("quake")
    page.close()


def test_it_works_in_french_closed_to_readers_and_below_a_prefix(open_page, api):
    closed = {"api": {"open_reading": False}, "url": "http://example.org/shake", "api_token": None}
    with running(api.store.settings.home, **closed) as behind:
        page = open_page(f"{behind.url}/shake/events/quake/log?lang=fr", tolerate=REFUSED, **PHONE)
        button(page.locator("main"), "Se connecter").click()
        page.get_by_label("Votre jeton").fill(api.tokens[ANNA])
        page.keyboard.press("Enter")
        dialog = begin(page, "Marquer comme vérifiée")
        button(dialog, "Marquer comme vérifiée").click()
        expect(page.locator(".log li").first).to_contain_text("marquée comme vérifiée")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert [cookie["path"] for cookie in page.context.cookies()] == ["/shake/v1"]
        page.close()
