"""What every request passes first: who asks, the rate and the size of its body.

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
from alpshake.store.errors import StorageError
from alpshake_services.api.http.authentication import READING, Authenticator, Caller
from alpshake_services.api.http.problems import Problem, problem_response, storage_problem
from alpshake_services.api.http.rate_limit import RateLimit, address_of

SESSION = "/v1/session"
_DATA = ("/v1/", "/dashboard/", "/metrics")  # the rest is probes, and pages with no data in them
_FROM_MEMORY = re.compile(r"/v1/events/[^/]+/(shaking|maps/[^/]+/[^/]+)|/static/.*")
_SHAKING = re.compile(r"/v1/events/[^/]+(/sequence)?/shaking")
_UPLOAD = re.compile(r"/v1/events(/[^/]+/data)?")
_NO_SNIFFING = (b"x-content-type-options", b"nosniff")
_PRIVATE = (b"cache-control", b"private")  # a shared cache knows to spare only `Authorization`
_READER = Caller()

# What a request counts for against the rate limit.
_COST_FROM_MEMORY = 0.02
_BYTES_OF_POINTS_PER_REQUEST = 1000
_ASSUMED_BYTES = 500_000  # of a body that does not state its size
_SIGN_IN_BYTES = 4096

Observer = Callable[[Scope, int, float], None]


class Gate:
    """Refuses early, and notes in `scope["caller"]` who has sent the request."""

    def __init__(
        self, app: ASGIApp, settings: Settings, authenticator: Authenticator, observe: Observer
    ) -> None:
        self._app = app
        self._settings = settings.api
        self._authenticator = authenticator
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
                if scope.get("caller", _READER).cookie:
                    message["headers"] = [*message["headers"], _PRIVATE]
                self._observe(scope, message["status"], time.perf_counter() - began)
            await send(message)

        try:
            limit = await self._admit(scope)
        except (Problem, StorageError) as error:
            problem = error if isinstance(error, Problem) else storage_problem(scope["path"], error)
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

    async def _admit(self, scope: Scope) -> int:
        """How many bytes of body the request may send."""
        headers = dict(scope["headers"])
        path, reading = scope["path"], scope["method"] in READING
        size = int(headers[b"content-length"]) if b"content-length" in headers else None
        has_data = path.startswith(_DATA)
        has_credentials = has_data and (b"authorization" in headers or b"cookie" in headers)
        caller = scope["caller"] = await self._caller(scope) if has_credentials else _READER
        operator = caller.operator
        # An operator has an allowance apart, which a crowd at the same address cannot use up.
        if wait_s := self._rate.spend((address_of(scope), operator), _cost(path, reading, size)):
            detail = "too many requests from this address (api.requests_per_s)"
            raise Problem(429, detail, {"Retry-After": str(math.ceil(wait_s))})
        if "\0" in path or b"%00" in scope["query_string"]:
            raise Problem(400, "the URL holds a NUL character")
        if has_data and not operator and path != SESSION:
            if not self._settings.open_reading:
                browsing = b"text/html" in headers.get(b"accept", b"")
                scheme = 'Basic realm="alpshake", charset="UTF-8"' if browsing else "Bearer"
                closed = Problem(401, "reading needs a token", {"WWW-Authenticate": scheme})
                raise caller.refusal or closed
            if not (reading or _SHAKING.fullmatch(path)) and path.startswith("/v1/"):
                raise await self._authenticator.refusal(caller)
        uploading = operator and _UPLOAD.fullmatch(path)
        limit_mb = self._settings.max_upload_mb if uploading else self._settings.max_body_mb
        limit = _SIGN_IN_BYTES if path == SESSION else int(limit_mb * 2**20)
        if (size or 0) > limit:
            raise too_large(limit)
        return limit

    async def _caller(self, scope: Scope) -> Caller:
        try:
            return await self._authenticator.caller(scope)
        except StorageError as error:  # `/v1/status` must still tell of that
            return Caller(refusal=storage_problem(scope["path"], error))


def too_large(limit: int) -> Problem:
    return Problem(413, f"the body is larger than the limit of {limit / 2**20:.3g} MiB")


def _cost(path: str, reading: bool, size: int | None) -> float:
    if path in ("/healthz", SESSION):  # or a crowd could force a restart, or prevent a sign-in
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
