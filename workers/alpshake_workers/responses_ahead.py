"""Fetching the responses of the SeedLink server's stations before any earthquake needs them."""

import threading

import structlog

from alpshake.errors import InputError
from alpshake.fdsn.client import data_centres
from alpshake.fdsn.inventory import own_inventory
from alpshake.fdsn.records import cache_responses
from alpshake.fdsn.seedlink import SeedLinkFault, station_delays
from alpshake.fdsn.stations import list_ahead
from alpshake.settings import Settings

_log = structlog.get_logger()
_EVERY_S, _AFTER_A_FAULT_S = 3600.0, 60.0


def keep_responses_ahead(settings: Settings, stop: threading.Event) -> None:
    """On each machine with record workers, since the cache is that machine's own."""
    pause_s = 0.0
    while not stop.wait(pause_s):
        try:
            count = fetch_responses_ahead(settings)
        except (SeedLinkFault, InputError) as error:
            _log.warning("no responses fetched ahead", cause=str(error))
            pause_s = _AFTER_A_FAULT_S
        else:
            _log.info("responses fetched ahead", stations=count)
            pause_s = _EVERY_S if count else _AFTER_A_FAULT_S


def fetch_responses_ahead(settings: Settings) -> int:
    """Returns how many of the server's stations have a response at hand."""
    streamed = set(station_delays(settings))
    wanted = streamed - own_inventory(settings).documents.keys()
    count = len(streamed) - len(wanted)
    for centre in data_centres(settings):
        if wanted and (listed := list_ahead(centre, wanted, settings)):
            count += cache_responses(listed, settings)
            wanted -= {request.id for request in listed}
    return count
