"""`felt_reports.csv`, with every report, and `felt_reports.json`, with those that maps show."""

from pydantic_core import to_json

from alpshake.maps.result import FeltAccount
from alpshake.text.table_writer import format_table

FELT_FILE = "felt_reports.json"
_COLUMNS = "name lon lat distance_km intensity reports predicted source used reason event_kind"


def felt_files(felt: FeltAccount, kind: str) -> dict[str, bytes]:
    rows = (
        [
            *(one.report.name, one.report.lon, one.report.lat, one.rrup_km),
            *(one.report.intensity, one.report.responses, one.predicted, one.report.provider),
            *(not one.rejection, one.rejection, kind),
        ]
        for one in felt.reports
    )
    table = format_table(_COLUMNS.split(), rows).encode()
    return {"felt_reports.csv": table, FELT_FILE: to_json(felt.shown)} if felt.reports else {}
