"""Checks of the SeedLink server: that it answers, is up to date, and serves time windows."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from statistics import median

from alpshake.errors import InputError
from alpshake.fdsn.inventory import own_inventory
from alpshake.fdsn.seedlink import SeedLinkFault, receive, server_name, station_delays
from alpshake.fdsn.stations import StationRequest
from alpshake.settings import Settings
from alpshake_services.doctor.finding import Finding, failed, ok, warning

_LATE_S = 60.0
_SAMPLED_STATIONS, _NAMES_SHOWN = 3, 5
_RINGSERVERS_WITHOUT_WINDOWS = (4, 1, 2), (4, 5, 0)  # the first and the last
_SAMPLE = timedelta(seconds=30)


def check_seedlink(settings: Settings) -> Iterator[Finding]:
    try:
        if stations := own_inventory(settings).documents:
            yield ok("inventory", f"{len(stations)} stations")
    except InputError as error:
        yield failed("inventory", str(error), "correct seedlink.inventory")
    if not (address := settings.seedlink.address):
        return
    try:
        delays_s, name = station_delays(settings), server_name(settings)
    except SeedLinkFault as fault:
        fix = "check the network and seedlink.address; until then records come from dataselect"
        yield failed("SeedLink", str(fault), fix)
        return
    if not delays_s:
        yield warning("SeedLink", f"{address} lists no station", "check what it lets this host see")
        return
    typical_s = median(delays_s.values())
    yield ok(
        "SeedLink", f"{address} has {len(delays_s)} stations, typically {typical_s:.0f} s behind"
    )
    if late := sorted(station for station, delay_s in delays_s.items() if delay_s > _LATE_S):
        detail = (
            f"{len(late)} stations are over {_LATE_S:g} s behind: {', '.join(late[:_NAMES_SHOWN])}"
        )
        yield warning(
            "SeedLink", detail, "check their links; dataselect is asked for what they lack"
        )
    ringserver = re.search(r"ringserver\W*(\d+(?:\.\d+)+)", name, re.IGNORECASE)
    first, last = _RINGSERVERS_WITHOUT_WINDOWS
    meanwhile = "until then records come from dataselect, and later"
    if ringserver and first <= tuple(map(int, ringserver[1].split("."))) <= last:
        detail = f"{address} is ringserver {ringserver[1]}, which ignores a time window's start"
        yield warning("SeedLink", detail, f"upgrade it to 4.5.1 or later; {meanwhile}")
        return
    newest = sorted(delays_s, key=delays_s.__getitem__)[:_SAMPLED_STATIONS]
    requests = [_past_window(station, delays_s[station]) for station in newest]
    if not any(one.waveforms for one in receive(requests, settings).values()):
        remedy = "raise its TimeWindowLimit" if ringserver else "turn on its window extraction"
        fix = f"{remedy}; {meanwhile}"
        yield warning("SeedLink", f"{address} serves no time window", fix)


def _past_window(station: str, delay_s: float) -> StationRequest:
    """It ends before any record that a server without windows could send."""
    end = datetime.now(UTC) - timedelta(seconds=delay_s) - _SAMPLE / 2
    network, _, name = station.partition(".")
    nowhere = {"lon": 0, "lat": 0, "distance_km": 0}
    return StationRequest(
        network=network, station=name, start=end - _SAMPLE, end=end, centre="", **nowhere
    )
