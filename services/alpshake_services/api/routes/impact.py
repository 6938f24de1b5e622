"""What a map means for people, and for loss models."""

import io
import zipfile
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from alpshake.impact.exposure_table import Exposure
from alpshake.maps.result import Places
from alpshake.measures import measures_in
from alpshake.products.fields import MAX_PLACES, FieldRequest, fields_of
from alpshake.store import ground
from alpshake.store.store import Store
from alpshake_services.api.dependencies import Operator, ServiceDep, VersionQuery
from alpshake_services.api.http.bodies import documented_body
from alpshake_services.api.http.responses import cacheable
from alpshake_services.api.maps.map_server import ServedMap
from alpshake_services.api.routes.posted_places import PLACES_BODY, parse_places

router = APIRouter(tags=["maps"])

_MAX_VALUES = 10_000_000
_ZIP = "application/zip"


@router.get("/v1/events/{event_id}/exposure", response_model=Exposure)
async def get_exposure(
    request: Request, event_id: str, service: ServiceDep, version: VersionQuery = "latest"
) -> Response:
    """The people in each degree of intensity, in all and by region."""
    _, served = await service.maps.find(event_id, version)
    return cacheable(request, *await service.maps.product(served, "exposure.json"))


@router.post(
    "/v1/events/{event_id}/fields",
    dependencies=[Operator],
    response_class=Response,
    responses={200: {"content": {_ZIP: {}}}},
    openapi_extra=documented_body(PLACES_BODY),
)
async def draw_fields(
    request: Request,
    event_id: str,
    service: ServiceDep,
    count: Annotated[int, Query(description="How many fields.")],
    measures: Annotated[
        str, Query(description="Of pga, pgv, intensity and psa_T, with commas.")
    ] = "pga",
    seed: Annotated[int, Query(ge=0, lt=2**63)] = 0,
    version: VersionQuery = "latest",
) -> Response:
    """Correlated ground-motion fields at places: a ZIP of the files of `alpshake fields`."""
    _, served = await service.maps.find(event_id, version)
    body = await request.body()

    def answer() -> bytes:
        posted = parse_places(body, MAX_PLACES, service.settings.encoding)
        asked = FieldRequest(Places.of(posted.places), measures_in(measures), count, seed)
        asked.check(_MAX_VALUES)
        return _zipped(service.store, served, asked, list(posted.reading.notices))

    async with service.drawing_fields:
        return Response(await run_in_threadpool(answer), media_type=_ZIP)


def _zipped(store: Store, served: ServedMap, asked: FieldRequest, warnings: list[str]) -> bytes:
    settings = ground.in_use(store.files, store.settings)
    files = fields_of(served.published, asked, settings, warnings.append).files()
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, pieces in files.items():
            with archive.open(name, "w") as file:
                file.writelines(pieces)
        if warnings:
            archive.writestr("warnings.txt", "\n".join(warnings))
    return output.getvalue()
