"""Event folders served as a data centre's FDSN event, station and dataselect services."""

import socket
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from pathlib import Path
from typing import Protocol
from xml.sax.saxutils import quoteattr

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from alpshake.event import Event
from alpshake.text.times import format_time
from alpshake_services.replay.dataselect_service import DataselectService
from alpshake_services.replay.event_service import EventService
from alpshake_services.replay.holdings import load_folder, moved_to
from alpshake_services.replay.query import Parameter, Query, Refusal, parse_get, parse_post
from alpshake_services.replay.seedlink_server import Habits, SeedLinkServer
from alpshake_services.replay.station_service import StationService

_VERSION = "1.1.0"
_MAX_BODY_BYTES = 2**20

Clock = Callable[[], datetime]


class FdsnService(Protocol):
    @property
    def parameters(self) -> Mapping[str, Parameter]: ...

    def answer(self, query: Query, now: datetime | None) -> tuple[bytes, str]: ...


def _now() -> datetime:
    return datetime.now(UTC)


def create_app(
    folders: Sequence[Path],
    live: bool = False,
    *,
    age_s: float = 0.0,
    drill: bool | None = None,
    seedlink: socket.socket | None = None,
    habits: Habits | None = None,
    clock: Clock = _now,
    warn: Callable[[str], None] = lambda _: None,
) -> Starlette:
    """The services. `app.state.events` holds the events as they are served.

    If `live`, each origin is moved to `age_s` ago, and nothing is served before its time.
    A `drill` marks every event as simulated; unless told otherwise, a live replay is one.
    `seedlink` is a socket to offer SeedLink on, with those `habits`.
    """
    held = [load_folder(Path(folder), live, warn, streamed=bool(seedlink)) for folder in folders]
    if live:
        held = moved_to(clock() - timedelta(seconds=age_s), held)
    events: list[Event] = [event for folder in held for event in folder.events]
    if live if drill is None else drill:
        events = [event.model_copy(update={"kind": "simulated"}) for event in events]
    services: dict[str, FdsnService] = {
        "event": EventService(events),
        "station": StationService(root for folder in held for root in folder.inventories),
        "dataselect": DataselectService(file for folder in held for file in folder.waveforms),
    }
    index = "alpshake replay\n" + "".join(f"/fdsnws/{name}/1/query\n" for name in services)
    routes = [Route(path, PlainTextResponse(index)) for path in ("/", "/fdsnws/")]
    for name, service in services.items():
        routes += _routes(name, service, clock if live else None)
    for listing in ("Catalogs", "Contributors"):
        empty = Response(f"<{listing}></{listing}>", media_type="application/xml")
        routes.append(Route(f"/fdsnws/event/1/{listing.lower()}", empty))

    @asynccontextmanager
    async def streaming(_: Starlette) -> AsyncIterator[None]:
        waveforms = (file for folder in held for file in folder.waveforms)
        server = seedlink and await SeedLinkServer(
            waveforms, clock if live else None, habits
        ).start(seedlink)
        yield
        if server:
            server.close()

    app = Starlette(routes=routes, lifespan=streaming)
    app.state.events = events
    return app


def _routes(name: str, service: FdsnService, clock: Clock | None) -> list[Route]:
    root = f"/fdsnws/{name}/1/"

    def answer(request: Request, body: bytes | None) -> Response:
        if body is None:
            query = parse_get(request.query_params.multi_items(), service.parameters)
        else:
            query = parse_post(body, service.parameters)
        content, media_type = service.answer(query, clock() if clock else None)
        if not content and query.options.get("nodata") == "404":
            raise Refusal("no data matches the request", 404)
        return Response(content, media_type=media_type) if content else Response(status_code=204)

    async def query(request: Request) -> Response:
        try:
            body = await _body(request) if request.method == "POST" else None
            return await run_in_threadpool(answer, request, body)
        except Refusal as refusal:
            return _error_page(refusal, request)

    async def describe(request: Request) -> Response:
        base = str(request.url.replace(path=root, query=""))
        return Response(_wadl(base, service.parameters), media_type="application/xml")

    return [
        Route(f"{root}query", query, methods=["GET"] if name == "event" else ["GET", "POST"]),
        Route(f"{root}application.wadl", describe),
        Route(f"{root}version", PlainTextResponse(_VERSION)),
    ]


async def _body(request: Request) -> bytes:
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > _MAX_BODY_BYTES:
                raise Refusal(f"the request is larger than {_MAX_BODY_BYTES // 2**20} MiB", 413)
    except ClientDisconnect:
        raise Refusal("the request was cut short") from None
    return bytes(body)


def _error_page(refusal: Refusal, request: Request) -> Response:
    """In the layout that the FDSN specification prescribes."""
    page = (
        f"Error {refusal.status}: {HTTPStatus(refusal.status).phrase}\n\n{refusal}\n\n"
        f"Usage details are available from {request.url.path.removesuffix('query')}"
        f"application.wadl\n\nRequest:\n{request.url}\n\n"
        f"Request Submitted:\n{format_time(_now())}\n\nService version:\n{_VERSION}\n"
    )
    return PlainTextResponse(page, refusal.status, {"X-Content-Type-Options": "nosniff"})


def _wadl(base: str, parameters: Mapping[str, Parameter]) -> str:
    listed = "".join(
        f'<param name="{name}" style="query" type="xs:{parameter.type}"/>'
        for name, parameter in parameters.items()
    )
    return (
        '<application xmlns="http://wadl.dev.java.net/2009/02" '
        f'xmlns:xs="http://www.w3.org/2001/XMLSchema"><resources base={quoteattr(base)}>'
        f'<resource path="query"><method id="query" name="GET"><request>{listed}</request></method>'
        '</resource><resource path="version"/><resource path="application.wadl"/>'
        "</resources></application>"
    )
