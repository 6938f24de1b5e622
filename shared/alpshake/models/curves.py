"""The branches of a logic tree against distance, for one earthquake and one measure.

On reference rock a model is a smooth function of one distance. So it is evaluated once, at knots,
and a grid of any size only looks it up.
"""

from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.measures import Measure
from alpshake.models.model import LN10, Model, Predictors
from alpshake.models.site_terms import BORROWED_VS30_TERM
from alpshake.models.trees import WeightedModel
from alpshake.models.variability import within_event_sigmas
from alpshake.source.distances import Metric

_KNOT_STEP = 0.005  # in ln(1 + distance in km)
KNOTS_KM = np.expm1(_KNOT_STEP * np.arange(1990))  # past the antipodes
# Slopes are taken over steps wide enough to pass over the kinks of a model.
# So small an earthquake's DRS is flat here and grows with its moment. Below their ranges the
# models' polynomials give it humps instead.
_FLAT_BELOW_MW, _FLAT_FROM_S = 3.0, 1.0
_MW_STEP = 0.2
_DISTANCE_STEP_KNOTS = 40


@dataclass(frozen=True)
class KnotPositions:
    """Where distances fall among `KNOTS_KM`."""

    below: Ints
    fraction: Floats
    nearest: Ints

    @classmethod
    def of(cls, distance_km: Floats) -> "KnotPositions":
        position = np.minimum(np.log1p(distance_km) / _KNOT_STEP, KNOTS_KM.size - 2)
        below = position.astype(np.int64)
        return cls(below, position - below, np.rint(position).astype(np.int64))

    def interpolate(self, curve: Floats) -> Floats:
        return curve.take(self.below) + self.fraction * np.diff(curve).take(self.below)

    def look_up(self, curve: Floats) -> Floats:
        """The nearest knot's value; a lone number stands for a level curve."""
        return curve.take(self.nearest) if curve.ndim else curve


def nearest_knots(distance_km: Floats | Floats32) -> npt.NDArray[np.int32]:
    return (np.log1p(distance_km) / _KNOT_STEP + 0.5).astype(np.int32)


@dataclass(frozen=True)
class Family:
    """Branches that share a distance metric and a site term. Curves are their weighted means."""

    model: Model  # any of them
    weight: float
    ln_rock: Floats
    spread_squared: Floats  # of the branches about `ln_rock`
    tau_squared: Floats
    phi_squared: Floats
    phi_ss_squared: Floats
    magnitude_slope: Floats
    distance_slope: Floats  # per km

    @property
    def metric(self) -> Metric:
        return self.model.info.metric


def families_of(tree: list[WeightedModel], measure: Measure, line: Predictors) -> list[Family]:
    """`line` is the earthquake on reference rock, at `KNOTS_KM`."""
    groups: dict[object, list[WeightedModel]] = {}
    for branch in tree:
        info = branch.model.info
        key = info if info.site_term == BORROWED_VS30_TERM else branch.model
        groups.setdefault(key, []).append(branch)
    return [_family(group, measure, line) for group in groups.values()]


def stable_ln_rock(model: Model, measure: Measure, at: Predictors) -> Floats:
    """The model where its formula holds; beyond, the scaling of a point source."""
    (low_mw, high_mw), (near_km, far_km) = model.info.stable_mw, model.info.stable_distance_km
    if measure.period_s >= _FLAT_FROM_S and model.info.mw_range:
        low_mw = max(low_mw, min(model.info.mw_range[0], _FLAT_BELOW_MW))
    mw = float(at.mw)
    distance_km = np.minimum(np.maximum(at.distance_km, near_km), far_km)
    held = replace(at, mw=np.array(min(max(mw, low_mw), high_mw)), distance_km=distance_km)
    by_moment = 1.5 * LN10 * min(mw - low_mw, 0)
    spreading = np.log(np.maximum(at.distance_km / far_km, 1))
    return np.asarray(model.ln_rock(measure, held) + by_moment - spreading)


def collapsed(values: Floats) -> Floats:
    """One number in place of many equal ones, which spares their arithmetic and their memory."""
    return np.array(values.flat[0]) if values.size and (values == values.flat[0]).all() else values


def _family(branches: list[WeightedModel], measure: Measure, line: Predictors) -> Family:
    weight = sum(branch.weight for branch in branches)
    shares = np.array([branch.weight / weight for branch in branches])
    each = np.stack([_curves(branch.model, measure, line) for branch in branches], axis=1)
    ln_rock, tau_squared, phi_squared, phi_ss_squared, by_mw = (each * shares[:, None]).sum(axis=1)
    spread_squared = (shares[:, None] * (each[0] - ln_rock) ** 2).sum(axis=0)
    knot = np.arange(KNOTS_KM.size)
    far = np.minimum(knot + _DISTANCE_STEP_KNOTS, knot[-1])
    near = np.maximum(knot - _DISTANCE_STEP_KNOTS, 0)
    per_km = (ln_rock[far] - ln_rock[near]) / (KNOTS_KM[far] - KNOTS_KM[near])
    curves = spread_squared, tau_squared, phi_squared, phi_ss_squared, by_mw, per_km
    return Family(branches[0].model, weight, ln_rock, *map(collapsed, curves))


def _curves(model: Model, measure: Measure, line: Predictors) -> Floats:
    smaller, ln_rock, larger = (
        stable_ln_rock(model, measure, replace(line, mw=line.mw + step))
        for step in (-_MW_STEP, 0, _MW_STEP)
    )
    phi, phi_ss = within_event_sigmas(model, measure, line)
    by_mw = (larger - smaller) / (2 * _MW_STEP)
    rows = ln_rock, model.tau(measure, line) ** 2, phi**2, phi_ss**2, by_mw
    return np.stack(np.broadcast_arrays(*rows))
