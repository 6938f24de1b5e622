"""Where a provider's flags have cut one side off its reports.

A provider may flag every report above some degree. What is left near the source is then the
weakest few, which is no sample of the shaking there, however honest each one is.
"""

from collections.abc import Sequence

import numpy as np

from alpshake.arrays import Ints
from alpshake.felt.report import FeltRejection, FeltReport
from alpshake.geodesy import to_xyz

_COMPARED = 5  # a flagged report is high or low beside this many unflagged ones
_NEIGHBOURS = 20
_BEYOND_CHANCE = 2.0  # in standard deviations of a sign test


def cut_sides(reports: Sequence[FeltReport]) -> Ints:
    """By report: 1 where the strong ones around it were flagged, −1 the weak ones, and else 0.

    The reports of a provider that flags nothing are a whole sample, wherever they are.
    """
    sides = np.zeros(len(reports), dtype=int)
    flagging = {r.provider for r in reports if r.rejection is FeltRejection.FLAGGED}
    rows = [i for i, r in enumerate(reports) if r.rejection in (None, FeltRejection.FLAGGED)]
    is_flagged = np.array([bool(reports[row].rejection) for row in rows])
    if not flagging or is_flagged.all():
        return sides
    from scipy.spatial import KDTree

    lon, lat, intensity = np.array(
        [(r.lon, r.lat, r.intensity) for r in map(reports.__getitem__, rows)], dtype=float
    ).T
    xyz = to_xyz(lon, lat)

    def nearest(among: Ints, to: Ints, count: int) -> Ints:
        ranks = range(1, min(count, len(among)) + 1)
        return np.asarray(among[KDTree(xyz[among]).query(xyz[to], list(ranks))[1]])

    flagged, signs = np.flatnonzero(is_flagged), np.zeros(len(rows), dtype=int)
    usual = np.median(intensity[nearest(np.flatnonzero(~is_flagged), flagged, _COMPARED)], axis=1)
    signs[flagged] = np.sign(np.nan_to_num(intensity[flagged] - usual))  # it may have no degree
    own = np.flatnonzero([reports[row].provider in flagging for row in rows])
    around = nearest(own, own, _NEIGHBOURS)
    net, count = signs[around].sum(axis=1), is_flagged[around].sum(axis=1)
    needed = np.minimum(_BEYOND_CHANCE * np.sqrt(count), around.shape[1] / 2)
    sides[np.take(rows, own)] = np.sign(net) * (np.abs(net) >= np.maximum(needed, 2))
    return sides


def fair_reports(reports: Sequence[FeltReport]) -> list[FeltReport]:
    """Those with no rejection that are not the remains of a cut."""
    sides = cut_sides(reports)
    return [one for one, side in zip(reports, sides, strict=True) if not (one.rejection or side)]
