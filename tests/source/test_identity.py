from datetime import timedelta

import pytest

from alpshake.source.identity import is_same_event
from tests.api.running import origin


@pytest.mark.parametrize(
    ("later_s", "changes", "options", "expected"),
    [
        (30, {"lat": 47.1}, {}, True),  # 89 km
        (31, {}, {}, False),
        (0, {"lat": 47.3}, {}, False),  # 111 km
        (0, {"lat": 47.3}, {"within_km": 150}, True),
        (3, {"magnitude": 6}, {}, True),
        (3, {"magnitude": 6}, {"split_shocks": True}, False),
        (1, {"magnitude": 6}, {"split_shocks": True}, True),
        (9000, {}, {"or_replayed": True}, True),
        (9000, {"depth_km": 9}, {"or_replayed": True}, False),
    ],
)
def test_two_origins_are_one_earthquake_if_they_are_close(later_s, changes, options, expected):
    one = origin()
    other = origin("other", time=one.time + timedelta(seconds=later_s), **changes)
    assert is_same_event(one, other, **options) is is_same_event(other, one, **options) is expected
