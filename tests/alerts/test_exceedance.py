import math
from statistics import NormalDist

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from alpshake.alerts import exceedance
from alpshake.maps.grid import Grid
from tests.alerts.known_maps import BRIDGE, DAM, SIGMA, known_map, subscription


def assess(asked, published):
    return exceedance.assess(asked, published).outcome


def box(west, south, east, north):
    ring = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return {"type": "Polygon", "coordinates": [ring]}


@pytest.fixture(scope="module")
def strong():
    return known_map(10)


@given(st.floats(7, 8), st.floats(0.1, 30), st.floats(0.01, 0.99))
def test_a_site_passes_when_its_lognormal_tail_is_heavier_than_asked(strong, lon, limit, chance):
    expected = 1 - NormalDist(math.log(10) - 4 * (lon - 7), SIGMA).cdf(math.log(limit))
    asked = subscription(sites=[DAM | {"lon": lon}], threshold=limit, probability=chance)
    places = assess(asked, strong).places
    if expected > chance + 1e-5:
        assert places[0].probability == pytest.approx(expected, abs=1e-4)
    elif expected < chance - 1e-5:
        assert places == ()


def test_a_median_under_the_threshold_can_pass_a_low_probability():
    (place,) = assess(subscription(), known_map(1.5)).places
    assert (place.median, place.probability) == pytest.approx((1.5, 0.2825), abs=1e-4)
    assert not assess(subscription(probability=0.5), known_map(1.5)).places


def test_sites_come_likeliest_first_and_may_have_their_own_threshold(strong):
    sites = [BRIDGE, DAM | {"name": "Stout dam", "threshold": 50}, DAM]
    assert [p.name for p in assess(subscription(sites=sites), strong).places] == ["Dam", "Bridge"]


def test_a_site_off_the_map_is_counted_and_never_passes(strong):
    outcome = assess(subscription(sites=[DAM, DAM | {"lon": 6.9}]), strong)
    assert (len(outcome.places), outcome.sites_off_map) == (1, 1)
    assert [(one.name, one.reason) for one in outcome.not_assessed] == [("Dam", "off the map")]


def test_intensity_is_normal_in_its_own_units(strong):
    median, sigma = 5.11 + 2.35 * math.log10(1.15 * 10), SIGMA
    (place,) = assess(subscription(measure="intensity", threshold=7), strong).places
    expected = (median, sigma, 1 - NormalDist(median, sigma).cdf(7))
    assert (place.median, place.sigma, place.probability) == pytest.approx(expected, rel=1e-4)


def test_the_floor_of_the_intensity_scale_does_not_raise_an_alert():
    # The layer holds 1 ± 0.5 here, which would give 16% for intensity 1.5.
    asked = subscription(measure="intensity", threshold=1.5, probability=0.05)
    assert not assess(asked, known_map(1e-5)).places


def test_the_ceiling_of_the_intensity_scale_does_not_lower_the_probability():
    (place,) = assess(subscription(measure="intensity", threshold=10), known_map(1000)).places
    assert (place.median, place.probability) == pytest.approx((10, 1), abs=1e-3)


def test_an_area_reports_the_part_that_passed(strong):
    outcome = assess(subscription(area=box(7.1, 46.2, 7.9, 46.4), probability=0.5), strong)
    east = 7 + math.log(10 / 2) / 4  # where the median is the threshold
    lons, lats = zip(*outcome.outline, strict=True)
    bounds = (min(lons), min(lats), max(lons), max(lats))
    assert bounds == pytest.approx((7.1, 46.2, east, 46.4), abs=0.006)
    assert outcome.places[0].lon == 7.1
    assert outcome.area_km2 == pytest.approx(
        31 * 21 * 1.112**2 * math.cos(math.radians(46.3)), 0.01
    )


def test_an_area_narrower_than_a_cell_is_assessed(strong):
    outcome = assess(subscription(area=box(7.101, 46.201, 7.102, 46.202)), strong)
    assert outcome.places[0].median == pytest.approx(10 * math.exp(-0.4), rel=1e-4)
    assert len(outcome.outline) == 5


def test_holes_and_what_lies_off_the_map_do_not_count(strong):
    rings = [*box(6, 45, 9, 48)["coordinates"], *box(6.5, 45.5, 7.7, 47.5)["coordinates"]]
    assert not assess(subscription(area={"type": "Polygon", "coordinates": rings}), strong).places
    assert not assess(subscription(area=box(10, 46, 11, 47)), strong).places


def test_an_area_beyond_180_degrees_meets_a_map_that_runs_across():
    grid = Grid(west=179.9, north=-17, spacing_deg=0.01, columns=50, rows=50)
    outcome = assess(
        subscription(area=box(-179.95, -17.3, -179.9, -17.2)), known_map(10, grid=grid)
    )
    assert outcome.places[0].lon == pytest.approx(-179.95)


BOW_TIE = {"type": "Polygon", "coordinates": [[(7, 46), (8, 47), (8, 46), (7, 47), (7, 46)]]}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"measure": "psa_12"}, "maps have no psa_12"),
        ({"damping": 0.5}, "damping of 50%: it must be from 2% to 30%"),
        ({"measure": "intensity", "component": "vertical"}, "intensity has no vertical"),
        ({"measure": "intensity", "sites": [DAM | {"component": "V"}]}, "Dam: intensity has no"),
        ({"probability": 20}, "less than 1"),
        ({"probabilty": 0.2}, "Extra inputs"),
        ({"sites": []}, "either sites or an area"),
        ({"sites": [DAM], "area": box(7, 46, 8, 47)}, "either sites or an area"),
        ({"area": BOW_TIE}, "Self-intersection"),
        ({"measure": "intensity", "threshold": 11}, "at most 10"),
        ({"name": " \n"}, "blank"),
    ],
)
def test_a_rule_that_could_not_work_is_refused(changes, cause):
    with pytest.raises(ValidationError, match=cause):
        subscription(**changes)
