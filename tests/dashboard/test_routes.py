"""The dashboard's files, policy and data, and its optional tiles."""

import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import rasterio
from PIL import Image
from playwright.sync_api import expect
from pydantic import ValidationError

from alpshake.settings.dashboard import DashboardSettings
from tests.api.running import origin, problem, running

MAP = "/v1/_dashboard/events/quake/maps/1"


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with running(tmp_path_factory.mktemp("home")) as api:
        api.post(origin())
        api.work()
        yield api


def test_the_page_allows_nothing_inline_and_no_other_host(api):
    policy = api.reader.get("/").headers["content-security-policy"]
    sources = {source for directive in policy.split("; ") for source in directive.split()[1:]}
    assert policy.startswith("default-src 'none'")
    assert sources == {"'none'", "'self'", "data:"}


@pytest.mark.parametrize("name", ["index.html", "..%2Froutes.py", "%2Fmain.js", "vendor"])
def test_only_the_dashboards_files_are_served(api, name):
    assert "no such file" in problem(api.reader.get(f"/static/{name}"), 404)


def test_a_file_is_compressed_for_those_who_ask_and_revalidated(api):
    plain = api.reader.get("/static/vendor/leaflet.js", headers={"Accept-Encoding": "identity"})
    packed = api.reader.get("/static/vendor/leaflet.js")
    assert packed.content == plain.content
    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 3
    held = {"If-None-Match": packed.headers["etag"]}
    assert api.reader.get("/static/vendor/leaflet.js", headers=held).status_code == 304


def test_the_cells_are_the_geotiffs(api):
    product = api.reader.get("/v1/events/quake/maps/1/drs_3.tif").content
    with rasterio.open(io.BytesIO(product)) as tif:
        for band, name in enumerate(("median", "sigma"), start=1):
            cells = np.frombuffer(api.reader.get(f"{MAP}/cells/drs_3/{name}").content, "<f4")
            assert np.array_equal(cells, tif.read(band).ravel())
    assert "drs_10" in problem(api.reader.get(f"{MAP}/cells/drs_11/median"), 404)


def test_the_peak_is_the_apis_shaking_at_the_epicentre(api):
    at_epicentre = api.read("/v1/events/quake/shaking", lon=7.4, lat=46.3)["measures"]["intensity"]
    assert api.read(f"{MAP}/overview")["peak"] == pytest.approx(
        {"intensity": at_epicentre["median"], "sigma": at_epicentre["sigma"]}, abs=0.01
    )


@pytest.mark.parametrize(
    "url",
    [
        "tiles.example.org/{z}/{x}/{y}.png",
        "https://tiles.example.org/{z}/{x}.png",
        "https://tiles.example.org/{z}/{x}/{y}.png?key={key}",
        "https://tiles.example.org; script-src */{z}/{x}/{y}",
    ],
)
def test_a_tile_address_that_cannot_work_is_refused(url):
    with pytest.raises(ValidationError, match="expected an address like"):
        DashboardSettings(tile_url=url)


def test_subdomains_of_a_tile_server_are_allowed():
    settings = DashboardSettings(tile_url="https://{s}.tiles.example.org/{z}/{x}/{y}.png")
    assert settings.tile_origin == "https://*.tiles.example.org"


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "image/png")
        self.end_headers()
        Image.new("RGB", (256, 256), "tan").save(self.wfile, "PNG")

    def log_message(self, *_):
        pass


@pytest.mark.slow
def test_tiles_load_from_the_server_in_the_settings(open_page, api):
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        threading.Thread(target=tiles.serve_forever, daemon=True).start()
        host = f"127.0.0.1:{tiles.server_port}"
        settings = {
            "tile_url": f"http://{host}/{{z}}/{{x}}/{{y}}.png",
            "tile_credit": "© <b>Us</b>",
        }
        with running(api.store.settings.home, dashboard=settings) as tiled:
            page = open_page(f"{tiled.url}/events/quake", hosts=[host])
            expect(page.locator("img.leaflet-tile-loaded").first).to_be_visible()
            expect(page.locator(".credit")).to_contain_text("© <b>Us</b>")
            page.close()
        tiles.shutdown()
