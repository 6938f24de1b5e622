"""Notices for a model that is used outside the range of its data."""

import numpy as np
import numpy.typing as npt

from alpshake.models.model import REFERENCE_VS30, ModelInfo
from alpshake.models.site_terms import BORROWED_VS30_TERM
from alpshake.notices import Notice, NoticeKind


def magnitude_notices(info: ModelInfo, mw: npt.ArrayLike) -> list[Notice]:
    given = np.asarray(mw, dtype=float)
    if info.mw_range is None or not given.size:
        return []
    low, high = info.mw_range
    return [
        Notice(
            NoticeKind.MODEL_OUTSIDE_MAGNITUDES
            if info.is_trusted_at(extreme)
            else NoticeKind.MODEL_FAR_OUTSIDE_MAGNITUDES,
            model=info.family,
            mw=extreme,
            low_mw=low,
            high_mw=high,
        )
        for extreme in sorted({given.min(), given.max()})
        if not low <= extreme <= high
    ]


def distance_notices(info: ModelInfo, distance_km: npt.ArrayLike) -> list[Notice]:
    if info.distance_range_km is None:
        return []
    near_km, far_km = info.distance_range_km
    sides = (
        (NoticeKind.MODEL_TOO_NEAR, near_km, np.less),
        (NoticeKind.MODEL_TOO_FAR, far_km, np.greater),
    )
    return [
        Notice(kind, model=info.family, limit_km=limit_km)
        for kind, limit_km, is_outside in sides
        if is_outside(distance_km, limit_km).any()
    ]


def site_notices(info: ModelInfo, vs30: npt.ArrayLike) -> list[Notice]:
    if info.site_term != BORROWED_VS30_TERM or np.all(np.equal(vs30, REFERENCE_VS30)):
        return []
    return [Notice(NoticeKind.MODEL_FOR_ROCK, model=info.family, vs30=REFERENCE_VS30)]
