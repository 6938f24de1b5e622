"""Every error as an RFC 9457 problem document."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from alpshake.errors import DamagedFileError, InputError
from alpshake.store.errors import ConflictError, NotFoundError, StorageError
from alpshake.values import Value

MEDIA_TYPE = "application/problem+json"
_MAX_DETAIL = 1000  # a message may quote the input

_log = structlog.get_logger()


class ProblemDocument(Value):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


class Problem(HTTPException):
    """Raised by a route to answer with this status and detail."""

    def __init__(self, status: int, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(status, detail, headers)


def problem_response(
    status: int, detail: str, headers: Mapping[str, str] | None = None
) -> Response:
    printable = detail[:_MAX_DETAIL].encode(errors="replace").decode()
    document = ProblemDocument(title=HTTPStatus(status).phrase, status=status, detail=printable)
    return Response(document.model_dump_json(), status, headers, MEDIA_TYPE)


def storage_problem(path: str, error: Exception) -> Problem:
    _log.error("storage failed", path=path, cause=str(error))
    detail = "the database or the product store is unavailable or full; try again"
    return Problem(503, detail, {"Retry-After": "2"})


def describe_problems(schema: dict[str, Any]) -> None:
    """Make an OpenAPI document promise problem documents, in place of FastAPI's own errors."""
    models = schema.setdefault("components", {}).setdefault("schemas", {})
    models.pop("HTTPValidationError", None)
    models.pop("ValidationError", None)
    models["Problem"] = ProblemDocument.model_json_schema()
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for operations in schema["paths"].values():
        for operation in operations.values():
            operation["responses"].pop("422", None)
            operation["responses"]["default"] = {"description": "A problem", "content": content}


def handle_problems(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        return problem_response(error.status_code, str(error.detail), error.headers)

    @app.exception_handler(InputError)
    async def bad_input(request: Request, error: InputError) -> Response:
        return problem_response(404 if isinstance(error, NotFoundError) else 400, str(error))

    @app.exception_handler(ConflictError)
    async def overtaken(request: Request, error: ConflictError) -> Response:
        return problem_response(409, str(error))

    @app.exception_handler(DamagedFileError)
    async def damaged(request: Request, error: DamagedFileError) -> Response:
        _log.error("damaged file", path=request.url.path, cause=str(error))
        return problem_response(500, str(error))

    @app.exception_handler(ClientDisconnect)
    async def hung_up(request: Request, error: ClientDisconnect) -> Response:
        return problem_response(400, "the body was cut short")

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        return problem_response(422, describe_faults(error.errors()))

    @app.exception_handler(OSError)
    @app.exception_handler(StorageError)
    async def unavailable(request: Request, error: Exception) -> Response:
        return await refused(request, storage_problem(request.url.path, error))

    @app.exception_handler(Exception)
    async def crashed(request: Request, error: Exception) -> Response:
        return problem_response(500, "an unexpected error; the service's log has the cause")


def describe_faults(faults: Sequence[Mapping[str, Any]]) -> str:
    """The first few of pydantic's findings, without the values, which may be secrets."""
    causes = [fault for fault in faults if fault["type"] != "default_factory_not_called"]
    return "; ".join(map(_describe_fault, causes[:5]))


def _describe_fault(fault: Mapping[str, Any]) -> str:
    path = fault["loc"]
    if len(path) > 1 and path[0] in ("query", "path", "header", "body"):
        path = path[1:]
    cause = "not known here; see /docs" if fault["type"] == "extra_forbidden" else fault["msg"]
    return f"{'.'.join(map(str, path))}: {cause.removeprefix('Value error, ')}"
