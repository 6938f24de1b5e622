"""The textbook solution, which is the specification of `solve`. It is slow, and no map uses it.

Normal variables with the covariance K, of which those of the rows o were observed with the
residuals r, have at the rows x

    mean = Kₓₒ Kₒₒ⁻¹ r,    covariance = Kₓₓ − Kₓₒ Kₒₒ⁻¹ Kₒₓ

This is used twice: for the site field, given earlier earthquakes, and then for this earthquake.
"""

from dataclasses import astuple

import numpy as np
from scipy.linalg import block_diag, inv, solve

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.maps.contribution import join_sites
from alpshake.maps.residuals import ResidualModel, Rows
from alpshake.maps.result import Places
from alpshake.maps.site_terms import residuals_of
from alpshake.maps.sites import NO_SITE, Sites
from alpshake.maps.terms import PATH_FIELDS, SITE_FIELDS
from alpshake.measures import CALIBRATED_MEASURES, Measure, calibrated_like


def conditional(covariance: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """The observed rows come first. The mean and the covariance are those of the others."""
    n = len(residuals)
    weights = solve(covariance[:n, :n], covariance[:n, n:], assume_a="pos")
    return weights.T @ residuals, covariance[n:, n:] - covariance[n:, :n] @ weights


def solution(model: ResidualModel, places: Places, measure: Measure) -> tuple[Floats, Floats]:
    """The mean of ln Y at the places, and its covariance between them."""
    history, observations, scatter = model.history, model.observations, model.scatter(measure)
    known, columns = join_sites(history.contributions)
    sites, stations = known.including(observations.sites)
    own = sites.find(places)
    here = model.prior.at(places, [measure], own != NO_SITE)

    # Each place that is no site is a point of its own, which may share less of its neighbours'.
    lon, lat = np.append(sites.lon, places.lon), np.append(sites.lat, places.lat)
    stack = Sites.of(Places(lon, lat)).own_correlations(history.short_range).astype(float)
    share = np.append(np.ones(len(sites)), model.prior.local_share(places))
    stack[0] *= np.outer(share, share)
    np.fill_diagonal(stack[0], 1)
    targets = np.where(own == NO_SITE, len(sites) + np.arange(len(own)), own)

    def site_field(calibrated: Measure) -> tuple[Floats, Floats]:
        fitted = history.scatter(calibrated)
        events = [residuals_of(c, history.short_range)[calibrated] for c in history.contributions]
        at = [site for event, own in zip(events, columns, strict=True) for site in own[event.rows]]
        rows = [*at, *range(len(lon))]
        joint = np.tensordot(fitted.variances(SITE_FIELDS), stack, 1)[np.ix_(rows, rows)]
        joint += block_diag(*(event.covariance(fitted) for event in events), 0 * stack[0])
        over_rock = np.array([value for event in events for value in event.over_rock])
        ground = model.prior.at(known.places, [calibrated]).values[calibrated].ln_site
        return conditional(joint, over_rock - ground[at])

    site = {calibrated: site_field(calibrated) for calibrated in CALIBRATED_MEASURES}

    def site_terms(points: Ints) -> dict[Measure, Floats32]:
        return {c: mean[points].astype(np.float32) for c, (mean, _) in site.items()}

    fields = np.tensordot(scatter.variances(PATH_FIELDS), stack, 1)
    fields += model.site_scale(measure) * site[calibrated_like(measure)][1]

    column, count = model.measures.index(measure), len(targets)
    observed = model.rows(measure, observations.ln_values)
    wanted = Rows(
        weights=np.eye(len(model.measures))[[column] * count],
        size=np.ones(count),
        loadings=here.shapes(measure).T * scatter.shapes,
        filter_offset=np.zeros(count),
        nugget=scatter["record"] ** 2 + here.own_variance(measure).astype(float),
    )
    both = Rows(*map(np.concatenate, zip(astuple(observed), astuple(wanted), strict=True)))
    points = np.append(stations[observations.has_value], targets)
    joint = both.covariance(fields[np.ix_(points, points)], model.correlation)
    by_measure = model.residuals(site_terms(stations))[observations.has_value]
    residuals = np.nansum(observed.weights * by_measure, axis=1)
    shift, covariance = conditional(joint, residuals)

    precision = inv(joint[: len(residuals), : len(residuals)])
    factor = model.sigma_factor(precision @ residuals / np.sqrt(precision.diagonal()))
    return model.expected(measure, here, site_terms(targets)) + shift, factor**2 * covariance
