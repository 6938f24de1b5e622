"""Which level each facility has reached on a map, and so which to inspect first."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from alpshake.arrays import Bools, Floats, Ints, rounded
from alpshake.impact.design_spectra import design_spectrum
from alpshake.impact.facility import (
    LEVEL_NAMES,
    MAX_LEVELS,
    Criteria,
    Facility,
    Level,
    is_estimable,
    is_mapped_period,
)
from alpshake.measures import (
    INTENSITY,
    INTENSITY_RANGE,
    MAP_MEASURES,
    MAP_PERIODS_S,
    PGA,
    PGV,
    Z_90,
    Measure,
    drs,
    psa,
)
from alpshake.values import Value

# The median and sigma at each facility, by mapped measure; NaN off the map.
Estimates = Mapping[Measure, tuple[Floats, Floats]]
SPECTRUM = (PGA, *(psa(period_s) for period_s in MAP_PERIODS_S))

Status = Literal["reached", "below", "not assessed", "no levels", "withdrawn"]
# Why a map says nothing of a facility's level.
Gap = Literal["period not mapped", "off the map", "own ground not applied"]
# Why a facility keeps a level that the latest map does not give it.
Hold = Literal["provisional", "less evidence", "not assessed", "off the list"]


@cache
def mapped_parts(measure: Measure) -> dict[Measure, float]:
    """The mapped measures that it is interpolated from, with their weights in log period.

    >>> {part.name: round(weight, 2) for part, weight in mapped_parts(psa(2.5)).items()}
    {'drs_2': 0.45, 'drs_3': 0.55}
    """
    if measure in MAP_MEASURES:
        return {measure: 1.0}
    above = bisect_left(MAP_PERIODS_S, measure.period_s)
    if (longer_s := MAP_PERIODS_S[above]) == measure.period_s:
        return {_mapped_at(longer_s): 1.0}
    shorter_s = MAP_PERIODS_S[above - 1]
    share = math.log(measure.period_s / shorter_s) / math.log(longer_s / shorter_s)
    return {_mapped_at(shorter_s): 1 - share, _mapped_at(longer_s): share}


def measures_needed(measures: Sequence[Measure | None]) -> tuple[Measure, ...]:
    """Intensity's layer is cut off at 1 and 10, and PGV's continues it."""
    estimable = filter(is_estimable, filter(None, dict.fromkeys(measures)))
    parts = [part for one in estimable for part in mapped_parts(one)]
    return tuple(dict.fromkeys([*parts, *([PGV] if INTENSITY in parts else [])]))


def estimate_of(
    measure: Measure, estimates: Estimates, rows: Ints | slice
) -> tuple[Floats, Floats]:
    """The median and sigma of any measure. Between periods, ln of the median is linear in ln T."""
    if measure == INTENSITY:
        return estimates[measure][0][rows].clip(*INTENSITY_RANGE), estimates[measure][1][rows]
    if measure in MAP_MEASURES:
        return estimates[measure][0][rows], estimates[measure][1][rows]
    parts = mapped_parts(measure).items()
    ln_base = sum(w * np.log(estimates[m][0][rows] / m.from_base(1)) for m, w in parts)
    sigma = sum(weight * estimates[part][1][rows] for part, weight in parts)
    return measure.from_base(np.exp(ln_base)), np.asarray(sigma)


def interval_90(measure: str, median: float, sigma: float) -> tuple[float, float]:
    spread = Z_90 * sigma
    if measure == INTENSITY.name:
        least, most = INTENSITY_RANGE
        return max(median - spread, least), min(median + spread, most)
    return median * math.exp(-spread), median * math.exp(spread)


def chance_over(threshold: Floats | float, median: Floats, ln_sigma: Floats) -> Floats:
    """Of log-normal shaking.

    >>> chance_over(2.0, np.array([2.0, 2.0 / np.e]), np.array([0.5, 1.0])).round(4).tolist()
    [0.5, 0.1587]
    """
    return np.asarray(ndtr(np.log(median / threshold) / np.maximum(ln_sigma, 1e-9)))


def chances_over(
    thresholds: Floats, measure: Measure, estimates: Estimates, rows: Ints | slice
) -> Floats:
    """By place and level. The estimates of intensity must go on past the ends of its scale."""
    centre, sigma = estimate_of(measure, estimates, rows)
    if measure == INTENSITY:  # it is normal
        centre = np.exp(estimates[measure][0][rows])
        thresholds = np.exp(thresholds)
    return chance_over(thresholds, centre[:, None], sigma[:, None])


@dataclass(frozen=True)
class Reached:
    """Each array has a row a facility."""

    measures: list[Measure | None]
    levels: list[tuple[Level, ...]]
    median: Floats
    sigma: Floats
    chances: Floats  # of passing each level; NaN where there is none
    count: Ints  # how many of its levels it has reached
    rank: Ints  # the same on one scale for all, so that a lone `act` outranks an `inspect`
    gaps: list[Gap | None]

    @property
    def chance(self) -> Floats:
        """Of the highest level that it has reached, or else of its first."""
        return np.asarray(self.chances[np.arange(len(self.count)), np.maximum(self.count - 1, 0)])


def urgency(level_rank: int, probability: float, ratio: float) -> tuple[int, float, float]:
    """Messages, pages and files all sort by this, the most urgent first.

    Near the source many are certain, and then the `ratio` of median to threshold decides.
    """
    return -level_rank, -round(probability, 3), -ratio


def levels_reached(
    facilities: Sequence[Facility], criteria: Criteria, estimates: Estimates, is_coarse: Bools
) -> Reached:
    """An estimate that `is_coarse` lacks the facility's ground: it may alert, but never clear."""
    measures = [criteria.measure_of(one) for one in facilities]
    levels = [criteria.levels_of(one) for one in facilities]
    padded = [[one.threshold for one in own] + [np.nan] * (MAX_LEVELS - len(own)) for own in levels]
    thresholds = np.array(padded).reshape(-1, MAX_LEVELS)
    median, sigma = np.full((2, len(facilities)), np.nan)
    chances = np.full(thresholds.shape, np.nan)
    by_measure: dict[Measure | None, list[int]] = {}
    for row, measure in enumerate(measures):
        by_measure.setdefault(measure, []).append(row)
    for measure, rows in ((m, np.array(own)) for m, own in by_measure.items() if m):
        if not is_estimable(measure):
            continue
        median[rows], sigma[rows] = estimate_of(measure, estimates, rows)
        chances[rows] = chances_over(thresholds[rows], measure, estimates, rows)
    count = (chances > criteria.probability).sum(axis=1)
    rank = np.array([_rank(own, n) for own, n in zip(levels, count.tolist(), strict=True)], int)
    gaps = list(map(_gap, measures, median.tolist(), (is_coarse & (count == 0)).tolist()))
    return Reached(measures, levels, median, sigma, chances, count, rank, gaps)


def _gap(measure: Measure | None, median: float, is_coarse: bool) -> Gap | None:
    if measure is None:
        return None
    if not is_estimable(measure):
        return "period not mapped"
    if math.isnan(median):
        return "off the map"
    return "own ground not applied" if is_coarse else None


def _rank(levels: Sequence[Level], count: int) -> int:
    name = levels[count - 1].name if count else ""
    return LEVEL_NAMES.index(name) + 1 if name in LEVEL_NAMES else count


class LevelChance(Level):
    probability: float | None = Field(description="Of shaking over it; null if not assessed.")


class CodeComparison(Value):
    """The estimate against the elastic code spectrum. It is no assessment of damage."""

    code: str
    period_s: float = Field(description="The facility's own, or else where it is likeliest over.")
    ratio: float
    probability: float
    psa: list[float] = Field(description="The code's, at the periods of the spectra.")


class Inspection(Value):
    """One facility on one map."""

    rank: int
    name: str
    lon: float
    lat: float
    on_map: bool
    status: Status
    reason: Gap | Hold | None = Field(description="Why it is not assessed, or keeps its level.")
    map_version: int = Field(description="Of the map that its figures are from.")
    measure: str | None
    unit: str
    median: float | None
    sigma: float | None
    level: str | None = Field(description="The highest that it has reached.")
    level_rank: int = Field(description="From 1 to 3; 0 if it has reached none.")
    probability: float | None = Field(description="Of that level, or else of its first.")
    levels: list[LevelChance]
    code: CodeComparison | None
    psa: list[float] = Field(description="The median spectrum in cm/s²; the period 0 is PGA.")
    psa_sigma: list[float]


def inspect_facilities(
    facilities: Sequence[Facility],
    criteria: Criteria,
    estimates: Estimates,
    is_coarse: Bools,
    map_version: int,
) -> list[Inspection]:
    """In the order of the list, and as yet without a rank. `estimates` has every mapped measure."""
    reached = levels_reached(facilities, criteria, estimates, is_coarse)
    spectra = np.array([estimate_of(one, estimates, slice(None)) for one in SPECTRUM], float).T
    shown = rounded(spectra, 5).tolist()
    figures = rounded([reached.median, reached.sigma, reached.chance, *reached.chances.T], 5).T
    inspections = []
    for row, facility in enumerate(facilities):
        measure, levels, count = reached.measures[row], reached.levels[row], reached.count[row]
        median, sigma, chance, *chances = (x if x == x else None for x in figures[row].tolist())
        on_map, gap = math.isfinite(shown[row][0][0]), reached.gaps[row]
        inspections.append(
            Inspection(
                rank=0,
                name=facility.name,
                lon=round(facility.lon, 6),
                lat=round(facility.lat, 6),
                on_map=on_map,
                status=_status(levels, count, gap),
                reason=gap,
                map_version=map_version,
                measure=measure.name if measure else None,
                unit=measure.unit if measure else "",
                median=median,
                sigma=sigma,
                level=levels[count - 1].name if count else None,
                level_rank=int(reached.rank[row]),
                probability=chance,
                levels=[
                    LevelChance(name=one.name, threshold=one.threshold, probability=own)
                    for one, own in zip(levels, chances, strict=False)
                ],
                code=_against_code(facility, measure, *spectra[row]),
                psa=shown[row][0] if on_map else [],
                psa_sigma=shown[row][1] if on_map else [],
            )
        )
    return inspections


def ranked(inspections: Iterable[Inspection]) -> list[Inspection]:
    """Number them by urgency. Those that have no levels go by the code spectrum."""

    def key(one: Inspection) -> tuple[int, float, float]:
        if one.median is None or one.probability is None:
            return 1, -one.code.probability if one.code else 1, 0
        level = next((own for own in one.levels if own.name == one.level), one.levels[0])
        return urgency(one.level_rank, one.probability, one.median / level.threshold)

    in_order = enumerate(sorted(inspections, key=key), start=1)
    return [one.model_copy(update={"rank": rank}) for rank, one in in_order]


def _status(levels: Sequence[Level], count: int, gap: Gap | None) -> Status:
    if gap:
        return "not assessed"
    if not levels:
        return "no levels"
    return "reached" if count else "below"


def _against_code(
    facility: Facility, measure: Measure | None, median: Floats, sigma: Floats
) -> CodeComparison | None:
    if (design := design_spectrum(facility)) is None or np.isnan(median[0]):
        return None
    periods_s = np.array([one.period_s for one in SPECTRUM])
    demand = on_spectrum = design.acceleration(periods_s)
    own_measure = measure and measure.is_spectral and facility.measure
    if own_s := facility.period_s or (measure.period_s if measure and own_measure else None):
        if not is_mapped_period(own_s):
            return None
        at = math.log(own_s), np.log(periods_s[1:])
        median = np.exp([np.interp(*at, np.log(median[1:]))])
        sigma, periods_s = np.array([np.interp(*at, sigma[1:])]), np.array([own_s])
        demand = design.acceleration(periods_s)
    worst = int((np.log(median / demand) / sigma).argmax())
    return CodeComparison(
        code=design.name,
        period_s=periods_s[worst],
        ratio=float(f"{median[worst] / demand[worst]:.4g}"),
        probability=round(float(chance_over(demand, median, sigma)[worst]), 4),
        psa=on_spectrum.round(4).tolist(),
    )


def _mapped_at(period_s: float) -> Measure:
    return drs(period_s) if drs(period_s) in MAP_MEASURES else psa(period_s)
