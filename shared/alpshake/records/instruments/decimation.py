"""A response's digital filters, checked against the rate of the record."""

import math
from dataclasses import replace

import numpy as np

from alpshake.records.instruments.response import Digital, Response

_SAME_RATE = 0.01
_PASSBAND = np.linspace(0.01, 0.25, 13)  # shares of the sample rate
_FLAT = 1.25


def with_checked_rates(
    response: Response, stated_hz: float | None, rate_hz: float
) -> tuple[Response, tuple[str, ...]]:
    """Without anti-alias filters that this record cannot have passed, and a note if so.

    The true ones are flat over the band that is measured, so leaving them out costs little.
    """
    output_hz = next((s.output_rate_hz for s in response.stages[::-1] if s.output_rate_hz), None)
    digital = [stage.filter for stage in response.stages if isinstance(stage.filter, Digital)]
    suspect = [f for f in digital if f.is_finite or _spread([f], rate_hz) > _FLAT]
    if suspect and _differs(output_hz, rate_hz):
        fault = f"the digital stages end at {output_hz:g} Hz, but the record has {rate_hz:g} Hz"
    elif _spread([f for f in digital if f.is_finite], rate_hz) > _FLAT:
        fault = f"the digital stages are no anti-alias filter for {rate_hz:g} Hz"
    elif _differs(stated_hz, rate_hz):
        return response, (f"the metadata state {stated_hz:g} Hz; the record has {rate_hz:g} Hz",)
    else:
        return response, ()
    stages = tuple(replace(s, filter=None) if s.filter in suspect else s for s in response.stages)
    return replace(response, stages=stages), (f"{fault}: their filters are left out",)


def _differs(stated_hz: float | None, rate_hz: float) -> bool:
    return bool(stated_hz) and not math.isclose(stated_hz or 0, rate_hz, rel_tol=_SAME_RATE)


def _spread(filters: list[Digital], rate_hz: float) -> float:
    amplitude = np.ones(_PASSBAND.size)
    for digital in filters:
        amplitude *= np.abs(digital.at(_PASSBAND * rate_hz))
    return float(amplitude.max() / amplitude.min()) if amplitude.min() > 0 else math.inf
