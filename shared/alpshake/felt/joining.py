"""The reports of several files together. Each answer counts once, and a file can be taken back.

A replaced report is kept, so that it counts again when the file that replaced it is taken back.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from pydantic import Field

from alpshake.errors import InputError
from alpshake.felt.report import FeltRejection, FeltReport
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.limits import MAX_FELT_REPORTS
from alpshake.values import Value

_NAMED_AT_MOST = 8
_FINER = 0.5  # a cell is finer than another if it is less than this much as wide


class FeltFile(Value):
    file: str = Field(description="Empty for the reports that an earlier release stored.")
    reports: int
    replaced: int = Field(description="Those of them for whose place a later file has one.")
    left_out: int = Field(description="Those that cannot be used for another reason.")


def join_reports(
    earlier: Sequence[FeltReport], later: Sequence[FeltReport]
) -> tuple[FeltReport, ...]:
    """A file that comes again, with most of the places that it had, replaces itself as a whole."""
    joined = list(earlier)
    for file, reports in _by_file(later):
        keys = {report.key for report in reports}
        before = {report.key for report in joined if report.file == file}
        gone = before if 2 * len(before & keys) >= len(before) else keys
        joined = [one for one in joined if one.file != file or one.key not in gone] + reports
        if len(joined) > MAX_FELT_REPORTS:
            joined = [one for one in settled(joined) if one.rejection != FeltRejection.REPLACED]
        if len(joined) > MAX_FELT_REPORTS:
            raise InputError(f"{file}: more than the limit of {MAX_FELT_REPORTS:,} felt reports")
    return tuple(joined)


def settled(reports: Sequence[FeltReport]) -> list[FeltReport]:
    """With a rejection on each one whose answers another holds."""
    found = list(reports)
    if len({report.file for report in reports}) > 1:
        # A row that cannot be read replaces nothing. One that its provider has flagged does.
        usable = (one for one in reports if one.rejection in (None, FeltRejection.FLAGGED))
        newest = {report.key: report for report in usable}
        for row, one in enumerate(reports):
            last = newest.get(one.key, one)
            is_finer = one.cell_km and one.cell_km < _FINER * (last.cell_km or 0)
            if not (one.rejection or is_finer) and last.file != one.file:
                found[row] = one.model_copy(update={"rejection": FeltRejection.REPLACED})
    for row, rejection in _overlapping_cells(found):
        found[row] = found[row].model_copy(update={"rejection": rejection})
    return found


def changes_in_words(
    earlier: Sequence[FeltReport], later: Sequence[FeltReport], *, losses_only: bool = False
) -> list[str]:
    """For each file of `later`: what it adds, what it replaces, and what of it is left out."""
    lines = []
    for file, reports in _by_file(later):
        joined = join_reports(earlier, reports)
        after = settled(joined)
        own, others = after[-len(reports) :], after[: -len(reports)]
        counting = Counter(one for one in after if not one.rejection)
        ousted = Counter(one for one in settled(earlier) if not one.rejection) - counting
        parts = [f"{sum(not one.rejection for one in own)} of {len(own)} felt reports added"]
        if ousted:
            parts.append(f"{ousted.total()} earlier replaced ({_listed(list(ousted))})")
        for rejection in dict.fromkeys(filter(None, (one.rejection for one in own))):
            left_out = [one for one in own if one.rejection == rejection]
            parts.append(f"{len(left_out)} left out, {rejection} ({_listed(left_out)})")
        if kept := sum(one.file == file for one in others):
            parts.append(f"{kept} of an earlier file of this name stay")
        is_lost = ousted or any(one.rejection not in (None, FeltRejection.FLAGGED) for one in own)
        if is_lost or not losses_only:
            lines.append(f"{file}: {'; '.join(parts)}")
        earlier = joined
    return lines


def felt_files(reports: Sequence[FeltReport]) -> list[FeltFile]:
    by_file: dict[str, Counter[FeltRejection | None]] = {}
    for one in settled(reports):
        by_file.setdefault(one.file, Counter())[one.rejection] += 1
    return [
        FeltFile(
            file=file,
            reports=counts.total(),
            replaced=counts[FeltRejection.REPLACED],
            left_out=counts.total() - counts[None] - counts[FeltRejection.REPLACED],
        )
        for file, counts in by_file.items()
    ]


def _by_file(reports: Sequence[FeltReport]) -> list[tuple[str, list[FeltReport]]]:
    return [(file, list(own)) for file, own in groupby(reports, key=lambda one: one.file)]


def _listed(reports: Sequence[FeltReport]) -> str:
    names = [
        one.name[:40] or ("no name" if one.lon is None else f"{one.lon:g} {one.lat:g}")
        for one in reports
    ]
    return ", ".join(names[:_NAMED_AT_MOST]) + ", …" * (len(names) > _NAMED_AT_MOST)


def _overlapping_cells(reports: Sequence[FeltReport]) -> list[tuple[int, FeltRejection]]:
    """DYFI gives the same answers in cells of 1 km and of 10 km, and in several formats."""
    rows = [row for row, one in enumerate(reports) if one.cell_km and not one.rejection]
    cells = [reports[row] for row in rows]
    if len({one.file for one in cells}) < 2:
        return []
    from scipy.spatial import KDTree

    lon, lat, width_km = np.array([(one.lon, one.lat, one.cell_km) for one in cells], float).T
    east = np.unwrap(lon, period=360)
    places = KM_PER_DEGREE * np.column_stack(
        [(east - np.median(east)) * np.cos(np.radians(lat)), lat]
    )
    found = []
    for n, inside in enumerate(KDTree(places).query_ball_point(places, width_km / 2, p=np.inf)):
        providers = {"", cells[n].provider.lower()}
        same = [
            m
            for m in inside
            if cells[m].file != cells[n].file
            and (len(providers) == 1 or cells[m].provider.lower() in providers)
        ]
        if any(width_km[m] < _FINER * width_km[n] for m in same):
            found.append((rows[n], FeltRejection.IN_FINER_CELLS))
        elif any(m > n and _FINER * width_km[m] <= width_km[n] for m in same):
            found.append((rows[n], FeltRejection.REPLACED))
    return found
