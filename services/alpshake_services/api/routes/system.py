"""The event stream, and the state of the service."""

from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import StreamingResponse
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.concurrency import run_in_threadpool

from alpshake.store.errors import StorageError
from alpshake_services.api.dependencies import ServiceDep
from alpshake_services.api.http.problems import Problem
from alpshake_services.api.monitoring.metrics import format_metrics
from alpshake_services.api.schemas.system import Liveness, Readiness, ServiceStatus
from alpshake_services.api.service import Service

router = APIRouter(tags=["service"])

_UNBUFFERED = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}


@router.get(
    "/v1/stream",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}},
)
async def stream(
    request: Request,
    service: ServiceDep,
    last_event_id: Annotated[str | None, Header()] = None,
    follow: Annotated[bool, Query(description="False ends it once it has caught up.")] = True,
) -> Response:
    """Server-sent events: `event` at each change, `heartbeat`, and `reset` if it cannot resume."""
    if service.changes.clients >= service.settings.api.max_streams:
        raise Problem(429, "too many open streams (api.max_streams)", {"Retry-After": "10"})
    position, opening = await service.changes.start(last_event_id)
    messages = service.changes.messages(position, opening, follow and "head" not in request.scope)
    if not service.settings.api.open_reading:
        messages = _while_admitted(messages, request, service)
    return StreamingResponse(messages, headers=_UNBUFFERED, media_type="text/event-stream")


async def _while_admitted(
    messages: AsyncGenerator[str], request: Request, service: Service
) -> AsyncGenerator[str]:
    """A stream must not outlast the token or the session that opened it."""
    with suppress(StorageError):
        async with aclosing(messages):
            async for message in messages:
                if not (await service.authenticator.caller(request.scope)).operator:
                    return
                yield message


@router.get("/v1/status")
async def get_status(service: ServiceDep) -> ServiceStatus:
    """Sources, queues and workers. It answers 200 whatever their state."""
    return await service.status.current()


@router.get("/healthz")
async def liveness() -> Liveness:
    """The API's process answers."""
    return Liveness()


@router.get("/readyz")
async def readiness(service: ServiceDep) -> Readiness:
    """503 unless the broker, the database and a worker for each queue answer."""
    status = await service.status.current()
    if not status.ready:
        faults = (f"{check.name}: {check.detail}" for check in status.checks if not check.ok)
        raise Problem(503, "; ".join(faults), {"Retry-After": "2"})
    return Readiness(ready=True, checks=status.checks)


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def metrics(request: Request, service: ServiceDep) -> Response:
    """For Prometheus."""
    status, http = await service.status.current(), request.app.state.http_metrics
    text = await run_in_threadpool(
        format_metrics, service.store, status, service.status.started, http
    )
    return Response(text, media_type=CONTENT_TYPE_LATEST)
