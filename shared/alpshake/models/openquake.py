"""Any model of OpenQuake's hazardlib, as `openquake:ClassName`."""

import difflib
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from alpshake.arrays import Bools, Floats
from alpshake.errors import InputError
from alpshake.measures import GRAVITY_CM_S2, PGA, PGV, Measure, psa
from alpshake.models.model import LN10, REFERENCE_VS30, Model, ModelInfo, Predictors
from alpshake.models.site_terms import BORROWED_VS30_TERM, OWN_TERM, borrowed_log10_site
from alpshake.models.table import describe_measures
from alpshake.models.variability import split_total
from alpshake.source.distances import FaultShape, Metric
from alpshake.source.faulting import style_of
from alpshake.source.plausible import PlausibleRuptures

INSTALL_HINT = (
    'pip install "alpshake[openquake]", then pip install --no-deps openquake.engine==3.26.2'
)
_METRICS: tuple[Metric, ...] = ("rrup", "rjb", "rhypo", "repi")  # the first needed is the model's
_KNOWN = {
    *_METRICS,
    *("rx", "ry0", "mag", "rake", "dip", "ztor", "width", "hypo_depth"),
    *("vs30", "vs30measured", "z1pt0", "z2pt5", "backarc", "region"),
}
_WHOLE_NUMBERS = {"vs30measured": np.bool_, "backarc": np.uint8, "region": np.uint32}
_USUAL_PERIODS_S = (0.01, 0.02, 0.03, 0.04, 0.05, 0.1, 0.2, 0.3, 1, 2, 3, 4, 5, 7.5, 8, 10, 15, 20)
_DEPTH_KM = 10.0  # of an earthquake that is given by its magnitude alone


@cache
def load_openquake_model(class_name: str) -> Model:
    try:
        available = _openquake_classes()
    except ImportError as error:
        cause = f"openquake:{class_name} needs OpenQuake ({error}): {INSTALL_HINT}"
        raise InputError(cause) from None
    if class_name not in available:
        nearest = difflib.get_close_matches(class_name[:100], available, n=1, cutoff=0)[0]
        raise InputError(f"OpenQuake has no model {class_name[:100]!r}; did you mean {nearest!r}?")
    try:
        with warnings.catch_warnings(action="ignore"):  # of newer or unverified versions
            gsim = available[class_name]()
    except Exception as error:  # each class fails in a way of its own
        raise InputError(f"openquake:{class_name} cannot be made by name alone: {error}") from None
    return OpenQuakeModel(f"openquake:{class_name}", gsim)


def _openquake_classes() -> dict[str, Any]:
    """Importing hazardlib compiles all its kernels, for over a minute. Its models need none."""
    from numba.core import config

    was_disabled = config.DISABLE_JIT  # type: ignore[attr-defined]
    config.DISABLE_JIT = True  # type: ignore[attr-defined]
    try:
        from openquake.hazardlib.gsim import get_available_gsims

        return dict(get_available_gsims())
    finally:
        config.DISABLE_JIT = was_disabled  # type: ignore[attr-defined]


class OpenQuakeModel(Model):
    def __init__(self, name: str, gsim: Any) -> None:
        self.name, self._gsim = name, gsim
        self._needs: set[str] = {
            *gsim.REQUIRES_DISTANCES,
            *gsim.REQUIRES_RUPTURE_PARAMETERS,
            *gsim.REQUIRES_SITES_PARAMETERS,
        }
        if unknown := sorted(self._needs - _KNOWN):
            raise InputError(f"{name} needs {', '.join(unknown)}, which alpshake does not know")
        self._component = getattr(gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT, "name", "")
        if "VERTICAL" in self._component:
            raise InputError(f"{name} does not predict horizontal motion")
        # The Swiss hazard model's versions are all for that rock, with a single-station φ.
        self._is_swiss = getattr(gsim, "DEFINED_FOR_REFERENCE_VELOCITY", 0) == REFERENCE_VS30
        own_term = OWN_TERM if "vs30" in self._needs else "none"
        self.info = ModelInfo(
            family=name,
            citation=f"OpenQuake hazardlib, {type(gsim).__module__}",
            metric=next((metric for metric in _METRICS if metric in self._needs), "rrup"),
            mw_range=None,
            distance_range_km=None,
            site_term=BORROWED_VS30_TERM if self._is_swiss else own_term,
            single_station=self._is_swiss,
            one_distance=len(gsim.REQUIRES_DISTANCES) == 1,
        )
        self._covered: dict[Measure, bool] = {}

    @cached_property
    def measures(self) -> str:
        peaks = [measure.name for measure in (PGA, PGV) if self.covers(measure)]
        return describe_measures(peaks, [t for t in _USUAL_PERIODS_S if self.covers(psa(t))]) or (
            "none of alpshake's measures"
        )

    def covers(self, measure: Measure) -> bool:
        """A class does not declare its periods, so it is asked for one value."""
        if measure not in self._covered:
            kinds = {kind.__name__ for kind in self._gsim.DEFINED_FOR_INTENSITY_MEASURE_TYPES}
            self._covered[measure] = (
                "SA" if measure.is_spectral else measure.name.upper()
            ) in kinds
            try:
                if self._covered[measure]:
                    self._compute(measure, Predictors(np.array(6.0), np.array(20.0)))
            except InputError:
                self._covered[measure] = False
        return self._covered[measure]

    def ln_rock(self, measure: Measure, at: Predictors) -> Floats:
        return self._compute(measure, replace(at, vs30=np.array(REFERENCE_VS30)))[0]

    def ln_site(self, measure: Measure, at: Predictors) -> Floats:
        if self._is_swiss:
            return LN10 * borrowed_log10_site(measure, at)
        return self._compute(measure, at)[0] - self.ln_rock(measure, at)

    def tau(self, measure: Measure, at: Predictors) -> Floats:
        return self._compute(measure, at)[1]

    def phi(self, measure: Measure, at: Predictors) -> Floats:
        return self._compute(measure, at)[2]

    def _compute(self, measure: Measure, at: Predictors) -> tuple[Floats, Floats, Floats]:
        from openquake.hazardlib import imt

        wanted = (
            imt.SA(measure.period_s)
            if measure.is_spectral
            else imt.from_string(measure.name.upper())
        )
        shape = np.broadcast_shapes(
            at.mw.shape, at.distance_km.shape, at.vs30.shape, at.rake_deg.shape
        )
        results = np.zeros((4, *shape))
        for chosen, context in self._contexts(at, shape):
            outputs = np.zeros((4, 1, len(context)))
            try:
                with np.errstate(all="ignore"):
                    self._gsim.compute(context, [wanted], *outputs)
            except Exception as error:
                raise InputError(f"{self.name} fails for {measure}: {error!r}") from None
            results[:, chosen] = outputs[:, 0]
        if not np.isfinite(results).all():
            raise InputError(f"{self.name} gives no finite {measure} at this magnitude or distance")
        mean, total, tau, phi = results
        if total.size and not total.any():
            raise InputError(f"{self.name} has no standard deviation")
        if not phi.any():
            tau, phi = (total * share for share in split_total(1.0, measure))
        units = GRAVITY_CM_S2 if measure == PGA or measure.is_spectral else 1.0
        if self._component == "GREATER_OF_TWO_HORIZONTAL":
            units /= measure.larger_horizontal_factor
        return mean + math.log(units), tau, phi

    def _contexts(self, at: Predictors, shape: tuple[int, ...]) -> Iterator[tuple[Bools, Any]]:
        """One for each earthquake, since some classes take the magnitude of the first row."""
        mw, rake_deg = np.broadcast_arrays(at.mw, (np.nan_to_num(at.rake_deg) + 180) % 360 - 180)
        for one_mw, one_rake in np.unique(np.stack([mw.ravel(), rake_deg.ravel()], 1), axis=0):
            chosen = np.broadcast_to((mw == one_mw) & (rake_deg == one_rake), shape)
            fault = (
                at.shape or PlausibleRuptures(one_mw, _DEPTH_KM, style_of(one_rake)).typical_shape()
            )
            values = {
                "mag": one_mw,
                "rake": one_rake,
                **_fault_fields(fault),
                **_site_fields(at.vs30),
            }
            values |= _distance_fields(at, self.info.metric, fault)
            names = sorted(self._needs | {"mag", "vs30"})
            columns = [np.broadcast_to(values[name], shape)[chosen] for name in names]
            layout = [(name, _WHOLE_NUMBERS.get(name, float)) for name in names]
            yield chosen, np.rec.fromarrays(columns, dtype=layout)


def _fault_fields(fault: FaultShape) -> dict[str, Any]:
    return {
        "dip": fault.dip_deg,
        "ztor": fault.top_km,
        "width": fault.width_km,
        "hypo_depth": fault.hypocentre_depth_km,
    }


def _site_fields(vs30: Floats) -> dict[str, Any]:
    """Basin depths from Vs30: Chiou & Youngs (2014) in m, Campbell & Bozorgnia (2014) in km."""
    return {
        "vs30": vs30,
        "z1pt0": ((vs30**4 + 571.0**4) / (1360.0**4 + 571.0**4)) ** (-7.15 / 4),
        "z2pt5": math.exp(7.089) * vs30**-1.144,
        **dict.fromkeys(_WHOLE_NUMBERS, 0),
    }


def _distance_fields(at: Predictors, metric: Metric, fault: FaultShape) -> dict[str, Any]:
    """Given only the model's own distance, the place is taken to lie on the footwall."""
    values: dict[str, Any]
    if at.distances is not None:
        values = {name: at.distances.of(name) for name in _METRICS}
    else:
        depth_km = {"rrup": fault.top_km, "rhypo": fault.hypocentre_depth_km}.get(metric, 0.0)
        flat = np.sqrt(np.maximum(at.distance_km**2 - depth_km**2, 0))
        values = {
            "repi": flat,
            "rjb": flat,
            "rrup": np.hypot(flat, fault.top_km),
            "rhypo": np.hypot(flat, fault.hypocentre_depth_km),
        }
    values[metric] = at.distance_km
    known_rx = None if at.distances is None else at.distances.rx_km
    rx = -values["rjb"] if known_rx is None else known_rx
    across = rx - np.clip(rx, 0, fault.width_km * math.cos(math.radians(fault.dip_deg)))
    return {**values, "rx": rx, "ry0": np.sqrt(np.maximum(values["rjb"] ** 2 - across**2, 0))}
