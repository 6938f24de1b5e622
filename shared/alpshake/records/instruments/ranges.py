"""The largest motion that a sensor can give, as far as its metadata say."""

import re

from alpshake.measures import GRAVITY_CM_S2
from alpshake.records.instruments.instrument import Instrument
from alpshake.records.instruments.metadata import Epoch
from alpshake.records.instruments.units import motion_unit, same_unit

_MAX_OUTPUT_V = 20.0  # of the common feedback sensors, and the most that digitisers take
_STATED_G = re.compile(r"(?<![\w.,/])(0[.,]25|0[.,]5|[1-5](?:[.,]\d)?) ?g\b", re.IGNORECASE)


def range_counts(epoch: Epoch | None, instrument: Instrument) -> tuple[float, ...]:
    """From the sensor's volts for each unit of motion, and from a description such as "2 g"."""
    if epoch is None or epoch.response is None:
        return ()
    ranges = []  # in SI units
    if instrument.order == 2 and (stated := _STATED_G.search(epoch.sensor)):
        ranges.append(float(stated[1].replace(",", ".")) * GRAVITY_CM_S2 / 100)
    for stage in epoch.response.stages[:1]:
        unit = motion_unit(stage.input_units)
        if stage.gain and unit and same_unit(stage.output_units, "V"):
            ranges.append(_MAX_OUTPUT_V * unit.metres / abs(stage.gain))
    return tuple(limit * instrument.gain for limit in ranges)
