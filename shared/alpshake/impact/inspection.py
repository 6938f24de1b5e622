"""Which level each facility has reached on a map, and so which to inspect first."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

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
    measure_named,
)
from alpshake.measures import (
    INTENSITY,
    INTENSITY_RANGE,
    PGA,
    STANDARD_DAMPING,
    Z_90,
    Component,
    Measure,
    is_mappable,
    psa,
)
from alpshake.values import Value

# They are close enough to draw a curve, and include the corners of the code spectra.
SPECTRUM_PERIODS_S = (
    *(0.01, 0.015, 0.02, 0.025, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1, 0.12, 0.15, 0.17),
    *(0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.8, 1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10),
)
SPECTRUM = (PGA, *map(psa, SPECTRUM_PERIODS_S))

Status = Literal["reached", "below", "not assessed", "no levels", "withdrawn"]
# Why a map says nothing of a facility's level.
Gap = Literal["period not mapped", "off the map", "own ground not applied"]
# Why a facility keeps a level that the latest map does not give it.
Hold = Literal["provisional", "less evidence", "not assessed", "off the list"]


class OwnEstimates(NamedTuple):
    """Each facility's own measure; NaN where there is none."""

    measures: Sequence[Measure | None]
    centre: Floats  # the median; that of intensity goes on past the ends of its scale
    sigma: Floats
    is_coarse: Bools  # it lacks the facility's ground: it may alert, but never clear


def interval_90(measure: str, median: float, sigma: float) -> tuple[float, float]:
    spread = Z_90 * sigma
    if measure == INTENSITY.name:
        least, most = INTENSITY_RANGE
        return max(median - spread, least), min(median + spread, most)
    return median * math.exp(-spread), median * math.exp(spread)


def held_against(
    thresholds: Floats, is_intensity: Bools | bool, centre: Floats, sigma: Floats
) -> tuple[Floats, Floats]:
    """The median by place, and the chance of passing by place and level. Intensity is normal.

    >>> held_against(np.array([2.0]), False, np.array([2.0, 2.0 / np.e]), np.ones(2))[1].round(4)
    array([[0.5   ],
           [0.1587]])
    """
    over = np.where(
        np.reshape(is_intensity, (-1, 1)),
        centre[:, None] - thresholds,
        np.log(np.abs(centre[:, None]) / thresholds),
    )
    median = np.where(is_intensity, centre.clip(*INTENSITY_RANGE), centre)
    return median, ndtr(over / np.maximum(sigma[:, None], 1e-9))


@dataclass(frozen=True)
class Reached:
    """Each array has a row a facility."""

    levels: list[tuple[Level, ...]]
    median: Floats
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
    facilities: Sequence[Facility], criteria: Criteria, own: OwnEstimates
) -> Reached:
    measures, centre, sigma, is_coarse = own
    levels = [criteria.levels_of(one) for one in facilities]
    padded = [[one.threshold for one in own] + [np.nan] * (MAX_LEVELS - len(own)) for own in levels]
    thresholds = np.array(padded).reshape(-1, MAX_LEVELS)
    is_intensity = np.array([measure == INTENSITY for measure in measures], bool)
    median, chances = held_against(thresholds, is_intensity, centre, sigma)
    count = (chances > criteria.probability).sum(axis=1)
    rank = np.array([_rank(own, n) for own, n in zip(levels, count.tolist(), strict=True)], int)
    gaps = list(map(_gap, measures, median.tolist(), (is_coarse & (count == 0)).tolist()))
    return Reached(levels, median, chances, count, rank, gaps)


def _gap(measure: Measure | None, median: float, is_coarse: bool) -> Gap | None:
    if measure is None:
        return None
    if not is_mappable(measure):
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
    damping: float = Field(STANDARD_DAMPING, description="Of a spectral measure, and the spectra.")
    component: Component = "horizontal"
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

    @property
    def variant(self) -> Measure | None:
        named = measure_named(self.measure) if self.measure else None
        return named and named.variant(self.damping, self.component)


def code_measure(facility: Facility, criteria: Criteria) -> Measure | None:
    """The ordinate that is held against the code, if the facility has a period of its own."""
    own_s = facility.period_s or (facility.measure and measure_named(facility.measure).period_s)
    has_code = facility.zone or facility.ag_m_s2
    return psa(own_s).variant(*criteria.oscillator_of(facility)) if own_s and has_code else None


def inspect_facilities(
    facilities: Sequence[Facility],
    criteria: Criteria,
    own: OwnEstimates,
    at_code_measure: OwnEstimates,
    spectra: Floats,
    map_version: int,
) -> list[Inspection]:
    """In the order of the list, and as yet without a rank.

    `spectra` are by facility, median or sigma, and measure of `SPECTRUM`.
    """
    reached = levels_reached(facilities, criteria, own)
    shown = rounded(spectra, 5).tolist()
    figures = rounded([reached.median, own.sigma, reached.chance, *reached.chances.T], 5).T
    inspections = []
    for row, facility in enumerate(facilities):
        measure, levels, count = own.measures[row], reached.levels[row], reached.count[row]
        median, sigma, chance, *chances = (x if x == x else None for x in figures[row].tolist())
        on_map, gap = math.isfinite(shown[row][0][0]), reached.gaps[row]
        damping, component = criteria.oscillator_of(facility)
        at_own_period = np.array([at_code_measure.centre[row], at_code_measure.sigma[row]])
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
                measure=measure.standard.name if measure else None,
                damping=damping,
                component=component,
                unit=measure.unit if measure else "",
                median=median,
                sigma=sigma,
                level=levels[count - 1].name if count else None,
                level_rank=int(reached.rank[row]),
                probability=chance,
                levels=[
                    LevelChance(name=one.name, threshold=one.threshold, probability=over)
                    for one, over in zip(levels, chances, strict=False)
                ],
                code=_against_code(facility, criteria, spectra[row], at_own_period),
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
    facility: Facility, criteria: Criteria, spectrum: Floats, at_own_period: Floats
) -> CodeComparison | None:
    design, (damping, component) = design_spectrum(facility), criteria.oscillator_of(facility)
    if design is None or component == "vertical":
        return None
    periods_s, (median, sigma) = np.array([0, *SPECTRUM_PERIODS_S]), spectrum
    demand = on_spectrum = design.acceleration(periods_s, damping)
    if own := code_measure(facility, criteria):
        periods_s, (median, sigma) = np.array([own.period_s]), at_own_period[:, None]
        demand = design.acceleration(periods_s, damping)
    if np.isnan(median[0]):
        return None
    over = np.log(median / demand) / sigma
    worst = int(over.argmax())
    return CodeComparison(
        code=design.name,
        period_s=periods_s[worst],
        ratio=float(f"{median[worst] / demand[worst]:.4g}"),
        probability=round(float(ndtr(over[worst])), 4),
        psa=on_spectrum.round(4).tolist(),
    )
