"""From felt reports to the cells that update a map, and to what became of each report."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Bools, Floats, Ints
from alpshake.felt.cuts import cut_sides
from alpshake.felt.joining import settled
from alpshake.felt.report import FeltRejection, FeltReport
from alpshake.maps.cells import cell_means, cells_of
from alpshake.maps.felt import FeltCells, covariances
from alpshake.maps.felt_cells import as_reported, fit_reports, worth_in_responses
from alpshake.maps.result import FeltAccount, MappedReport, Places
from alpshake.maps.solve import Posterior
from alpshake.measures import PGV
from alpshake.settings import Settings

MAX_SHOWN = 2000  # of more reports than this, maps show the cells


@dataclass(frozen=True)
class _Merged:
    """The arrays have a row for each report that was offered."""

    used: FeltCells | None
    offset: float
    cells: Ints
    kept: Bools
    predicted: Floats


def merge_reports(
    posterior: Posterior, reports: Sequence[FeltReport], settings: Settings
) -> tuple[FeltCells | None, FeltAccount]:
    """There are no cells if no report could be used."""
    if not reports:
        return None, FeltAccount()
    reports, source = settled(reports), posterior.model.prior.source
    reach_km = settings.stations.reach_km(source.mw)
    unwanted = None if settings.maps.felt_reports else FeltRejection.TURNED_OFF
    lon, lat, intensity = np.array([(r.lon, r.lat, r.intensity) for r in reports], dtype=float).T
    placed = np.isfinite(lon)
    distances = source.distances(lon[placed], lat[placed])
    rjb_km, rrup_km, predicted = np.full((3, len(reports)), np.nan)
    rjb_km[placed], rrup_km[placed] = distances.rjb_km, distances.rrup_km
    sides = cut_sides(reports)
    rejections = [
        report.rejection
        or unwanted
        or (
            FeltRejection.TOO_FAR if distance_km > reach_km else FeltRejection.CUT if side else None
        )
        for report, distance_km, side in zip(reports, rjb_km, sides, strict=True)
    ]
    rows = np.flatnonzero([rejection is None for rejection in rejections])
    cells = np.full(len(reports), -1)
    used, offset = None, 0.0
    if len(rows):
        responses = np.array([worth_in_responses(r.responses, r.sigma) for r in reports])
        columns = (values[rows] for values in (lon, lat, rrup_km, intensity, responses))
        sampled = np.union1d(rows, np.flatnonzero(sides))
        cuts = _cuts(lon[sampled], lat[sampled], rrup_km[sampled], sides[sampled])
        merged = _merge(posterior, cuts, *columns)
        used, offset, predicted[rows] = merged.used, merged.offset, merged.predicted
        cells[rows[merged.kept]] = merged.cells[merged.kept]
        for row in rows[~merged.kept]:
            rejections[row] = FeltRejection.OUTLIER
    mapped = tuple(
        MappedReport(report=report, rejection=why, rrup_km=_figure(km), predicted=_figure(degree))
        for report, why, km, degree in zip(reports, rejections, rrup_km, predicted, strict=True)
    )
    shown = _shown(mapped, cells)
    return used, FeltAccount(mapped, shown, len(used.lon) if used else 0, offset)


def _cuts(lon: Floats, lat: Floats, rrup_km: Floats, sides: Ints) -> Floats:
    if not sides.any():
        return np.empty((3, 0))
    cells, columns = (
        cells_of(lon, lat, rrup_km),
        (np.unwrap(lon, period=360), lat, sides.astype(float)),
    )
    return np.array([cell_means(cells, np.ones(len(cells)), own) for own in columns])


def _merge(
    posterior: Posterior,
    cuts: Floats,
    lon: Floats,
    lat: Floats,
    rrup_km: Floats,
    intensity: Floats,
    responses: Floats,
) -> _Merged:
    cells = cells_of(lon, lat, rrup_km)
    east = np.unwrap(lon, period=360)
    centres = Places(cell_means(cells, responses, east), cell_means(cells, responses, lat))
    pgv = posterior.smooth_part(PGV, centres.lon, centres.lat)
    mean = posterior.at(centres, [PGV]).intensity.centre
    relation = posterior.model.prior.relation
    among, floor = covariances(pgv, pgv, relation)[1], relation.report_floor
    fit, kept = fit_reports(mean, among, cells, intensity, responses, floor)
    used = FeltCells(centres.lon[fit.cells], centres.lat[fit.cells], fit.weights, fit.noise, cuts)
    offset = relation.event_sigma**2 * float(fit.weights.sum())
    return _Merged(
        used if kept.any() else None,
        offset,
        cells,
        kept,
        as_reported(fit.left_out, floor)[0][cells],
    )


def _shown(reports: Sequence[MappedReport], cells: Ints) -> tuple[MappedReport, ...]:
    """`cells` is -1 for a report that was not used."""
    placed = tuple(one for one in reports if one.report.lon is not None)
    if len(placed) <= MAX_SHOWN:
        return placed
    members: dict[int, list[MappedReport]] = {}
    for one, cell in zip(reports, cells.tolist(), strict=True):
        if cell >= 0:
            members.setdefault(cell, []).append(one)
    return tuple(map(_as_one, members.values()))


def _as_one(members: Sequence[MappedReport]) -> MappedReport:
    reports = [one.report for one in members]
    values = np.array([(r.lon, r.lat, r.intensity) for r in reports], dtype=float)
    values[:, 0] = np.unwrap(values[:, 0], period=360)
    weights = [worth_in_responses(report.responses, report.sigma) for report in reports]
    lon, lat, intensity = np.average(values, axis=0, weights=weights).round(4).tolist()
    cell = FeltReport(
        lon=lon,
        lat=lat,
        intensity=round(intensity, 2),
        responses=sum(report.responses or 1 for report in reports),
        name=reports[0].name if len(reports) == 1 else f"mean of {len(reports)} reports",
        provider=reports[0].provider,
    )
    rrup_km = np.average([one.rrup_km or 0 for one in members], weights=weights)
    return MappedReport(report=cell, rrup_km=_figure(rrup_km), predicted=members[0].predicted)


def _figure(value: float) -> float | None:
    return None if np.isnan(value) else round(float(value), 2)
