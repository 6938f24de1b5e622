"""The style of faulting, from the rake."""

from enum import IntEnum

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Ints


class Style(IntEnum):
    UNKNOWN = 0
    NORMAL = 1
    REVERSE = 2
    STRIKE_SLIP = 3


def style_codes(rake_deg: npt.ArrayLike, normal: tuple[float, float] = (-150, -30)) -> Ints:
    """`Style` values. A rake of NaN is unknown. Models differ in what they call normal.

    >>> style_codes([-90, 270, 90, 180, float("nan")]).tolist()
    [1, 1, 2, 3, 0]
    """
    rake = 180 - (180 - np.asarray(rake_deg, dtype=float)) % 360
    return np.select(
        [np.isnan(rake), (normal[0] < rake) & (rake <= normal[1]), (rake > 30) & (rake <= 150)],
        [Style.UNKNOWN, Style.NORMAL, Style.REVERSE],
        Style.STRIKE_SLIP,
    )


def style_of(rake_deg: float | None) -> Style:
    return Style.UNKNOWN if rake_deg is None else Style(int(style_codes(rake_deg)))


def auxiliary_plane(strike_deg: float, dip_deg: float, rake_deg: float) -> tuple[float, float]:
    """The strike and dip of a focal mechanism's other plane, whose normal is the slip.

    >>> [round(angle) for angle in auxiliary_plane(70, 60, -90)]
    [250, 30]
    """
    strike, dip, rake = np.radians([strike_deg, dip_deg, rake_deg])
    along, up_dip = np.cos(rake), np.sin(rake)
    north = along * np.cos(strike) + up_dip * np.cos(dip) * np.sin(strike)
    east = along * np.sin(strike) - up_dip * np.cos(dip) * np.cos(strike)
    up = up_dip * np.sin(dip)
    side = 1 if up >= 0 else -1  # the upward normal leans the way that the plane dips
    dip_direction = np.degrees(np.arctan2(side * east, side * north))
    return float((dip_direction - 90) % 360), float(np.degrees(np.arccos(abs(up))))
