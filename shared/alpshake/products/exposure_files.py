"""`exposure.csv` and `exposure.json`."""

from collections.abc import Iterator

from alpshake.impact.exposure import DEGREES
from alpshake.impact.exposure_table import Exposure, RegionExposure
from alpshake.text.table_writer import Cell, format_table

_DEGREES = range(1, DEGREES + 1)
_COLUMNS = (
    *("region", "residents", *(f"intensity_{n}" for n in _DEGREES), "max_intensity"),
    *("kind", "canton", "off_map", "census", "share_counted"),
    *(f"intensity_{n}_{end}" for n in _DEGREES for end in ("p05", "p95")),
    "event_kind",
)


def exposure_files(exposure: Exposure, kind: str) -> dict[str, bytes]:
    rows = ([*_row(one), kind] for one in (*exposure.regions, exposure.total))
    return {
        "exposure.csv": format_table(_COLUMNS, rows).encode(),
        "exposure.json": exposure.model_dump_json().encode(),
    }


def _row(one: RegionExposure) -> Iterator[Cell]:
    yield from (one.name, one.residents, *one.people, one.max_intensity, one.kind, one.canton)
    yield from (
        one.off_map,
        one.census,
        round(one.residents / one.census, 3) if one.census else None,
    )
    for ends in zip(one.low, one.high, strict=True):
        yield from ends
