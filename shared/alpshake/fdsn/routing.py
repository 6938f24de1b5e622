"""Which data centres hold the stations of an area, from an EIDA routing service."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta

from alpshake.fdsn.cache import MetadataCache
from alpshake.fdsn.client import FdsnError, fetch, host_of
from alpshake.rejections import RejectionKind
from alpshake.settings import Settings
from alpshake.settings.fdsn import base_url

_MAX_CENTRES = 32


def routed_centres(
    area: Mapping[str, int], time: datetime, settings: Settings
) -> dict[str, set[str]]:
    """The networks to ask of each centre. `area` holds FDSN's bounding-box parameters."""
    options, cache = settings.fdsn, MetadataCache(settings)
    # Routes are asked for a whole year, so that one reply serves many earthquakes.
    start = time.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    key = f"routes {options.routing_url} {area} {start.year}"
    if fresh := cache.get(key, options.cache_s):
        return _parse(fresh)
    period = {"starttime": start, "endtime": start + timedelta(days=366)}
    parameters = {"service": "dataselect", "format": "post", **area, **period}
    try:
        reply = fetch(f"{options.routing_url}/query", options, parameters=parameters)
        routes = _parse(reply)
        if reply.strip() and not routes:
            raise FdsnError(
                RejectionKind.BAD_REPLY, f"{host_of(options.routing_url)} sent no routes"
            )
    except FdsnError:
        if stale := cache.get(key):
            return _parse(stale)
        raise
    cache.put(key, reply)
    return routes


def _parse(reply: bytes) -> dict[str, set[str]]:
    """A service's address, then one line for each stream that it serves, and so on."""
    routes: dict[str, set[str]] = {}
    networks: set[str] = set()
    for words in map(str.split, reply.decode(errors="replace").splitlines()):
        if len(words) == 1:
            networks = set()
            with suppress(ValueError):
                networks = routes.setdefault(base_url(words[0]), networks)
        elif len(words) >= 4 and re.fullmatch(r"[A-Za-z0-9?*]{1,8}", words[0]):
            networks.add(words[0])
    return {centre: codes for centre, codes in list(routes.items())[:_MAX_CENTRES] if codes}
