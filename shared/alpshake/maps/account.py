"""What a map tells of its stations and its method."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.maps.conditioning.places import named_sites, places_of
from alpshake.maps.conditioning.posterior import Posterior
from alpshake.maps.conditioning.residual_model import site_term_of
from alpshake.maps.covariance.correlation import NO_SITE
from alpshake.maps.covariance.scatter import half_width
from alpshake.maps.prior.event_prior import PlacePrior
from alpshake.maps.result import (
    DistanceCurve,
    Estimate,
    MappedStation,
    MeasureFit,
    Places,
    ShakingMap,
)
from alpshake.measures import BASE_MEASURES, CALIBRATED_MEASURES, Measure
from alpshake.notices import Notice, NoticeKind
from alpshake.observations import StationObservation
from alpshake.rejections import NOT_REJECTED, Rejection
from alpshake.threads import side_by_side

AnyMap = TypeVar("AnyMap", bound=ShakingMap)

_CURVE_KM = np.concatenate([[0], np.geomspace(1, 400, 48)])


def mapped_stations(
    posterior: Posterior, stations: Sequence[StationObservation], reasons: Sequence[Rejection]
) -> list[MappedStation]:
    """`stations` have places; those without a reason are the posterior's, in its order."""
    places = places_of(stations)
    here = posterior.prior.at(places)
    merged = np.flatnonzero([not reason for reason in reasons])
    columns = _station_columns(posterior, places, here, merged)
    kept = dict(zip(merged.tolist(), np.isfinite(posterior.screened.ln_observed), strict=True))
    rejected = {int(merged[row]): why for row, why in posterior.screened.reasons.items()}
    distances, mapped = here.distances, []
    for row, station in enumerate(stations):
        reason = reasons[row] or rejected.get(row, NOT_REJECTED)
        dropped = [m.name for m, k in zip(BASE_MEASURES, kept.get(row, ()), strict=False) if not k]
        mapped.append(
            MappedStation(
                observation=station,
                used=not reason,
                reason=reason,
                repi_km=distances.repi_km[row],
                rhypo_km=distances.rhypo_km[row],
                rjb_km=distances.rjb_km[row],
                rrup_km=distances.rrup_km[row],
                vs30=here.vs30[row],
                outliers=tuple(name for name in dropped if station.values.get(name, 0) > 0),
                **{name: rows[row] for name, rows in columns.items()},
            )
        )
    return mapped


def with_missing_stations(shaking: AnyMap, unanswered: Sequence[Notice]) -> AnyMap:
    """The map, with a first notice for each data centre that did not list its stations."""
    missing = tuple(Notice(NoticeKind.STATIONS_MAY_BE_MISSING, notice=one) for one in unanswered)
    method = shaking.method.model_copy(update={"warnings": missing + shaking.method.warnings})
    return replace(shaking, method=method)


def measure_fits(posterior: Posterior) -> dict[str, MeasureFit]:
    return {measure.name: _fit(posterior, measure) for measure in posterior.conditioned}


def prior_curve(posterior: Posterior) -> DistanceCurve:
    """Along the meridian of the epicentre, towards the equator."""
    prior = posterior.prior.without_terrain()
    event = prior.source.event
    lat = event.lat - np.copysign(_CURVE_KM / KM_PER_DEGREE, event.lat)
    lon = np.full_like(lat, event.lon)
    rrup_km = prior.source.distances(lon, lat).rrup_km
    _, rising = np.unique(rrup_km.round(2), return_index=True)
    vs30 = np.full(len(rising), prior.site_model.settings.default_vs30)
    here = prior.at(Places(lon[rising], lat[rising], vs30))
    return DistanceCurve(
        rrup_km=_short(rrup_km[rising]),
        median={m.name: _short(np.exp(here.values[m].ln_median)) for m in BASE_MEASURES},
        sigma={m.name: _short(posterior.model.prior_sigma(m, here)) for m in BASE_MEASURES},
    )


def _station_columns(
    posterior: Posterior, places: Places, here: PlacePrior, merged: Ints
) -> dict[str, list[dict[str, float]]]:
    """The fields of `MappedStation` that go by measure."""
    others = np.setdiff1d(np.arange(len(places.lon)), merged)
    order = np.concatenate([merged, others]).argsort()
    stack, values = posterior.correlations(places.take(others)), here.values
    sites = posterior.station_sites
    at_sites, at_others = posterior.at_sites, posterior.summaries(stack)

    def from_others(measure: Measure) -> Estimate:
        own, conditioned = at_sites[measure].take(sites), posterior.conditioned[measure]
        summary = np.hstack([own.summary, at_others[measure]])[:, order]
        return conditioned.estimate_from_others(here, summary, merged, own.whitened)

    def site_term(measure: Measure) -> Floats32:
        field = posterior.model.fields[measure]
        return np.concatenate(
            [field.at_stations.site_term, field.site_term(posterior.split(stack))]
        )[order]

    left_out = side_by_side(from_others, tuple(at_sites))
    has_history = posterior.known.find(named_sites(places)) != NO_SITE
    terms = {m: site_term(m) for m in CALIBRATED_MEASURES}
    columns: dict[str, Callable[[Measure], Floats | Floats32]] = {
        "prior": lambda m: np.exp(values[m].ln_median),
        "prior_sigma": lambda m: posterior.model.prior_sigma(m, here),
        "site_amplification": lambda m: values[m].ln_site,
        "station_term": lambda m: np.where(has_history, site_term_of(m, terms.__getitem__), np.nan),
        "left_out": lambda m: np.exp(left_out[m].ln_median),
        "left_out_sigma": lambda m: left_out[m].ln_sigma,
    }
    return {name: _by_station(column) for name, column in columns.items()}


def _by_station(column: Callable[[Measure], Floats | Floats32]) -> list[dict[str, float]]:
    """A station that has NaN gets no entries."""
    names = [measure.name for measure in BASE_MEASURES]
    table = np.column_stack([column(measure) for measure in BASE_MEASURES]).tolist()
    return [{} if math.isnan(row[0]) else dict(zip(names, row, strict=True)) for row in table]


def _fit(posterior: Posterior, measure: Measure) -> MeasureFit:
    conditioned, model = posterior.conditioned[measure], posterior.model
    magnitude_slope = float(posterior.prior.typical[measure].magnitude_slope[0])
    event_term, event_term_sigma = conditioned.shared.event_term(magnitude_slope)
    left_out = conditioned.left_out
    residual, sigma = left_out.residual[left_out.is_direct], left_out.sigma[left_out.is_direct]
    fit = MeasureFit(
        stations=len(residual),
        event_term=event_term,
        event_term_sigma=event_term_sigma,
        magnitude_error=abs(magnitude_slope) * model.mw_sigma,
        correction=model.corrections[measure][0],
    )
    if not len(residual):
        return fit
    scores = {
        "leave_one_out_rmse": float(np.sqrt(np.mean(residual**2))),
        "leave_one_out_bias": float(np.mean(residual)),
        "leave_one_out_coverage_90": float(np.mean(np.abs(residual) <= half_width(0.9) * sigma)),
    }
    return fit.model_copy(update=scores)


def _short(values: Floats) -> tuple[float, ...]:
    return tuple(float(f"{value:.5g}") for value in values)
