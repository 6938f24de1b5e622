"""The demo's data centre: `replay` on simulated records, in real time."""

import os
import socket
from pathlib import Path
from types import FrameType

import uvicorn
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from alpshake.event import Event
from alpshake.simulation.folder import simulated_fault, write_simulated_event
from alpshake_services.replay.app import create_app

_STATIONS, _RADIUS_KM = 100, 90.0
_FAULT = 70.0, 80.0, 16.0  # strike and dip in degrees, and length in km: along the Rhône valley
_LOCATED_AFTER_S = 5.0


class _OnCue:
    """The earthquake happens when the service first asks for events."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._replay: ASGIApp | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._replay is None and scope["path"].startswith("/fdsnws/"):
            self._replay = create_app([self._folder], live=True, age_s=_LOCATED_AFTER_S)
        await (self._replay or PlainTextResponse("waiting"))(scope, receive, send)


class _Server(uvicorn.Server):
    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        os._exit(0)  # it has nothing to save


def run_data_centre(event: Event, folder: Path, listening: socket.socket) -> None:
    if not folder.exists():
        write_simulated_event(
            event,
            folder,
            stations=_STATIONS,
            radius_km=_RADIUS_KM,
            fault=simulated_fault(event, *_FAULT),
            allow_clipping=True,
        )
    config = uvicorn.Config(
        _OnCue(folder),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
    )
    _Server(config).run(sockets=[listening])
