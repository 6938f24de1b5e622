"""What routes ask FastAPI for. Each is a coroutine, as a plain function would cost a thread."""

from typing import Annotated

from fastapi import Depends, Path, Query, Request
from fastapi.security import HTTPBearer

from alpshake.settings import Settings
from alpshake.store.store import Store
from alpshake.translatable import Language
from alpshake_services.api.http.access import Token
from alpshake_services.api.http.gate import token_refusal
from alpshake_services.api.maps.map_server import ServedMap
from alpshake_services.api.service import Service

VERSION_PATTERN = r"^(latest|[0-9]{1,9})$"
_bearer = HTTPBearer(auto_error=False, description="The value of ALPSHAKE_API_TOKEN.")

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
    return bool(request.scope["operator"])


async def require_token(request: Request, _: Annotated[object, Depends(_bearer)]) -> None:
    if not request.scope["operator"]:
        raise token_refusal(Token(service_of(request).settings.api_token).is_set)


ServiceDep = Annotated[Service, Depends(_service)]
StoreDep = Annotated[Store, Depends(_store)]
SettingsDep = Annotated[Settings, Depends(_settings)]
MapDep = Annotated[ServedMap, Depends(_map)]
IsOperator = Annotated[bool, Depends(_is_operator)]
Operator = Depends(require_token)
