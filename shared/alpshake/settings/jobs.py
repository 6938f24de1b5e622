"""How the service schedules, retries and retains its work."""

from typing import Literal

from pydantic import Field

from alpshake.settings.section import Section


class JobSettings(Section):
    # Origins from two sources that lie this close are one earthquake.
    same_event_s: float = Field(10, ge=0, le=300)
    same_event_km: float = Field(50, ge=0, le=500)  # 0: only ids count

    batch_stations: int = Field(10, ge=1, le=200)
    provisional: bool = True  # look at near stations before their windows end
    late_data_s: float = Field(900, ge=0, le=86_400)  # after the end of a station's window
    first_retry_s: float = Field(2, gt=0, le=600)  # each later wait is twice as long
    quick_tries: int = Field(2, ge=1, le=10)  # when the windows ended long ago
    map_interval_s: float = Field(5, ge=0, le=600)  # between maps, while more records are due

    max_attempts: int = Field(4, ge=1, le=20)
    lease_s: float = Field(15, ge=1, le=600)  # a worker silent for this long is taken for dead
    time_limit_s: float = Field(900, ge=1, le=86_400)
    record_processes: int | None = Field(None, ge=1, le=256)  # else twice the cores
    map_processes: int | None = Field(None, ge=1, le=64)  # else half the cores, at most 4

    learn_from_events: int = Field(100, ge=0, le=10_000)  # the newest; 0 turns learning off

    # What `alpshake prune` leaves. Nothing is deleted unless it runs.
    keep_superseded_days: float = Field(30, ge=0, le=100_000)
    keep_records_days: float = Field(365, ge=0, le=100_000)
    keep_events_days: float | None = Field(None, ge=0, le=100_000)

    log_format: Literal["auto", "json", "text"] = "auto"  # auto: text on a terminal
    log_level: Literal["debug", "info", "warning", "error"] = "info"
