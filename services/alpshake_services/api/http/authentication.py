"""Which operator a request comes from: by its token, or by the cookie of a browser's session."""

import asyncio
import base64
import hmac
import math
from dataclasses import dataclass

from starlette.datastructures import Headers
from starlette.requests import cookie_parser
from starlette.types import Scope

from alpshake.store.operators import SHARED, SHORTEST_SAFE_TOKEN, TOKEN_PREFIX, Operators
from alpshake_services.api.http.problems import Problem
from alpshake_services.api.http.rate_limit import RateLimit, address_of

COOKIE = "alpshake_session"
CSRF_HEADER = "Alpshake-CSRF"
READING = ("GET", "HEAD", "OPTIONS")
_WRONG_TOKENS_AT_ONCE, _WRONG_TOKENS_PER_S = 10, 1 / 30


@dataclass(frozen=True)
class Caller:
    operator: str | None = None
    cookie: str | None = None  # if that is what the operator is known by
    refusal: Problem | None = None  # the answer, should the route need an operator


class Authenticator:
    """It asks the database each time, so a revocation holds at once on every machine."""

    def __init__(self, operators: Operators) -> None:
        self._operators = operators
        self._wrong_tokens = RateLimit(_WRONG_TOKENS_PER_S, _WRONG_TOKENS_AT_ONCE)

    async def caller(self, scope: Scope) -> Caller:
        headers, reading = Headers(scope=scope), scope["method"] in READING
        scheme, _, offered = headers.get("authorization", "").strip().partition(" ")
        if scheme.lower() == "bearer":
            return await self.holder_of(_as_text(offered.encode("latin-1")), scope)
        cookie = cookie_parser(headers.get("cookie", "")).get(COOKIE)
        if cookie and (operator := await asyncio.to_thread(self._operators.session_of, cookie)):
            proof = headers.get(CSRF_HEADER, "").encode()
            if reading or hmac.compare_digest(proof, csrf_token(cookie).encode()):
                return Caller(operator, cookie)
            detail = f"a session needs its header {CSRF_HEADER} to write; reload the dashboard"
            return Caller(refusal=Problem(403, detail))
        # A browser sends a remembered password with forms of other sites too: not for writing.
        if scheme.lower() == "basic" and reading:
            return await self.holder_of(_password(offered), scope)
        return Caller()

    async def holder_of(self, token: str, scope: Scope) -> Caller:
        """Each wrong token counts against its address.

        Past the limit, a token that is too long to be guessed still passes, so that a stranger at
        the same address cannot lock anyone out. A short one is not even compared.
        """
        address = address_of(scope)
        may_try = len(token) >= SHORTEST_SAFE_TOKEN or self._wrong_tokens.has_left(address)
        if may_try and self._operators.is_shared(token):
            return Caller(SHARED)
        if token.startswith(TOKEN_PREFIX) and (
            operator := await asyncio.to_thread(self._operators.holder_of, token)
        ):
            return Caller(operator)
        if wait_s := math.ceil(self._wrong_tokens.spend(address, 1)):
            detail = f"too many wrong tokens from this address; wait {wait_s} s"
            return Caller(refusal=Problem(429, detail, {"Retry-After": str(wait_s)}))
        return Caller()

    async def refusal(self, caller: Caller) -> Problem:
        """The answer to a request that needs an operator and comes from none."""
        if not await asyncio.to_thread(self._operators.anyone_may_write):
            fix = "run `alpshake operator add NAME`, or set ALPSHAKE_API_TOKEN"
            return Problem(403, f"this is off, as the service has no token: {fix}")
        detail = "this needs the header 'Authorization: Bearer TOKEN' with a valid token"
        return caller.refusal or Problem(401, detail, {"WWW-Authenticate": "Bearer"})


def csrf_token(cookie: str) -> str:
    """The dashboard is told it, and another site can neither read it nor work it out."""
    return hmac.new(cookie.encode(), b"csrf", "sha256").hexdigest()


def _password(credentials: str) -> str:
    try:
        return _as_text(base64.b64decode(credentials).partition(b":")[2])
    except ValueError:
        return ""


def _as_text(token: bytes) -> str:
    return token.decode(errors="replace").strip()
