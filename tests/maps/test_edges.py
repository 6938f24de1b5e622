"""No line on the map, and no magnitude or depth, is a step in the shaking."""

import numpy as np
import pytest

from alpshake.geodesy import KM_PER_DEGREE
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import PGA, PGV
from alpshake.settings import Settings
from alpshake.source.magnitude import moment_magnitude
from tests.maps.made_up import an_event

# The ground is given, since a place that moves with the epicentre would meet other terrain.
HOME = {"home": "/nonexistent", "sites": {"vs30_weight": 1}}
CROATIA = {"west": 13, "east": 20, "south": 42, "north": 47}
BOX = {"west": 7, "east": 8, "south": 46, "north": 46.5}
LOW, HIGH = ([{"model": f"edwards-fah-2013-alpine-{bar}"}] for bar in (10, 120))
TREES = [
    {"box": BOX, "branches": LOW},
    {"region": "foreland", "max_mw": 4.5, "branches": [{"model": "cauzzi-2015"}]},
    {"region": "elsewhere", "min_mw": 4, "branches": HIGH},
]
SETTINGS = {
    "default": Settings(**HOME),
    "trees": Settings(**HOME, prior={"trees": TREES}),
    "moved": Settings(**HOME, region=CROATIA, magnitude={"ml_to_mw": [0.8, 0.7]}),
}
# From Switzerland across the alpine front, a box, the edges of regions, grids and ground model.
PATHS = [((7.7, 46.2), (7.7, 49.5)), ((7.5, 46.3), (2.5, 45.5)), ((9.5, 46.5), (15, 43))]
KINDS = ["ML", "MLhc", "Mw", "mb", "", "Md"]
LARGEST_STEP = np.log(1.15)


def values(settings, **origin):
    """ln of the median and of the sigma, from the epicentre to 150 km north of it."""
    event, north_km = an_event(**origin), np.array([0, 5, 20, 60, 150])
    places = Places(np.full(5, event.lon), event.lat + north_km / KM_PER_DEGREE, np.full(5, 500))
    estimates = Map.fit(event, [], settings).at(places).estimates.values()
    return np.array([(one.ln_median, np.log(one.ln_sigma)) for one in estimates])


def largest_step(at, start, end, step):
    """Any jump between the ends lies in the half that changes more, or it is masked by a slope."""
    ends = [(start, at(start)), (end, at(end))]
    while ends[1][0] - ends[0][0] > step:
        middle = (ends[0][0] + ends[1][0]) / 2
        ends.insert(1, (middle, at(middle)))
        first, second = (np.abs(ends[1][1] - ends[side][1]).max() for side in (0, 2))
        del ends[2 if first > second else 0]
    (low, at_low), (high, at_high) = ends
    return np.abs(at_high - at_low).max() * step / (high - low)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "seed"), [("default", 0), ("trees", 0), ("default", 1), ("moved", 2)]
)
def test_a_step_of_1_km_changes_no_value_by_over_15_percent(name, seed):
    random, (start, end) = np.random.default_rng([seed, len(name)]), np.array(PATHS[seed])
    length_km = np.hypot(*(end - start) * (np.cos(np.radians(end[1])), 1)) * KM_PER_DEGREE
    for from_km in np.arange(0, length_km, 32):
        origin = {
            "magnitude": random.uniform(1.5, 7),
            "magnitude_type": random.choice(KINDS),
            "depth_km": random.uniform(0, 30),
        }

        def at(km, origin=origin):
            lon, lat = start + (end - start) * km / length_km
            return values(SETTINGS[name], lon=lon, lat=lat, **origin)

        assert largest_step(at, from_km, from_km + 32, 1) < LARGEST_STEP, (from_km, origin)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lon", "lat", "kind"),
    [("default", 11, 44.6, ""), ("trees", 7.3, 47.7, "Mw")],
)
def test_magnitude_and_depth_have_no_steps(name, lon, lat, kind):
    def at(**origin):
        return values(SETTINGS[name], lon=lon, lat=lat, magnitude_type=kind, **origin)

    for magnitude in np.arange(3.3, 5.4, 0.32):
        end = min(magnitude + 0.32, 5.49)
        assert largest_step(lambda m: at(magnitude=m), magnitude, end, 0.01) < LARGEST_STEP
    for depth_km in range(-2, 30, 16):
        assert largest_step(lambda z: at(depth_km=z), depth_km, depth_km + 16, 0.125) < LARGEST_STEP


@pytest.mark.parametrize("kind", ["ML", "Mw"])
def test_the_default_regions_edge_is_no_edge(kind):
    origin = {"lon": 7.7, "depth_km": 5, "magnitude": 3.6, "magnitude_type": kind}
    inside, outside = (values(SETTINGS["default"], lat=lat, **origin) for lat in (48.49, 48.51))
    assert inside == pytest.approx(outside, abs=0.1)


def test_a_moved_region_leaves_all_that_is_swiss_behind():
    settings = Settings(**HOME, region=CROATIA)
    zagreb = {"lon": 16.0, "lat": 45.9, "magnitude": 4.2, "magnitude_type": "ML"}
    shaking = Map.fit(an_event(**zagreb), [], settings)
    assert shaking.method.mw == 4.2
    assert shaking.model.prior.models.names == {"lanzano-2019", "cauzzi-2011-vs30"}
    assert values(settings, **zagreb) == pytest.approx(values(Settings(**HOME), **zagreb), abs=1e-4)
    grid = shaking.grid
    assert (grid.west, grid.south, grid.east, grid.north) == pytest.approx((13, 42, 20, 47))
    assert values(settings) == pytest.approx(values(Settings(**HOME)), abs=1e-4)


def test_the_swiss_models_and_the_conversion_are_settings():
    event = an_event(lon=16.0, lat=45.9, magnitude=5.0)
    settings = Settings(**HOME, prior={"swiss_models": CROATIA}, magnitude={"swiss_ml": CROATIA})
    method = Map.fit(event, [], settings).method
    assert method.mw == 4.7 and all("edwards-fah" in one.model for one in method.prior["pga"])
    own = moment_magnitude(event, SETTINGS["moved"])
    assert (own.mw, own.sigma, own.conversion) == (4.3, 0.2, "from ML 5 (ml_to_mw)")
    with pytest.raises(ValueError, match="must give an Mw that rises with ML"):
        Settings(magnitude={"ml_to_mw": [0.0376, 0.646, 0.53]})


def test_trees_that_meet_leave_nothing_to_the_default_ones():
    trees = [{"region": "swiss", "branches": LOW}, {"region": "elsewhere", "branches": HIGH}]
    for lat, low in ((48.49, 1), (48.725, 0.5), (49, 0)):
        shaking = Map.fit(an_event(lat=lat), [], Settings(**HOME, prior={"trees": trees}))
        models = shaking.model.prior.models
        assert models.weight_of([LOW[0]["model"]], PGA) == pytest.approx(low, abs=0.01)
        assert models.weight_of([LOW[0]["model"], HIGH[0]["model"]], PGV) == 1
