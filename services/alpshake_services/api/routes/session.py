"""Signing a browser in and out. Programs send their token with each request instead."""

from datetime import timedelta

from fastapi import APIRouter, Request, Response
from pydantic import SecretStr
from starlette.concurrency import run_in_threadpool

from alpshake.values import Value
from alpshake_services.api.dependencies import ServiceDep, StoreDep
from alpshake_services.api.http.authentication import COOKIE, csrf_token
from alpshake_services.api.http.gate import SESSION
from alpshake_services.api.http.problems import Problem

router = APIRouter(prefix=SESSION, include_in_schema=False)


class SignIn(Value):
    token: SecretStr


class Session(Value):
    operator: str | None = None
    csrf_token: str | None = None


@router.get("")
async def show_session(request: Request, response: Response) -> Session:
    response.headers["Cache-Control"] = "no-store"
    caller = request.scope["caller"]
    if caller.refusal and caller.refusal.status_code == 503:  # which does not sign anyone out
        raise caller.refusal
    if not caller.cookie:
        return Session()
    return Session(operator=caller.operator, csrf_token=csrf_token(caller.cookie))


@router.post("")
async def sign_in(
    given: SignIn, request: Request, response: Response, service: ServiceDep
) -> Session:
    # Another site could sign the browser in under a name of its choice, but it cannot send JSON.
    if not request.headers.get("content-type", "").startswith("application/json"):
        raise Problem(415, "send the token as application/json")
    token = given.token.get_secret_value().strip()
    caller = await service.authenticator.holder_of(token, request.scope)
    if caller.operator is None:
        raise await service.authenticator.refusal(caller)
    lasting = timedelta(hours=service.settings.api.session_hours)
    cookie = await run_in_threadpool(service.store.operators.open_session, caller.operator, lasting)
    # A proxy that ends TLS need not say so, but the browser does.
    seen_as = (str(request.url), request.headers.get("origin", ""), service.settings.service_url)
    response.set_cookie(
        COOKIE,
        cookie,
        max_age=round(lasting.total_seconds()),
        path=None,  # the browser then takes `/v1`, below whatever prefix a proxy has added
        secure=any(url.startswith("https:") for url in seen_as),
        httponly=True,
        samesite="strict",
    )
    response.headers["Cache-Control"] = "no-store"
    return Session(operator=caller.operator, csrf_token=csrf_token(cookie))


@router.delete("", status_code=204)
def sign_out(request: Request, response: Response, store: StoreDep) -> None:
    caller = request.scope["caller"]
    if caller.refusal:
        raise caller.refusal
    if caller.cookie:
        store.operators.close_session(caller.cookie)
        response.set_cookie(COOKIE, max_age=0, path=None, httponly=True, samesite="strict")
