"""Map versions and their files."""

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from alpshake.products.registry import product_named
from alpshake.translatable import Language
from alpshake_services.api.dependencies import (
    VERSION_PATTERN,
    ServiceDep,
    StoreDep,
    VersionPath,
    service_of,
)
from alpshake_services.api.http.parameters import documented_parameters, validated
from alpshake_services.api.http.responses import cacheable
from alpshake_services.api.maps.map_server import is_picture, look_of
from alpshake_services.api.maps.painter import Look
from alpshake_services.api.schemas.events import MapVersionDetail, ProductFile, VersionList
from alpshake_services.api.summaries import version_summary

router = APIRouter(tags=["maps"])

# Products quote what agencies wrote, so a browser may run nothing that is in them.
_INERT = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class ProductPath(BaseModel):
    event_id: str
    version: str = Field(pattern=VERSION_PATTERN, description="A number, or `latest`.")
    file: str = Field(examples=["info.json", "grid.xml", "drs_3.tif", "intensity.png"])


class ProductQuery(BaseModel):
    lang: Language = Field("en", description="Of a picture or the report.")


_PARAMETERS = documented_parameters(ProductPath, "path")["parameters"]
_PARAMETERS += documented_parameters(ProductQuery, "query")["parameters"]


@router.get(
    "/v1/events/{event_id}/maps/{version}/{file}",
    response_class=Response,
    responses={200: {"content": {"*/*": {}}}, 304: {"description": "The ETag still holds."}},
    openapi_extra={"parameters": _PARAMETERS},
)
async def get_product(request: Request) -> Response:
    """A file of a map. Pictures and the report are drawn when they are first asked for.

    `psa_T.tif` and `drs_T.tif` are made on request for any T from 0.01 to 10 s.
    """
    path, maps = validated(ProductPath, request.path_params), service_of(request).maps
    event, served = await maps.find(path.event_id, path.version)
    # A numbered version's data never changes. What people look at must show its fate.
    immutable = path.version != "latest" and not is_picture(path.file)
    language = validated(ProductQuery, request.query_params).lang if request.url.query else "en"
    look = Look() if immutable else look_of(event, served.stored, language)
    response = cacheable(request, *await maps.shown(served, path.file, look), immutable=immutable)
    response.headers.update(
        {
            "Alpshake-Version": str(served.version),
            "Alpshake-Status": event.status,
            "Content-Security-Policy": _INERT,
        }
    )
    return response


@router.get("/v1/events/{event_id}/maps")
def list_versions(event_id: str, store: StoreDep) -> VersionList:
    """Each version, with its inputs, its timings and what changed."""
    event, versions = store.events.get(event_id), store.versions.of_event(event_id)
    return VersionList(items=[version_summary(event, version) for version in versions])


@router.get("/v1/events/{event_id}/maps/{version}")
async def get_version(event_id: str, version: VersionPath, service: ServiceDep) -> MapVersionDetail:
    """One version, with its files."""
    event, served = await service.maps.find(event_id, version)
    summary = version_summary(event, served.stored)
    files = [
        ProductFile(
            name=product.name,
            group=product.group,
            label=product.label,
            component=product.component,
            measure=product.measure.name if product.measure else None,
            media_type=product.media_type,
            url=f"{summary.url}/{product.name}",
        )
        for product in map(product_named, await run_in_threadpool(served.file_names))
    ]
    return MapVersionDetail(**dict(summary), files=files)
