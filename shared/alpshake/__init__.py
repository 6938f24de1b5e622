"""Earthquake shaking maps for Switzerland.

The names in `__all__` are the library's public interface. Its modules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from alpshake.version import __version__ as __version__

if TYPE_CHECKING:
    from alpshake.errors import InputError
    from alpshake.fitting.fit import fit
    from alpshake.library.shaking import Shaking, open_map
    from alpshake.library.spectra import spectra
    from alpshake.models.predicting.prediction import predict
    from alpshake.records.motion.oscillator import psa as response_spectrum
    from alpshake.run import make_map, run_event
    from alpshake.settings.loading import load_settings

__all__ = [
    "InputError",
    "Shaking",
    "fit",
    "load_settings",
    "make_map",
    "open_map",
    "predict",
    "response_spectrum",
    "run_event",
    "spectra",
]

_HOMES = {
    "InputError": ("errors", "InputError"),
    "Shaking": ("library.shaking", "Shaking"),
    "fit": ("fitting.fit", "fit"),
    "load_settings": ("settings.loading", "load_settings"),
    "make_map": ("run", "make_map"),
    "open_map": ("library.shaking", "open_map"),
    "predict": ("models.predicting.prediction", "predict"),
    "response_spectrum": ("records.motion.oscillator", "psa"),
    "run_event": ("run", "run_event"),
    "spectra": ("library.spectra", "spectra"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Late, so that a command pays only for what it uses.
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module, attribute = _HOMES[name]
        return getattr(import_module(f"{__name__}.{module}"), attribute)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
