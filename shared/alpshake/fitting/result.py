"""What a fit found."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from alpshake.arguments import AnyPath, checked
from alpshake.arrays import Floats
from alpshake.files import write_atomically
from alpshake.models.fitted import EQUATION_1, SITE_TERMS, STYLE_TERMS, SiteForm
from alpshake.models.fitted_table import FORMAT_VERSION, RANGE_COLUMNS
from alpshake.source.distances import Metric
from alpshake.text.table_writer import Cell, format_table


@dataclass(frozen=True)
class Residuals:
    """A value a record. The two parts add up to ln(observed / median)."""

    event: tuple[str, ...]
    station: tuple[str, ...]
    mw: Floats
    distance_km: Floats
    between: Floats
    within: Floats


@dataclass(frozen=True)
class MeasureRegression:
    coefficients: dict[str, float]  # of log10 of the measure, in its unit
    errors: dict[str, float]  # standard errors
    tau: float  # between events, in natural logs
    phi: float  # within an event, in natural logs
    residuals: Residuals = field(repr=False)

    @property
    def sigma(self) -> float:
        return math.hypot(self.tau, self.phi)

    @property
    def records(self) -> int:
        return len(self.residuals.event)

    @property
    def events(self) -> int:
        return len(set(self.residuals.event))

    @property
    def mw_range(self) -> tuple[float, float]:
        return float(self.residuals.mw.min()), float(self.residuals.mw.max())

    @property
    def distance_range_km(self) -> tuple[float, float]:
        return float(self.residuals.distance_km.min()), float(self.residuals.distance_km.max())


@dataclass(frozen=True)
class Fit:
    measures: dict[str, MeasureRegression]  # by name
    distance: Metric
    sites: SiteForm
    faulting: bool
    data: str  # "recorded", "simulated" or "mixed"
    warnings: tuple[str, ...]

    @checked
    def save(self, path: AnyPath) -> None:
        """Write the coefficient table, which `predict` and the settings take as a model."""
        write_atomically(Path(path), format_table(*fitted_table(self)).encode())


def fitted_table(fit: Fit) -> tuple[list[str], list[list[Cell]]]:
    terms = [*EQUATION_1, *SITE_TERMS[fit.sites], *(STYLE_TERMS if fit.faulting else ())]
    columns = ["measure", *terms, "tau", "phi", "sigma", "records", "events", *RANGE_COLUMNS]
    columns += [f"{term}_error" for term in terms]
    columns += ["distance", "sites", "data", "format_version"]
    rows: list[list[Cell]] = [
        [
            name,
            *(found.coefficients.get(term) for term in terms),
            *(found.tau, found.phi, found.sigma, found.records, found.events),
            *found.mw_range,
            *found.distance_range_km,
            *(found.errors.get(term) for term in terms),
            *(fit.distance, fit.sites, fit.data, FORMAT_VERSION),
        ]
        for name, found in fit.measures.items()
    ]
    return columns, rows
