"""The random terms by which shaking departs from the prior, and their standard deviations.

At a place x, in natural-log units,

    ln Y(x) − prior(x) = Σⱼ aⱼ sⱼ(x) + Σₖ fₖ(x) + record

    a trend         has shapes sⱼ about the source, with independent amplitudes aⱼ ~ N(μⱼ, σ²)
    an uncertainty  is an input's, such as the magnitude's: its shape is the prior's response
    a field         fₖ has the covariance σ² ρ(distance). A site field lasts from one earthquake
                    to the next, and a path field does not.
    record          is the nugget, which no two places share

To add a trend or a field, add it to `TRENDS` or `FIELDS` and run `alpshake calibrate`. A
calibration or a saved map that does not name a term has none of it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import pydantic

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.event import Event
from alpshake.geodesy import EARTH_RADIUS_KM
from alpshake.models.evaluation import PriorValues
from alpshake.values import Value

LONE_HORIZONTAL_SIGMA = 0.18  # of one component about the geometric mean of two
FILTERED_FROM_S = 2.0  # from here up, a 2 s high-pass lowers the spectrum
MAX_SHORT_RANGE_KM = 10.0
# Of the variance from an unknown rupture, this part is common to all places.
COMMON_RUPTURE_SHARE = 0.5

_REFERENCE_KM = 60.0
_BLUR_KM = 4.0  # a hypocentre is known no better
# The near-source term rises inwards in independent steps, each from one Rrup to another. So a
# rise that far stations see is not carried on to the epicentre; only the sigma grows.
_STEPS_KM = np.array([(60, 24), (34, 13), (18, 6)], dtype=float)


class Geometry(NamedTuple):
    """Where places lie from the source. `lon` and `lat` broadcast to the shape of `rrup_km`."""

    event: Event
    lon: Floats
    lat: Floats
    rrup_km: Floats


@dataclass(frozen=True)
class Trend:
    name: str
    start: float  # the sigma that a fit starts from: wide, and owing nothing to any data
    shapes: Callable[[Geometry], Sequence[Floats] | Floats]
    count: int = 1  # of shapes
    of_point_source: bool = False  # it fades out in large earthquakes


@dataclass(frozen=True)
class Uncertainty:
    name: str
    shape: Callable[[PriorValues], Floats]
    same_in_all_measures: bool = False  # else it correlates between them as the other terms do


@dataclass(frozen=True)
class Field:
    name: str
    start: float
    range_km: float  # of a Matérn kernel, or `LOCAL`
    lasts: bool = False

    @property
    def kernel(self) -> int:
        """Its place in a stack of correlations."""
        return RANGES_KM.index(self.range_km)


def _slope(at: Geometry) -> list[Floats]:
    return [np.log(np.sqrt(at.rrup_km**2 + _BLUR_KM**2) / _REFERENCE_KM)]


def _near_source_steps(at: Geometry) -> Floats:
    """They are smooth in ln distance, and at the source their squares add up to 1."""
    steps = np.zeros((len(_STEPS_KM), *at.rrup_km.shape))
    near = at.rrup_km < _STEPS_KM.max()
    outer, inner = np.log(_STEPS_KM.T[:, :, None])
    x = np.clip((outer - np.log(np.maximum(at.rrup_km[near], 1))) / (outer - inner), 0, 1)
    steps[:, near] = x * x * (3 - 2 * x) / math.sqrt(len(_STEPS_KM))
    return steps


def _lobes(at: Geometry) -> list[Floats]:
    """Four lobes in two phases give any strike. They flatten above the hypocentre."""
    event = at.event
    lam, phi, origin = np.radians(at.lon - event.lon), np.radians(at.lat), math.radians(event.lat)
    north = math.cos(origin) * np.sin(phi) - math.sin(origin) * np.cos(phi) * np.cos(lam)
    east_km, north_km = EARTH_RADIUS_KM * np.cos(phi) * np.sin(lam), EARTH_RADIUS_KM * north
    slant_km = np.sqrt(east_km**2 + north_km**2 + max(event.depth_km, 0) ** 2 + _BLUR_KM**2)
    north, east = north_km / slant_km, east_km / slant_km
    cos, sin = north**2 - east**2, 2 * north * east  # of twice the azimuth
    return [cos**2 - sin**2, 2 * cos * sin]


LOCAL = 0.0  # the kernel of `ShortRange`, which a station shares only with the places beside it

TRENDS = (
    Trend("event", 1.0, lambda at: [np.ones_like(at.rrup_km)]),
    Trend("slope", 0.25, _slope),
    Trend("near_source", 1.0, _near_source_steps, len(_STEPS_KM), of_point_source=True),
    Trend("radiation", 0.25, _lobes, 2, of_point_source=True),
)
UNCERTAINTIES = (
    Uncertainty("models", lambda prior: prior.branch_sigma),
    Uncertainty("rupture", lambda prior: prior.distance_sigma * COMMON_RUPTURE_SHARE**0.5),
    Uncertainty("magnitude", lambda prior: prior.magnitude_slope, same_in_all_measures=True),
)
FIELDS = (
    Field("path_local", 0.25, LOCAL),
    Field("path_18_km", 0.25, 18),
    Field("path_50_km", 0.25, 50),
    Field("path_150_km", 0.25, 150),
    Field("site_local", 0.5, LOCAL, lasts=True),  # the station term
    Field("site_18_km", 0.25, 18, lasts=True),
    Field("site_50_km", 0.25, 50, lasts=True),
    Field("site_150_km", 0.25, 150, lasts=True),
)

PATH_FIELDS = tuple(field for field in FIELDS if not field.lasts)
SITE_FIELDS = tuple(field for field in FIELDS if field.lasts)
# Fields share their kernels, so distances are worked once for all terms and measures.
RANGES_KM = tuple(sorted({field.range_km for field in FIELDS}))
# The term that each shape belongs to.
TREND_SHAPES = tuple(trend.name for trend in TRENDS for _ in range(trend.count))
SHAPES = (*TREND_SHAPES, *(one.name for one in UNCERTAINTIES))
# `terrain` is what the ground model explains, and the station term therefore lacks.
_NAMES = {*SHAPES, *(field.name for field in FIELDS), "record", "terrain"}
_LEAST_RECORD_SIGMA = 0.05


def rows_of(*names: str) -> Ints:
    """Where these terms stand among the `SHAPES`."""
    return np.array([row for name in names for row, own in enumerate(SHAPES) if own == name], int)


def trend_shapes(at: Geometry) -> Floats:
    """A row for each of `TREND_SHAPES`."""
    return np.stack([shape for trend in TRENDS for shape in trend.shapes(at)])


class ShortRange(Value):
    """The local kernel."""

    range_km: float = pydantic.Field(2.5, gt=0, le=MAX_SHORT_RANGE_KM)
    own_share: float = pydantic.Field(0.4, ge=0, le=1)  # not even shared on the same spot

    def correlation(self, distance_km: Floats32) -> Floats32:
        """Wendland's (1995) function, which is zero from the range on."""
        x = distance_km / np.float32(self.range_km)
        shape = np.square(np.square(np.maximum(1 - x, 0))) * (1 + 4 * x)
        return np.asarray(np.float32(1 - self.own_share) * shape)


def correlations(distance_km: Floats32, short_range: ShortRange | None) -> Floats32:
    """A stack with a layer for each of `RANGES_KM`. Without a short range, the local one is zero.

    The others are Matérn's of smoothness 5/2: (1 + u + u²/3) exp(−u), with u = √5 distance / range.
    """
    stack = np.zeros((len(RANGES_KM), *distance_km.shape), dtype=np.float32)
    for layer, range_km in zip(stack, RANGES_KM, strict=True):
        if range_km != LOCAL:
            # The floor keeps denormal numbers, which are slow, out of products.
            minus_u = np.maximum(distance_km * (-math.sqrt(5) / range_km), -25)
            np.multiply(np.exp(minus_u), 1 + minus_u * (minus_u / 3 - 1), out=layer)
        elif short_range:
            near = distance_km < short_range.range_km
            layer[near] = short_range.correlation(distance_km[near])
    return stack


def covariance_of(variances: Floats, stack: Floats32) -> Floats32:
    """Of fields with these variances by kernel. The stack may leave out its last, empty layers."""
    by_pair = variances[: len(stack)].astype(np.float32) @ stack.reshape(len(stack), -1)
    return by_pair.reshape(stack.shape[1:])


Sigma = Annotated[float, pydantic.Field(ge=0, le=10)]


class Scatter(pydantic.RootModel[dict[str, Sigma]]):
    """The standard deviation of each term, by name, for one measure."""

    model_config = pydantic.ConfigDict(frozen=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        """Calibrations of formats 1 and 2 have a list for the path, and one for the site."""
        if not isinstance(given, dict):
            return given
        named = {name: sigma for name, sigma in given.items() if name not in ("path", "site")}
        for kind in given.keys() - named.keys():
            if not isinstance(given[kind], list):
                raise ValueError(f"{kind} is not a list")
            names = (f"{kind}_{size}" for size in ("local", "18_km", "50_km", "150_km"))
            named |= zip(names, given[kind], strict=True)
        return named

    @pydantic.model_validator(mode="after")
    def _known(self) -> Self:
        if unknown := sorted(self.root.keys() - _NAMES):
            raise ValueError(f"there is no term {unknown[0][:40]!r}: is it of a later release?")
        if self["record"] < _LEAST_RECORD_SIGMA:
            raise ValueError(f"record must be at least {_LEAST_RECORD_SIGMA}")
        return self

    def __getitem__(self, name: str) -> float:
        if name not in _NAMES:
            raise KeyError(name)
        return self.root.get(name, 0.0)

    def __hash__(self) -> int:
        return hash(frozenset(self.root.items()))

    def changed(self, **sigmas: float) -> "Scatter":
        return Scatter.model_construct(self.root | {k: float(v) for k, v in sigmas.items()})

    def rounded(self) -> "Scatter":
        """For a file, and within its limits."""
        held = self.changed(record=max(self["record"], _LEAST_RECORD_SIGMA))
        return Scatter({name: round(min(sigma, 10), 3) for name, sigma in held.root.items()})

    @property
    def shapes(self) -> Floats:
        """σ for each of the `SHAPES`."""
        return np.array([self[name] for name in SHAPES])

    def variances(self, fields: Sequence[Field] = FIELDS) -> Floats:
        """Of those fields together, by kernel."""
        total = np.zeros(len(RANGES_KM))
        for field in fields:
            total[field.kernel] += self[field.name] ** 2
        return total

    @property
    def phi(self) -> float:
        """The scatter between places in one earthquake, the shapes aside."""
        return math.hypot(*(self[field.name] for field in FIELDS), self["record"])

    def without_terrain(self) -> "Scatter":
        """Where no ground model explains it, that scatter is part of the station term."""
        return self.changed(site_local=math.hypot(self["site_local"], self["terrain"]), terrain=0)

    def with_phi(self, phi: float) -> "Scatter":
        names, factor = (*(field.name for field in FIELDS), "record"), phi / self.phi
        return self.changed(**{name: factor * self[name] for name in names})

    def with_site_field_of(self, fitted: "Scatter") -> "Scatter":
        """The same φ, with a multiple of the site field that the station terms were made with."""
        site = fitted.with_phi(self.phi)
        left = np.maximum(self.variances() - site.variances(SITE_FIELDS), 0)
        sigmas = {field.name: site[field.name] for field in SITE_FIELDS}
        sigmas |= {field.name: math.sqrt(left[field.kernel]) for field in PATH_FIELDS}
        return self.changed(**sigmas).with_phi(self.phi)


def mixture(shares: Sequence[tuple[Scatter, float]]) -> Scatter:
    """Every variance is the weighted mean of theirs."""
    names = dict.fromkeys(name for own, _ in shares for name in own.root)
    return Scatter.model_construct(
        {name: math.sqrt(sum(share * own[name] ** 2 for own, share in shares)) for name in names}
    )


STARTING_SCATTER = Scatter(
    {trend.name: trend.start for trend in TRENDS}
    | {field.name: field.start for field in FIELDS}
    | {"record": 0.25}
)
