"""Soft ground amplifies strong motion less than weak."""

from dataclasses import replace

import numpy as np
import pytest

from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES, GRAVITY_CM_S2, PGA, psa
from alpshake.models.site_terms import vs30_slope
from alpshake.models.yielding import Yielding
from tests.maps.made_up import (
    NO_HISTORY,
    SETTINGS,
    UNIFORM,
    an_event,
    history,
    ln_medians,
    scattered,
)

SION = {"lon": 7.4, "lat": 46.26, "magnitude_type": "Mw"}


def test_the_factor_is_that_of_the_published_equation():
    """Boore et al. (2014) give PGA f4 = −0.15 and f5 = −0.00701."""
    ln_rock = np.log([0.3 * GRAVITY_CM_S2]) - vs30_slope(PGA) * np.log(760 / 1105)
    soft = Yielding.of(np.log([200 / 1105]), ln_rock, np.zeros(1), np.ones(1))
    f2 = -0.15 * (np.exp(-0.00701 * (200 - 360)) - np.exp(-0.00701 * (580 - 360)))
    assert soft.ln_factor(PGA) == pytest.approx(f2 * np.log(0.4 / 0.1), rel=1e-3)


def test_the_floor_of_the_rhone_valley_stays_near_the_nonlinear_models():
    """Four of them give it 250 to 410 cm/s², and 500 to 1,075 at 0.3 s; a linear one gave 900."""
    event = an_event(**SION, magnitude=6.2, strike_deg=60, dip_deg=60, kind="scenario")
    place = Places(np.array([7.29]), np.array([46.215]), vs30=np.array([150.0]))
    estimates = Map.fit(event, [], SETTINGS).at(place).estimates
    assert 250 < np.exp(estimates[PGA].ln_median[0]) < 410
    assert 500 < np.exp(estimates[psa(0.3)].ln_median[0]) < 1075


@pytest.mark.parametrize(("mw", "is_linear"), [(4.9, True), (5.2, False), (6.5, False)])
def test_only_large_earthquakes_yield_and_only_on_soft_ground(mw, is_linear):
    prior = Map.fit(an_event(**SION, magnitude=mw), [], UNIFORM).model.prior
    places = Places(np.full(2, 7.41), np.full(2, 46.26), vs30=np.array([180.0, 900.0]))
    found, linear = (
        p.at(places).values[PGA].ln_median for p in (prior, replace(prior, yielding=0))
    )
    assert found[1] == pytest.approx(linear[1])
    assert found[0] == linear[0] if is_linear else found[0] < linear[0] - 0.05


def test_a_station_term_from_weak_motion_shrinks_in_strong_motion():
    places = scattered(30, degrees=0.15)
    earlier = history(places, np.where(np.arange(30) == 0, 1.2, 0.0), range(1, 7))

    def gain(mw):
        event = an_event(lon=8.0, lat=46.7, magnitude=mw, magnitude_type="Mw")
        maps = (
            Map.fit(event, [], UNIFORM, calibration=NO_HISTORY, contributions=own)
            for own in (earlier, ())
        )
        return np.subtract(*(ln_medians(one, places)[BASE_MEASURES.index(PGA), 0] for one in maps))

    assert gain(4.5) > 0.7 and gain(6.8) < gain(4.5) - 0.3
