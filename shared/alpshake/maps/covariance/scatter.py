"""How far shaking departs from the prior, term by term."""

import math
from collections.abc import Mapping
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

    def blended(self, mw: float, tau: float, phi: float) -> "Scatter":
        """For an earthquake whose models have this τ and φ."""
        weight = large_event_weight(mw)

        def between(small: float, large: float) -> float:
            return math.sqrt((1 - weight) * small**2 + weight * large**2)

        within = between(1, phi / self.phi)
        return self.model_copy(
            update={
                "event": between(max(self.event, tau), tau),
                "near_source": between(self.near_source, 0),
                "radiation": between(self.radiation, 0),
                "path": tuple(within * sigma for sigma in self.path),
                "site": tuple(within * sigma for sigma in self.site),
                "record": within * self.record,
            }
        )


def large_event_weight(mw: float) -> float:
    return float(np.interp(mw, _BLEND_MW, (0, 1)))


def sigma_factor(scores: Floats, interval: float) -> float:
    """What sigmas must be multiplied by for this interval to hold its share of these
    standardised residuals. A few of them count for little."""
    if not len(scores):
        return 1.0
    found = np.quantile(np.minimum(np.abs(scores), 4), interval) / half_width(interval)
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
