"""JSON from strangers: bounded size and nesting, any common encoding."""

import json

from alpshake.errors import InputError
from alpshake.limits import MAX_NESTING, MAX_TEXT_BYTES, check_size
from alpshake.text.decoding import WESTERN, decode_text


def parse_json(
    content: bytes, name: str, max_bytes: int = MAX_TEXT_BYTES, encoding: str = WESTERN
) -> object:
    """The document. NaN and Infinity, which Python programs write, are read as null."""
    check_size(len(content), max_bytes, name)
    text = decode_text(content, encoding).rstrip("\x00")
    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    too_deep = InputError(f"{name}: JSON nested deeper than the limit of {MAX_NESTING}")
    try:
        document: object = json.loads(text, parse_constant=lambda _: None)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{name}: not valid JSON: {error}") from None
    level = [document]
    for _ in range(MAX_NESTING):
        level = [inner for outer in level for inner in _containers_in(outer)]
    if level:
        raise too_deep
    return document


def members(value: object) -> dict[str, object]:
    """An object's members by lower-case name. Anything else has none."""
    return {k.strip().lower(): v for k, v in value.items()} if isinstance(value, dict) else {}


def items(value: object) -> list[object]:
    """An array's items. Anything else has none."""
    return value if isinstance(value, list) else []


def _containers_in(value: object) -> list[object]:
    inner = value.values() if isinstance(value, dict) else items(value)
    return [item for item in inner if isinstance(item, dict | list)]
