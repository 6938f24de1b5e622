"""What routes ask FastAPI for. Each is a coroutine, as a plain function would cost a thread."""

from difflib import get_close_matches
from typing import Annotated

from fastapi import Depends, Path, Query, Request
from fastapi.security import HTTPBearer

from alpshake.event import Text
from alpshake.settings import Settings
from alpshake.store.audit import Act
from alpshake.store.store import Store
from alpshake.translatable import Language
from alpshake_services.api.http.authentication import Caller
from alpshake_services.api.http.problems import Problem
from alpshake_services.api.maps.map_server import ServedMap
from alpshake_services.api.service import Service

VERSION_PATTERN = r"^(latest|[0-9]{1,9})$"
_bearer = HTTPBearer(auto_error=False, description="An operator's token, or ALPSHAKE_API_TOKEN.")
_TERMS = ("reason", "dry_run", "if_unchanged")

VersionPath = Annotated[str, Path(pattern=VERSION_PATTERN, description="A number, or `latest`.")]
VersionQuery = Annotated[str, Query(pattern=VERSION_PATTERN, description="A number, or `latest`.")]
LanguageQuery = Annotated[Language | None, Query(description="Of what people read.")]


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _service(request: Request) -> Service:
    return service_of(request)


async def _store(request: Request) -> Store:
    return service_of(request).store


async def _settings(request: Request) -> Settings:
    return service_of(request).settings


async def _map(request: Request, event_id: str, version: VersionPath) -> ServedMap:
    return (await service_of(request).maps.find(event_id, version))[1]


async def _is_operator(request: Request) -> bool:
    return request.scope["caller"].operator is not None


async def require_token(request: Request, _: Annotated[object, Depends(_bearer)]) -> str:
    caller: Caller = request.scope["caller"]
    if caller.operator is None:
        raise await service_of(request).authenticator.refusal(caller)
    return caller.operator


async def _act(
    request: Request,
    operator: Annotated[str, Depends(require_token)],
    reason: Annotated[Text, Query(description="Why, for the log. Readers see it too.")] = "",
    dry_run: Annotated[
        bool, Query(description="Change nothing, and answer 200 with what would be done.")
    ] = False,
    if_unchanged: Annotated[
        Text | None, Query(description="An event's `edit_tag`. If it has another by now: 409.")
    ] = None,
) -> Act:
    for name in request.query_params.keys() - _TERMS:  # a misspelt `dry_run` must not act
        if meant := get_close_matches(name.lower(), _TERMS, n=1, cutoff=0.65):
            raise Problem(422, f"{name[:60]}: not known here; did you mean {meant[0]}?")
    return Act(operator, reason, if_unchanged, dry_run)


ServiceDep = Annotated[Service, Depends(_service)]
StoreDep = Annotated[Store, Depends(_store)]
SettingsDep = Annotated[Settings, Depends(_settings)]
MapDep = Annotated[ServedMap, Depends(_map)]
IsOperator = Annotated[bool, Depends(_is_operator)]
ActDep = Annotated[Act, Depends(_act)]
Operator = Depends(require_token)
