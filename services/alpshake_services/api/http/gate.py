"""What every request passes first: the token, the rate and the size of its body.

This is plain ASGI, since it runs for each of thousands of point queries a second.
"""

import math
import re
import time
from collections.abc import Callable
from urllib.parse import urlsplit

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from alpshake.settings import Settings
from alpshake_services.api.http.access import RateLimit, Token
from alpshake_services.api.http.problems import Problem, problem_response

_READING = ("GET", "HEAD", "OPTIONS")
_DATA = ("/v1/", "/dashboard/", "/metrics")  # the rest is probes, and pages with no data in them
_FROM_MEMORY = re.compile(r"/v1/events/[^/]+/(shaking|maps/[^/]+/[^/]+)|/static/.*")
_SHAKING = re.compile(r"/v1/events/[^/]+/shaking")
_UPLOAD = re.compile(r"/v1/events(/[^/]+/data)?")
_NO_SNIFFING = (b"x-content-type-options", b"nosniff")

# What a request counts for against the rate limit.
_COST_FROM_MEMORY = 0.02
_BYTES_OF_POINTS_PER_REQUEST = 1000
_ASSUMED_BYTES = 500_000  # of a body that does not state its size

Observer = Callable[[Scope, int, float], None]


def token_refusal(token_is_set: bool) -> Problem:
    """The answer to a request that needs the token and lacks it."""
    if not token_is_set:
        return Problem(403, "this is off, as the service has no token: set ALPSHAKE_API_TOKEN")
    detail = "this needs the header 'Authorization: Bearer TOKEN' with the service's token"
    return Problem(401, detail, {"WWW-Authenticate": "Bearer"})


class Gate:
    """Refuses early, and notes in `scope["operator"]` whether the request holds the token."""

    def __init__(self, app: ASGIApp, settings: Settings, observe: Observer) -> None:
        self._app = app
        self._settings = settings.api
        self._token = Token(settings.api_token)
        self._rate = RateLimit(settings.api.requests_per_s)
        self._observe = observe
        self._prefix = urlsplit(settings.service_url).path.rstrip("/")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began = time.perf_counter()
        if (prefix := self._prefix) and scope["path"] == prefix:
            await RedirectResponse(f"{prefix}/")(scope, receive, send)
            return
        if prefix and scope["path"].startswith(f"{prefix}/"):  # a proxy has left it on
            scope["path"] = scope["path"].removeprefix(prefix)
            scope["raw_path"] = scope["raw_path"].removeprefix(prefix.encode())

        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                if _NO_SNIFFING not in message["headers"]:
                    message["headers"] = [*message["headers"], _NO_SNIFFING]
                self._observe(scope, message["status"], time.perf_counter() - began)
            await send(message)

        try:
            limit = self._admit(scope)
        except Problem as problem:
            refusal = problem_response(problem.status_code, problem.detail, problem.headers)
            await refusal(scope, receive, sending)
            return
        if scope["method"] == "HEAD":
            # The server holds the original scope, and leaves out the body.
            scope = {**scope, "method": "GET", "head": True}
        try:
            await self._app(scope, _limited(receive, limit), sending)
        except Exception:
            self._observe(scope, 500, time.perf_counter() - began)
            raise

    def _admit(self, scope: Scope) -> int:
        """How many bytes of body the request may send."""
        headers = dict(scope["headers"])
        path, reading = scope["path"], scope["method"] in _READING
        size = int(headers[b"content-length"]) if b"content-length" in headers else None
        # A browser sends a remembered password with forms of other sites too: not for writing.
        operator = scope["operator"] = b"authorization" in headers and self._token.is_in(
            headers[b"authorization"], allow_basic=reading
        )
        # The operator has an allowance apart, which a crowd at the same address cannot use up.
        client = (scope["client"][0] if scope.get("client") else "", operator)
        if wait_s := self._rate.spend(client, _cost(path, reading, size)):
            detail = "too many requests from this address (api.requests_per_s)"
            raise Problem(429, detail, {"Retry-After": str(math.ceil(wait_s))})
        if not (operator or self._settings.open_reading) and path.startswith(_DATA):
            browsing = b"text/html" in headers.get(b"accept", b"")
            challenge = 'Basic realm="alpshake", charset="UTF-8"' if browsing else "Bearer"
            raise Problem(401, "reading needs the service's token", {"WWW-Authenticate": challenge})
        if "\0" in path or b"%00" in scope["query_string"]:
            raise Problem(400, "the URL holds a NUL character")
        if not (reading or operator or _SHAKING.fullmatch(path)) and path.startswith("/v1/"):
            raise token_refusal(self._token.is_set)
        uploading = operator and _UPLOAD.fullmatch(path)
        limit_mb = self._settings.max_upload_mb if uploading else self._settings.max_body_mb
        limit = int(limit_mb * 2**20)
        if (size or 0) > limit:
            raise too_large(limit)
        return limit


def too_large(limit: int) -> Problem:
    return Problem(413, f"the body is larger than the limit of {limit / 2**20:.3g} MiB")


def _cost(path: str, reading: bool, size: int | None) -> float:
    if path == "/healthz":  # or a crowd could have the process restarted
        return 0
    if reading:
        return _COST_FROM_MEMORY if _FROM_MEMORY.fullmatch(path) else 1
    if _SHAKING.fullmatch(path):
        return 1 + (_ASSUMED_BYTES if size is None else size) / _BYTES_OF_POINTS_PER_REQUEST
    return 1


def _limited(receive: Receive, limit: int) -> Receive:
    """A body sent in chunks does not state its size beforehand."""
    received = 0

    async def counting() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise too_large(limit)
        return message

    return counting
