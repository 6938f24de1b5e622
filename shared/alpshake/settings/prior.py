"""The logic trees of the prior."""

import math
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from alpshake.measures import Measure
from alpshake.settings.region import AROUND_SWITZERLAND, Box
from alpshake.settings.section import Section

Zone = Literal["alpine", "foreland", "elsewhere"]


class BranchSettings(Section):
    model: str | None = None
    table: Path | None = None  # one that `alpshake fit` wrote
    weight: float = Field(default=1.0, gt=0, le=1)

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if (self.model is None) == (self.table is None):
            raise ValueError("a branch needs either a model or a table")
        return self


class TreeSettings(Section):
    """Weighted models for some earthquakes and measures. PGA and PGV count as period 0."""

    region: Literal[Zone, "swiss", "anywhere"] = "anywhere"
    box: Box | None = None
    min_mw: float | None = None
    max_mw: float | None = None
    min_period_s: float = Field(default=0, ge=0)
    max_period_s: float | None = Field(default=None, ge=0)
    measures: tuple[str, ...] = ()  # only these, if any are named
    branches: tuple[BranchSettings, ...] = Field(min_length=1, max_length=64)

    @field_validator("measures")
    @classmethod
    def _base_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(Measure.parse(name).base.name for name in names)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        total = sum(branch.weight for branch in self.branches)
        if not math.isclose(total, 1, abs_tol=0.011):  # thirds may be written 0.33
            raise ValueError(f"the weights add up to {total:g}, not to 1")
        if self.max_period_s is not None and self.max_period_s < self.min_period_s:
            raise ValueError("max_period_s is less than min_period_s")
        if self.min_mw is not None and self.max_mw is not None and self.max_mw < self.min_mw:
            raise ValueError("max_mw is less than min_mw")
        return self


class QuarterWavelengthRelation(Section):
    """Eq. 4 of Cauzzi et al. (2011) at one period: ln Vs_qwl = (ln Vs30 − b) / a."""

    period_s: float = Field(gt=0)
    a: float = Field(ge=0.05, le=20)
    b: float = Field(ge=-100, le=100)


class PriorSettings(Section):
    trees: tuple[TreeSettings, ...] = ()  # the first that applies is used; then the default ones
    swiss_models: Box = AROUND_SWITZERLAND  # where the default trees are the Swiss ones
    correction: bool = True  # by what the calibration's earthquakes showed; else as published
    vs_qwl_from_vs30: tuple[QuarterWavelengthRelation, ...] = ()
