"""A map measure's median and standard deviation, from the estimate of its base measure."""

from typing import NamedTuple

import numpy as np

from alpshake.arrays import Floats32
from alpshake.maps.result import PlaceEstimates
from alpshake.measures import INTENSITY, INTENSITY_RANGE, MAP_MEASURES, Measure


class Layer(NamedTuple):
    median: Floats32  # in the measure's unit
    sigma: Floats32  # in ln units; intensity's in its own


def layers_of(estimated: PlaceEstimates) -> dict[Measure, Layer]:
    return {measure: layer_of(measure, estimated) for measure in MAP_MEASURES}


def layer_of(measure: Measure, estimated: PlaceEstimates) -> Layer:
    if measure == INTENSITY:
        intensity = estimated.intensity
        median = intensity.centre.clip(*INTENSITY_RANGE)
        return Layer(median.astype(np.float32), intensity.sigma.astype(np.float32))
    estimate = estimated.estimates[measure.base]
    median = np.exp(estimate.ln_median) * measure.per_base
    return Layer(np.asarray(median, np.float32), np.asarray(estimate.ln_sigma, np.float32))
