import pytest

from alpshake.maps.map import Map
from alpshake.measures import PGA, drs
from alpshake.notices import Notice, NoticeKind
from alpshake.products.caveats import caveats_for
from alpshake.products.summary import summarise
from tests.maps.made_up import SETTINGS, an_event, changed

DAM, FAR_AWAY = (7.4319, 46.3467), (10.4, 47.5)


@pytest.fixture(scope="module")
def info():
    event = an_event(lon=7.45, lat=46.32, magnitude=4.4, magnitude_type="Mw")
    return summarise(Map.fit(event, [], SETTINGS), {}, 1, 0)


def kinds(info, measure, *places):
    return [notice.kind for notice in caveats_for(info, [measure], places)]


def test_the_range_of_a_model_concerns_only_places_outside_it(info):
    assert NoticeKind.MODEL_TOO_FAR in {notice.kind for notice in info.method.warnings}
    assert [notice.kind for notice in info.notices] == [NoticeKind.NO_RECORDS]
    assert kinds(info, PGA, DAM) == [NoticeKind.NO_RECORDS]
    assert kinds(info, PGA, DAM, FAR_AWAY) == [NoticeKind.NO_RECORDS, NoticeKind.PLACES_FAR]


def test_a_filter_concerns_only_the_periods_that_it_lowers(info):
    filtered = changed(info, notices=(Notice(NoticeKind.SHORT_HIGHPASS, period_s=2),))
    assert kinds(filtered, PGA, DAM) == []
    assert kinds(filtered, drs(3), DAM) == [NoticeKind.SHORT_HIGHPASS]


def notices_of(**origin):
    info = summarise(Map.fit(an_event(**origin), [], SETTINGS), {}, 1, 0)
    return [notice.kind for notice in info.notices[1:]]


def test_what_names_a_model_comes_last():
    expected = [NoticeKind.UNIFORM_GROUND, *[NoticeKind.MODEL_OUTSIDE_MAGNITUDES] * 2]
    assert notices_of(lon=23, lat=38, magnitude=2.5) == expected


def test_a_map_says_where_its_ground_model_misses_the_epicentral_area():
    assert NoticeKind.UNIFORM_GROUND_NEAR_SOURCE in notices_of(lon=13.1, lat=42.8, magnitude=6.5)
    assert notices_of(lon=9.0, lat=48.27, magnitude=5.3) == []
