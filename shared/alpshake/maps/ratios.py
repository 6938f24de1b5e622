"""The vertical, and other dampings, as ratios to the horizontal spectrum at 5%.

A ratio departs from its published median μ, in units of the published σ, by a Gaussian process:

    ln ratio(x, T) = μ + σ · (e(T) + s(x, T))

e is common to an earthquake, and s is local. Both are correlated between periods. e comes from the
stations' mean. What is left at each station is kriged over period, and then over distance.
Damping is measured at `MEASURED_DAMPINGS`, and between them e + s is linear in ln damping.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, get_args

import numpy as np

from alpshake.algebra import one_thread, times_transpose, whitener
from alpshake.arrays import Floats, Floats32
from alpshake.event import Event
from alpshake.geodesy import chords_km, great_circle_km, to_xyz
from alpshake.maps.prior import Prior
from alpshake.maps.result import MappedStation, Places, Values, batches
from alpshake.maps.sites import NO_SITE, Sites
from alpshake.maps.stations import places_of
from alpshake.measures import (
    GRAVITY_CM_S2,
    INTENSITY,
    MAP_PERIODS_S,
    MEASURED_DAMPINGS,
    MIN_PERIOD_S,
    PGA,
    STANDARD_DAMPING,
    Component,
    Measure,
    Oscillator,
)
from alpshake.models.model import REFERENCE_VS30
from alpshake.models.ratios import (
    PGV_AS_PERIOD_S,
    Conditions,
    Ordinates,
    Ratio,
    damping_ratio,
    vertical_ratio,
)
from alpshake.models.yielding import SOFTNESS_MEASURES, ln_vs30_ratio
from alpshake.observations import Amplitudes, StationObservation
from alpshake.peaks.component_names import directions
from alpshake.settings.sites import AVERAGE_VS30

_COMPONENTS: tuple[Component, ...] = get_args(Component)
_EVENT_SHARE = 0.25  # of the variance
_NUGGET = 0.01  # the share that not even a station's own record explains
_LOCAL_KM, _REGIONAL_KM = 0.5, 15.0
_EVENT_RANGE = 1.5  # between periods, as `_matern` counts it
_ALIKE = 0.05  # the mean correlation between stations, which no number of them averages out
_VS30_RANGE = (180.0, 1500.0)
_FAULTY_VERTICAL = math.log(5)  # so far from the model at most periods, its gain is wrong
# Ground that amplifies the horizontal lowers V/H, so the errors of the two largely cancel. Of V/H's
# local variance, up to 0.4 is left in the vertical's at known stations, and about none elsewhere.
_UNCANCELLED = 0.2
_PAIRS_AT_ONCE = 2**18
_CURVE_PERIODS_S = np.append(np.geomspace(MIN_PERIOD_S, MAP_PERIODS_S[-1], 150), PGV_AS_PERIOD_S)


class _Kernel(NamedTuple):
    """The correlation of s. docs/accuracy.md says what it was judged on."""

    all_periods: float  # the share that is the same at every period
    period_range: float  # of the rest
    regional: float  # the share that reaches `_REGIONAL_KM`

    def over_period(self, first_s: Floats, second_s: Floats) -> Floats:
        own = _matern(first_s, second_s, self.period_range)
        return self.all_periods + (1 - self.all_periods) * own

    def over_distance(self, km: Floats) -> Floats:
        local = (1 - self.regional) * np.exp(-km / _LOCAL_KM)
        return np.asarray(local + self.regional * np.exp(-km / _REGIONAL_KM))


_OF_VERTICAL, _OF_DAMPING = _Kernel(0.3, 0.5, 0.35), _Kernel(0.1, 0.12, 0.0)


@dataclass(frozen=True)
class RecordedRatios:
    """Logarithms of what the stations measured, and NaN where they did not."""

    sites: Sites
    periods_s: Floats
    vertical: Floats32  # by station and period
    damping: Floats32  # by component, measured damping, station and period

    @classmethod
    def of(cls, stations: Sequence[MappedStation]) -> "RecordedRatios":
        used = [station for station in stations if station.used]
        trusted = [_trusted(station) for station in used]
        columns = _columns({name for values in trusted for name in values})
        vertical = np.full((len(used), len(columns)), np.nan)
        damping = np.full((len(_COMPONENTS), len(MEASURED_DAMPINGS), *vertical.shape), np.nan)
        for row, (station, values) in enumerate(zip(used, trusted, strict=True)):
            seen, names = station.observation, values.keys() & columns.keys()
            for name in names & (upright := _vertical_values(seen)).keys():
                vertical[row, columns[name]] = upright[name] / values[name]
            for index, component in enumerate(_COMPONENTS):
                for name in names & (ratios := seen.damping_ratios.get(component, {})).keys():
                    damping[index, :, row, columns[name]] = ratios[name]
        sites = Sites.of(places_of([station.observation for station in used]))
        periods_s = Ordinates.of(list(map(Measure.parse, columns))).period_s
        return cls(sites, periods_s, np.log(vertical, dtype="f4"), np.log(damping, dtype="f4"))


class _Departures:
    """e + s of one ratio, from its values by station and period."""

    def __init__(self, kernel: _Kernel, xyz: Floats, periods_s: Floats, values: Floats) -> None:
        has_some = np.isfinite(values).any(axis=1)
        is_seen, values = np.isfinite(values[has_some]), np.nan_to_num(values[has_some])
        self._kernel, self._xyz = kernel, xyz[has_some]
        curve_s = np.union1d(_CURVE_PERIODS_S, periods_s)
        self._ln_periods = np.log(curve_s)

        count = is_seen.sum(axis=0) + 1e-9
        noise = (1 - _EVENT_SHARE) / _EVENT_SHARE * (1 / count + _ALIKE)
        to_event = _matern(curve_s, periods_s, _EVENT_RANGE)
        among = _matern(periods_s, periods_s, _EVENT_RANGE) + np.diag(noise)
        weights = np.linalg.solve(among, to_event.T).T
        self._event = weights @ (values.sum(axis=0) / count)
        self._event_left = _EVENT_SHARE * (1 - (weights * to_event).sum(axis=1))

        own = is_seen * (values - self._event[np.searchsorted(curve_s, periods_s)])
        noises = np.where(is_seen, _NUGGET, 1e9)[:, None] * np.eye(len(periods_s))
        to_station = kernel.over_period(curve_s, periods_s)
        weights = to_station @ np.linalg.inv(kernel.over_period(periods_s, periods_s) + noises)
        self._curves = np.einsum("sck,sk->cs", weights, own)
        self._known = np.einsum("sck,ck->cs", weights, to_station)  # the share of the variance

    def at(self, xyz: Floats, period_s: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, and the variances that are left of e and of s. Places are the last axis."""
        position = np.interp(np.log(period_s), self._ln_periods, range(len(self._ln_periods)))
        below = np.minimum(position.astype(int), len(self._ln_periods) - 2)
        share = (position - below)[..., None]

        def along(table: Floats) -> Floats:
            return np.asarray((1 - share) * table[below] + share * table[below + 1])

        near = self._kernel.over_distance(chords_km(xyz, self._xyz))
        weights = times_transpose(near, self._whitener) @ self._whitener
        event, event_left = along(np.column_stack([self._event, self._event_left])).T
        known = np.vecdot(along(self._known), weights * near).clip(0, 1)
        mean = event.T + np.vecdot(along(self._curves), weights)
        return mean, event_left.T * (1 - known), (1 - _EVENT_SHARE) * (1 - known)

    @cached_property
    def _whitener(self) -> Floats:
        among = self._kernel.over_distance(chords_km(self._xyz, self._xyz))
        return whitener(among + _NUGGET * np.eye(len(among)))


@dataclass(frozen=True)
class Ratios:
    """Of one map. Without records, they are the published ones."""

    conditions_at: Callable[[Places], Conditions]
    recorded: RecordedRatios = field(default_factory=lambda: RecordedRatios.of(()))
    _damping: dict[tuple[Component, float], _Departures] = field(default_factory=dict)

    @one_thread()
    def at(self, places: Places, ordinates: Ordinates) -> Ratio:
        """Its sigma is what the ratio adds to the horizontal's, in quadrature.

        The ordinates broadcast against the places, which are the last axis.
        """
        if not (ordinates.is_vertical.any() or (ordinates.damping != STANDARD_DAMPING).any()):
            return Ratio(*np.zeros((2, *np.broadcast(*ordinates, places.lon).shape)))
        parts = []
        for rows in batches(len(places.lon), _PAIRS_AT_ONCE // (len(self.recorded.sites) + 1)):
            own: list[Any] = [x if x.shape[-1] == 1 else x[..., rows] for x in ordinates]
            parts.append(self._at(places.take(rows), Ordinates(*own)))
        return Ratio(*np.concatenate(parts, axis=-1))

    def applied(self, places: Places, values: Values, oscillators: Sequence[Oscillator]) -> Values:
        """Standard measures, at each place's own damping and component.

        Intensity has no vertical, and is NaN there.
        """
        is_vertical = np.array([component == "vertical" for _, component in oscillators], bool)
        is_spectral = np.array([[measure.is_spectral] for measure in values])
        damping = np.where(is_spectral, [own for own, _ in oscillators], STANDARD_DAMPING)
        period_s = Ordinates.of(list(values)).period_s[:, None]
        ratios = zip(*self.at(places, Ordinates(period_s, damping, is_vertical)), strict=True)
        found = {m: Ratio(*own).applied(*values[m]) for m, own in zip(values, ratios, strict=True)}
        if INTENSITY in values:
            median, sigma = np.where(is_vertical, np.nan, values[INTENSITY])
            found[INTENSITY] = median, sigma
        return found

    def _at(self, places: Places, ordinates: Ordinates) -> Ratio:
        period_s, damping, is_vertical = ordinates
        places = self._at_their_stations(places)
        here, xyz = self.conditions_at(places), to_xyz(places.lon, places.lat)
        ln_median, variance = np.zeros((2, *np.broadcast(period_s, places.lon).shape))
        if is_vertical.any():
            median, sigma = vertical_ratio(period_s, here)
            mean, of_event, local = self._vertical.at(xyz, period_s)
            ln_median += is_vertical * (median + sigma * mean)
            variance += is_vertical * sigma**2 * (of_event + _UNCANCELLED * local)
        for component in _COMPONENTS:
            applies = (is_vertical == (component == "vertical")) & (damping != STANDARD_DAMPING)
            if not applies.any():
                continue
            median, sigma = damping_ratio(period_s, damping, component, here)
            ln_median += applies * median
            for measured in MEASURED_DAMPINGS:
                is_own = np.equal(MEASURED_DAMPINGS, measured)
                weight = applies * np.interp(np.log(damping), np.log(MEASURED_DAMPINGS), is_own)
                if weight.any():
                    mean, of_event, local = self._damped(component, measured).at(xyz, period_s)
                    ln_median += weight * sigma * mean
                    variance += weight * sigma**2 * (of_event + local)
        return Ratio(ln_median, np.sqrt(variance))

    def _at_their_stations(self, places: Places) -> Places:
        """A place that names a station has that station's position and ground."""
        sites = self.recorded.sites
        found = sites.find(places)
        if not (is_named := found != NO_SITE).any():
            return places
        lon, lat = np.where(
            is_named, (sites.lon[found], sites.lat[found]), (places.lon, places.lat)
        )
        vs30 = None if places.vs30 is None else np.where(is_named, np.nan, places.vs30)
        return Places(lon, lat, vs30, places.station)

    @cached_property
    def _at_stations(self) -> Conditions:
        return self.conditions_at(self.recorded.sites.places)

    @cached_property
    def _vertical(self) -> _Departures:
        recorded = self.recorded
        median, sigma = vertical_ratio(recorded.periods_s[:, None], self._at_stations)
        off = recorded.vertical - median.T
        is_faulty = (np.abs(off) > _FAULTY_VERTICAL).sum(axis=1) > np.isfinite(off).sum(axis=1) / 2
        off[is_faulty] = np.nan
        return _Departures(_OF_VERTICAL, recorded.sites.xyz, recorded.periods_s, off / sigma.T)

    def _damped(self, component: Component, damping: float) -> _Departures:
        if (component, damping) not in self._damping:
            periods_s, xyz = self.recorded.periods_s, self.recorded.sites.xyz
            seen = self.recorded.damping[_COMPONENTS.index(component)]
            median, sigma = damping_ratio(
                periods_s[:, None], np.array(damping), component, self._at_stations
            )
            off = (seen[MEASURED_DAMPINGS.index(damping)] - median.T) / sigma.T
            self._damping[component, damping] = _Departures(_OF_DAMPING, xyz, periods_s, off)
        return self._damping[component, damping]


def conditions_under(prior: Prior, places: Places) -> Conditions:
    """The Vs30 is the one that would amplify as much as the map's ground does."""
    here, source = prior.at(places, (PGA, *SOFTNESS_MEASURES)), prior.source
    vs30 = REFERENCE_VS30 * np.exp(ln_vs30_ratio(lambda m: here.values[m].ln_site), dtype=float)
    rock_pga_g = np.exp(here.values[PGA].ln_median - here.ln_amplification(PGA)) / GRAVITY_CM_S2
    return Conditions(
        source.mw, source.rake_deg, here.distances.rrup_km, vs30.clip(*_VS30_RANGE), rock_pga_g
    )


def conditions_about(event: Event, mw: float, places: Places) -> Conditions:
    """For a map that saved neither its rupture nor its ground."""
    rhypo_km = np.hypot(
        great_circle_km(event.lon, event.lat, places.lon, places.lat), event.depth_km
    )
    return Conditions(mw, event.rake_deg, rhypo_km, np.full_like(rhypo_km, AVERAGE_VS30))


def _trusted(station: MappedStation) -> Amplitudes:
    values = station.observation.values.items()
    return {name: value for name, value in values if value > 0 and name not in station.outliers}


def _vertical_values(seen: StationObservation) -> Amplitudes:
    """Of the chosen sensor. In a peak file, what is no horizontal may still be no vertical."""
    channels = [c for c in seen.sensor_channels or seen.channels if not (c.horizontal or c.reason)]
    if seen.basis == "peaks":
        channels = [
            c for c in channels if "vertical" in directions([c.channel], [""], is_alone=False)
        ]
    if len(channels) != 1:
        return {}
    values, unusable = channels[0].values, channels[0].unusable
    return {name: value for name, value in values.items() if value > 0 and name not in unusable}


def _columns(names: set[str]) -> dict[str, int]:
    """A column for each of these measures that a map can give."""
    kept = (n for n in sorted(names - {"pgd"}) if Measure.parse(n).period_s <= MAP_PERIODS_S[-1])
    return {name: column for column, name in enumerate(kept)}


def _matern(first_s: Floats, second_s: Floats, period_range: float) -> Floats:
    """Of smoothness 3/2, along ln(T + 0.1 s): the shortest periods all follow PGA."""
    apart = (
        math.sqrt(3) / period_range * np.abs(np.log((first_s[:, None] + 0.1) / (second_s + 0.1)))
    )
    return np.asarray((1 + apart) * np.exp(-apart))
