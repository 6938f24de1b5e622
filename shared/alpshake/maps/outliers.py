"""Stations that disagree with all the others. The prior's level plays almost no part."""

import math
from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Floats
from alpshake.maps.correction import large_event_weight
from alpshake.maps.residuals import width_of
from alpshake.maps.solve import Posterior
from alpshake.maps.terms import FILTERED_FROM_S
from alpshake.measures import BASE_MEASURES
from alpshake.rejections import Rejection, RejectionKind
from alpshake.threads import side_by_side

_PERIODS_S = np.array([measure.period_s for measure in BASE_MEASURES])
# Long periods alone can be noise. If the short ones are off by this too, the gain is wrong.
_SUSPECT_SIGMAS = 2.5
# Nature often does less than this. In strong shaking, ridges, basins and the fault itself can
# raise one record tenfold, and those are the records that matter most.
_MIN_FACTOR = 4.0
_MIN_FACTOR_STRONG = 10.0


@dataclass(frozen=True)
class Screened:
    ln_observed: Floats  # NaN where a value was rejected
    reasons: dict[int, Rejection]  # by row, for stations that lost every value


class _CrossCheck:
    """One measure's leave-one-out residuals, kept up to date as stations are dropped."""

    def __init__(self, posterior: Posterior, index: int, ln_observed: Floats) -> None:
        alone = np.where(np.arange(len(BASE_MEASURES)) == index, ln_observed, np.nan)
        # The precision matrix is rootᵀ·root. Only its diagonal and a few columns are needed.
        self.rows, _, residuals, self._root = posterior.equations(BASE_MEASURES[index], alone)
        residual = residuals.astype(self._root.dtype)
        self._diagonal = np.einsum("ij,ij->j", self._root, self._root).astype(float)
        self._pull = (self._root.T @ (self._root @ residual)).astype(float)
        self._is_kept = np.ones(len(self.rows), dtype=bool)
        self._downdates: list[Floats] = []

    def scores(self) -> tuple[Floats, Floats]:
        """In ln units and in standard deviations; zero once dropped.

        If all stations scatter more than stated, none is blamed for that.
        """
        precision = np.where(self._is_kept, self._diagonal, 1)
        pull = np.where(self._is_kept, self._pull, 0)
        scores = pull / np.sqrt(precision)
        others = np.sort(np.abs(scores[self._is_kept]))[:-1]
        return pull / precision, scores / max(width_of(others, 0.5), 1)

    def drop(self, row: int) -> None:
        at = int(np.searchsorted(self.rows, row))
        column = self._root.T @ self._root[:, at] - sum(u * u[at] for u in self._downdates)
        self._pull -= column * (self._pull[at] / column[at])
        self._diagonal -= column**2 / column[at]
        self._downdates.append(column / np.sqrt(column[at]))
        self._is_kept[at] = False


def screen(
    posterior: Posterior, limit_sigmas: float, strong_factor: float = _MIN_FACTOR_STRONG
) -> Screened:
    """Drop the worst value, judge the rest again without it, and so on."""
    kept, reasons = posterior.model.observations.ln_values.copy(), {}
    observed = np.flatnonzero(np.isfinite(kept).any(axis=0)).tolist()
    checks = side_by_side(lambda index: _CrossCheck(posterior, index, kept), observed)
    residuals, scores = np.zeros((2, *kept.shape))
    ln_low = math.log(_MIN_FACTOR)
    large = large_event_weight(posterior.model.prior.source.mw)
    ln_high = ln_low + large * math.log(strong_factor / _MIN_FACTOR)
    while checks:
        for index, check in checks.items():
            residuals[check.rows, index], scores[check.rows, index] = check.scores()
        suspicion = np.abs(scores) * ((residuals < -ln_low) | (residuals > ln_high))
        row, worst = divmod(int(suspicion.argmax()), len(BASE_MEASURES))
        if suspicion[row, worst] <= limit_sigmas:
            break
        for index in _discredited(scores[row], worst):
            if np.isfinite(kept[row, index]):
                checks[index].drop(row)
                kept[row, index] = np.nan
        if np.isnan(kept[row]).all():
            reasons[row] = _reason(worst, residuals[row, worst], scores[row, worst])
    return Screened(kept, reasons)


def _discredited(scores: Floats, worst: int) -> range:
    short = scores[_PERIODS_S < FILTERED_FROM_S] * np.sign(scores[worst])
    is_noise = _PERIODS_S[worst] >= FILTERED_FROM_S and short.mean() < _SUSPECT_SIGMAS
    return range(worst if is_noise else 0, len(scores))


def _reason(index: int, residual: float, score: float) -> Rejection:
    factor = float(f"{np.exp(min(abs(residual), 60)):.2g}")
    return Rejection(
        RejectionKind.OUTLIER,
        f"{BASE_MEASURES[index]} is {factor:g} times "
        f"{'above' if residual > 0 else 'below'} what the models and the other stations "
        f"predict ({abs(score):.1f} σ)",
    )
