"""The types of what users pass to the library's public functions."""

import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Annotated, Any, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

Numbers = Annotated[npt.ArrayLike, "a number or an array of numbers"]
AnyPath = str | os.PathLike[str]

_WORDS: dict[object, str] = {
    NoneType: "None",
    str: "text",
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    os.PathLike: "a path",
    Callable: "a function",
    Mapping: "a dictionary",
    Sequence: "a list",
    Annotated: get_args(Numbers)[1],
}


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The function refuses an argument that does not fit its annotation, with an `InputError`.

    It is given numpy's and pandas' values as plain ones. An annotation that names a class which
    may not be imported yet, and so is a string, is left to the function.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        given = signature.bind(*args, **kwargs)
        for name, value in given.arguments.items():
            parameter = signature.parameters[name]
            if parameter.annotation is parameter.empty or isinstance(parameter.annotation, str):
                continue
            try:
                given.arguments[name] = _plain(value, parameter.annotation)
            except (TypeError, ValueError):
                raise wrong_type(name, _in_words(parameter.annotation), value) from None
        return function(*given.args, **given.kwargs)

    return call


def wrong_type(name: str, expected: str, value: object) -> InputError:
    kind = type(value).__name__
    if value is None or isinstance(value, str | Real):
        found = repr(value)[:60]
    else:
        found = f"this {kind}" if isinstance(value, Iterable) else f"a value of type {kind}"
    return InputError(f"{name} must be {expected}, not {found}")


def is_a(value: object, package: str, *classes: str) -> bool:
    """It imports nothing: an object of a package's class exists only once that is loaded."""
    module = sys.modules.get(package)
    return bool(module) and isinstance(value, tuple(getattr(module, name) for name in classes))


def _plain(value: Any, annotation: Any) -> Any:
    kind, parts = get_origin(annotation) or annotation, get_args(annotation)
    if kind in (Union, UnionType):
        for part in parts[:-1]:
            try:
                return _plain(value, part)
            except (TypeError, ValueError):
                continue
        return _plain(value, parts[-1])
    if kind is Annotated:
        return _numbers(value)
    if kind is Sequence and not isinstance(value, str | bytes | Mapping):
        return [_plain(item, parts[0]) for item in value]
    if kind is Mapping:
        return {_plain(key, parts[0]): _plain(item, parts[1]) for key, item in dict(value).items()}
    if kind is not object and getattr(value, "size", None) == 1 and hasattr(value, "item"):
        value = value.item()  # a scalar of numpy, or the one row that a filter left of a table
    if kind is bool and isinstance(value, Integral) and value in (0, 1):
        return bool(value)
    if kind in (int, float):
        if isinstance(value, Integral if kind is int else Real) and not isinstance(value, bool):
            return kind(value)
    elif not isinstance(kind, type) or (isinstance(value, kind) and kind is not Sequence):
        return value
    raise TypeError


def _numbers(value: Any) -> Floats:
    """What is masked or missing becomes NaN."""
    array = np.asanyarray(value)
    if value is None or array.dtype.kind not in "iufOU":
        raise TypeError
    return np.asarray(np.ma.filled(array.astype(float), np.nan))


def _in_words(annotation: Any) -> str:
    kind, parts = get_origin(annotation) or annotation, get_args(annotation)
    if kind in (Union, UnionType):
        is_path = os.PathLike[str] in parts
        return " or ".join(_in_words(p) for p in parts if not (is_path and p is str))
    words = _WORDS.get(kind) or f"an instance of {kind.__name__}"
    return f"{words} (each item {_in_words(parts[-1])})" if kind in (Sequence, Mapping) else words
