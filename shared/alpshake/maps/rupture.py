"""Inferring an unknown rupture from the observations.

A candidate rupture changes each station's prior through its distance and its magnitude, and leaves
the residuals' covariance C as it is. With r(θ) the residuals of candidate θ, its weight is

    exp(−½ Σ β r(θ)ᵀ C⁻¹ r(θ))

summed over the measures. They are far from independent, so each counts with a share β. Felt reports
count as one more measure, with β = 1. Candidates are drawn from their prior and moved to this
posterior by sequential Monte Carlo (Del Moral et al. 2006, J. R. Stat. Soc. B 68). The map takes
their mean distances, and their spread joins its sigma.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt
from scipy.special import logsumexp, softmax

from alpshake.algebra import whitener
from alpshake.arrays import Floats, Floats32
from alpshake.felt.report import FeltReport
from alpshake.maps.cells import cells_of
from alpshake.maps.felt import covariances
from alpshake.maps.felt_reports import merge_reports
from alpshake.maps.outliers import screen
from alpshake.maps.residuals import Observations, ResidualModel
from alpshake.maps.result import LikeliestRupture
from alpshake.maps.solve import Posterior
from alpshake.measures import CALIBRATED_MEASURES, PGV, Measure
from alpshake.models.curves import KNOTS_KM, nearest_knots
from alpshake.models.evaluation import PriorValues
from alpshake.models.model import REFERENCE_VS30
from alpshake.settings import Settings
from alpshake.sites.conditions import SiteConditions
from alpshake.source.candidates import DEVIATES, SATURATION_KM, Candidates, InferredDistances
from alpshake.source.description import FINITE_SOURCE_MW
from alpshake.source.distances import Distances
from alpshake.source.plausible import ExpectedDistances
from alpshake.source.projection import LocalMap

_INDEPENDENT_MEASURES = 1.7  # what all five count for together
_MAX_PLACES = 150  # stations, and as many cells of reports
# Before the fault is known, a record beside it can look this many times too strong.
_GROSS_FACTOR = 30.0
_FIRST_DRAWS, _PARTICLES, _MOVES, _MAX_STAGES = 2048, 256, 4, 8
# With so little information in nats, the candidates say no more than the expected distance does.
_LITTLE_INFORMATION = 0.3
_FADING_IN_MW = 0.3  # above the least magnitude, which is thus no cliff
SAME_STRIKE_DEG = 20.0


@dataclass(frozen=True)
class _Measured:
    """One measure at some of the places."""

    columns: npt.NDArray[np.intp]
    on_rock: Floats32  # the observations, less all but the models' median on rock
    root: Floats32  # √β L⁻¹
    ln_rock: Floats32  # by knot of the distance
    magnitude_slope: Floats32


# Places in km east and north of the epicentre, and what each measure shows there.
_Observed = tuple[Floats32, Sequence[_Measured]]


def infer_rupture(
    model: ResidualModel, reports: Sequence[FeltReport], settings: Settings
) -> tuple[InferredDistances, LikeliestRupture] | None:
    """None if the source is not an unknown rupture, or if nothing tells of it."""
    source = model.prior.source
    event, expected = source.event, source.extent
    if source.mw < FINITE_SOURCE_MW or not isinstance(expected, ExpectedDistances):
        return None
    # The candidates stand for the errors of the distance and of the magnitude.
    prior = replace(model.prior, source=replace(source, extent=expected.without_variance()))
    certain = replace(model.with_magnitude_sigma(0), prior=prior)
    parts = _at_stations(certain, settings.maps.outlier_sigmas), _felt(certain, reports, settings)
    if not (evidence := [part for part in parts if part]) and event.strike_deg is None:
        return None
    mw_sigma = model.scatter(CALIBRATED_MEASURES[0])["magnitude"]

    def candidates_of(deviates: Floats) -> Candidates:
        return Candidates.of(event, source.mw, mw_sigma, deviates)

    def ln_likelihood(deviates: Floats) -> Floats:
        candidates, total = candidates_of(deviates), np.zeros(deviates.shape[1])
        for places, by_measure in evidence:
            knots = nearest_knots(candidates.distances(*places))
            for one in by_measure:
                own, mw_error = knots[:, one.columns], candidates.mw - source.mw
                residuals = one.on_rock - one.ln_rock[own] - mw_error * one.magnitude_slope[own]
                whitened = residuals @ one.root.T
                total -= np.vecdot(whitened, whitened) / 2
        return total

    deviates, information = _sample(ln_likelihood)
    candidates = candidates_of(deviates)
    weight = -math.expm1(-information / _LITTLE_INFORMATION) if event.strike_deg is None else 1.0
    weight *= min((source.mw - FINITE_SOURCE_MW) / _FADING_IN_MW, 1)
    return InferredDistances.of(candidates, expected, weight), _likeliest(candidates, model)


def _at_stations(model: ResidualModel, outlier_sigmas: float) -> _Observed | None:
    if not model.has_data:
        return None
    posterior, sites, here = Posterior(model), model.observations.sites, model.at_stations
    columns = [model.measures.index(measure) for measure in CALIBRATED_MEASURES]
    calibrated = np.isin(np.arange(len(model.measures)), columns)
    posterior = posterior.keeping(np.where(calibrated, model.observations.ln_values, np.nan))
    kept = screen(posterior, outlier_sigmas, _GROSS_FACTOR).ln_observed
    rows = np.flatnonzero(np.isfinite(kept).any(axis=1))
    rows = rows[_spread(sites.lon[rows], sites.lat[rows], here.distances.rrup_km[rows])]
    observed = [column for column in columns if np.isfinite(kept[rows, column]).any()]
    share = _INDEPENDENT_MEASURES / math.sqrt(len(columns) * max(len(observed), 1))
    curves = _curves(model)

    def evidence(measure: Measure, column: int) -> _Measured:
        alone = np.full_like(kept, np.nan)
        alone[rows, column] = kept[rows, column]
        stations, _, residuals, root = posterior.equations(measure, alone)
        curve = curves[measure]
        at_expected = curve.ln_median[nearest_knots(here.distances.rrup_km[stations])]
        arrays = residuals + at_expected, share**0.5 * root, curve.ln_median, curve.magnitude_slope
        return _Measured(np.searchsorted(rows, stations), *(a.astype(np.float32) for a in arrays))

    by_measure = [evidence(model.measures[column], column) for column in observed]
    return _in_km(model, sites.lon[rows], sites.lat[rows]), by_measure


def _felt(
    model: ResidualModel, reports: Sequence[FeltReport], settings: Settings
) -> _Observed | None:
    """The cells of reports, in degrees, as if there were no stations."""
    if not reports:
        return None
    posterior = Posterior(replace(model, observations=Observations.of(())))
    cells = merge_reports(posterior, reports, settings)[0]
    if not cells or cells.cuts.size:  # what is left of a cut sample must not narrow the map
        return None
    pgv, relation = posterior.smooth_part(PGV, cells.lon, cells.lat), model.prior.relation
    covariance = covariances(pgv, pgv, relation)[1] + np.diag(cells.noise)
    rows, curve = _spread(cells.lon, cells.lat, pgv.rrup_km), _curves(model)[PGV]
    degrees = relation.centre(curve.ln_median, KNOTS_KM)
    arrays = (
        (covariance @ cells.weights + degrees[nearest_knots(pgv.rrup_km)])[rows],
        whitener(covariance[np.ix_(rows, rows)]),
        degrees,
        relation.degrees_per_ln * curve.magnitude_slope,
    )
    evidence = _Measured(np.arange(len(rows)), *(a.astype(np.float32) for a in arrays))
    return _in_km(model, cells.lon[rows], cells.lat[rows]), [evidence]


def _spread(lon: Floats, lat: Floats, rrup_km: Floats) -> npt.NDArray[np.intp]:
    """The rows of some of the places, spread over the map."""
    if len(lon) <= _MAX_PLACES:
        return np.arange(len(lon))
    return np.sort(np.unique(cells_of(lon, lat, rrup_km, _MAX_PLACES), return_index=True)[1])


def _curves(model: ResidualModel) -> dict[Measure, PriorValues]:
    """The models on rock, by knot of the distance."""
    rock = SiteConditions(np.full(len(KNOTS_KM), REFERENCE_VS30))
    return model.prior.models.evaluate(Distances(*[KNOTS_KM] * 4), rock, CALIBRATED_MEASURES)


def _in_km(model: ResidualModel, lon: Floats, lat: Floats) -> Floats32:
    event = model.prior.source.event
    return np.array(LocalMap(event.lon, event.lat).to_km(lon, lat), dtype=np.float32)


def _sample(ln_likelihood: Callable[[Floats], Floats]) -> tuple[Floats, float]:
    """Equally likely deviates of the posterior, and its information over the prior in nats.

    The likelihood's power rises to 1 in stages that each keep enough of the particles. The moves
    between them leave a standard normal prior as it is, so the likelihood alone accepts them.
    """
    random = np.random.default_rng(0)
    deviates = random.standard_normal((DEVIATES, _FIRST_DRAWS))
    values, power, ln_evidence = ln_likelihood(deviates), 0.0, 0.0
    for stage in range(1, _MAX_STAGES + 1):
        step = 1 - power
        while stage < _MAX_STAGES and np.square(softmax(step * values)).sum() > 2.5 / _PARTICLES:
            step *= 0.8
        ln_evidence += logsumexp(step * values) - math.log(len(values))
        shares = (np.arange(_PARTICLES) + 0.5) / _PARTICLES
        chosen = np.searchsorted(softmax(step * values).cumsum(), shares)
        deviates, values, power = deviates[:, chosen], values[chosen], power + step
        for _ in range(_MOVES):
            sizes = 0.05 ** random.random(_PARTICLES) * (random.random(deviates.shape) < 0.4)
            moved = np.sqrt(1 - sizes**2) * deviates + sizes * random.standard_normal(sizes.shape)
            found = ln_likelihood(moved)
            is_taken = np.log(random.random(_PARTICLES)) < power * (found - values)
            deviates, values = (
                np.where(is_taken, moved, deviates),
                np.where(is_taken, found, values),
            )
        if power > 1 - 1e-9:
            break
    return deviates, max(float(values.mean() - ln_evidence), 0.0)


def _likeliest(candidates: Candidates, model: ResidualModel) -> LikeliestRupture:
    """Of those with the commonest strike, the one that is most like the others."""
    strikes = np.degrees(candidates.strike[:, 0])
    is_alike = np.abs((strikes[:, None] - strikes + 90) % 180 - 90) <= SAME_STRIKE_DEG
    common = np.flatnonzero(is_alike[is_alike.sum(axis=1).argmax()])
    alike = candidates.take(common)
    east, north, _ = alike.corners()[:, :, ::3].astype(np.float32)
    logs = np.log(alike.distances(east.ravel(), north.ravel()) + SATURATION_KM)
    best = int(common[np.square(logs - logs.mean(axis=0)).sum(axis=1).argmin()])
    shortest_km, longest_km = np.quantile(candidates.length_km, (0.05, 0.95)).round().tolist()
    return LikeliestRupture(
        outline=candidates.outline(best, model.prior.source.event),
        strike_deg=round(float(strikes[best])) % 360,
        probability=round(float(is_alike[best].mean()), 2),
        length_km=round(float(candidates.length_km[best])),
        length_range_km=(shortest_km, longest_km),
        mw=round(float(candidates.mw.mean()), 2),
        mw_sigma=round(float(candidates.mw.std()), 2),
    )
