"""A SeedLink server, as the first source of waveforms."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from alpshake.settings.section import Section

_USUAL_PORT = 18000


def _host_and_port(address: str) -> str:
    """
    >>> _host_and_port("seedlink://rt.example.org")
    'rt.example.org:18000'
    """
    host = r"[A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\]"
    found = re.fullmatch(rf"(?:seedlink://|slink://)?({host})(?::(\d{{1,5}}))?/?", address.strip())
    if not found or not 0 < int(found[2] or _USUAL_PORT) < 2**16:
        raise ValueError("must be HOST:PORT, such as localhost:18000")
    return f"{found[1]}:{found[2] or _USUAL_PORT}"


class SeedLinkSettings(Section):
    address: Annotated[str, AfterValidator(_host_and_port)] | None = None
    inventory: tuple[Path, ...] = ()  # metadata for stations that no station service lists
    wait_s: float = Field(3, ge=0.5, le=60)  # for packets that are due
    connections: int = Field(6, ge=1, le=1000)  # at once, by all that share a home folder
    buffer_s: float = Field(3600, ge=0)  # older windows are not asked of it
    watch_s: float = Field(30, ge=1, le=3600)  # between looks at the stations' delays
