"""`report.html` stands alone, holds the map's figures and prints on two A4 pages."""

import re
import subprocess

import numpy as np
import pytest
from lxml import etree

from alpshake.maps.map import Map
from alpshake.maps.result import LikeliestRupture
from alpshake.measures import NUMERALS
from alpshake.pictures.catalogue import draw, draw_all
from alpshake.pictures.report.charts import draw_charts
from alpshake.products.info import Marks
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products
from alpshake.rejections import RejectionKind
from alpshake.settings import Settings
from alpshake.translatable import speaking
from tests.maps.invented_maps import COARSE_GRID, invented_map, origin, publish, station
from tests.peaks.invented_peaks import write_peaks_folder

A4_POINTS = (595, 842)
WIDE = "WM " * 160


def wordy(used=4):
    """Every text and list at its longest, on a tall grid."""
    event = origin(place=WIDE, magnitude_type=WIDE, kind="simulated", id="W" * 64)
    stations = [station(f"U{i}", 7 + i / 9, 46.5, 1) for i in range(used)]
    kinds = enumerate(list(RejectionKind)[:20])
    stations += [station(f"R{i}", 8, 47, 1, reason=f"{kind}: {WIDE}") for i, kind in kinds]
    texts = dict.fromkeys(("magnitude_conversion", "rupture", "site_model", "calibration"), WIDE)
    tall = COARSE_GRID.model_copy(update={"west": 7.0, "columns": 20})
    return publish(invented_map(event, stations, tall, warnings=(WIDE,) * 30, **texts))


def at_sea():
    """No town, no station, and two stamps."""
    grid = COARSE_GRID.model_copy(update={"west": -142.0, "north": -49.0})
    return publish(invented_map(origin(lon=-140, lat=-50, kind="scenario"), grid=grid))


def withdrawn():
    """Three stamps, and every text at its longest."""
    files = wordy(used=0)
    return files.marked(Marks(withdrawn=True))


def superseded():
    return wordy().marked(Marks(superseded=True))


def without_grid():
    published = publish(invented_map(origin(), [station("A", 7.5, 46.4, 2)]), grid=False)
    assert list(draw_all(published)) == ["report.html"]
    return published


def opened(open_page, tmp_path, published):
    path = tmp_path / "report.html"
    path.write_bytes(draw(published, "report.html"))
    return open_page(path.as_uri())


def assert_prints_on_two_a4_pages(page):
    pdf = page.pdf(prefer_css_page_size=True)
    sizes = re.findall(rb"/Type /Page\b.*?/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf, re.DOTALL)
    assert [(round(float(w)), round(float(h))) for w, h in sizes] == [A4_POINTS] * 2
    page.emulate_media(media="print")
    for sheet in page.locator(".page").all():
        assert sheet.evaluate("(e) => e.scrollHeight - e.clientHeight") <= 0
        assert sheet.evaluate("(e) => e.scrollWidth - e.clientWidth") <= 0
    for image in page.locator("img").all():
        assert image.evaluate("(e) => e.naturalWidth > 0 && e.height > 100")


@pytest.mark.parametrize("make", [wordy, superseded, withdrawn, at_sea, without_grid])
def test_no_input_changes_the_two_pages(open_page, tmp_path, make):
    published = make()
    page = opened(open_page, tmp_path, published)
    assert_prints_on_two_a4_pages(page)
    if published.info.kind != "real":
        for sheet in page.locator(".page").all():
            assert published.info.kind.upper() in sheet.inner_text()


def test_the_key_names_an_inferred_rupture():
    outline = ((7.3, 46.3, 2), (7.5, 46.3, 2), (7.5, 46.3, 9), (7.3, 46.3, 9), (7.3, 46.3, 2))
    sizes = {"length_km": 15, "length_range_km": (9, 20), "mw": 6, "mw_sigma": 0.1}
    likeliest = LikeliestRupture(outline=outline, strike_deg=90, probability=0.62, **sizes)
    published = publish(invented_map(origin(), likeliest_rupture=likeliest))
    assert b"Likeliest rupture (62%)" in draw(published, "report.html")


def test_the_report_of_a_run(open_page, tmp_path, cli, coarse_grid):
    folder = write_peaks_folder(tmp_path / "event", origin(lon=7.47, lat=47.67))
    out = tmp_path / "out"
    outcome = cli("run", folder, "--out", out, "--no-pictures")
    assert outcome.code == 0, outcome.err
    published = PublishedMap.from_folder(out)
    page = opened(open_page, tmp_path, published)
    assert_prints_on_two_a4_pages(page)
    assert page.locator(".stamp").count() == 0
    counts = published.info.stations
    assert f"{counts.used} of {counts.total}" in page.locator(".figures").inner_text()
    recorded = published.info.recorded["pga"]
    assert f"recorded at {recorded.station}" in page.locator(".figures").inner_text()
    assert f"cm/s², at {recorded.station}" in outcome.err
    basel = next(town for town in published.towns if town.name == "Basel")
    cells = page.locator("tr", has_text=re.compile(r"^\s*Basel BS")).locator("td")
    expected = [basel.median[name] for name in ("pga", "pgv", "drs_1", "drs_3", "drs_10")]
    assert [float(text) for text in cells.all_inner_texts()[4:]] == pytest.approx(expected, 0.051)


def test_the_charts_put_values_at_their_ticks_and_names_stay_text():
    published = publish(invented_map(origin(), [station("<A&\x01", 7.5, 46.4, 2)]))
    decay = list(etree.fromstring(draw_charts(published, published.towns)).iterfind("{*}g"))[-1]
    ticks = {float(t.text): float(t.get("y")) for t in decay.iterfind("{*}text[@dy]")}
    y = float(decay.find("{*}path[@class='triangle']").get("d").split()[1].partition("m")[0])
    pgv = published.stations[0].observation.values["pgv"]
    assert y == pytest.approx(
        np.interp(np.log(pgv), np.log(list(ticks)), list(ticks.values())), abs=0.2
    )
    assert "&lt;A&amp;" in draw_charts(published, ()).decode()


@pytest.fixture(scope="module")
def strong():
    """Millions of people, in every degree."""
    event = origin(
        lon=6.92, lat=46.35, magnitude=6.5, magnitude_type="ML", place="5 km NW of Aigle"
    )
    stations = [station(f"U{i}", 7 + i / 9, 46.5, 10).observation for i in range(4)]
    shaking = Map.fit(event, stations, Settings(maps={"grid": {"spacing_arcsec": 120}}))
    return PublishedMap.of_new(shaking, render_products(shaking, derived=()))


@pytest.mark.parametrize(
    ("language", "place", "canton"),
    [
        ("en", "5 km NW of Aigle", "Vaud"),
        ("de", "5 km NW von Aigle", "Waadt"),
        ("fr", "5 km au NO d’Aigle", "Valais"),
        ("it", "5 km a NO di Aigle", "Vallese"),
    ],
)
@pytest.mark.slow
def test_it_prints_whole_in_each_language(open_page, tmp_path, strong, language, place, canton):
    with speaking(language, "Europe/Zurich"):
        page = opened(open_page, tmp_path, strong)
        (tmp_path / "charts.svg").write_bytes(draw_charts(strong, strong.towns))
    assert_prints_on_two_a4_pages(page)
    pdf = page.pdf(prefer_css_page_size=True)
    text = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True).stdout.decode()
    assert place in text and canton in text
    assert "cauzzi" not in page.locator("ul").inner_text()
    if language != "en":
        assert not re.search(r"\b(the|of|from|with|over|is)\b", text)

    # Every degree that anyone is in has a column, and the rows leave nobody out.
    exposure = strong.exposure
    highest = len(np.trim_zeros(exposure.total.people, "b"))
    assert page.locator(".exposure th .chip").first.inner_text() == NUMERALS[highest - 1]
    counted = page.locator(".exposure td:nth-child(2)").all_inner_texts()
    *cantons, swiss, abroad, total = (int(re.sub(r"\D", "", count)) for count in counted)
    assert sum(cantons) == swiss == 8_815_385 and swiss + abroad == total
    worst = next(one for one in exposure.regions if one.bfs)
    assert worst.name.partition(" (")[0] in page.locator(".worst-hit li").first.inner_text()

    page.goto((tmp_path / "charts.svg").as_uri())
    ends = "(all) => all.map((text) => text.getBBox().x + text.getBBox().width)"
    assert max(page.locator(".title, .label").evaluate_all(ends)) <= 134  # the last chart's room
