"""A place that is already under alert hears when its shaking changes much."""

import json
import math
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.alerts.delivery.webhook import webhook_body
from alpshake.alerts.wording import description, headline
from tests.alerts.known_maps import BRIDGE, DAM, NOW, Owner, earthquake, subscription

WEST = {"type": "Polygon", "coordinates": [[(7, 46), (8, 46), (8, 46.3), (7, 46.3)]]}
NORTH = {"type": "Polygon", "coordinates": [[(7, 46.6), (8, 46.6), (8, 47), (7, 47)]]}


def told(peaks, asked):
    """The peaks of the maps that give a message."""
    owner = Owner(asked)
    return [peak for peak in peaks if owner.shown(peak)]


@pytest.mark.parametrize("where", [{}, {"area": WEST}], ids=["site", "area"])
def test_small_steps_add_up_in_both_directions(where):
    peaks = (10, 14, 19.9, 20, 39, 10.1, 10, 7, 4.9)
    assert told(peaks, subscription(**where)) == [10, 20, 10, 4.9]


@pytest.mark.parametrize("where", [{}, {"area": WEST}], ids=["site", "area"])
def test_intensity_must_change_by_a_degree(where):
    pgv = {degree: 10 ** ((degree - 5.11) / 2.35) / 1.15 for degree in (6, 6.9, 7, 6.1, 5.9)}
    asked = subscription(measure="intensity", threshold=4, **where)
    assert told(pgv.values(), asked) == [pgv[6], pgv[7], pgv[5.9]]


@given(st.lists(st.floats(3, 300), min_size=2, max_size=5))
@pytest.mark.slow
def test_what_a_subscriber_last_heard_is_never_off_by_a_factor_of_two(peaks):
    assert abs(math.log2(told(peaks, subscription())[-1] / peaks[-1])) < 1


def test_an_update_says_what_changed():
    owner = Owner(subscription(sites=[DAM, BRIDGE]))
    owner.shown(3, earthquake(magnitude=4.4))
    revised = earthquake(magnitude=6.4, lat=46.59, depth_km=3)
    update = owner.shown(24, revised)
    assert headline(update) == (
        "Update, raised at 1 site: drs_3 over 2 cm at Dam, probability over 99%, and at 1 more "
        "site (Mw 6.4, Sierre, 2026-01-25 17:32 UTC (18:32 CET))"
    )
    assert description(update).splitlines()[2:5] == [
        "Revised since the last message: magnitude from Mw 4.4 to Mw 6.4; "
        "epicentre moved by 10 km; depth from 8 to 3 km.",
        "Newly under alert: Bridge.",
        "Median at Dam up from 3 to 24 cm since the last message.",
    ]
    payload = json.loads(webhook_body(update))
    assert (payload["type"], payload["data"]["passed"]) == ("shaking.update", True)
    change = DAM | {"id": "0", "before": 3, "after": 24, "measure": "drs_3"}
    assert payload["data"]["changes"] == [change | {"damping": 0.05, "component": "horizontal"}]
    lower = owner.shown(11, revised)
    assert "drs_3 at Dam down from 24 to 11 cm, and changed at 1 more site (" in headline(lower)
    assert headline(owner.shown(6, revised)).startswith("Update, lowered at 1 site: ")


def test_an_area_that_shakes_harder_is_not_called_clear():
    owner = Owner(subscription(area=WEST))
    owner.shown(3)
    update = owner.shown(30)
    assert (update.no_longer, update.newly) == ((), ())
    assert "Greatest median in Dams up from 3 to 30 cm" in description(update)
    assert owner.shown(0.1).no_longer == ("Dams",)


def test_the_same_shaking_elsewhere_in_an_area_is_news():
    owner = Owner(subscription(area=WEST))
    owner.shown(3)
    owner.asked = subscription(area=NORTH)
    update = owner.shown(3)
    assert (update.area_moved, update.changes) == (True, ())


def test_two_measures_are_not_compared():
    owner = Owner()
    owner.shown(3)
    owner.asked = subscription(measure="pgv")
    update = owner.shown(30)
    assert update.changes == ()
    assert "changed from drs_3 to pgv" in description(update)


def test_a_corrected_date_is_news_and_a_corrected_second_is_not():
    owner = Owner()
    owner.shown(3)
    assert owner.shown(3, earthquake(time=NOW - timedelta(seconds=2))) is None
    update = owner.shown(3, earthquake(time=NOW.replace(year=2012)))
    assert "origin time from 2026-01-25 17:32 to 2012-01-25 17:32 UTC" in description(update)
