"""The merge against one dense solve of the joint covariance, written out entry by entry."""

import math
from dataclasses import dataclass

import numpy as np
import pyproj
import pytest

from alpshake.maps.covariance.periods import PeriodDecay, measure_correlation
from alpshake.maps.history.contribution import contribution_of
from alpshake.maps.prior.models import PriorModels
from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES, PGA, PGV, calibrated_like, psa
from alpshake.sites.conditions import SiteConditions
from alpshake.source.description import describe_source
from tests.maps.made_up import (
    NO_HISTORY,
    SETTINGS,
    an_event,
    changed,
    exactly,
    map_of,
    observing,
    scattered,
)

SPHERE = pyproj.Geod(a=6371, b=6371)
EVENT = an_event()
STATIONS = scattered(12)
STATIONS.lon[1], STATIONS.lat[1] = STATIONS.lon[0] + 0.01, STATIONS.lat[0]  # 760 m apart
TARGETS = Places(
    np.array([8.0, 7.5, STATIONS.lon[0], STATIONS.lon[0], STATIONS.lon[11]]),
    np.array([46.8, 46.3, STATIONS.lat[0], STATIONS.lat[0], STATIONS.lat[11]]),
    station=("", "", "", "XX.S0", "XX.S11"),
)


@dataclass(eq=False)
class Record:
    event: object
    lon: float
    lat: float
    station: str
    measure: object
    ln_value: float = math.nan
    lone: bool = False
    offset: float = 0.0

    def __post_init__(self):
        source = describe_source(self.event, None, SETTINGS)
        distances = source.distances(np.array([self.lon]), np.array([self.lat]))
        ground = SiteConditions(np.array([580.0]))
        self.prior = PriorModels(source, SETTINGS).evaluate(distances, ground, [self.measure])
        self.prior = self.prior[self.measure]
        self.rrup_km, self.mw_sigma, self.mw = distances.rrup_km[0], source.mw_sigma, source.mw
        azimuth, _, km = SPHERE.inv(self.event.lon, self.event.lat, self.lon, self.lat)
        self.azimuth = math.radians(azimuth)
        self.flatness = km / math.hypot(km, self.event.depth_km, 4)


def spatial(sigmas, one, other):
    km = SPHERE.inv(one.lon, one.lat, other.lon, other.lat)[2]
    x = km / NO_HISTORY.short_range.range_km
    local = (1 - NO_HISTORY.short_range.own_share) * max(1 - x, 0) ** 4 * (1 + 4 * x)
    if one is other or (one.station and one.station == other.station):
        local = 1.0
    xs = [math.sqrt(5) * km / range_km for range_km in (18, 50, 150)]
    return np.square(sigmas) @ [local, *((1 + x + x * x / 3) * math.exp(-x) for x in xs)]


def rise(km, outer, inner):
    x = min(max(math.log(outer / km) / math.log(outer / inner), 0), 1)
    return 3 * x**2 - 2 * x**3


def field_size(measure):
    """Of a long period over that of 3 s, as the flatfile's small earthquakes have it."""
    phi = lambda m: NO_HISTORY.long_periods.small.scatter_of(m).phi  # noqa: E731
    return phi(measure) / phi(psa(3)) if measure.period_s > 1 else 1


def covariance(one, other, scatter):
    size = field_size(one.measure) * field_size(other.measure)
    lasting = size * spatial(scatter.site, one, other)
    if one.event != other.event:
        return lasting
    own = size * spatial(scatter.path, one, other)
    lobes = (one.flatness * other.flatness) ** 4 * math.cos(4 * (one.azimuth - other.azimuth))
    own += scatter.radiation**2 * lobes
    distances = one.rrup_km, other.rrup_km
    own += scatter.slope**2 * math.prod(math.log(math.hypot(r, 4) / 60) for r in distances)
    for ring in (60, 24), (34, 13), (18, 6):
        own += scatter.near_source**2 / 3 * math.prod(rise(r, *ring) for r in distances)
    alone = (size * scatter.record**2 + 0.18**2 * one.lone) * (one is other)
    if one.event != EVENT:
        return lasting + own + alone + 10**2
    own += math.prod(max(scatter.event, record.prior.tau[0]) for record in (one, other))
    own += one.prior.branch_sigma[0] * other.prior.branch_sigma[0]
    indices = BASE_MEASURES.index(one.measure), BASE_MEASURES.index(other.measure)
    magnitude = one.mw_sigma**2 * one.prior.magnitude_slope[0] * other.prior.magnitude_slope[0]
    offset = one.offset * other.offset
    return (
        (lasting + own) * measure_correlation(one.mw, PeriodDecay())[indices]
        + magnitude
        + alone
        + offset
    )


def dense_solution(records, targets):
    measure = targets[0].measure
    scatter = NO_HISTORY.scatter[calibrated_like(measure).name].without_terrain()
    everything = records + targets
    joint = np.array([[covariance(a, b, scatter) for b in everything] for a in everything])
    n = len(records)
    weights = np.linalg.solve(joint[:n, :n], joint[:n, n:])
    residual = [record.ln_value - record.prior.ln_median[0] for record in records]
    mean = [target.prior.ln_median[0] for target in targets] + weights.T @ residual
    return mean, np.sqrt(np.diag(joint[n:, n:] - joint[n:, :n] @ weights))


def record_of(event, station, measure, **fields):
    ln_value, lone = math.log(station.values[measure.name]), station.horizontals == 1
    return Record(event, station.lon, station.lat, station.id, measure, ln_value, lone, **fields)


def targets_of(measure):
    places = zip(TARGETS.lon, TARGETS.lat, TARGETS.station, strict=True)
    return [Record(EVENT, *place, measure) for place in places]


def noise(seed):
    return np.random.default_rng(seed).normal(-0.4, 0.4, (len(BASE_MEASURES), 12))


def assert_matches(shaking_map, records, measure, tolerance=2e-3, contributions=()):
    mean, sigma = dense_solution(records, targets_of(measure))
    quick = shaking_map.at(TARGETS).estimates[measure]
    assert quick.ln_median == pytest.approx(mean, abs=0.005)
    assert quick.ln_sigma == pytest.approx(sigma, abs=0.005)
    estimate = exactly(shaking_map, contributions=contributions).at(TARGETS).estimates[measure]
    assert estimate.ln_median == pytest.approx(mean, abs=tolerance)
    assert estimate.ln_sigma == pytest.approx(sigma, abs=tolerance)


@pytest.mark.parametrize("measure", [PGA, PGV, psa(3)], ids=str)
def test_one_earthquake(measure):
    stations = observing(EVENT, STATIONS, noise(0))
    stations[3] = changed(stations[3], horizontals=1)
    records = [record_of(EVENT, station, measure) for station in stations]
    assert_matches(map_of(EVENT, stations), records, measure, tolerance=1e-4)


def test_with_earlier_earthquakes():
    earlier = {an_event(day): observing(an_event(day), STATIONS, noise(day)) for day in (1, 2)}
    earlier[an_event(2)] = earlier[an_event(2)][4:]
    stations = observing(EVENT, STATIONS, noise(0))[:9]
    contributions = [contribution_of(map_of(event, own)) for event, own in earlier.items()]
    by_event = earlier | {EVENT: stations}
    records = [record_of(event, one, PGV) for event, own in by_event.items() for one in own]
    assert_matches(
        map_of(EVENT, stations, contributions=contributions),
        records,
        PGV,
        contributions=contributions,
    )


def test_a_period_that_some_stations_lack():
    stations = observing(EVENT, STATIONS, noise(0), BASE_MEASURES)
    stations[6:] = observing(EVENT, STATIONS, noise(0))[6:]
    records = [record_of(EVENT, s, psa(5 if row < 6 else 3)) for row, s in enumerate(stations)]
    assert_matches(map_of(EVENT, stations), records, psa(5), tolerance=1e-4)


def test_filtered_records_beside_peaks():
    stations = observing(EVENT, STATIONS, noise(0))
    stations[:5] = [changed(station, highpass_s=2.0) for station in stations[:5]]
    records = [record_of(EVENT, s, psa(3), offset=2 * (row < 5)) for row, s in enumerate(stations)]
    assert_matches(map_of(EVENT, stations), records, psa(3), tolerance=1e-4)


def test_each_stations_left_out_figures_are_those_of_a_map_without_it():
    contributions = [
        contribution_of(map_of(an_event(1), observing(an_event(1), STATIONS, noise(1))))
    ]
    stations = observing(EVENT, STATIONS, noise(0))
    for mapped in map_of(EVENT, stations, contributions=contributions).stations[::4]:
        own = mapped.observation
        others = map_of(EVENT, [s for s in stations if s != own], contributions=contributions)
        at = others.at(Places(np.array([own.lon]), np.array([own.lat]), station=(own.id,)))
        for measure, estimate in at.estimates.items():
            ln_left_out = math.log(mapped.left_out[measure.name])
            assert ln_left_out == pytest.approx(estimate.ln_median[0], abs=1e-3)
            sigma = mapped.left_out_sigma[measure.name]
            assert sigma == pytest.approx(estimate.ln_sigma[0], abs=1e-3)
