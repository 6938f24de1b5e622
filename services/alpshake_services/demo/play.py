"""Setting the stage, starting the earthquake, and telling what the service makes of it."""

import json
import os
import socket
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.request import urlopen

from alpshake.event import Event
from alpshake.settings import Settings
from alpshake.simulation.sierre import sierre_1946
from alpshake_services.processes.parts import Parts, bind, supervised
from alpshake_services.terminal.output import tell

_TIME_TO_OPEN_A_BROWSER_S = 3.0
_PATIENCE_S = 300.0
_ASK_EVERY_S = 0.2
_TOWNS = {"Sierre": (7.535, 46.292), "Sion": (7.360, 46.233), "Bern": (7.447, 46.948)}


class DemoError(Exception):
    """The demo did not reach its final map."""


def play(own: Settings, listening: socket.socket, *, stay: bool) -> None:
    """Of the user's `own` settings only the address and token count: no drill enters a store."""
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = "*"
    event = sierre_1946(datetime.now(UTC).replace(microsecond=0))
    with (
        tempfile.TemporaryDirectory(prefix="alpshake-demo-") as home,
        bind("127.0.0.1", 0) as centre,
    ):
        settings = _settings(own, Path(home), listening, centre)
        with supervised(settings) as parts:
            tell("Simulating the records and starting the service (a first start compiles)…")
            parts.start("replay", lambda: _run_data_centre(event, Path(home, "simulated"), centre))
            parts.start_api(listening)
            _subscribe(settings)
            _add_operator(settings)
            parts.start_workers(("records", "maps", "alerts"))
            _perform(parts, event, stay=stay)


def _settings(
    own: Settings, home: Path, listening: socket.socket, centre: socket.socket
) -> Settings:
    return Settings.model_validate(
        {
            "home": home,
            "host": own.host,
            "port": listening.getsockname()[1],
            "api_token": own.api_token,
            "fdsn_url": f"http://127.0.0.1:{centre.getsockname()[1]}",
            "records": {"margin_s": 5},  # simulated ground has no late basin waves to wait for
            "jobs": {"log_format": "text", "log_level": "warning"},
        }
    )


def _run_data_centre(event: Event, folder: Path, listening: socket.socket) -> None:
    from alpshake_services.demo.data_centre import run_data_centre

    run_data_centre(event, folder, listening)


def _subscribe(settings: Settings) -> None:
    """With no target, so that its messages go to the dashboard and the feed alone."""
    from alpshake.alerts.delivery.webhook import new_secret
    from alpshake.alerts.subscription import Subscription
    from alpshake.impact.facility import Facility
    from alpshake.store.alerts.subscriptions import add_subscription, link_of
    from alpshake.store.store import Store

    subscription = Subscription(
        name="Drill: damage possible",
        measure="intensity",
        threshold=6,
        sites=tuple(Facility(name=name, lon=lon, lat=lat) for name, (lon, lat) in _TOWNS.items()),
        drills=True,
        public=True,
    )
    with Store(settings) as store, store.write() as session:
        row = add_subscription(session, subscription, new_secret())
        tell(f"An owner's page: {link_of(row, settings)}")


def _add_operator(settings: Settings) -> None:
    from alpshake.store.audit import Act
    from alpshake.store.store import Store

    with Store(settings) as store:
        token = store.operators.add("Demo", Act("alpshake demo"))
    tell(f"To try the duty controls, sign in with {token}")


def _perform(parts: Parts, event: Event, *, stay: bool) -> None:
    url = parts.settings.service_url
    _wait(parts, lambda: _ask(f"{parts.settings.fdsn_url}/") is not None, "its data centre")
    _wait(parts, lambda: _ask(f"{url}/readyz") is not None, "the service")
    print(f"Dashboard: {url}/", flush=True)
    begin = time.monotonic() + _TIME_TO_OPEN_A_BROWSER_S * stay
    _wait(parts, lambda: time.monotonic() >= begin, "the start")
    tell(f"SIMULATED earthquake: Mw {event.magnitude:g} near Sierre, just now.")
    parts.start_listener()
    _wait(parts, _Narrator(f"{url}/v1/events/{event.safe_id}").has_ended, "the final map")
    if stay:
        tell(f"The dashboard stays at {url}/ until Ctrl-C.")
        parts.supervisor.watch()


class _Narrator:
    def __init__(self, url: str) -> None:
        self._url = url
        self._told = 0

    def has_ended(self) -> bool:
        event = _ask(self._url)
        if event is None:
            return False
        if event["status"] == "failed":
            raise DemoError(f"the simulated event failed: {event['failure']}")
        if (event["latest_version"] or 0) > self._told and (maps := _ask(f"{self._url}/maps")):
            for version in sorted(maps["items"], key=lambda one: one["version"])[self._told :]:
                self._tell(version)
        if event["status"] != "complete" or self._told < event["latest_version"]:
            return False
        tell(f"Complete: the final map of the simulated earthquake is version {self._told}.")
        return True

    def _tell(self, version: dict[str, Any]) -> None:
        self._told = version["version"]
        used = f"{version['stations_used']} of {version['inputs']['stations_total']} stations used"
        if provisional := version["stations_provisional"]:
            used += f", {provisional} of them provisional"
        tell(
            f"  map {self._told} after {version['seconds_after_origin']:4.1f} s: "
            f"{'models only' if version['model_only'] else used}"
        )


def _wait(parts: Parts, condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + _PATIENCE_S

    def holds() -> bool:
        if time.monotonic() > deadline:
            raise DemoError(f"the demo waited {_PATIENCE_S:g} s for {what}")
        time.sleep(_ASK_EVERY_S)
        return condition()

    parts.supervisor.watch(until=holds)


def _ask(url: str) -> Any:
    """The answer, parsed if it is JSON; None if there is none yet."""
    try:
        with urlopen(url, timeout=5) as response:
            is_json = response.headers.get_content_subtype() == "json"
            return json.load(response) if is_json else response.read()
    except (OSError, HTTPException):
        return None
