"""The tables about people: how many were shaken, and what they reported."""

from collections.abc import Iterator

from pydantic_core import to_json

from alpshake.impact.exposure import DEGREES
from alpshake.impact.exposure_table import Exposure, RegionExposure
from alpshake.maps.result import FeltAccount
from alpshake.text.table_writer import Cell, format_table

_DEGREES = range(1, DEGREES + 1)
_FELT_COLUMNS = (
    *("name", "lon", "lat", "distance_km", "intensity", "reports", "predicted", "source"),
    *("used", "reason", "event_kind", "intensity_scale"),
)
_EXPOSURE_COLUMNS = (
    *("region", "residents", *(f"intensity_{n}" for n in _DEGREES), "max_intensity"),
    *("kind", "canton", "off_map", "census", "share_counted"),
    *(f"intensity_{n}_{end}" for n in _DEGREES for end in ("p05", "p95")),
    *("event_kind", "intensity_scale"),
)


def exposure_csv(exposure: Exposure, kind: str) -> bytes:
    rows = (
        [*_row(one), kind, exposure.intensity_scale] for one in (*exposure.regions, exposure.total)
    )
    return format_table(_EXPOSURE_COLUMNS, rows).encode()


def _row(one: RegionExposure) -> Iterator[Cell]:
    yield from (one.name, one.residents, *one.people, one.max_intensity, one.kind, one.canton)
    yield from (
        one.off_map,
        one.census,
        round(one.residents / one.census, 3) if one.census else None,
    )
    for ends in zip(one.low, one.high, strict=True):
        yield from ends


def felt_csv(felt: FeltAccount, kind: str, scale: str) -> bytes | None:
    """It has every report."""
    rows = (
        [
            *(one.report.name, one.report.lon, one.report.lat, one.rrup_km),
            *(one.report.intensity, one.report.responses, one.predicted, one.report.provider),
            *(not one.rejection, one.rejection, kind, scale),
        ]
        for one in felt.reports
    )
    return format_table(_FELT_COLUMNS, rows).encode() if felt.reports else None


def felt_json(felt: FeltAccount) -> bytes | None:
    """It has the reports that maps show."""
    return to_json(felt.shown) if felt.reports else None
