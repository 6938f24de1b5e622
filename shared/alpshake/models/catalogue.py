"""Models by name."""

import difflib
import os
from functools import cache
from importlib import import_module
from importlib.resources import files
from pathlib import Path

from alpshake.errors import InputError
from alpshake.models.model import Model

_PUBLISHED = "alpshake.models.published"
_OPENQUAKE = "openquake:"


@cache
def published_models() -> dict[str, Model]:
    """The `MODELS` of every published module that has a table of the same name."""
    names = {entry.name for entry in files(_PUBLISHED).iterdir()}
    stems = sorted(name.removesuffix(".csv") for name in names if name.endswith(".csv"))
    modules = [import_module(f"{_PUBLISHED}.{stem}") for stem in stems if f"{stem}.py" in names]
    return {model.name: model for module in modules for model in module.MODELS}


def is_borrowed(name: str) -> bool:
    """Whether the model is another program's, which a machine may lack."""
    return name.lower().startswith(_OPENQUAKE)


def load_model(name: str | os.PathLike[str]) -> Model:
    """A published model, `openquake:ClassName`, or the path of a table that `fit` wrote."""
    text = os.fspath(name).strip()
    if isinstance(name, str) and text.lower() in published_models():
        return published_models()[text.lower()]
    if text.lower().startswith(_OPENQUAKE):
        from alpshake.models.openquake import load_openquake_model

        return load_openquake_model(text[len(_OPENQUAKE) :].strip())
    if not isinstance(name, str) or text.lower().endswith(".csv") or os.sep in text:
        from alpshake.models.fitted_table import read_fitted_model

        return read_fitted_model(Path(text))
    nearest = difflib.get_close_matches(text.lower()[:100], published_models(), n=1, cutoff=0)[0]
    raise InputError(
        f"unknown model {text[:100]!r}; did you mean {nearest!r}? "
        "`alpshake predict --list` shows them all"
    )
