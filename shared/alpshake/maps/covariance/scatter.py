"""How far shaking departs from the prior, term by term."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Annotated

import numpy as np
from pydantic import Field

from alpshake.arrays import Floats
from alpshake.maps.covariance.correlation import RANGES_KM, SCALES
from alpshake.maps.covariance.trends import TREND_TERMS
from alpshake.measures import Measure, calibrated_like, calibrated_shares
from alpshake.values import Value

LONE_HORIZONTAL_SIGMA = 0.18  # of one component about the geometric mean of two
FILTERED_FROM_S = 2.0  # from here up, a 2 s high-pass lowers the spectrum

# The fit holds up to the first magnitude; the models' own τ and φ from the second.
_BLEND_MW = (5.0, 6.0)
_WIDTH_PRIOR_STATIONS = 20

Sigma = Annotated[float, Field(ge=0, le=10)]
SigmaByScale = Annotated[tuple[Sigma, ...], Field(min_length=SCALES, max_length=SCALES)]


class Scatter(Value):
    """Standard deviations of ln(observed/prior) for one measure."""

    event: Sigma  # the error of the magnitude comes on top
    slope: Sigma
    near_source: Sigma
    radiation: Sigma
    path: SigmaByScale  # of one earthquake
    site: SigmaByScale  # lasting; the local scale is the station term
    record: float = Field(ge=0.05, le=10)
    terrain: Sigma = 0.0  # what the ground model explains, and `site` therefore lacks

    @property
    def trends(self) -> Floats:
        """For each row of `trend_shapes`."""
        return np.array([getattr(self, term) for term in TREND_TERMS])

    @property
    def spatial(self) -> tuple[float, ...]:
        """The path and site fields together, by scale."""
        return tuple(map(math.hypot, self.path, self.site))

    @property
    def phi(self) -> float:
        """Between places in one earthquake, trends aside."""
        return math.hypot(*self.path, *self.site, self.record)

    def by_term(self) -> dict[str, float]:
        scales = ["local", *(f"{range_km:g}_km" for range_km in RANGES_KM)]
        return {
            **{term: getattr(self, term) for term in TREND_TERMS},
            **{f"path_{scale}": sigma for scale, sigma in zip(scales, self.path, strict=True)},
            **{f"site_{scale}": sigma for scale, sigma in zip(scales, self.site, strict=True)},
            "record": self.record,
            "terrain": self.terrain,
        }

    def without_terrain(self) -> "Scatter":
        """Where no ground model explains it, that scatter is part of the station term."""
        site = math.hypot(self.site[0], self.terrain), *self.site[1:]
        return self.model_copy(update={"site": site, "terrain": 0.0})

    def blended(self, large: float, tau: float, phi: float) -> "Scatter":
        """For an earthquake that is so far towards large, and whose models have this τ and φ."""
        small = self.model_copy(update={"event": max(self.event, tau)})
        own = {"event": tau, "near_source": 0, "radiation": 0}
        as_modelled = self.with_fields_times(phi / self.phi).model_copy(update=own)
        return mixture([(small, 1 - large), (as_modelled, large)])

    def with_fields_times(self, factor: float) -> "Scatter":
        path, site = (tuple(factor * sigma for sigma in own) for own in (self.path, self.site))
        return self.model_copy(update={"path": path, "site": site, "record": factor * self.record})

    def with_site_field_of(self, fitted: "Scatter") -> "Scatter":
        """The same φ, with a multiple of the site field that the station terms were made with."""
        site = np.array(fitted.site) * self.phi / fitted.phi
        path = np.sqrt(np.maximum(np.square(self.spatial) - site**2, 0))
        found = self.model_copy(update={"path": tuple(path.tolist()), "site": tuple(site.tolist())})
        return found.with_fields_times(self.phi / found.phi)


def mixture(shares: Sequence[tuple[Scatter, float]]) -> Scatter:
    """Every variance is the weighted mean of theirs."""

    def mixed(term: str) -> object:
        sigma = np.sqrt(sum(share * np.square(getattr(own, term)) for own, share in shares))
        return tuple(sigma.tolist()) if sigma.ndim else float(sigma)

    return shares[0][0].model_copy(update={term: mixed(term) for term in Scatter.model_fields})


def large_event_weight(mw: float) -> float:
    return float(np.interp(mw, _BLEND_MW, (0, 1)))


def sigma_factor(scores: Floats, interval: float) -> float:
    """What sigmas must be multiplied by for this interval to hold its share of these
    standardised residuals. A few of them count for little."""
    if not len(scores):
        return 1.0
    # Weibull's plotting position is the one below which a new value falls with that probability.
    found = np.quantile(np.minimum(np.abs(scores), 4), interval, method="weibull")
    found /= half_width(interval)
    return float(1 + (found - 1) * len(scores) / (len(scores) + _WIDTH_PRIOR_STATIONS))


def half_width(interval: float) -> float:
    """Of a central interval, in standard deviations."""
    return NormalDist().inv_cdf((1 + interval) / 2)


def scatter_of(measure: Measure, fitted: Mapping[str, Scatter]) -> Scatter:
    """Of any base measure, from those of the calibrated ones."""
    shares = calibrated_shares(measure).items()
    trends = {
        term: sum(share * getattr(fitted[other.name], term) for other, share in shares)
        for term in TREND_TERMS
    }
    return fitted[calibrated_like(measure).name].model_copy(update=trends)


# Where every fit starts. It is wide and even, and owes nothing to any data.
NEUTRAL_SCATTER = Scatter(
    event=1.0,
    slope=0.25,
    near_source=1.0,
    radiation=0.25,
    path=(0.25,) * SCALES,
    site=(0.5, *(0.25,) * (SCALES - 1)),
    record=0.25,
)
