"""Every setting, one table of the TOML file a module."""

import os
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field, SecretStr, ValidationInfo, field_validator

from alpshake.settings.alerts import AlertSettings
from alpshake.settings.api import ApiSettings
from alpshake.settings.dashboard import DashboardSettings
from alpshake.settings.fdsn import BaseUrl, FdsnSettings, base_url
from alpshake.settings.jobs import JobSettings
from alpshake.settings.listener import ListenerSettings
from alpshake.settings.magnitude import MagnitudeSettings
from alpshake.settings.maps import MapSettings
from alpshake.settings.mirror import MirrorSettings
from alpshake.settings.prior import PriorSettings
from alpshake.settings.records import RecordSettings
from alpshake.settings.region import RegionSettings
from alpshake.settings.section import Section
from alpshake.settings.seedlink import SeedLinkSettings
from alpshake.settings.sites import SiteSettings
from alpshake.settings.stations import StationSettings
from alpshake.text.decoding import WESTERN, is_encoding
from alpshake.translatable import Language

_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def _default_home() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "alpshake"


def _with_scheme(url: str) -> str:
    if "@" in url:
        raise ValueError("must hold no name or password, since subscribers are sent links to it")
    return base_url(url if "://" in url else f"http://{url.strip()}")


def _known_encoding(name: str) -> str:
    if not is_encoding(name):
        raise ValueError("no such encoding; write, for example, windows-1250 or shift_jis")
    return name


Encoding = Annotated[str, AfterValidator(_known_encoding)]
ServiceUrl = Annotated[str, AfterValidator(_with_scheme)]


class Settings(Section):
    """The defaults, unless told otherwise. `load_settings` also reads the environment."""

    home: Path = Field(default_factory=_default_home)
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    url: ServiceUrl | None = None  # where clients reach the service, if not at host and port
    api_token: SecretStr | None = None
    database_url: SecretStr | None = None  # else SQLite in the home folder
    broker_url: SecretStr | None = None  # else `serve` starts its own
    products_url: str | None = None  # else a folder in the home folder
    fdsn_url: BaseUrl | None = None  # replaces every default outside source
    language: Language = "en"  # of `run`'s pictures and reports, and of new subscriptions
    encoding: Encoding = WESTERN  # of lists that are not in Unicode

    region: RegionSettings = RegionSettings()
    stations: StationSettings = StationSettings()
    records: RecordSettings = RecordSettings()
    fdsn: FdsnSettings = FdsnSettings()
    seedlink: SeedLinkSettings = SeedLinkSettings()
    magnitude: MagnitudeSettings = MagnitudeSettings()
    prior: PriorSettings = PriorSettings()
    sites: SiteSettings = SiteSettings()
    maps: MapSettings = Field(MapSettings(), validate_default=True)
    jobs: JobSettings = JobSettings()
    mirror: MirrorSettings = MirrorSettings()
    listener: ListenerSettings = ListenerSettings()
    api: ApiSettings = ApiSettings()
    alerts: AlertSettings = AlertSettings()
    dashboard: DashboardSettings = DashboardSettings()

    @field_validator("maps")
    @classmethod
    def _with_home_grid(cls, maps: MapSettings, info: ValidationInfo) -> MapSettings:
        region = info.data.get("region")
        return maps.model_copy(update={"grid": maps.grid.for_region(region)}) if region else maps

    @property
    def service_url(self) -> str:
        """Where clients reach the service."""
        if self.url:
            return self.url
        host = _ANY_ADDRESS.get(self.host, self.host)
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}"
