"""The tables about people: how many were shaken, and what they reported."""

from itertools import chain

import orjson
from pydantic_core import to_json

from alpshake.impact.exposure import DEGREES
from alpshake.impact.exposure_table import Exposure, RegionExposure
from alpshake.maps.result import FeltAccount
from alpshake.text.table_writer import format_table

_DEGREES = range(1, DEGREES + 1)
_FELT_COLUMNS = (
    *("name", "lon", "lat", "distance_km", "intensity", "reports", "predicted", "source"),
    *("used", "reason", "event_kind", "rrup_km", "intensity_scale"),
)
_EXPOSURE_COLUMNS = (
    *("region", "residents", *(f"intensity_{n}" for n in _DEGREES), "max_intensity"),
    *("kind", "canton", "off_map", "census", "share_counted"),
    *(f"intensity_{n}_{end}" for n in _DEGREES for end in ("p05", "p95")),
    *("bfs", "event_kind", "intensity_scale"),
)


def exposure_csv(exposure: Exposure, kind: str) -> bytes:
    """Its rows are thousands, so their counts are written at once, and not cell by cell."""
    rows = (*exposure.regions, *exposure.sums)
    names = format_table((), ((one.name, "") for one in rows)).split("\n")[1:-1]
    end = format_table((kind, exposure.intensity_scale), ())
    cells = orjson.dumps(list(map(_cells, rows))).decode().replace("null", "").replace('"', "")
    lines = zip(names, cells[2:-2].split("],["), strict=True)
    body = "".join(f"{name}{own},{end}" for name, own in lines)
    return (format_table(_EXPOSURE_COLUMNS, ()) + body).encode()


def _cells(one: RegionExposure) -> list[object]:
    share = f"{round(one.residents / one.census, 3):g}" if one.census else None
    before = one.residents, *one.people, one.max_intensity, one.kind, one.canton, one.off_map
    ends = chain.from_iterable(zip(one.low, one.high, strict=True))
    return [*before, one.census, share, *ends, one.bfs]


def felt_csv(felt: FeltAccount, kind: str, scale: str) -> bytes | None:
    """It has every report."""
    rows = (
        [
            *(one.report.name, one.report.lon, one.report.lat, one.rrup_km),
            *(one.report.intensity, one.report.responses, one.predicted, one.report.provider),
            *(not one.rejection, one.rejection, kind, one.rrup_km, scale),
        ]
        for one in felt.reports
    )
    return format_table(_FELT_COLUMNS, rows).encode() if felt.reports else None


def felt_json(felt: FeltAccount) -> bytes | None:
    """It has the reports that maps show."""
    return to_json(felt.shown) if felt.reports else None
