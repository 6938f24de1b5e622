"""Two simulated earthquakes in one record."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest

from alpshake.records.traces.neighbours import Quake
from alpshake.rejections import RejectionKind
from alpshake.simulation.recording import ground_motion
from alpshake.simulation.stochastic import Wave
from tests.records.stations import EVENT, accelerometer, observe

TIMES_S = np.arange(40_000) / 100 - 70
LARGE, SMALL = 5.8, 4.5


def quake(mw, delay_s, distance_km):
    """South of the made station."""
    changes = {"time": EVENT.time + timedelta(seconds=delay_s), "lat": 46.7 - distance_km / 111.2}
    return Quake(EVENT.model_copy(update={"magnitude": mw, **changes}), mw)


@cache
def motion(mw, delay_s, distance_km):
    wave = Wave(mw, float(np.hypot(distance_km, EVENT.depth_km)), 600, 60)
    rng = np.random.default_rng(round(10 * mw))
    return np.fft.irfft(ground_motion(wave, 1.0, TIMES_S - delay_s, rng)) / 100


def seen(own, *others):
    """Each is (Mw, delay, distance)."""
    recorded = accelerometer(sum(motion(*one) for one in (own, *others)), gain=4e6)
    return observe(recorded, event=quake(*own).event, neighbours=[quake(*one) for one in others])


@pytest.mark.parametrize("distance_km", [15, 60, 150])
@pytest.mark.parametrize("apart_s", [15, 40, 90])
@pytest.mark.parametrize("sizes", [(LARGE, SMALL), (SMALL, LARGE), (5.0, 5.2)])
def test_each_gets_its_own_peaks_or_the_reason_why_not(sizes, apart_s, distance_km):
    pair = (sizes[0], 0, distance_km), (sizes[1], apart_s, distance_km)
    for own, other in (pair, pair[::-1]):
        station, alone = seen(own, other), seen(own)
        assert station.reason.kind in (None, RejectionKind.SECOND_EARTHQUAKE)
        assert station.values or own[0] != LARGE
        if station.values and station.horizontals == 1:
            (kept,) = (c.channel for c in station.channels if c.horizontal and not c.reason)
            alone = next(c for c in alone.channels if c.channel == kept)
        for name in station.values.keys() & alone.values.keys() - {"pgd"}:
            assert station.values[name] == pytest.approx(alone.values[name], rel=0.2), name


def test_a_foreshock_keeps_what_had_settled_before_the_main_shock():
    station = seen((SMALL, 0, 15), (LARGE, 15, 15))
    assert {"pga", "pgv"} <= station.values.keys()
    assert "psa_5" not in station.values
    assert "ended before the M 5.8 of 12:00:15 UTC" in " ".join(station.notes)


def test_an_aftershock_is_not_given_the_main_shocks_late_waves():
    station = seen((SMALL, 15, 150), (LARGE, 0, 150))
    assert "the M 5.8 of 12:00:00 UTC" in station.reason


def test_an_aftershock_is_measured_once_the_coda_has_fallen():
    assert "pgv" in seen((SMALL, 90, 15), (LARGE, 0, 15)).values


def test_a_second_report_of_the_same_earthquake_disturbs_nothing():
    own = quake(5.0, 0, 15)
    twin = replace(own, event=quake(5.1, 1, 20).event)
    recorded = accelerometer(motion(5.0, 0, 15))
    assert observe(recorded, event=own.event, neighbours=[twin]) == observe(
        recorded, event=own.event
    )
