import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from alpshake.old_sentences import rejection_of
from alpshake.store.views import StationOutcome
from alpshake_services.api.monitoring.residual_jumps import find_jump
from alpshake_services.api.monitoring.station_health import station_history

GAIN_4 = math.log(4)


def outcome(n, residual=None, term=None, reason="", delay_s=None):
    return StationOutcome(
        station="CH.ABC",
        event_id=f"e{n}",
        event_time=datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=n),
        kind="real",
        lon=7,
        lat=46,
        basis="records",
        used=not reason,
        reason=rejection_of(reason),
        delay_s=delay_s,
        residuals={} if residual is None else {"pga": residual, "pgv": residual},
        station_term={} if term is None else {"pga": term, "pgv": term},
    )


def history(residuals):
    return [outcome(n, float(residual)) for n, residual in enumerate(residuals)]


def test_deliveries_delays_and_rejections_are_counted():
    health = station_history(
        [
            outcome(0, 0.1, term=0.3, delay_s=2),
            outcome(1, reason="no data: nothing at the centre"),
            outcome(2, reason="timeout: silent"),
            outcome(3, reason="clipped: HHE", delay_s=4),
            outcome(4, 0.3, term=0.4, delay_s=60),
            outcome(5, reason="excluded: by CH.*"),
        ],
        excluded=True,
    )
    assert (health.events, health.delivered, health.delivery_rate, health.used) == (5, 3, 0.6, 2)
    assert health.rejections == {"no data": 1, "timeout": 1, "clipped": 1, "excluded": 1}
    assert (health.median_delay_s, health.site_term, health.jump) == (4, 0.4, None)
    assert health.median_residual == pytest.approx(0.2)


@pytest.mark.parametrize("shift", [GAIN_4, -GAIN_4])
def test_a_wrong_gain_is_found_with_its_size_and_start(shift):
    usual = [0.9, 1.2, 0.8, 1.0, 1.1, 1.0]  # a site that amplifies
    jump = find_jump(history([*usual, 1.1 + shift, 0.9 + shift, 1.0 + shift]))
    assert (jump.factor, jump.since.event_id) == (pytest.approx(math.exp(shift)), "e6")


def test_a_learned_term_stands_for_the_past_and_cannot_learn_a_wrong_gain_away():
    assert find_jump([outcome(0, GAIN_4, term=0.5)]).factor == pytest.approx(4)
    learning = [outcome(n, GAIN_4 - 0.3 * n, term=0.5 + 0.3 * n) for n in range(5)]
    assert find_jump(learning).factor == pytest.approx(4)


@pytest.mark.parametrize(
    "residuals",
    [[], [2], [2, 2, 2, 2, 2], [0, 2], [0, 0, 0, 0, 2, 2, 2, 0], [0, 0, 0, 0, 0.7, 0.7, 0.7]],
    ids=["no events", "one", "a basin", "too short a past", "repaired", "a factor of 2"],
)
def test_what_is_no_jump(residuals):
    assert find_jump(history(residuals)) is None


def test_stations_beyond_the_maps_reach_do_not_count():
    assert find_jump([outcome(0, -2, term=0.1, reason="too far: 250 km")]) is None


def test_ordinary_scatter_seldom_raises_the_flag():
    rng = np.random.default_rng(0)
    flags = [find_jump(history(rng.normal(0.5, 0.35, 12))) for _ in range(500)]
    assert sum(map(bool, flags)) <= 5
