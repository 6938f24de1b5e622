"""Every view by its address, by keyboard and on a phone, with text that stays text."""

import csv
import io
import re
from datetime import timedelta

import numpy as np
import pytest
from lxml import etree
from playwright.sync_api import expect

from alpshake.observations import StationObservation
from alpshake.old_sentences import rejection_of
from alpshake.peaks.files import Peaks
from alpshake.store.events.attachments import Attachments
from alpshake.translatable import catalogue
from alpshake_workers.alert_delivery import deliver_due
from tests.api.running import origin, running
from tests.catalogues import TRANSLATED
from tests.dashboard.reading import go_within, rows_of

MARKUP = "<script>window.ran = true</script><img src=x onerror='window.ran = true'>"
FORMULA = "=cmd|' /C calc'!A0"
# What shows that a view has been drawn, by address.
VIEWS = {
    "/": ".latest .map[data-version]",
    "/events/quake": ".panel table",
    "/events/quake?measure=drs_10&place=7.5,46.4": ".panel .plot svg",
    "/events/quake?station=XX.S1": ".panel .verdict",
    "/events/quake/stations": ".distance .plot svg",
    "/events/quake/towns": "table[aria-label=Towns]",
    "/events/quake/exposure": ".exposure table",
    "/events/quake/sequence": ".sequence table",
    "/events/quake/versions": "table[aria-label='Map versions']",
    "/events/quake/alerts": "table[aria-label=Alerts]",
    "/events/quake/downloads": ".files",
    "/network": "table[aria-label=Stations]",
    "/network/XX.S1": ".plot svg",
}


def peaks(gain_of_s1):
    """A ring of twelve stations 30 km out, and one that sent nothing."""
    usual = {"pga": 3.0, "pgv": 0.1, "psa_0.3": 4.0, "psa_1": 0.5}
    ring = [
        StationObservation(
            network="XX",
            station=f"S{i}",
            name=MARKUP,
            lon=7.4 + 0.39 * np.cos(i * np.pi / 6),
            lat=46.3 + 0.27 * np.sin(i * np.pi / 6),
            basis="peaks",
            provider=MARKUP,
            values={name: value * (gain_of_s1 if i == 1 else 1) for name, value in usual.items()},
        )
        for i in range(12)
    ]
    silent = StationObservation(
        network="XX", station="MUTE", reason=rejection_of(f"no data: {MARKUP}")
    )
    return Attachments(peaks=[Peaks(stations=(*ring, silent))])


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """Five earthquakes. In the last, "quake", station S1 reads ten times too much."""
    with running(tmp_path_factory.mktemp("home"), alerts={"max_origin_age_hours": 1e6}) as api:
        site = {"name": MARKUP, "lon": 7.4, "lat": 46.3}
        rule = {"name": MARKUP, "measure": "intensity", "threshold": 2, "public": True}
        api.operator.post("/v1/subscriptions", json=rule | {"sites": [site]}).raise_for_status()
        for days in (4, 3, 2, 1):
            event = origin(f"old{days}", time=origin().time - timedelta(days), place=FORMULA)
            api.store.events.accept(event, "api", attachments=peaks(1), fetch_records=False)
            api.work()
        api.store.events.accept(
            origin(place=MARKUP), "api", attachments=peaks(10), fetch_records=False
        )
        api.work()
        deliver_due(api.store)
        yield api


@pytest.mark.parametrize("width", [360, pytest.param(1440, marks=pytest.mark.slow)])
def test_every_view_has_an_address_fits_the_screen_and_runs_no_data(open_page, api, width):
    page = open_page(api.url, width=width)
    for address, sign in VIEWS.items():
        # A phone's pass comes by links, a desktop's by loading each address afresh.
        go_within(page, address) if width < 500 else page.goto(api.url + address)
        expect(page.locator(sign).first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= width, address
        assert page.locator("main script, main img").count() == 0, address
        assert not page.evaluate("window.ran"), address
        if address.startswith("/events"):
            expect(page.locator("h1")).to_have_text(f"Mw 4.4 · {MARKUP}")


@pytest.mark.parametrize("language", TRANSLATED)
@pytest.mark.slow
def test_every_view_speaks_the_browsers_language_on_a_phone(open_page, api, language):
    words = {english: own[0] for english, own in catalogue(language).items()}
    english = {text for text, own in words.items() if own != text} - set(words.values())
    page = open_page(api.url, width=360, locale=f"{language}-CH")
    for address, sign in VIEWS.items():
        go_within(page, address)
        named = re.sub(r"label='?([^'\]]+)'?", lambda found: f"label='{words[found[1]]}'", sign)
        expect(page.locator(named).first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, address
        shown = page.locator("body *:not(:has(*))").all_text_contents()
        assert not english & {text.strip() for text in shown}, address
    page.get_by_label(words["Language"]).select_option("en")
    expect(page.get_by_role("link", name="Network")).to_be_visible()


@pytest.mark.slow
def test_a_provisional_station_is_marked(open_page, tmp_path):
    first, *others = peaks(1).peaks[0].stations
    stations = first.model_copy(update={"provisional": True}), *others
    with running(tmp_path) as api:
        given = Attachments(peaks=[Peaks(stations)])
        api.store.events.accept(origin(), "api", attachments=given, fetch_records=False)
        api.work()
        page = open_page(f"{api.url}/events/quake/stations")
        marked = page.get_by_role("row").filter(has_text="Provisional")
        expect(marked).to_have_count(1)
        expect(marked).to_contain_text("XX.S0")
        go_within(page, "/events/quake?station=XX.S0")
        expect(page.locator(".panel").first).to_contain_text("Provisional")
        page.close()


@pytest.mark.slow
def test_the_time_of_the_region_stands_beside_utc(open_page, api):
    page = open_page(f"{api.url}/events/quake", timezone_id="Asia/Tokyo")
    expect(page.locator(".origin")).to_contain_text("2024-05-01 12:00:00 UTC (14:00:00 CEST)")


@pytest.mark.slow
def test_a_town_is_found_by_any_of_its_names(open_page, api):
    page = open_page(f"{api.url}/events/quake/towns")
    for typed, town in {
        "Visp": "Visp VS",
        "Sitten": "Sion VS",
        "Genf": "Genève GE",
        "geneve": "Genève GE",
        "Zuerich": "Zürich ZH",
    }.items():
        page.get_by_label("Find a town").fill(typed)
        expect(page.get_by_role("cell", name=town, exact=True)).to_be_visible()
    for typed in ("Vallese", "Wallis Sitten"):
        page.get_by_label("Find a town").fill(typed)
        expect(page.get_by_role("cell", name="Sion VS", exact=True)).to_be_visible()
    page.get_by_label("Find a town").fill("FR")
    expect(page.get_by_role("cell", name="Bulle FR", exact=True)).to_be_visible()
    assert all(re.search(r"FR\)?$", name) for name in page.locator("td.text").all_inner_texts())
    page.get_by_label("Find a town").fill("Visp")
    page.get_by_role("link", name="Visp", exact=True).click()
    expect(page.locator(".panel h2")).to_have_text("Visp")


@pytest.mark.slow
def test_an_officer_reads_people_in_the_language_of_the_link_on_a_phone(open_page, api):
    page = open_page(f"{api.url}/events/quake?lang=it", width=360)
    worst = page.locator("[data-fact=where] .answer span").last.inner_text()
    page.locator("a[href$='/exposure']").click()
    rows = page.locator(".exposure tbody tr")
    expect(page.locator(".worst-hit tbody tr")).to_have_count(10)
    assert worst in page.locator(".worst-hit tbody tr").first.inner_text() and "lang=it" in page.url
    people = api.read("/v1/events/quake/exposure")["total"]["people"]
    assert page.locator(".degrees tbody tr:visible").count() == len(np.trim_zeros(people, "b"))
    page.get_by_role("searchbox").fill("Valais")
    expect(rows.filter(has_text="Zürich")).to_have_count(0)
    counts = rows.locator("td[data-column=residents]").all_inner_texts()
    counts = [int(re.sub(r"\D", "", count)) for count in counts]
    assert sum(counts) == 2 * max(counts) == 2 * 357_282  # the canton, and its municipalities
    expect(page.get_by_role("cell", name="Vallese", exact=True)).to_be_visible()


@pytest.mark.slow
def test_felt_reports_are_shown_with_no_place_and_can_be_taken_back(open_page, api):
    def send(name, rows):
        form = [("data", (name, f"Gemeinde;Intensität\n{rows}".encode()))]
        return api.operator.post("/v1/events/old4/data", files=form).json()["felt"]

    def shown(typed):
        api.work()
        page = open_page(f"{api.url}/events/old4/felt?find={typed}")
        expect(page.locator("td[data-column=place]")).not_to_have_count(0)
        return page.locator("td[data-column=place]").all_inner_texts()

    assert send("a.csv", "Sitten;4") == ["a.csv: 1 of 1 felt reports added"]
    assert "1 earlier replaced (Sitten)" in send("b.csv", "Sion;5\nAtlantis;3")[0]
    assert shown("Not used") == ["Atlantis", "Sitten VS"]
    assert api.operator.delete("/v1/events/old4/felt", params={"file": "c.csv"}).status_code == 404
    api.operator.delete("/v1/events/old4/felt", params={"file": "b.csv"}).raise_for_status()
    assert shown("Sion Vallese") == ["Sitten VS"]
    left = {"file": "a.csv", "reports": 1, "replaced": 0, "left_out": 0}
    assert api.read("/v1/events/old4/felt")["items"] == [left]


@pytest.mark.parametrize("proxy_strips_it", [True, False])
@pytest.mark.slow
def test_it_works_below_a_prefix(open_page, api, proxy_strips_it):
    url = None if proxy_strips_it else "https://example.org/shake"
    with running(api.store.settings.home, url=url) as behind:
        page, asked = open_page("about:blank", hosts=[behind.url.removeprefix("http://")]), []

        def forward(route):
            asked.append(path := route.request.url.removeprefix(behind.url))
            route.continue_(url=behind.url + path.removeprefix("/shake" * proxy_strips_it))

        page.on("request", lambda request: asked.append(request.url.removeprefix(behind.url)))
        if proxy_strips_it:
            page.route("**/*", forward)
        page.goto(f"{behind.url}/shake/events/quake/stations")
        page.get_by_role("link", name="Map", exact=True).click()
        expect(page.locator(".map[data-version]")).to_be_visible()
        expect(page.locator("#connection")).not_to_have_text("Connecting")
        assert page.url == f"{behind.url}/shake/events/quake"
        links = page.locator("a[href^='/']").evaluate_all("(all) => all.map((a) => a.pathname)")
        assert [path for path in asked + links if not path.startswith(("/shake/", "data:"))] == []
        page.close()


@pytest.mark.slow
def test_names_show_as_they_were_given(open_page, api):
    page = open_page(api.url)
    assert [row["place"] for row in rows_of(page, "Earthquakes")] == [MARKUP] + [FORMULA] * 4
    go_within(page, "/events/quake?station=XX.MUTE")
    expect(page.locator(".verdict")).to_contain_text(f"No data: {MARKUP}")


@pytest.mark.parametrize(("event_id", "place"), [("quake", MARKUP), ("old1", FORMULA)])
@pytest.mark.slow
def test_a_place_stays_text_in_the_report_and_the_cap_feed(open_page, api, event_id, place):
    page = open_page(f"{api.url}/v1/events/{event_id}/maps/latest/report.html")
    expect(page.locator("h1")).to_have_text(f"Mw 4.4 · {place}")
    assert page.locator("script").count() == 0

    feed = etree.fromstring(api.reader.get("/v1/alerts.atom").content)
    assert not feed.xpath("//*[local-name() = 'script' or local-name() = 'img']")
    assert any(place in text for text in feed.xpath("//*[local-name() = 'alert']//text()"))


@pytest.mark.slow
def test_no_table_cell_is_a_formula(api):
    event = origin("formula", time=origin().time - timedelta(9), place=FORMULA)
    station = StationObservation(network=FORMULA, station="A", reason=FORMULA)
    attachments = Attachments(peaks=[Peaks(stations=(station,))])
    with running(api.store.settings.home / "apart") as apart:
        apart.store.events.accept(event, "api", attachments=attachments, fetch_records=False)
        apart.work()
        files = apart.read("/v1/events/formula/maps/latest")["files"]
        tables = [apart.reader.get(f["url"]).text for f in files if f["name"].endswith(".csv")]
    cells = [cell for text in tables for row in csv.reader(io.StringIO(text)) for cell in row]
    assert any(FORMULA in cell for cell in cells)
    assert not [cell for cell in cells if cell.startswith("=")]


@pytest.mark.slow
def test_the_keyboard_alone_switches_measure_and_chooses_a_place_and_a_station(open_page, api):
    page = open_page(f"{api.url}/events/quake")
    expect(page.locator(".map")).to_have_attribute("data-measure", "intensity")

    def tab_to(control):
        expect(control).to_be_visible()
        for _ in range(60):
            if control.evaluate("(element) => element === document.activeElement"):
                return
            page.keyboard.press("Tab")
        pytest.fail(f"the keyboard does not reach {control}")

    tab_to(page.get_by_role("button", name="PGV"))
    page.keyboard.press("Enter")
    expect(page.locator(".map")).to_have_attribute("data-measure", "pgv")
    expect(page.get_by_role("button", name="PGV", pressed=True)).to_be_focused()

    tab_to(page.get_by_role("application"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("table", name="Shaking at this place")).to_be_visible()

    tab_to(page.get_by_role("link", name="Stations", exact=True))
    page.keyboard.press("Enter")
    tab_to(page.get_by_role("table").get_by_role("link", name="XX.S3"))
    page.keyboard.press("Enter")
    expect(page.locator(".panel h2")).to_have_text("XX.S3")
    page.go_back()
    expect(page.locator(".distance")).to_be_visible()


@pytest.mark.slow
def test_the_network_flags_a_wrong_gain_and_sorts(open_page, api):
    page = open_page(f"{api.url}/network")
    served = {station["station"]: station for station in api.read("/v1/stations")["items"]}
    rows = rows_of(page, "Stations")
    flagged = re.fullmatch(r"XX\.S1 Jumped ×([\d.]+)", rows[0]["station"])
    assert float(flagged[1]) == pytest.approx(served["XX.S1"]["jump"]["factor"], 0.051)
    expect(page.locator("main .warning")).to_have_text([re.compile("XX.S1 .* Check its gain")])
    assert (rows[1]["station"], rows[1]["delivery"]) == ("XX.MUTE", "0%")
    assert rows[1]["rejections"] == "no data (5)"

    heading = page.get_by_role("columnheader", name="Used")
    for order, used in (("ascending", "0"), ("descending", "5")):
        heading.get_by_role("button").click()
        expect(heading).to_have_attribute("aria-sort", order)
        assert rows_of(page, "Stations")[0]["used"] == used
    page.get_by_label("Find a station").fill("s1")
    expect(page.locator("[data-column=station]")).to_have_count(3)
    page.reload()
    assert [row["used"] for row in rows_of(page, "Stations")][:2] == ["5", "5"]
    assert len(rows_of(page, "Stations")) == 3


@pytest.mark.slow
def test_every_download_is_offered_once(open_page, api):
    page = open_page(f"{api.url}/events/quake/downloads")
    files = api.read("/v1/events/quake/maps/latest")["files"]
    expect(page.locator("a.file")).to_have_count(len(files))
    offered = page.locator("a.file").evaluate_all("(all) => all.map((a) => a.getAttribute('href'))")
    assert sorted(offered) == sorted(file["url"] for file in files)
    labels = {
        "cont_drs_3.json": "geometric mean",
        "cont_pga.json": "larger horizontal",
        "intensity.tif": "larger horizontal",
        "vs30.tif": "Vs30 in m/s",
    }
    for name, words in labels.items():
        expect(page.locator(f"p:has(+ .files > a[title='{name}'])")).to_contain_text(words)


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("/events/nowhere", "Not found"),
        ("/events/quake/nothing", 'no view "nothing"'),
        ("/events/quake?version=99", "has versions 1 to"),
        ("/events/quake?place=20,60", "outside the map"),
        ("/events/quake?station=ZZ.NONE", "has no part in this version"),
        ("/events/quake?measure=constructor&place=here&version=x", "Intensity (EMS-98) ·"),
    ],
)
@pytest.mark.slow
def test_a_wrong_address_is_explained(open_page, api, address, words):
    page = open_page(api.url + address, tolerate=["404 (Not Found)"])
    expect(page.locator("main")).to_contain_text(words)
