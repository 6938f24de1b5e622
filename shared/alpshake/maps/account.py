"""What a map tells of its stations and its method, and where it knows less than it seems to."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from alpshake.arrays import Floats, Floats32
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.maps.grid import Grid, epicentral_radius_km
from alpshake.maps.outliers import Screened
from alpshake.maps.prior import Prior
from alpshake.maps.residuals import ResidualModel, half_width
from alpshake.maps.result import (
    Branch,
    DistanceCurve,
    LikeliestRupture,
    MapMethod,
    MappedStation,
    MeasureFit,
    Places,
    joined,
)
from alpshake.maps.sites import NO_SITE, Sites
from alpshake.maps.solve import Posterior
from alpshake.maps.stations import Selection, places_of
from alpshake.maps.terms import rows_of
from alpshake.measures import PGV, Measure
from alpshake.notices import Notice, NoticeKind
from alpshake.observations import StationObservation
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind
from alpshake.sites.model import UNIFORM_GROUND
from alpshake.source.description import FINITE_SOURCE_MW, Source

_CURVE_KM = np.concatenate([[0], np.geomspace(1, 400, 48)])
_FEW_STATIONS = 2  # so few cannot outvote a faulty one
_NEAR_KM = 30.0
_SUSPECT_FACTOR = 10.0  # about one unit of magnitude
_NAMES_SHOWN = 5
_LIKELY = 0.5
_OTHER_MW = 0.3
_SOME_OF_THE_AREA = 0.2


def mapped_stations(
    posterior: Posterior, selection: Selection, screened: Screened, stray: Sequence[Sequence[str]]
) -> tuple[MappedStation, ...]:
    """The selection's usable stations are the posterior's, in its order.

    `stray` has each one's outliers among the periods between the base measures.
    """
    model, (placed, reasons, unplaced) = posterior.model, selection
    places = places_of(placed)
    here = model.prior.at(places)
    is_merged = np.array([not reason for reason in reasons], dtype=bool)
    merged, others = np.flatnonzero(is_merged), np.flatnonzero(~is_merged)
    order = np.concatenate([merged, others]).argsort()
    parts = [posterior.left_out(), posterior.at(places.take(others), model.measures).estimates]
    left_out = joined(parts, lambda values: values[order])
    terms, has_history = posterior.site_terms(places), posterior.known.find(places) != NO_SITE
    columns: dict[str, Callable[[Measure], Floats | Floats32]] = {
        "prior": lambda m: np.exp(here.values[m].ln_median),
        "prior_sigma": lambda m: model.prior_sigma(m, here),
        "site_amplification": lambda m: here.values[m].ln_site,
        "station_term": lambda m: np.where(has_history, terms[m], np.nan),
        "left_out": lambda m: np.exp(left_out[m].ln_median),
        "left_out_sigma": lambda m: left_out[m].ln_sigma,
    }
    by_measure = {name: _by_station(model.measures, own) for name, own in columns.items()}
    kept = dict(zip(merged.tolist(), np.isfinite(screened.ln_observed), strict=True))
    between = dict(zip(merged.tolist(), stray, strict=False))
    rejected = {int(merged[row]): why for row, why in screened.reasons.items()}
    distances, mapped = here.distances, []
    for row, station in enumerate(placed):
        reason = reasons[row] or rejected.get(row, NOT_REJECTED)
        dropped = [m.name for m, k in zip(model.measures, kept.get(row, ()), strict=False) if not k]
        dropped += between.get(row, ())
        mapped.append(
            MappedStation(
                observation=station,
                used=not reason,
                reason=reason,
                repi_km=distances.repi_km[row],
                rhypo_km=distances.rhypo_km[row],
                rjb_km=distances.rjb_km[row],
                rrup_km=distances.rrup_km[row],
                vs30=here.ground.vs30[row],
                outliers=tuple(name for name in dropped if station.values.get(name, 0) > 0),
                **{name: rows[row] for name, rows in by_measure.items()},
            )
        )
    return (*mapped, *map(_unplaced, unplaced))


def _by_station(
    measures: Sequence[Measure], column: Callable[[Measure], Floats | Floats32]
) -> list[dict[str, float]]:
    """A station that has NaN gets no entries."""
    names = [measure.name for measure in measures]
    table = np.column_stack([column(measure) for measure in measures]).tolist()
    return [{} if math.isnan(row[0]) else dict(zip(names, row, strict=True)) for row in table]


def _unplaced(station: StationObservation) -> MappedStation:
    reason = station.reason or Rejection(
        RejectionKind.NO_METADATA, "the station has no coordinates"
    )
    return MappedStation(observation=station, used=False, reason=reason)


def method_of(
    posterior: Posterior,
    grid: Grid,
    stations: Sequence[MappedStation],
    calibration: str,
    likeliest: LikeliestRupture | None,
) -> MapMethod:
    model = posterior.model
    source, models = model.prior.source, model.prior.models
    corners = np.meshgrid([grid.west, grid.east], [grid.south, grid.north])
    fit = {measure.name: _fit(posterior, measure) for measure in model.measures}
    return MapMethod(
        mw=source.mw,
        mw_sigma=model.scatter(PGV)["magnitude"],
        magnitude_conversion=source.conversion,
        rupture=source.description,
        rupture_outlines=source.outlines,
        likeliest_rupture=likeliest,
        prior={
            measure.name: [Branch(model=one.model.name, weight=one.weight) for one in tree]
            for measure, tree in models.trees.items()
        },
        prior_curve=_prior_curve(model),
        site_model=model.prior.site_model.description,
        calibration=calibration,
        intensity=model.prior.relation,
        fit=fit,
        warnings=(
            *source.notices,
            *_rupture_notices(source, likeliest),
            *_station_notices(stations, fit),
            *_ground_notices(model.prior),
            *models.notices,
            *models.distance_notices(source.distances(*corners)),
        ),
    )


def _fit(posterior: Posterior, measure: Measure) -> MeasureFit:
    model, solved = posterior.model, posterior.solved([measure])[measure]
    magnitude_slope = float(model.prior.typical[measure].magnitude_slope[0])
    event_term, event_term_sigma = solved.shared.event_term(magnitude_slope)
    residual = solved.left_out_residual[solved.is_observed]
    fit = MeasureFit(
        stations=len(residual),
        event_term=event_term,
        event_term_sigma=event_term_sigma,
        magnitude_error=abs(magnitude_slope) * model.scatter(measure)["magnitude"],
        correction=model.means(measure)[rows_of("event")[0]],
    )
    if not len(residual):
        return fit
    limit = half_width(0.9) * solved.left_out_sigma[solved.is_observed]
    scores = {
        "leave_one_out_rmse": float(np.sqrt(np.mean(residual**2))),
        "leave_one_out_bias": float(np.mean(residual)),
        "leave_one_out_coverage_90": float(np.mean(np.abs(residual) <= limit)),
    }
    return fit.model_copy(update=scores)


def _prior_curve(model: ResidualModel) -> DistanceCurve:
    """Along the meridian of the epicentre, towards the equator."""
    prior = model.prior.without_terrain()
    event = prior.source.event
    lat = event.lat - np.copysign(_CURVE_KM / KM_PER_DEGREE, event.lat)
    lon = np.full_like(lat, event.lon)
    rrup_km = prior.source.distances(lon, lat).rrup_km
    _, rising = np.unique(rrup_km.round(2), return_index=True)
    vs30 = np.full(len(rising), prior.site_model.default_vs30)
    here = prior.at(Places(lon[rising], lat[rising], vs30))
    return DistanceCurve(
        rrup_km=_short(rrup_km[rising]),
        median={m.name: _short(np.exp(here.values[m].ln_median)) for m in model.measures},
        sigma={m.name: _short(model.prior_sigma(m, here)) for m in model.measures},
    )


def _short(values: Floats) -> tuple[float, ...]:
    return tuple(float(f"{value:.5g}") for value in values)


def _rupture_notices(source: Source, likeliest: LikeliestRupture | None) -> Iterator[Notice]:
    if likeliest and likeliest.probability >= _LIKELY:
        yield Notice(
            NoticeKind.RUPTURE_INFERRED,
            length_km=likeliest.length_km,
            strike_deg=likeliest.strike_deg,
            percent=likeliest.percent,
        )
    elif source.mw >= FINITE_SOURCE_MW and not source.outlines:
        yield Notice(NoticeKind.RUPTURE_UNKNOWN)
    if likeliest and abs(likeliest.mw - source.mw) >= max(_OTHER_MW, 1.5 * likeliest.mw_sigma):
        yield Notice(NoticeKind.MAGNITUDE_FROM_SHAKING, mw=likeliest.mw, given_mw=source.mw)


def _ground_notices(prior: Prior) -> Iterator[Notice]:
    """A map whose ground is uniform everywhere has a notice of its own."""
    unknown = prior.unknown_ground_share(2 * epicentral_radius_km(prior.source.mw))
    if unknown > _SOME_OF_THE_AREA and not prior.site_model.description.startswith(UNIFORM_GROUND):
        yield Notice(NoticeKind.UNIFORM_GROUND_NEAR_SOURCE)


def _station_notices(
    stations: Sequence[MappedStation], fit: Mapping[str, MeasureFit]
) -> Iterator[Notice]:
    used = [station for station in stations if station.used]
    if not used:
        return
    if twins := [s.observation.id for s in stations if s.reason.kind is RejectionKind.TWIN]:
        yield Notice.naming(twins, NoticeKind.TWINS, NoticeKind.MANY_TWINS, _NAMES_SHOWN)
    if len(used) == 1:
        yield Notice(NoticeKind.ONE_STATION)
    elif len(used) <= _FEW_STATIONS:
        yield Notice(NoticeKind.FEW_STATIONS, count=len(used))
    if (nearest_km := min(station.rjb_km or 0 for station in used)) > _NEAR_KM:
        yield Notice(NoticeKind.NO_NEAR_STATION, distance_km=nearest_km)
    if abs(level := fit[PGV.name].event_term) > math.log(_SUSPECT_FACTOR):
        kind = NoticeKind.FAR_ABOVE_PRIOR if level > 0 else NoticeKind.FAR_BELOW_PRIOR
        yield Notice(kind, factor=float(f"{math.exp(abs(level)):.2g}"))


def unmatched_notices(known: Sites, places: Places) -> Iterator[Notice]:
    """Points that name a station, and are treated as if they did not."""
    names = {station.upper() for station in known.ids}
    named = Sites.of(places.take(np.flatnonzero(known.find(places) == NO_SITE))).ids
    unmatched = dict.fromkeys(filter(None, map(str.strip, named)))
    for is_known, few, many in (
        (True, NoticeKind.POINTS_MOVED, NoticeKind.MANY_POINTS_MOVED),
        (False, NoticeKind.POINTS_UNKNOWN, NoticeKind.MANY_POINTS_UNKNOWN),
    ):
        if found := [repr(name[:20]) for name in unmatched if (name.upper() in names) == is_known]:
            yield Notice.naming(found, few, many, _NAMES_SHOWN)
