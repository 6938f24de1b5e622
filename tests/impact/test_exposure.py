"""People are neither lost nor counted twice, whatever form their regions come in."""

import csv
import io
import json
from collections import Counter

import numpy as np
import pytest
import shapely

from alpshake.errors import InputError
from alpshake.impact.exposure import exposure_of
from alpshake.impact.regions.areas import area_named
from alpshake.impact.regions.installed import Installed
from alpshake.impact.regions.joining import population_of
from alpshake.impact.regions.outline_files import RegionOutlines, read_outlines
from alpshake.impact.regions.population import Region, population_around
from alpshake.impact.regions.raster_files import read_raster
from alpshake.maps.map import Map
from alpshake.products.people_tables import exposure_csv
from alpshake.products.town_table import town_files
from alpshake.settings import Settings
from tests.maps.made_up import an_event

SETTINGS = Settings(maps={"grid": {"spacing_arcsec": 180}})
CENSUS = 8_815_385


@pytest.fixture(scope="module")
def count():
    """Of an earthquake at Basel, with France and Germany as near as Switzerland."""
    shaking = Map.fit(
        an_event(lon=7.6, lat=47.55, magnitude=5.8, magnitude_type="Mw"), (), SETTINGS
    )
    on_grid = shaking.on_grid()

    def counted(installed=None):
        return exposure_of(
            shaking, on_grid, population_around(shaking.grid, (7.6, 47.55), installed)
        )

    counted.towns = json.loads(town_files(shaking, on_grid, "real")["towns.json"])
    return counted


@pytest.fixture(scope="module")
def files(data):
    def outlines(name):
        return read_outlines(data / f"municipalities/{name}.geojson", print, None, None)

    known = outlines("municipalities")
    raster = data / "population/che_pd_2020_1km.tif"
    return {
        None: None,
        "municipalities": known,
        "names": RegionOutlines([Region(name=one.name) for one in known.regions], known.shapes),
        "cantons": outlines("cantons_swisstopo"),
        "raster": read_raster(raster, SETTINGS.region, None, None, print),
    }


def abroad(found):
    return {one.name: one.residents for one in found.regions if one.kind == "country"}


@pytest.mark.parametrize("raster", [None, "raster"])
@pytest.mark.parametrize("outlines", [None, "municipalities", "names", "cantons"])
def test_municipalities_add_up_to_cantons_and_those_to_the_census(
    count, files, data, outlines, raster
):
    found = count(population_of(files[outlines], files[raster]) if outlines or raster else None)
    with (data / "municipalities/population.csv").open() as file:
        official = list(csv.DictReader(file))
    by_canton = Counter()
    for row in official:
        by_canton[row["canton"]] += int(row["population"])
    assert {one.canton: one.residents for one in found.cantons} == by_canton
    assert found.switzerland.residents == CENSUS and found.share_counted == 1
    if outlines != "cantons":
        own = {one.name: one.residents for one in found.regions if one.canton}
        assert own == {row["name"]: int(row["population"]) for row in official}
    assert abroad(found) == abroad(count()) and abroad(found)["France"] > 2e6

    rows = list(csv.DictReader(io.StringIO(exposure_csv(found, "real").decode())))
    columns = ["residents", "off_map", *(f"intensity_{n}" for n in range(1, 11))]

    def summed(*kinds, canton=None):
        own = (r for r in rows if r["kind"] in kinds and canton in (None, r["canton"]))
        return np.sum([[int(row[column]) for column in columns] for row in own], axis=0).tolist()

    for code in by_canton:
        assert summed("municipality", "region", canton=code) == summed("canton", canton=code)
    assert summed("canton") == summed("subtotal")
    assert summed("canton", "country") == summed("total")
    assert summed("total") == [found.total.residents, found.total.off_map, *found.total.people]
    assert all(sum(one.people) + one.off_map == one.residents for one in found.regions)


def test_the_worst_hit_municipalities_are_the_same_among_the_towns(count):
    towns = [town for town in count.towns if town["bfs"]][:10]
    regions = [one for one in count().regions if one.bfs][:10]
    assert [town["name"] for town in towns] == [one.name for one in regions]
    for town, one in zip(towns, regions, strict=True):
        assert town["population"] == one.residents
        assert town["median"]["intensity"] == pytest.approx(one.max_intensity, abs=1e-3)


def test_ranges_are_quantiles_of_errors_that_neighbours_share(count):
    found = count()
    # Were places independent, the errors of thousands of towns would cancel to a few per cent.
    assert found.total.high[5] > 2 * found.total.low[5]
    # A town is in a degree or not: all of it is, in over 5% of the maps, or else none.
    basel = next(one for one in found.regions if one.name == "Basel")
    assert basel.high == [basel.residents * (n > 0.05 * basel.residents) for n in basel.people]


def test_people_near_the_epicentre_but_beyond_the_grid_are_told_apart():
    grid = Map.fit(an_event(), (), SETTINGS).grid
    grid = grid.model_copy(update={"north": 47.8, "rows": 40})
    people = population_around(grid, (7.47, 47.72), None)
    is_freiburg = (abs(people.lon - 7.85) < 0.01) & (abs(people.lat - 48.0) < 0.01)
    assert people.people[is_freiburg].sum() > 200_000 and not grid.holds(7.85, 48.0)
    far = population_around(grid.model_copy(update={"west": -122.0}), (-120, 47), None)
    assert far.people.sum() and (far.canton < 0).all()


def test_a_quarter_leaves_the_rest_of_its_town_and_a_zone_takes_the_people_in_it(count):
    regions = [Region(name="Altstadt", census=6000), Region(name="Zone")]
    shapes = [shapely.box(8.53, 47.36, 8.56, 47.38), shapely.box(7.5, 47.5, 7.7, 47.62)]
    found = count(population_of(RegionOutlines(regions, shapes), None))
    by_name = {one.name: one for one in found.regions}
    assert by_name["Altstadt"].residents + by_name["Zürich"].residents == by_name["Zürich"].census
    assert "Basel" not in by_name and by_name["Zone"].residents > 300_000
    assert found.switzerland.residents == CENSUS
    assert found.total.residents == count().total.residents


def test_a_raster_abroad_takes_the_place_of_the_towns_that_it_covers(count):
    lon, lat = np.meshgrid(np.arange(7.2, 7.45, 0.01), np.arange(47.68, 47.8, 0.01))
    around_mulhouse = np.array([lon.ravel(), lat.ravel(), np.full(lon.size, 1000.0)])
    found = count(population_of(None, around_mulhouse))
    assert found.switzerland.residents == CENSUS
    assert 0 < abroad(found)["France"] - abroad(count())["France"] < 1000 * lon.size - 111_000


def test_the_regions_that_the_second_release_installed_open_whole(count):
    outline, cells = shapely.box(7.4, 46.2, 7.7, 46.4), np.array([[7.5], [46.3], [70.0]])
    region = {"name": "Mitte", "kind": "region", "canton": "VS", "census": 50_000}
    about = {"format_version": 1, "basis": "outlines", "regions": [region], "outlined": [region]}
    np.savez_compressed(
        stored := io.BytesIO(),
        about=np.array(json.dumps(about).encode()),
        points=np.array([[7.5], [46.3], [50_000.0]]),
        region=np.array([0]),
        raster=cells,
        shapes=np.frombuffer(outline.wkb, np.uint8),
        shape_ends=np.array([0, len(outline.wkb)]),
    )
    installed = Installed(stored.getvalue())
    assert installed.outlines().shapes == [outline] and (installed.raster() == cells).all()
    found = {one.name: one.residents for one in count(installed.population()).regions}
    assert found["Mitte"] == 50_000 and "Sierre" not in found and "Sion" in found


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("Siders", (7.535, 46.292), (7.36, 46.23)),
        ("BFS 6248", (7.535, 46.292), (7.36, 46.23)),
        ("Bern BE", (7.447, 46.948), (7.63, 46.76)),
        ("Berne", (7.63, 46.76), (7.36, 46.23)),
        ("FR", (7.16, 46.8), (6.02, 47.24)),
    ],
)
def test_a_subscription_may_name_a_municipality_with_no_set_up(files, name, inside, outside):
    for outlines in (None, files["municipalities"]):
        area, is_rough = area_named(name, outlines)
        assert is_rough == (outlines is None)
        assert shapely.contains_xy(area, *inside) and not shapely.contains_xy(area, *outside)


def test_an_area_with_namesakes_is_refused():
    with pytest.raises(InputError, match="Buchs SG"):
        area_named("Buchs", None)
