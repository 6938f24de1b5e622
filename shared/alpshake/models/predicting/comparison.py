"""Several models side by side, as the rows and curves of `alpshake predict`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.intensity import DEFAULT_RELATION, RELATIONS, IntensityRelation
from alpshake.limits import MAX_POINTS
from alpshake.measures import INTENSITY, MAP_MEASURES, MAX_PERIOD_S, MIN_PERIOD_S, Measure
from alpshake.models.model import Model, Predictors
from alpshake.models.predicting.prediction import ModelPrediction, evaluate
from alpshake.models.quarter_wavelength import vs_qwl_at
from alpshake.models.ranges import site_notices
from alpshake.settings.prior import QuarterWavelengthRelation
from alpshake.sites.profile import Profile
from alpshake.text.table_writer import Cell

Results = dict[tuple[Model, Measure], ModelPrediction]

COLUMNS = (
    *("model", "mw", "distance_km", "vs30", "rake", "measure"),
    *("median", "tau", "phi", "sigma", "unit"),
)
_PLOT_PERIODS_S = sorted(
    {*np.geomspace(MIN_PERIOD_S, MAX_PERIOD_S, 80).round(3).tolist(), 0.05, 0.3, *range(1, 11)}
)


@dataclass(frozen=True)
class ModelComparison:
    """`at` holds magnitudes as a column and distances as a row."""

    models: Sequence[Model]
    at: Predictors
    damping_percent: float = 5.0
    profile: Profile | None = None
    relations: Sequence[QuarterWavelengthRelation] = ()
    intensity: IntensityRelation = RELATIONS[DEFAULT_RELATION]

    def predict(self, model: Model, measure: Measure) -> ModelPrediction:
        at = self.at
        if self.profile and measure.is_spectral:
            velocity = self.profile.quarter_wavelength_velocity(measure.period_s)
            at = replace(at, vs_qwl=np.array(velocity))
        else:
            at = replace(at, vs_qwl=vs_qwl_at(measure.base, at.vs30, None, self.relations))
        return evaluate(model, measure, at, self.damping_percent, self.intensity)

    def results(self, measures: Sequence[Measure]) -> Results:
        """With no measures named, those of a map. Each model gives the ones that it covers."""
        wanted = [(model, m) for m in measures or MAP_MEASURES for model in self.models]
        if len(wanted) * self.at.mw.size * self.at.distance_km.size > MAX_POINTS:
            raise InputError(f"more than the limit of {MAX_POINTS:,} predictions")
        pairs = [(model, measure) for model, measure in wanted if model.covers(measure.base)]
        models, covered = {model for model, _ in pairs}, {measure for _, measure in pairs}
        for model, measure in wanted:
            if model not in models or (measures and measure not in covered):
                self.predict(model, measure)  # raises, and says what the model has
        return {pair: self.predict(*pair) for pair in pairs}

    def notices(self, measures: Sequence[Measure], results: Results) -> list[str]:
        found: list[str] = [one for result in results.values() for one in result.warnings]
        for model in self.models:
            if lacking := [m.name for m in measures if (model, m) not in results]:
                found.append(f"{model.name} does not cover {', '.join(lacking)}")
            found += site_notices(model.info, self.at.vs30)
        return list(dict.fromkeys(found))

    def rows(self, results: Results) -> Iterator[list[Cell]]:
        magnitudes, distances = self.at.mw.ravel().tolist(), self.at.distance_km.ravel().tolist()
        site = float(self.at.vs30), float(self.at.rake_deg)
        cases = product(self.models, enumerate(magnitudes), enumerate(distances))
        for model, (i, mw), (j, distance_km) in cases:
            for (owner, measure), found in results.items():
                if owner is model:
                    values = (found.median, found.tau, found.phi, found.sigma)
                    numbers = [float(value[i, j]) for value in values]
                    yield [model.name, mw, distance_km, *site, measure.name, *numbers, measure.unit]

    def plot_over_period(self, image_format: str) -> bytes:
        from alpshake.models.predicting.comparison_plot import Curve, plot_curves

        curves = []
        for kind, model in product(("drs", "psa"), self.models):
            ordinates = [Measure(kind, float(period_s)) for period_s in _PLOT_PERIODS_S]
            ordinates = [measure for measure in ordinates if model.covers(measure.base)]
            if len(ordinates) < 2:
                raise InputError(f"{model.name} has no spectrum to plot: leave out --distance")
            found = [self.predict(model, measure) for measure in ordinates]
            periods_s = np.array([measure.period_s for measure in ordinates])
            panel = f"{kind.upper()} ({ordinates[0].unit})"
            for i, j in np.ndindex(found[0].median.shape):
                median, sigma = np.array([(p.median[i, j], p.sigma[i, j]) for p in found]).T
                band = _band(ordinates[0], median, sigma)
                curves.append(Curve(self._label(model, i, j), panel, periods_s, median, *band))
        distance = f", {self.at.distance_km.item():g} km" if self.at.distance_km.size == 1 else ""
        return plot_curves(curves, self._title(distance), "Period (s)", image_format)

    def plot_over_distance(self, results: Results, image_format: str) -> bytes:
        from alpshake.models.predicting.comparison_plot import Curve, plot_curves

        curves = []
        for (model, measure), found in results.items():
            panel = (
                f"{measure} ({measure.unit})"
                if measure.unit
                else f"{measure}, {self.intensity.label}"
            )
            for i, (median, sigma) in enumerate(zip(found.median, found.sigma, strict=True)):
                label, band = self._label(model, i, None), _band(measure, median, sigma)
                x = self.at.distance_km.ravel()
                curves.append(Curve(label, panel, x, median, *band, measure != INTENSITY))
        return plot_curves(curves, self._title(""), "Distance (km)", image_format)

    def _label(self, model: Model, i: int, j: int | None) -> str:
        label = f"{model.name} ({model.info.metric.capitalize()})"
        if self.at.mw.size > 1:
            label += f", Mw {self.at.mw.flat[i]:g}"
        if j is not None and self.at.distance_km.size > 1:
            label += f", {self.at.distance_km.flat[j]:g} km"
        return label

    def _title(self, distance: str) -> str:
        magnitude = f", Mw {self.at.mw.item():g}" if self.at.mw.size == 1 else ""
        rake = "" if np.isnan(self.at.rake_deg) else f", rake {self.at.rake_deg:g}°"
        scaled = "" if self.damping_percent == 5 else " by Eurocode 8's factor"
        return (
            f"{magnitude}{distance}, Vs30 {self.at.vs30:.0f} m/s{rake}, "
            f"{self.damping_percent:g}% damping{scaled}"
        ).removeprefix(", ")


def _band(measure: Measure, median: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    if measure == INTENSITY:
        return median - sigma, median + sigma
    return median * np.exp(-sigma), median * np.exp(sigma)
