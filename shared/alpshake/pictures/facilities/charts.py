"""Where the marks of a facility's two small charts lie, in the pixels of their SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.impact.facility import measure_named
from alpshake.impact.inspection import SPECTRUM_PERIODS_S, Inspection
from alpshake.measures import INTENSITY, Z_90, is_mappable
from alpshake.pictures.scales import LogAxis
from alpshake.products.inspection_files import interval_of

_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 312, 8, 150
_LABEL_WIDTH, _LABEL_HEIGHT = 104, 13
_PERIODS_S = np.array(SPECTRUM_PERIODS_S)
_PERIOD_TICKS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10)


@dataclass(frozen=True)
class Gauge:
    """The 90% interval of its measure, against its levels."""

    low: float
    median: float
    high: float
    levels: list[tuple[float, float]]  # where each lies, and its label


@dataclass(frozen=True)
class Spectrum:
    is_displacement: bool
    band: str
    median: str
    code: str
    levels: list[tuple[float, float, float, str]]  # x, y, the y of its label, and its name
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def gauge_of(one: Inspection) -> Gauge | None:
    if not (one.levels and one.median and (interval := interval_of(one))):
        return None
    values = np.array([interval[0], one.median, interval[1], *(x.threshold for x in one.levels)])
    along = values if one.measure == INTENSITY.name else np.log(values)
    low, median, high, *levels = (
        (40 + 240 * (along - along.min()) / np.ptp(along)).round(1).tolist()
    )
    labels = _apart(levels, _LABEL_WIDTH, _LABEL_WIDTH / 2, 320 - _LABEL_WIDTH / 2)
    return Gauge(low, median, high, list(zip(levels, labels, strict=True)))


def spectrum_of(one: Inspection) -> Spectrum | None:
    """Of displacement if its levels are displacements, and else of acceleration."""
    if not one.psa:
        return None
    measure = measure_named(one.measure or "pgv")
    is_displacement = measure.kind == "drs"
    scale = (_PERIODS_S / (2 * math.pi)) ** 2 if is_displacement else 1.0
    median, spread = np.array(one.psa[1:]) * scale, np.exp(Z_90 * np.array(one.psa_sigma[1:]))
    code = np.array(one.code.psa[1:]) * scale if one.code else np.empty(0)
    levels = one.levels if measure.is_spectral and is_mappable(measure) else []
    every = np.log10([*median / spread, *median * spread, *code, *(x.threshold for x in levels)])
    axis = LogAxis(every.min() - 0.1, every.max() + 0.1, _BOTTOM, _TOP)
    heights = [float(axis.at(level.threshold)) for level in levels]
    labels = _apart(heights[::-1], _LABEL_HEIGHT, _TOP, _BOTTOM)[::-1]

    def line(values: Floats, step: int = 1) -> str:
        return " ".join(
            f"{a},{b}" for a, b in list(zip(_x(_PERIODS_S), axis.at(values), strict=False))[::step]
        )

    return Spectrum(
        is_displacement,
        band=f"{line(median * spread)} {line(median / spread, -1)}",
        median=line(median),
        code=line(code),
        levels=[
            (float(_x(measure.period_s)), y, label_y, level.name)
            for level, y, label_y in zip(levels, heights, labels, strict=True)
        ],
        x_ticks=[(float(_x(period_s)), f"{period_s:g}") for period_s in _PERIOD_TICKS],
        y_ticks=axis.ticks,
    )


def _apart(wanted: Sequence[float], gap: float, least: float, most: float) -> list[float]:
    """Rising positions near those wanted, within the bounds and at least `gap` apart.

    >>> _apart([50, 52, 98], 10, 0, 95)
    [50, 60, 95]
    """
    placed: list[float] = []
    for still_to_come, position in zip(range(len(wanted))[::-1], wanted, strict=True):
        placed.append(min(max(position, least), most - gap * still_to_come))
        least = placed[-1] + gap
    return placed


def _x(period_s: npt.ArrayLike) -> Floats:
    return np.interp(np.log(period_s), np.log(_PERIODS_S[[0, -1]]), (_LEFT, _RIGHT)).round(1)
