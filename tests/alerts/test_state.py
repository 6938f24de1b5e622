"""A level falls only on evidence, and a facility stays itself when its row is corrected."""

import math

import numpy as np
import pytest

from alpshake.alerts.identity import carried_ids
from alpshake.alerts.wording import description, headline
from alpshake.impact.facility import Facility
from alpshake.products.published import AtPlaces
from tests.alerts.known_maps import BRIDGE, DAM, GRID, Owner, known_map, subscription

LEVELS = [
    {"name": name, "threshold": 2 * 4**n} for n, name in enumerate(["look", "inspect", "act"])
]
SQUARE = {"type": "Polygon", "coordinates": [[(7, 46.4), (7.2, 46.4), (7.2, 46.6), (7, 46.6)]]}
SIX = range(6)
places = pytest.mark.parametrize("where", [{}, {"area": SQUARE}], ids=["site", "area"])


def under_alert(where=None, **standing):
    owner = Owner(subscription(levels=LEVELS, probability=0.5, **where or {}))
    assert owner.shown(50, stations=SIX, **standing).outcome.places[0].level == "act"
    return owner


def replace_sites(owner, sites):
    ids = carried_ids([Facility(**site) for site in sites], [owner.asked.sites_by_id])
    owner.asked = subscription(**dict(owner.asked) | {"sites": sites, "site_ids": ids})


@places
@pytest.mark.parametrize("peak", [0.1, 10])
@pytest.mark.parametrize(
    ("weaker", "reason"),
    [
        ({"stations": ()}, "less evidence"),
        ({"stations": range(5)}, "less evidence"),
        ({"stations": range(1, 20)}, "less evidence"),  # many more, but not the nearest
        ({"stations": SIX, "version": 1}, "less evidence"),  # the same map, read otherwise
        ({"stations": range(20), "provisional": 1}, "provisional"),
    ],
)
def test_a_level_falls_only_on_as_much_evidence(where, peak, weaker, reason):
    owner = under_alert(where)
    assert owner.shown(peak, **weaker) is None
    assert list(owner.state.held.values()) == [reason]
    lowered = owner.shown(peak, stations=SIX)
    assert [place.level for place in lowered.outcome.places] == ["inspect"] * (peak == 10)
    assert not owner.state.held


def test_the_evidence_is_the_best_that_supported_the_level_even_without_a_message():
    owner = Owner()
    owner.shown(10)
    assert owner.shown(11, stations=SIX) is None
    assert owner.shown(30).changes  # a rise needs no evidence, and takes none away
    assert owner.shown(0.1, stations=range(5)) is None
    assert not owner.shown(0.1, stations=SIX).passed


def test_a_final_map_that_does_not_bear_a_level_out_says_so_until_one_does():
    owner = under_alert()
    final = owner.shown(0.1, final=True)
    assert headline(final).startswith("Still under alert: ACT: ")
    assert "Kept at the earlier level (the latest map rests on less evidence): Dam." in description(
        final
    )
    assert (final.outcome.places[0].median, final.outcome.places[0].map_version) == (50, 1)
    assert owner.shown(0.1, final=True) is None
    assert headline(owner.shown(45, stations=SIX, final=True)).startswith("Confirmed: ACT: ")


@places
def test_a_map_that_does_not_reach_a_place_never_clears_it(where):
    owner = under_alert(where)
    elsewhere = GRID.model_copy(update={"west": 7.1})
    assert (
        owner.shown(known_map(0.1, grid=elsewhere, version=2, stations=SIX), stations=SIX) is None
    )
    assert list(owner.state.held.values()) == ["not assessed"]


def test_an_estimate_without_the_sites_own_ground_never_clears_it():
    exact = known_map(50, stations=SIX)
    exact.estimate = lambda at, measures: AtPlaces(
        exact.sample(at.lon, at.lat, measures), np.zeros(1, bool)
    )
    for own, reason in (({"vs30": 300}, "not assessed"), ({"station": "XX.S0"}, "less evidence")):
        owner = Owner(subscription(sites=[DAM | own]))
        owner.shown(exact, stations=SIX)
        assert owner.shown(0.1, stations=SIX) is None
        assert owner.state.held == {"0": reason}


def test_an_all_clear_names_what_was_not_assessed():
    owner = Owner(subscription(sites=[DAM, BRIDGE | {"period_s": 12}], also=["below"]))
    below = owner.shown(1, stations=SIX, final=True)
    assert [place.name for place in owner.shown(100, stations=SIX).outcome.places] == ["Dam"]
    for message in (below, owner.shown(1, stations=SIX)):
        assert ", but 1 site was not assessed (" in headline(message)
        assert "Not assessed (maps do not carry this period): Bridge." in description(message)
        assert "Bridge" not in description(message, public=True)
    tall = Owner(subscription(sites=[DAM | {"period_s": 12}], also=["below"]))
    assert tall.shown(1, stations=SIX, final=True) is None


@pytest.mark.parametrize(
    "correction",
    [
        {"lat": 46.5001},
        {"lat": 46.9},
        {"name": "Barrage"},
        {"name": "Barrage", "lat": 46.5001},
        {"levels": [{"name": "close", "threshold": 1}, {"name": "act", "threshold": 40}]},
    ],
)
def test_a_corrected_row_is_the_same_facility(correction):
    owner = under_alert()
    replace_sites(owner, [BRIDGE | {"threshold": 1000}, DAM | correction])
    assert owner.shown(50, stations=SIX) is None
    assert owner.shown(0.1, stations=SIX).no_longer == ("Dam",)


@pytest.mark.parametrize(
    ("sites", "reason"), [([BRIDGE], "off the list"), ([DAM | {"period_s": 12}], "not assessed")]
)
def test_a_changed_list_is_no_all_clear(sites, reason):
    owner = under_alert()
    replace_sites(owner, sites)
    assert owner.shown(0.1, stations=SIX) is None
    assert owner.state.held == {"0": reason}


def test_two_rows_with_one_name_and_position_are_two_facilities():
    rows = [DAM | {"levels": LEVELS}, DAM | {"threshold": 3}, DAM | {"threshold": 3}]
    owner = Owner(subscription(sites=rows))
    assert len(owner.shown(50).outcome.places) == 3
    assert owner.shown(50) is None
    replace_sites(owner, rows[::-1])
    assert owner.shown(50) is None


def test_a_long_list_that_is_surveyed_anew_and_shuffled_keeps_every_id():
    rng = np.random.default_rng(0)
    piers = [
        Facility(name="Pier", lon=7 + n % 40 / 1000, lat=46 + n // 40 / 1000) for n in range(2000)
    ]
    order = rng.permutation(len(piers)).tolist()
    moved = [piers[n].model_copy(update={"lat": piers[n].lat + 1e-4 * math.sin(n)}) for n in order]
    assert carried_ids(moved, [{str(n): one for n, one in enumerate(piers)}]) == tuple(
        map(str, order)
    )


def test_a_neighbour_does_not_inherit_the_id_of_one_that_is_taken_off():
    dam, house = Facility(**DAM), Facility(**DAM | {"name": "Gatehouse", "lat": 46.5001})
    assert carried_ids([house], [{"dam": dam, "house": house}]) == ("house",)
    assert carried_ids([dam, house], [{"house": house}, {"dam": dam}]) == ("dam", "house")


def test_stations_that_a_smaller_magnitude_puts_out_of_reach_do_not_hold_a_level():
    owner = Owner()
    assert owner.shown(50, stations=SIX).passed
    assert owner.shown(known_map(0.1, version=2, stations=range(4), too_far=1)) is None
    assert not owner.shown(known_map(0.1, version=3, stations=range(4), too_far=2)).passed
