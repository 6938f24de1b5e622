"""Large networks are worked in single precision and in blocks. The plain way is the reference."""

import numpy as np
import pytest

from alpshake.maps.covariance import algebra
from alpshake.maps.estimating.local_terms import LocalTerms
from alpshake.maps.history.station_terms import explained_variance
from alpshake.measures import BASE_MEASURES
from tests.maps.made_up import (
    an_event,
    anonymous,
    changed,
    history,
    ln_medians,
    ln_sigmas,
    map_of,
    observing,
    scaled,
    scattered,
)


def test_a_large_network_gives_the_map_of_double_precision(monkeypatch):
    event, network = an_event(), scattered(600)
    noise = np.random.default_rng(0).normal(0.3, 0.4, 600)
    stations = observing(event, network, noise, BASE_MEASURES)
    stations[:80] = observing(event, network, noise)[:80]  # these end at 3 s
    stations[80:160] = [changed(station, highpass_s=2.0) for station in stations[80:160]]
    stations[200] = scaled(stations[200], 100)
    earlier = history(network.take(np.arange(40)), noise[:40], days=[1])

    def figures():
        made = map_of(event, stations, contributions=earlier)
        assert [one.observation.id for one in made.stations if not one.used] == ["XX.S200"]
        left_out = np.log([list(one.left_out.values()) for one in made.stations]).T
        at = [of(made, p) for of in (ln_medians, ln_sigmas) for p in (network, anonymous(network))]
        return np.array([left_out, *at])

    quick = figures()
    monkeypatch.setattr(algebra, "_LARGE", 10_000)
    assert 0 < np.abs(quick - figures()).max() < 1e-3


def test_the_local_terms_are_those_of_a_projection_of_the_smooth_scales():
    event, network = an_event(), scattered(40, degrees=0.05)
    earlier = history(network.take(np.arange(10)), 0.3, days=[1])
    posterior = map_of(event, observing(event, network, 0.2), contributions=earlier).posterior
    sites = posterior.sites
    smooth = posterior.projected(sites.correlations(sites.xyz), lambda _, whole: whole)
    alone = np.zeros_like(sites.correlations(sites.xyz))
    alone[0] = np.eye(len(sites))
    plain = posterior.projected(alone, lambda measure, local: 2 * local.overlap(smooth[measure]))
    found = LocalTerms.of(posterior, np.arange(5, 30)).linear[:, :, -1]
    assert found == pytest.approx(np.array(list(plain.values())).T[5:30], abs=1e-5)


def awkward_posterior():
    """With history, stand-ins, two filters, a lone horizontal and an outlier."""
    event, network = an_event(), scattered(150)
    noise = np.random.default_rng(0).normal(0.3, 0.4, 150)
    stations = observing(event, network, noise, BASE_MEASURES)
    stations[:40] = observing(event, network, noise)[:40]
    stations[30:70] = [changed(station, highpass_s=2.0) for station in stations[30:70]]
    stations[80], stations[90] = changed(stations[80], horizontals=1), scaled(stations[90], 100)
    earlier = history(network.take(np.arange(20, 60)), noise[20:60], days=[1])
    return map_of(event, stations[:25] + stations[28:], contributions=earlier).posterior


def test_the_stations_own_projections_are_those_of_any_place():
    posterior = awkward_posterior()
    assert len(posterior.screened.reasons) == 1 and len(posterior.sites) > len(posterior.stations)
    plain = posterior.projected(posterior.among_sites, lambda _, whole: whole)
    for measure, found in posterior.at_sites.items():
        assert np.abs(found.whitened - plain[measure].whitened).max() < 1e-4


def test_the_variance_that_history_explains_can_be_worked_out_beforehand():
    posterior = awkward_posterior()
    xyz = posterior.sites.xyz[::-1].repeat(3, axis=0) + np.array([2.0, -1, 0])
    stack, explained = (
        posterior.sites.correlations(xyz),
        explained_variance(posterior.history, xyz.tobytes()),
    )
    assert np.median(explained) > 1e-3
    plain = posterior.summaries(stack)
    for measure, found in posterior.summaries(stack, explained).items():
        assert np.abs(found - plain[measure]).max() < 1e-4
