"""Map pictures: their colours, their geography and their stamps."""

import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from alpshake.errors import InputError
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.intensity import FAENZA_MICHELINI
from alpshake.maps.grid import shaken_area
from alpshake.measures import INTENSITY, MAP_MEASURES, PGV
from alpshake.pictures import symbols
from alpshake.pictures.canvas import Canvas
from alpshake.pictures.catalogue import draw, draw_all
from alpshake.pictures.frame import Frame
from alpshake.pictures.outlines import outlines_within
from alpshake.pictures.scales import AMPLITUDE_RAMP, SIGMA_RAMP, median_scale
from alpshake.pictures.wording import amount, degree, notable_towns
from alpshake.products.colours import intensity_colour
from tests.maps.invented_maps import COARSE_GRID, invented_map, origin, publish, station

STATIONS = [station("A", 7.9, 46.9, 1.0), station("B", 9.0, 47.0, 50, reason="clipped: HHE")]
STAMPS = {"simulated": (109, 40, 168), "scenario": (29, 79, 145), "model only": (154, 74, 0)}


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB")).astype(np.int16)


def share_of(image, colour, tolerance=0):
    alike = [np.abs(image[..., band] - colour[band]) <= tolerance for band in range(3)]
    return np.all(alike, axis=0).mean()


def test_intensity_has_the_colours_of_shakemaps_own_contours(data):
    features = json.loads((data / "shakemap-products/cont_mmi.json").read_text())["features"]
    assert features
    for contour in (feature["properties"] for feature in features):
        ours = bytes.fromhex(intensity_colour(contour["value"])[1:])
        assert list(ours) == pytest.approx(list(bytes.fromhex(contour["color"][1:])), abs=1)


@given(st.floats(1e-9, 1e4), st.floats(1, 1e6))
def test_a_scale_reaches_the_greatest_value_and_labels_its_stops(greatest, spread):
    scale = median_scale(PGV, greatest / spread, greatest)
    assert scale.stops[-2] < greatest <= scale.stops[-1]
    assert 4 <= len(scale.stops) <= 10
    assert scale.stops[0] <= greatest / spread or len(scale.stops) == 10
    assert [float(label) for label in scale.labels] == list(scale.stops)
    assert scale.colour_at(scale.position(scale.stops)).tolist() == [list(c) for c in scale.colours]


# Viénot, Brettel & Mollon (1999), in linear RGB.
@pytest.mark.parametrize(
    "sight",
    [
        np.eye(3),
        [[0.112, 0.888, 0], [0.112, 0.888, 0], [0.004, -0.004, 1]],
        [[0.293, 0.707, 0], [0.293, 0.707, 0], [-0.022, 0.022, 1]],
    ],
    ids=["normal", "protanopia", "deuteranopia"],
)
@pytest.mark.parametrize("ramp", [AMPLITUDE_RAMP, SIGMA_RAMP])
def test_ramps_darken_steadily_for_colour_blind_readers_too(ramp, sight):
    seen = (np.array(ramp) / 255) ** 2.2 @ np.transpose(sight)
    lightness = 116 * np.cbrt(seen @ [0.2126, 0.7152, 0.0722]) - 16
    assert (np.diff(lightness) < -5).all()


@given(st.floats(1e-9, 1e6))
def test_an_amount_keeps_two_digits(value):
    assert float(amount(value)) == pytest.approx(value, rel=0.0501)


def test_swiss_lakes_and_borders_are_where_they_are():
    outlines = outlines_within((5.9, 45.8, 10.6, 47.8))
    lakes = {"Geneva": (6.55, 46.45), "Constance": (9.4, 47.6), "Neuchâtel": (6.85, 46.9)}
    for lake in lakes.values():
        assert outlines.water.contains(shapely.Point(lake))
    assert not outlines.water.contains(shapely.Point(7.45, 46.95))  # Bern
    for on_the_border in ((7.589, 47.590), (7.659, 45.976)):  # Basel's tripoint, the Matterhorn
        assert outlines.borders.distance(shapely.Point(on_the_border)) * KM_PER_DEGREE < 2


def test_land_and_sea_continue_across_180():
    water = outlines_within((177.0, -19.0, 183.0, -15.0)).water
    assert not water.contains(shapely.Point(178.0, -17.8))  # Viti Levu
    assert not water.contains(shapely.Point(180.05, -16.8))  # Taveuni, east of the line
    assert water.contains(shapely.Point(182.0, -16.0))


def test_the_frame_takes_in_an_epicentre_off_the_grid():
    event = origin(lon=5.2, lat=48.4)
    frame = Frame.around(COARSE_GRID, event, shaken_area(event, (), 5), 1500, 1500)
    x, y = frame.pixels(5.2, 48.4)
    assert 10 < x < frame.box_of(COARSE_GRID)[0]
    assert 10 < y < frame.box_of(COARSE_GRID)[1]


def test_a_wide_grid_is_shown_about_the_shaken_area():
    norcia, home = origin(lon=13.1, lat=42.8), origin(lon=8, lat=46.5)
    wide = COARSE_GRID.model_copy(update={"spacing_deg": 0.1, "columns": 95, "rows": 68})
    frame = Frame.around(wide, norcia, shaken_area(norcia, (), 6.5), 1500, 1500)
    assert frame.pixels(13.1, 42.8) == pytest.approx((750, 750), abs=200)
    assert frame.pixels_per_km > 3
    frame = Frame.around(COARSE_GRID, home, shaken_area(home, (), 3), 1500, 1500)
    assert frame.box_of(COARSE_GRID) == (0, 0, frame.width, frame.height)


def test_the_map_has_the_colour_of_its_intensity():
    pgv_of_vii = 10 ** ((7 - 5.11) / 2.35) / 1.15
    shaking = invented_map(origin(), STATIONS, field=lambda lon, _: np.full_like(lon, pgv_of_vii))
    assert share_of(pixels(draw(publish(shaking), "intensity.png")), (255, 200, 0), 2) > 0.5


@pytest.mark.parametrize(
    ("kind", "stations", "expected"),
    [
        ("real", STATIONS, set()),
        ("real", STATIONS[1:], {"model only"}),
        ("simulated", STATIONS, {"simulated"}),
        ("scenario", [], {"scenario", "model only"}),
    ],
)
def test_a_map_that_is_not_of_real_records_is_stamped(kind, stations, expected):
    image = pixels(draw(publish(invented_map(origin(kind=kind), stations)), "intensity.png"))
    assert {name for name, colour in STAMPS.items() if share_of(image, colour) > 0.01} == expected


def test_a_rupture_is_drawn():
    outline = ((7.0, 46.0, 1.0), (8.0, 46.0, 1.0), (8.0, 46.5, 9.0), (7.0, 46.5, 9.0))
    point, finite = (
        pixels(draw(publish(invented_map(origin(), rupture_outlines=outlines)), "pga.png"))
        for outlines in ((), (outline,))
    )
    changed_in_each_row = (point != finite).any(axis=2).sum(axis=1)
    assert changed_in_each_row.max() == pytest.approx(1520 / 4.75, abs=8)  # one degree of 4.75


def test_one_at_a_time_in_threads_equals_all_at_once():
    published = publish(invented_map(origin(place="$x^$ 地震 \\frac"), STATIONS))
    together = draw_all(published)
    assert list(together) == ["report.html", *(f"{m}.png" for m in MAP_MEASURES)]
    assert len(set(together.values())) == len(together)
    names = ["pgv.png", "drs_10.png", "report.html"]
    with ThreadPoolExecutor(3) as pool:
        apart = list(pool.map(lambda name: draw(published, name), names))
    assert apart == [together[name] for name in names]
    with pytest.raises(InputError, match="no picture 'drs_11"):
        draw(published, "drs_11.png")


@pytest.mark.parametrize(
    ("west", "north"), [(177.5, -16.0), (-179.9, 66.0), (10.0, 89.9), (164.0, -77.0)]
)
def test_a_map_is_drawn_at_the_date_line_and_the_poles(west, north):
    grid = COARSE_GRID.model_copy(update={"west": west, "north": north})
    event = origin(lon=(west + 183) % 360 - 180, lat=north - 1)
    image = pixels(draw(publish(invented_map(event, grid=grid)), "intensity.png"))
    assert image.shape[1] == 1600
    assert share_of(image, (27, 36, 48)) > 0  # the ink of the epicentre and the heading


def test_notable_towns_are_the_most_shaken_and_those_that_people_know():
    towns = publish(invented_map(origin(lon=7.47, lat=47.72))).towns
    notable = notable_towns(towns, 10)
    assert notable[0] == towns[0]
    assert {"Mulhouse", "Basel"} <= {town.name for town in notable}
    assert len({degree(town.median[INTENSITY.name]) for town in notable}) >= 3


@pytest.mark.slow
def test_listing_pictures_and_serving_the_dashboard_import_nothing_that_draws():
    imports = "import sys, alpshake.pictures.catalogue, alpshake_services.dashboard.routes"
    script = f"{imports}; assert not sys.modules.keys() & ['matplotlib', 'PIL']"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_station_has_the_colour_of_its_record():
    shaking = invented_map(origin(), STATIONS, field=lambda lon, _: np.full_like(lon, 0.01))
    image, frame = (
        pixels(draw(publish(shaking), "intensity.png")),
        Frame.around(COARSE_GRID, origin(), shaken_area(origin(), (), 5), 1520, 1600),
    )
    x, y = frame.pixels(7.9, 46.9)
    expected = bytes.fromhex(
        intensity_colour(FAENZA_MICHELINI.degrees(STATIONS[0].observation.values["pgv"], 0))[1:]
    )
    assert image[round(y + 132 + 2), round(x + 40)] == pytest.approx(list(expected), abs=2)


def test_drawing_on_a_clear_layer_and_laying_that_is_drawing_on_the_picture():
    direct, beneath, clear = Canvas.white(120, 60), Canvas.white(120, 60), Canvas.clear(120, 60)
    for layer in (direct, beneath):
        layer.box(0, 0, 120, 60, "#d45274")
    for layer in (direct, clear):
        layer.areas([[(5, 5), (100, 12), (60, 55)]], "#a9c2d8dc")
        layer.lines([[(-20, 50), (140, 3)], [(500, 500), (600, 600)]], "#ffffff73", 3.6)
        layer.text(60, 30, "Genève", 19, halo=True, align="centre")
        symbols.mark(layer, symbols.REJECTED, [(10, 40), (119, 59)])
    beneath.lay(clear.image)
    drawn = np.asarray(direct.image).astype(int)
    assert len(np.unique(drawn.reshape(-1, 3), axis=0)) > 100
    assert np.abs(drawn - np.asarray(beneath.image)).max() <= 3
