import subprocess
import sys

import pytest

from tests.api.running import origin, running
from tests.peaks.invented_peaks import invented_peaks
from tests.servers import TOKEN

pytestmark = pytest.mark.slow

# Real names, so that requests get past the 404. Streams end; nothing is drawn or sent anywhere.
CONFIG = """
seed = 1
[generation]
database = "none"
[parameters]
"path.event_id" = "quake"
"path.version" = "latest"
"path.file" = "info.json"
"path.station" = "XX.P001"
"query.follow" = false
[[operations]]
include-path = "/v1/stream"
generation.mode = "positive"
phases.coverage.enabled = false
"""
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
)


def test_schemathesis_finds_no_server_error(tmp_path):
    event = origin(lon=9.125, lat=46.905)
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    with running(tmp_path / "home", api={"requests_per_s": 0}) as api:
        form = {
            "event": ("e.json", event.model_dump_json()),
            "data": ("p.xml", invented_peaks(event)),
        }
        api.operator.post("/v1/events", files=form)
        api.work()
        options = {
            "--header": f"Authorization: Bearer {TOKEN}",
            "--checks": ",".join(CHECKS),
            "--phases": "examples,fuzzing",
            "--max-examples": "12",
            "--exclude-path": "/readyz",  # 503 is its right answer, as no worker runs
        }
        run = subprocess.run(
            [sys.executable, "-m", "schemathesis.cli", "run", f"{api.url}/openapi.json"]
            + [part for option in options.items() for part in option],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert run.returncode == 0, run.stdout[-6000:] + run.stderr[-2000:]
        assert 'route="/v1/events",status="202"} 1.0' not in api.reader.get("/metrics").text
