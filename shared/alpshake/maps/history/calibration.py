"""The fitted covariance, and the earthquakes that contribute to the station terms."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Literal, Self

from pydantic import ValidationError, model_validator

from alpshake.errors import InputError
from alpshake.event import Text
from alpshake.maps.covariance.scatter import CALIBRATED_MEASURES, Scatter
from alpshake.maps.history.contribution import Contribution
from alpshake.text.decoding import read_text
from alpshake.values import Value

SWISS_CALIBRATION = Path(__file__).with_name("swiss_calibration.json")
_MAX_BYTES = 64 * 2**20


class Calibration(Value):
    """What `alpshake calibrate` writes. It is a stored format."""

    format_version: Literal[1] = 1
    description: Text  # every product repeats it
    credit: str = ""
    scatter: dict[str, Scatter]  # by calibrated measure
    contributions: tuple[Contribution, ...] = ()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if missing := [m.name for m in CALIBRATED_MEASURES if m.name not in self.scatter]:
            raise ValueError(f"no scatter for {', '.join(missing)}")
        return self


def format_calibration(calibration: Calibration) -> bytes:
    """JSON with a line for each record, so that two fits can be compared."""
    text = calibration.model_dump_json()
    return (
        re.sub(r'(\{"station"|\{"format_version"|"\w[\w.]*":\{"event":\d)', r"\n\1", text).lstrip()
        + "\n"
    ).encode()


def load_calibration(path: Path | None = None) -> Calibration:
    """That file, or the shipped Swiss calibration."""
    path = path or SWISS_CALIBRATION
    return _parse(read_text(path, _MAX_BYTES), str(path))


@lru_cache(maxsize=2)
def _parse(text: str, name: str) -> Calibration:
    try:
        return Calibration.model_validate_json(text)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        key = ".".join(map(str, first["loc"]))
        if key == "format_version":
            raise InputError(
                f"{name}: format_version is not 1: is it of a later release?"
            ) from None
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{name}: not a calibration: {key}{key and ': '}{cause}") from None
