"""The sources that the settings name, and what each last noted about itself."""

from typing import Literal

from alpshake.event import UtcTime
from alpshake.fdsn.client import checked_base
from alpshake.settings import Settings
from alpshake.settings.fdsn import SED_URL, public_url
from alpshake.values import Value


class Feed(Value):
    name: str  # as in `listener.preference`
    kind: Literal["fdsn", "emsc", "folder"]
    url: str | None = None  # without any password


class FeedState(Value):
    """Stored under the source's name."""

    format_version: int = 1
    last_success: UtcTime | None = None  # a poller has seen everything up to this time
    error: str | None = None


def fdsn_urls(settings: Settings) -> dict[str, str]:
    """The event services to poll, by source name."""
    urls = settings.listener.fdsn_urls
    if urls is None:
        urls = (checked_base(settings.fdsn_url or SED_URL),)
    return {f"fdsn:{public_url(url).partition('://')[2]}": url for url in urls}


def configured_feeds(settings: Settings) -> list[Feed]:
    sources = [
        Feed(name=name, kind="fdsn", url=public_url(url))
        for name, url in fdsn_urls(settings).items()
    ]
    if settings.listener.emsc:
        sources.append(Feed(name="emsc", kind="emsc", url=public_url(settings.listener.emsc_url)))
    if settings.listener.folder:
        sources.append(Feed(name="folder", kind="folder"))
    return sources
