"""Which earthquakes form a sequence.

Two are linked if the later falls in the time window of the earlier, and both lie within the
distance window of the larger. The windows are those of Gardner & Knopoff (1974), in their usual
fitted form. A sequence is all that a chain of links joins, so it is the same from each of its
earthquakes.
"""

import numpy as np

from alpshake.arrays import Bools, Floats, Ints
from alpshake.geodesy import chords_km, to_xyz

_AT_ONCE = 200


def window_km(mw: Floats) -> Floats:
    """
    >>> window_km(np.array([3.0, 6.0])).round().tolist()
    [23.0, 53.0]
    """
    return 10 ** (0.1238 * mw + 0.983)


def window_days(mw: Floats) -> Floats:
    """
    >>> window_days(np.array([3.0, 6.0, 7.0])).round().tolist()
    [12.0, 499.0, 918.0]
    """
    return 10 ** np.where(mw < 6.5, 0.5409 * mw - 0.547, 0.032 * mw + 2.7389)


def linked_with(first: int, day: Floats, lon: Floats, lat: Floats, mw: Floats) -> Bools:
    """Which earthquakes of a catalogue are in the sequence of the one at the index `first`."""
    xyz, reach_km, days = to_xyz(lon, lat), window_km(mw), window_days(mw)

    def links(these: Ints, those: Ints) -> Bools:
        later_by = day[those] - day[these, None]
        in_time = (later_by <= days[these, None]) & (-later_by <= days[those])
        reach = np.maximum(reach_km[these, None], reach_km[those])
        return np.asarray(in_time & (chords_km(xyz[these], xyz[those]) <= reach))

    is_linked, unsearched = np.arange(len(day)) == first, np.array([first])
    while len(unsearched):
        others = np.flatnonzero(~is_linked)
        found = others[links(unsearched[:_AT_ONCE], others).any(axis=0)]
        is_linked[found] = True
        unsearched = np.append(unsearched[_AT_ONCE:], found)
    return np.asarray(is_linked)
