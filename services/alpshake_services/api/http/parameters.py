"""Parameters that a route reads itself.

FastAPI's own reading takes twice as long as a whole point query, so the two routes that a crowd
calls take the bare request, and one model both checks and documents their parameters.
"""

from collections.abc import Mapping
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ValidationError

from alpshake_services.api.http.problems import Problem, describe_faults

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], given: Mapping[str, object]) -> Model:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise Problem(422, describe_faults(error.errors())) from None


def documented_parameters(
    model: type[BaseModel], where: Literal["query", "path"], path: tuple[str, ...] = ()
) -> dict[str, Any]:
    """The OpenAPI text of a model's fields, after any plain parameters of the path."""
    schema = model.model_json_schema()
    plain = [
        {"name": n, "in": "path", "required": True, "schema": {"type": "string"}} for n in path
    ]
    fields = [
        {
            "name": name,
            "in": where,
            "required": name in schema.get("required", ()),
            "description": field.get("description", ""),
            "schema": field,
        }
        for name, field in schema["properties"].items()
    ]
    return {"parameters": plain + fields}
