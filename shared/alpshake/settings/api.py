"""Who may ask the API for how much."""

from pydantic import Field

from alpshake.settings.section import Section


class ApiSettings(Section):
    open_reading: bool = True  # else reading needs a token too
    session_hours: float = Field(12, gt=0, le=24 * 30)  # until a browser must sign in again
    requests_per_s: float = Field(500, ge=0)  # from one address; 0 is no limit
    max_body_mb: float = Field(16, gt=0)
    max_upload_mb: float = Field(1024, gt=0)  # records sent with the token
    max_points: int = Field(10_000, ge=1)
    max_streams: int = Field(1000, ge=1)
    cache_mb: float = Field(128, ge=0)  # product files kept in memory
    health_events: int = Field(50, ge=1, le=1000)  # the events that station health looks back on
    cors_origins: tuple[str, ...] = ()  # other sites whose pages may read the API
    trusted_proxies: tuple[str, ...] = ("127.0.0.1", "::1")  # their X-Forwarded-For is believed
