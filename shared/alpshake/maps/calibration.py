"""The fitted covariance and ground model, and the earthquakes that give the station terms."""

import base64
import re
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Final, Literal, Self

from pydantic import PlainSerializer, PlainValidator, ValidationError, model_validator

from alpshake.errors import InputError
from alpshake.event import Text
from alpshake.files import Stamp, stamp_of
from alpshake.maps.contribution import Contribution
from alpshake.maps.correction import Correction
from alpshake.maps.large_events import LargeEvents
from alpshake.maps.periods import LongPeriods
from alpshake.maps.spectrum import SpectrumFit
from alpshake.maps.terms import Scatter, ShortRange
from alpshake.measures import CALIBRATED_MEASURES
from alpshake.settings import Settings
from alpshake.sites.terrain.model import Terrain
from alpshake.text.decoding import read_text
from alpshake.values import Value

SWISS_CALIBRATION = Path(__file__).with_name("swiss_calibration.json")
FORMAT_VERSION: Final = 3
_MAX_BYTES = 64 * 2**20

_GEOTIFF = (b"II*\0", b"MM\0*")


def _unpacked(given: object) -> Terrain:
    if isinstance(given, Terrain):
        return given
    content = base64.b64decode(str(given), validate=True)
    if not content.startswith(_GEOTIFF):
        raise ValueError("not a GeoTIFF")
    return Terrain(content)


StoredTerrain = Annotated[
    Terrain,
    PlainValidator(_unpacked),
    PlainSerializer(lambda terrain: base64.b64encode(terrain.content).decode(), return_type=str),
]


class Calibration(Value):
    """What `alpshake calibrate` writes. It is a stored format."""

    format_version: Literal[1, 2, 3] = FORMAT_VERSION
    description: Text  # every product repeats it
    credit: str = ""
    scatter: dict[str, Scatter]  # by calibrated measure
    contributions: tuple[Contribution, ...] = ()
    short_range: ShortRange = ShortRange()
    corrections: tuple[Correction, ...] = ()
    long_periods: LongPeriods | None = None  # None takes the shipped ones
    large_events: LargeEvents | None = None  # likewise
    spectrum: SpectrumFit | None = None  # likewise
    terrain: StoredTerrain | None = None  # None takes the shipped one

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if missing := [m.name for m in CALIBRATED_MEASURES if m.name not in self.scatter]:
            raise ValueError(f"no scatter for {', '.join(missing)}")
        if any(set(one.by_measure) != set(self.scatter) for one in self.corrections):
            raise ValueError("a correction does not have the measures of the scatter")
        return self


def format_calibration(calibration: Calibration) -> bytes:
    """JSON with a line for each record, so that two fits can be compared."""
    text = calibration.model_dump_json()
    return (
        re.sub(
            r'(\{"station"|\{"format_version"|"\w[\w.]*":\{"(?:event":\d|coefficients|mean|description)|\{"swiss"|"large_events"|"terrain":")',
            r"\n\1",
            text,
        ).lstrip()
        + "\n"
    ).encode()


def load_calibration(path: Path | None = None) -> Calibration:
    """That file, or the shipped Swiss calibration."""
    path = path or SWISS_CALIBRATION
    return _read(path, stamp_of(path))


def installed_calibration_path(settings: Settings) -> Path:
    """Where `alpshake sites --calibration` puts one."""
    return settings.home / "calibration"


def calibration_path(settings: Settings) -> Path | None:
    """That of the settings, else the installed one. None stands for the shipped one."""
    installed = installed_calibration_path(settings)
    return settings.maps.calibration or (installed if installed.is_file() else None)


def calibration_in_use(settings: Settings) -> Calibration:
    return load_calibration(calibration_path(settings))


def terrain_of(calibration: Calibration) -> Terrain | None:
    return calibration.terrain or load_calibration().terrain


def long_periods_of(calibration: Calibration) -> LongPeriods | None:
    return calibration.long_periods or load_calibration().long_periods


def large_events_of(calibration: Calibration) -> LargeEvents | None:
    return calibration.large_events or load_calibration().large_events


def spectrum_fit_of(calibration: Calibration) -> SpectrumFit:
    fit = calibration.spectrum or load_calibration().spectrum
    assert fit  # the shipped calibration has one
    return fit


@lru_cache(maxsize=3)
def _read(name: Path, stamp: Stamp | None) -> Calibration:
    try:
        return Calibration.model_validate_json(read_text(name, _MAX_BYTES))
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        key = ".".join(map(str, first["loc"]))
        if key == "format_version":
            raise InputError(
                f"{name}: format_version is not 1, 2 or 3: is it of a later release?"
            ) from None
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{name}: not a calibration: {key}{key and ': '}{cause}") from None
