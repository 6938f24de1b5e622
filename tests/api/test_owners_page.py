"""An owner's facilities, from the list to the page, and what else a map means for people."""

import csv
import io
import json
import math
import re
import subprocess
import zipfile
from datetime import UTC, datetime, timedelta
from itertools import combinations
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from alpshake_workers.alert_delivery import deliver_due
from tests.alerts.receivers import receiving
from tests.api.running import origin, problem, running

MARKUP = "<script>window.ran = true</script>"
DAMS = f"""Name;E;N;Baugrundklasse;Erdbebenzone;Eigenperiode [s];look [mm];inspect [mm];act [mm]
Luzzone;2716900;1158100;A;Z1a;0.5;1;3;8
=Zeuzier;2599500;1132900;A;Z3b;0.4;1;3;80
{MARKUP};2607900;1126000;D;Z3b;1.2;1;2;5
"""
EVENT = origin(magnitude=5.8, kind="scenario")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    options = {"alerts": {"allowed_targets": ["127.0.0.1"]}, "url": "https://example.org"}
    with running(tmp_path_factory.mktemp("home"), **options) as api, receiving() as receiver:
        api.receiver = receiver
        api.subscription = subscribe(api, facilities=DAMS, webhook=receiver.url)
        api.canton = subscribe(api, region="Wallis", measure="intensity", threshold=6)
        api.elsewhere = subscribe(api, region="TG", measure="intensity", threshold=6)
        api.post(EVENT)
        api.work_until_complete("quake")
        deliver_due(api.store)
        yield api


def subscribe(api, **fields):
    asked = {"name": "Dams", "measure": "drs_1", "threshold": 1, "drills": True} | fields
    response = api.operator.post("/v1/subscriptions", json=asked)
    assert response.status_code == 201, response.text
    return response.json()


def page_of(api):
    link = api.receiver.received[0].json["data"]["map"]["facilities_url"]
    return link.removeprefix("https://example.org")


def test_a_message_opens_the_page_on_a_phone_without_a_token(service, open_page):
    page = open_page(service.url + page_of(service), width=360)
    expect(page.locator("td.name")).to_have_text([MARKUP, "=Zeuzier", "Luzzone"])
    expect(page.locator("td .level")).to_have_text(["act", "inspect", "below"])
    expect(page.get_by_role("img", name="Spectrum of Luzzone")).to_be_visible()
    expect(page.locator("body")).to_contain_text("SCENARIO")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("script").count() == 0
    page.get_by_role("link", name="All earthquakes").click()
    page.get_by_role("link", name=re.compile("Mw 5.8")).click()
    expect(page.locator("td.name")).to_have_count(3)


def printed(page, path):
    """The text of each sheet."""
    page.pdf(path=path, prefer_css_page_size=True)
    text = subprocess.run(["pdftotext", path, "-"], capture_output=True, text=True, check=True)
    return text.stdout.split("\f")[:-1]


@pytest.mark.parametrize("language", ["en", "de"])
@pytest.mark.slow
def test_the_report_is_one_sheet_and_then_every_facility_with_a_level(
    service, open_page, tmp_path, language
):
    def sheets(levels):
        rows = "".join(
            f"Viaduct of the line from Lausanne to Brig, pier P{n}x;{2590000 + 99 * n};1126000;"
            f"C;Z3b;1;{levels}\n"
            for n in range(100)
        )
        link = subscribe(service, facilities=DAMS + rows)["link"]
        path = f"{link.removeprefix('https://example.org')}/quake/facilities_report.html"
        return printed(open_page(f"{service.url}{path}?lang={language}"), tmp_path / "report.pdf")

    assert len(sheets("800;900;1000")) == 1
    assert set(re.findall(r"P(\d+)x", "".join(sheets("1;2;3")))) == set(map(str, range(100)))


@pytest.mark.slow
def test_no_label_and_no_marker_covers_another(service, open_page):
    rows = "".join(f"Pier {n};{2599500 + 20 * n};1132900;A;Z3b;1;1;1.01;1.02\n" for n in range(20))
    link = subscribe(service, facilities=DAMS + rows)["link"].removeprefix("https://example.org")
    page = open_page(f"{service.url}{link}/quake?lang=de")
    boxes = """(elements) => elements.map((one) => one.getBoundingClientRect().toJSON())"""
    markers = page.locator("a.mark circle").evaluate_all(boxes)
    assert len(markers) == 20
    for a, b in combinations(markers, 2):
        assert math.hypot(a["x"] - b["x"], a["y"] - b["y"]) >= 0.95 * a["width"]
    for chart in page.locator(".card").nth(5).locator("svg").all():
        for a, b in combinations(chart.locator(".limit ~ text").evaluate_all(boxes), 2):
            apart = (a["right"] <= b["left"], b["right"] <= a["left"])
            assert any((*apart, a["bottom"] <= b["top"] + 1, b["bottom"] <= a["top"] + 1))


def test_an_owner_is_shown_no_model_code(service):
    assert "cauzzi" in str(service.read("/v1/events/quake/maps/1/info.json")["method"]["warnings"])
    for file in ("", "/facilities_report.html", "/facilities.json"):
        assert "cauzzi" not in service.reader.get(page_of(service) + file).text


@pytest.mark.slow
def test_a_page_that_is_left_open_shows_a_withdrawal(tmp_path, open_page):
    with running(tmp_path) as api:
        link = subscribe(api, facilities=DAMS)["link"]
        api.post(EVENT)
        api.work_until_complete("quake")
        deliver_due(api.store)
        path = f"{urlsplit(link).path}/quake"
        page = open_page(f"{api.url}{urlsplit(link).path}/")

        def hurried(route):
            answer = route.fetch()
            route.fulfill(
                response=answer, body=answer.text().replace('content="60;', 'content="1;')
            )

        page.route("**/quake*", hurried)
        page.goto(f"{api.url}{path}?page=1&lang=en#facility-2")
        expect(page.locator("td .level")).to_have_text(["act", "inspect", "below"])
        api.store.events.withdraw("quake")
        expect(page.locator("td .level")).to_have_text(["withdrawn"] * 3)
        page.unroute_all(behavior="ignoreErrors")
        listed = api.read(f"{path}/facilities.json")
        assert listed["withdrawn"] and not any(one["level"] for one in listed["items"])


def test_the_list_keeps_a_main_shock_in_sight_and_leads_to_older_alerts(tmp_path, monkeypatch):
    monkeypatch.setattr("alpshake_services.api.routes.facilities._EARTHQUAKES", 1)
    now = datetime.now(UTC)
    with running(tmp_path) as api:
        path = urlsplit(subscribe(api, facilities=DAMS)["link"]).path + "/"
        for name, days, magnitude in (("old", 200, 6), ("main", 2, 6), ("after", 1, 2.5)):
            time = now - timedelta(days=days)
            api.post(origin(name, time=time, magnitude=magnitude, kind="scenario"))
        api.work()
        deliver_due(api.store)
        pages, older = [], [""]
        while older:
            text = api.reader.get(path + older[0]).text
            pages.append(re.findall(r'href="(\w+)\?lang=en">[^<]*</a>\s*(<span|)', text))
            older = re.findall(r'href="(\?before=[^&]+)', text)
    with_level = "<span"
    assert pages == [
        [("main", with_level), ("after", "")],
        [("main", with_level)],
        [("old", with_level)],
    ]


def test_run_gives_the_same_ranking_with_no_service(service, cli, tmp_path):
    (tmp_path / "dams.csv").write_text(DAMS)
    (tmp_path / "event.json").write_text(EVENT.model_dump_json())
    (tmp_path / "settings.toml").write_text("[maps.grid]\nspacing_arcsec = 360\n")
    options = "--points", tmp_path / "dams.csv", "--config", tmp_path / "settings.toml"
    options += "--measure", "drs_1", "--no-pictures", "--out", tmp_path / "out"
    assert (done := cli("run", tmp_path / "event.json", *options)).code == 0, done.err
    served = service.reader.get(f"{page_of(service)}/facilities.csv").text
    tables = served, (tmp_path / "out/facilities.csv").read_text()
    theirs, ours = (list(csv.DictReader(io.StringIO(table))) for table in tables)
    assert [(r["name"], r["level"]) for r in ours] == [(r["name"], r["level"]) for r in theirs]
    assert [float(r["median"]) for r in ours] == pytest.approx(
        [float(r["median"]) for r in theirs], 1e-3
    )
    assert not ours[1]["name"].startswith("=")
    assert "=Zeuzier" in json.dumps(service.read(f"{page_of(service)}/facilities.json"))


def test_a_link_can_be_renewed_and_revoked(service):
    made = subscribe(service, facilities=DAMS)
    route = f"/v1/subscriptions/{made['id']}/link"

    def status(subscription):
        path = subscription["link"].removeprefix("https://example.org")
        return service.reader.get(f"{path}/quake").status_code

    assert status(made) == 200
    problem(service.reader.post(route), 401)
    renewed = service.operator.post(route).json()
    assert (status(made), status(renewed)) == (404, 200)
    service.operator.delete(route).raise_for_status()
    assert status(renewed) == 404
    path = renewed["link"].removeprefix("https://example.org")
    for rest in ("", "/", "/quake", "/quake/facilities_report.html"):
        answer = service.reader.get(path + rest, headers={"accept-language": "de-CH,de"})
        assert (answer.status_code, "<h1>Dieser Link öffnet" in answer.text) == (404, True)
    assert "revoked" in problem(service.reader.get(f"{path}/quake/facilities.json"), 404)


@pytest.mark.slow
def test_a_review_shows_in_the_report_and_confirms_the_alert(service):
    report, route = "/v1/events/quake/maps/1/report.html", "/v1/events/quake/maps/1/review"
    assert "This report is automatic" in service.reader.get(report).text
    assert service.operator.post(route).json()["reviewed_versions"] == [1]
    assert "An operator has reviewed" in service.reader.get(report).text
    for name in ("info.json", "grid.xml", "shake_result.hdf"):
        content = service.reader.get(f"/v1/events/quake/maps/latest/{name}").content
        assert set(re.findall(rb'map_status"?[:=] ?"(\w+)', content)) == {b"reviewed"}
    assert "geprüft" in service.reader.get(report, params={"lang": "de"}).text
    deliver_due(service.store)
    assert service.receiver.types == ["exercise.alert", "exercise.final"]
    service.operator.delete(route).raise_for_status()
    assert not service.read("/v1/events/quake/maps/1")["reviewed"]


def test_a_canton_is_subscribed_by_any_of_its_names(service):
    def sent(subscription):
        asked = {"drills": True, "subscription": subscription["id"]}
        return service.operator.get("/v1/alerts.atom", params=asked).text.count("<entry")

    assert (sent(service.canton), sent(service.elsewhere)) == (1, 0)
    unknown = {"name": "x", "measure": "pga", "threshold": 1, "region": "Atlantis"}
    assert "Atlantis" in problem(service.operator.post("/v1/subscriptions", json=unknown), 400)


def test_exposure_and_fields_are_served(service):
    assert service.read("/v1/events/quake/exposure")["regions"][0]["canton"] == "VS"
    route = "/v1/events/quake/fields"
    answer = service.operator.post(route, params={"count": 5}, content=DAMS)
    with zipfile.ZipFile(io.BytesIO(answer.content)) as archive:
        assert len(archive.read("gmfs.csv").splitlines()) == 1 + 5 * 3
    refused = service.operator.post(route, params={"count": 10**6}, content=DAMS)
    assert "limits" in problem(refused, 400)
