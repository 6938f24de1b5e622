"""Settings from flags, then `ALPSHAKE_*` variables, then a TOML file."""

import difflib
import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from alpshake.arguments import AnyPath, checked
from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.text.decoding import read_text

_PREFIX = "ALPSHAKE_"
_CONFIG_VARIABLE = "ALPSHAKE_CONFIG"
# Read by the scripts in deploy/seiscomp, which may share a shell's profile with the commands.
_SCRIPT_VARIABLES = ("ALPSHAKE_SEISCOMP_ENV", "ALPSHAKE_SEISCOMP_FETCH", "ALPSHAKE_SEISCOMP_LOG")
_OTHER_VARIABLES = (_CONFIG_VARIABLE, *_SCRIPT_VARIABLES)
_MAX_FILE_BYTES = 2**20
_QUOTED_OR_NO_BREAK = re.compile(r"""("[^"\n]*"|'[^'\n]*')|\xa0""")

Tree = dict[str, Any]


@checked
def load_settings(config: AnyPath | None = None, **flags: object) -> Settings:
    """Settings from the TOML file `config`, then `ALPSHAKE_` variables, then keywords.

    A later source wins. A keyword that is None was not given, and a table is a dictionary. The
    units are those of docs/settings.md. An unknown name or a bad value raises `InputError`.

    >>> load_settings(sites={"default_vs30": 800}).sites.default_vs30
    800.0
    """
    if config is None and os.environ.get(_CONFIG_VARIABLE):
        config = Path(os.environ[_CONFIG_VARIABLE])
    sources = [(str(config), _from_file(Path(config)))] if config else []
    sources += _from_environment(os.environ)
    sources.append(("options", {key: flag for key, flag in flags.items() if flag is not None}))
    merged: Tree = {}
    for _, tree in sources:
        merged = _overlay(merged, tree)
    try:
        return Settings.model_validate(merged)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]  # the input may be a secret
        path = [str(part) for part in first["loc"]]
        blamed = max(reversed(sources), key=lambda source: _depth_reached(source[1], path))[0]
        key = ".".join(path)
        if first["type"] == "extra_forbidden":
            raise InputError(f"{blamed}: {_unknown(key, blamed)}") from None
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{blamed}: {key or 'settings'}: {cause}") from None


def _from_file(path: Path) -> Tree:
    text = read_text(path, max_bytes=_MAX_FILE_BYTES)
    # Text pasted from a web page brings no-break spaces; inside quotes they are meant.
    text = _QUOTED_OR_NO_BREAK.sub(lambda found: found[1] or " ", text)
    try:
        tree = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    return _normalised(tree, Settings, path.resolve().parent)


def _normalised(tree: Tree, model: type[BaseModel], folder: Path) -> Tree:
    """Keys in any letter case, and paths relative to the file that names them."""
    result: Tree = {}
    for written, value in tree.items():
        key = written.strip().lower().replace("-", "_")
        types = _types_of(model, key)
        section = next((t for t in types if _is_model(t)), None)
        if section and isinstance(value, dict):
            value = _normalised(value, section, folder)
        elif section and isinstance(value, list):
            value = [_normalised(v, section, folder) if isinstance(v, dict) else v for v in value]
        elif Path in types and isinstance(value, str):
            value = folder / Path(value).expanduser() if value.strip() else None
        elif Path in types and isinstance(value, list):
            value = [folder / Path(v).expanduser() if isinstance(v, str) else v for v in value]
        result[key] = value
    return result


def _from_environment(environment: Mapping[str, str]) -> list[tuple[str, Tree]]:
    sources = []
    # Shorter names first, so that ALPSHAKE_API__X refines a whole table in ALPSHAKE_API.
    for name in sorted(environment, key=len):
        text = environment[name]
        ours = name.startswith(_PREFIX) and not name.startswith(f"{_PREFIX}TEST_")
        if not ours or name in _OTHER_VARIABLES or not text:
            continue
        path = name.removeprefix(_PREFIX).lower().split("__")
        value: Any = text
        if text.lstrip()[:1] in "[{" and path != ["api_token"]:
            try:
                value = json.loads(text)
            except (ValueError, RecursionError):
                raise InputError(f"{name}: a list or table must be written as JSON") from None
        for key in reversed(path):
            value = {key: value}
        sources.append((name, value))
    return sources


def _overlay(below: Tree, above: Tree) -> Tree:
    merged = dict(below)
    for key, value in above.items():
        both_tables = isinstance(value, dict) and isinstance(below.get(key), dict)
        merged[key] = _overlay(below[key], value) if both_tables else value
    return merged


def _depth_reached(tree: object, path: list[str]) -> int:
    if path and isinstance(tree, dict) and path[0] in tree:
        return 1 + _depth_reached(tree[path[0]], path[1:])
    return 0


def _unknown(key: str, source: str) -> str:
    known = list(_keys(Settings))
    if source.startswith(_PREFIX):
        others = {name.removeprefix(_PREFIX).lower(): name for name in _OTHER_VARIABLES}
        written = source.removeprefix(_PREFIX).lower()
        [closest] = difflib.get_close_matches(written, [*known, *others], n=1, cutoff=0)
        if closest in others:
            return f"unknown setting {key!r}; did you mean {others[closest]}?"
    same_name = [k for k in known if k.rpartition(".")[2] == key.rpartition(".")[2]]
    nearest = same_name or difflib.get_close_matches(key, known, n=1, cutoff=0)
    return f"unknown setting {key!r}; did you mean {nearest[0]!r}?"


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name in model.model_fields:
        yield prefix + name
        for section in filter(_is_model, _types_of(model, name)):
            yield from _keys(section, f"{prefix}{name}.")


def _types_of(model: type[BaseModel], key: str) -> list[Any]:
    """A field's type, and those inside its unions and lists."""
    field = model.model_fields.get(key)
    types: list[Any] = [field.annotation] if field else []
    for annotation in types:
        if get_origin(annotation) is not dict:
            types.extend(get_args(annotation))
    return types


def _is_model(annotation: object) -> bool:
    is_class = isinstance(annotation, type) and get_origin(annotation) is None
    return is_class and issubclass(annotation, BaseModel)  # type: ignore[arg-type]
