"""A station sits on its own cell, in the browser's Mercator map and in the pictures."""

import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from alpshake.maps.grid import Grid
from alpshake.measures import PGA
from alpshake.pictures.catalogue import draw
from alpshake.pictures.scales import AMPLITUDE_RAMP
from tests.api.running import running
from tests.dashboard.reading import centre_of, go_within
from tests.maps.invented_maps import invented_map, origin, publish, station
from tests.servers import wait_for

PEAK = 999.0  # a thousand times its neighbours, and just under the top of the scale
SWISS_STRIP = Grid(west=7.0, north=47.8, spacing_deg=1 / 120, columns=60, rows=241)
ACROSS_180 = Grid(west=179.75, north=-51.0, spacing_deg=1 / 120, columns=60, rows=241)
CELLS = {"NORTH": (0, 5), "UPPER": (60, 50), "MIDDLE": (120, 20), "SOUTH": (240, 45)}


def spiked_map(event, grid):
    """Calm everywhere but in the cell of each station."""
    places = {code: (grid.lons[column], grid.lats[row]) for code, (row, column) in CELLS.items()}

    def field(lon, lat):
        spikes = [np.hypot(lon - x, lat - y) < 1e-6 for x, y in places.values()]
        return np.where(np.any(spikes, axis=0), PEAK, 1.0)

    stations = [station(code, (x + 180) % 360 - 180, y, PEAK) for code, (x, y) in places.items()]
    return invented_map(event, stations, grid, field)


@pytest.mark.parametrize("grid", [SWISS_STRIP, ACROSS_180], ids=["Swiss", "across 180"])
@pytest.mark.slow
def test_a_marker_sits_on_its_cell_from_edge_to_edge(open_page, tmp_path, monkeypatch, grid):
    event = origin(lon=grid.west + 0.1, lat=grid.south + 0.6)
    spiked = spiked_map(event, grid)
    monkeypatch.setattr("alpshake_workers.map_job.Map.fit", lambda *_, **__: spiked)
    with running(tmp_path) as api:
        api.post(event)
        api.work()
        page = open_page(f"{api.url}/events/invented?measure=pga")
        zoom_right_in(page)
        for code in CELLS:
            go_within(page, f"/events/invented?measure=pga&station=XX.{code}")
            expect(page.locator(".panel h2")).to_have_text(f"XX.{code}")
            marker = page.locator(f"[data-station='XX.{code}']")
            expect(marker.locator("path")).to_have_attribute("fill", "rgb(88,30,118)")
            x, y = centre_of(marker)
            # A cell is 70 pixels high and more here, and a tenth of it changes green by 35.
            assert colour_at(page, x, y) == pytest.approx(AMPLITUDE_RAMP[-1], abs=15), code
            inwards = -120 if code == "SOUTH" else 120
            assert min(colour_at(page, x, y + inwards)) > 180, code
        page.close()


def zoom_right_in(page):
    canvas = page.locator(".map-canvas")
    expect(page.locator("[data-station]")).to_have_count(len(CELLS))

    def is_at_the_limit():
        canvas.press("Shift+Equal")
        return page.locator(".leaflet-control-zoom-in.leaflet-disabled").count()

    wait_for(is_at_the_limit, "the closest zoom")
    expect(page.locator(".leaflet-zoom-anim")).to_have_count(0)
    canvas.blur()
    page.evaluate(
        """() => document.querySelectorAll(
            ".leaflet-marker-pane, .leaflet-labels-pane, .leaflet-overlay-pane"
        ).forEach((pane) => pane.style.visibility = "hidden")"""
    )


def colour_at(page, x, y):
    shot = page.screenshot(clip={"x": round(x), "y": round(y), "width": 1, "height": 1})
    return Image.open(io.BytesIO(shot)).convert("RGB").getpixel((0, 0))


def test_a_picture_puts_a_station_on_its_cell():
    grid = Grid(west=-140.0, north=-50.0, spacing_deg=0.1, columns=21, rows=11)  # open ocean
    event = origin(lon=-139.0, lat=-50.5)
    lon, lat = grid.lons[3], grid.lats[1]

    def picture(stations, field):
        published = publish(invented_map(event, stations, grid, field))
        assert published.layer(PGA).median.max() == pytest.approx(PEAK)
        sheet = np.asarray(Image.open(io.BytesIO(draw(published, "pga.png"))), dtype=float)
        return sheet[:900]  # without the small print, which tells the time

    def spike_at(x, y):
        return lambda lons, lats: np.where(np.hypot(lons - x, lats - y) < 1e-6, PEAK, 1.0)

    far = station("FAR", grid.lons[18], grid.lats[9], 1)
    elsewhere = spike_at(grid.lons[18], grid.lats[2])
    plain = picture([far, far], elsewhere)
    with_cell = picture([far, far], spike_at(lon, lat))
    with_station = picture([far, station("A", lon, lat, PEAK)], elsewhere)
    assert centre_of_darkening(plain, with_station) == pytest.approx(
        centre_of_darkening(plain, with_cell), abs=4
    )


def centre_of_darkening(before, after):
    darkening = np.maximum((before - after).sum(axis=2), 0)
    return [np.average(index, weights=darkening) for index in np.indices(darkening.shape)]
