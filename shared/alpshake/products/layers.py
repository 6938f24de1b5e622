"""A map measure's median and standard deviation, from the estimate of its base measure."""

from typing import NamedTuple

import numpy as np

from alpshake.arrays import Floats, Floats32
from alpshake.maps.result import PlaceEstimates
from alpshake.measures import INTENSITY, INTENSITY_RANGE, MAP_MEASURES, Measure, unbounded_intensity

_ROUNDING = 1e-6  # of interpolated weights


class Layer(NamedTuple):
    median: Floats32  # in the measure's unit
    sigma: Floats32  # in ln units; intensity's in its own


def layers_of(estimated: PlaceEstimates) -> dict[Measure, Layer]:
    return {measure: layer_of(measure, estimated) for measure in MAP_MEASURES}


def unclipped_intensity(intensity: Floats | Floats32, pgv: Floats | Floats32) -> Floats:
    """The centre for probabilities, from two layers' medians: PGV continues a clipped intensity."""
    (low, high), from_pgv = INTENSITY_RANGE, unbounded_intensity(pgv)
    below = np.where(intensity <= low + _ROUNDING, np.minimum(from_pgv - low, 0), 0)
    above = np.where(intensity >= high - _ROUNDING, np.maximum(from_pgv - high, 0), 0)
    return np.asarray(intensity + below + above, dtype=float)


def layer_of(measure: Measure, estimated: PlaceEstimates) -> Layer:
    if measure == INTENSITY:
        intensity = estimated.intensity
        median = intensity.centre.clip(*INTENSITY_RANGE)
        return Layer(median.astype(np.float32), intensity.sigma.astype(np.float32))
    estimate = estimated.estimates[measure.base]
    median = measure.from_base(np.exp(estimate.ln_median))
    return Layer(median.astype(np.float32), estimate.ln_sigma.astype(np.float32))
