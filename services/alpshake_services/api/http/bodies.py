"""Files in a request: the body itself, or the parts of a form."""

from collections import defaultdict
from collections.abc import Callable, Coroutine
from pathlib import PurePosixPath
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders, UploadFile

from alpshake.errors import InputError
from alpshake.intake.event_data import UNNAMED, NamedFile
from alpshake.limits import MAX_EVENT_BYTES
from alpshake_services.api.http.gate import too_large

_MAX_FILES = 30_000
_MAX_NAME = 200
FILE: dict[str, Any] = {"type": "string", "format": "binary"}


class JsonRoute(APIRoute):
    """Takes a body as JSON whatever type it claims: `curl -d` calls every body a form.

    No other site's form can make use of that, since writing needs a header that no form can send.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def as_json(request: Request) -> Response:
            MutableHeaders(scope=request.scope)["content-type"] = "application/json"
            return await handle(Request(request.scope, request.receive))

        return as_json if self.body_field else handle


def documented_body(content: dict[str, Any]) -> dict[str, Any]:
    """The OpenAPI text of a body that the route reads itself: a schema by media type."""
    media = {media_type: {"schema": schema} for media_type, schema in content.items()}
    return {"requestBody": {"required": True, "content": media}}


async def read_body(request: Request, limit: int) -> bytes:
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large(limit)
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise too_large(limit)
    return bytes(body)


async def read_files(
    request: Request, fields: tuple[str, ...], plain_limit: int
) -> dict[str, list[NamedFile]]:
    """The files by field. A body that is no form is the first field's, whatever type it claims."""
    files: dict[str, list[NamedFile]] = defaultdict(list)
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        files[fields[0]].append(NamedFile(UNNAMED, await read_body(request, plain_limit)))
        return files
    async with request.form(max_files=_MAX_FILES, max_part_size=MAX_EVENT_BYTES) as form:
        for field, part in form.multi_items():
            if field not in fields:
                raise InputError(f"unknown form field {field[:60]!r}: use {' and '.join(fields)}")
            if isinstance(part, UploadFile):
                files[field].append(NamedFile(_shown(part.filename or field), await part.read()))
            else:
                files[field].append(NamedFile(field, part.encode(errors="replace")))
    return files


def _shown(filename: str) -> str:
    name = PurePosixPath(filename.replace("\\", "/")).name[-_MAX_NAME:]
    return "".join(c if c.isprintable() else " " for c in name)
