"""From the fields that any event format gives, under their usual names, to an `Event`."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from unicodedata import normalize

from pydantic import ValidationError

from alpshake.errors import InputError
from alpshake.event import HIGHEST_GROUND_KM, MAX_NOTICES, Event
from alpshake.notices import Notice, NoticeKind, with_details
from alpshake.source.magnitude_choice import ReportedMagnitude, disagreement
from alpshake.text.numbers import is_missing, to_number
from alpshake.text.safe_json import items
from alpshake.text.times import from_unix, parse_time

Fields = Mapping[str, object]

# In order of preference, in lower case.
_SPELLINGS = {
    "id": ("unid", "event_id", "eventid", "id", "publicid"),
    "time": ("time", "origin_time", "origintime", "datetime"),
    "lon": ("lon", "longitude", "lng", "long"),
    "lat": ("lat", "latitude"),
    "depth_km": ("depth_km", "depth"),
    "magnitude": ("magnitude", "mag", "mw", "ml"),
    "magnitude_type": ("magnitude_type", "magnitudetype", "mag_type", "magtype"),
    "strike_deg": ("strike_deg", "strike"),
    "dip_deg": ("dip_deg", "dip"),
    "rake_deg": ("rake_deg", "rake"),
    "either_plane": ("either_plane",),
    "place": ("place", "locstring", "flynn_region", "region", "description"),
    "agency": ("agency", "auth", "netid", "net", "network"),
    "event_type": ("quakeml_type", "event_type", "eventtype", "evtype", "type"),
    "kind": ("kind",),
    "updated": ("updated", "lastupdate"),
    "mechanism": ("mech", "mechanism", "type"),
}
_LABELS = {"lon": "longitude", "lat": "latitude", "depth_km": "depth in km"}
_TYPE_BY_KEY = {"mw": "Mw", "ml": "ML"}
_RAKE_BY_MECHANISM = {"RS": 90.0, "NM": -90.0, "SS": 0.0}
# Where these stand for the type of event, nothing says that it was not an earthquake.
# ShakeMap's TEST is an earthquake that did not happen.
_KINDS_BY_TYPE = {"scenario": "scenario", "simulated": "simulated", "test": "simulated"}
_EARTHQUAKE = {
    "",
    "actual",
    "scenario",
    "simulated",
    "test",
    "not reported",
    "all",
    "rs",
    "nm",
    "ss",
}
_MAX_HEIGHT_KM = 70.0  # beyond the crust, a negative depth is more likely a placeholder: -99
_FIRST_YEAR, _LAST_YEAR = 100, 9000  # leaves room to count from an origin in both directions


def field_named(key: str) -> str:
    """The field that a key in lower case stands for; empty if there is none."""
    return next((name for name, keys in _SPELLINGS.items() if key in keys), "")


def field_text(fields: Fields, name: str) -> str:
    value = _first(fields, name)
    return str(value).strip() if isinstance(value, str | int | float) else ""


def build_event(fields: Fields, where: str) -> Event:
    """The event, or an error that begins with `where` and names the field at fault."""
    time = _time(_first(fields, "time"))
    if time is None or not _FIRST_YEAR <= time.year <= _LAST_YEAR:
        raise _unusable(fields, "time", where, "a time such as 2013-12-12T00:59:18.8Z")
    numbers = _numbers(fields, where)
    notices = [*_given_notices(fields), *_magnitude_notices(fields)]
    if HIGHEST_GROUND_KM < (height_km := -numbers["depth_km"]) <= _MAX_HEIGHT_KM:
        numbers["depth_km"] = height_km
        notices.append(Notice(NoticeKind.DEPTH_IN_AIR, given_km=-height_km, depth_km=height_km))
    stated_type = field_text(fields, "event_type").lower().replace("_", " ")
    stated_kind = _KINDS_BY_TYPE.get(stated_type, "real")
    values = {
        "id": field_text(fields, "id") or f"{time:%Y%m%dT%H%M%S}",
        "time": time,
        "magnitude_type": _magnitude_type(fields)[:20],
        "either_plane": "strike_deg" in numbers
        and field_text(fields, "either_plane").lower() == "true",
        "place": field_text(fields, "place")[:500],
        "agency": field_text(fields, "agency")[:500],
        "event_type": "earthquake" if stated_type in _EARTHQUAKE else stated_type[:500],
        "kind": field_text(fields, "kind").lower() or stated_kind,
        "updated": _time(_first(fields, "updated")),
        "notices": tuple(notices[-MAX_NOTICES:]),
    }
    try:
        return Event.model_validate(values | numbers)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        cause = first["msg"].replace("Input should", "must").replace("String should", "must")
        shown = repr(first["input"])[:60]
        if name == "depth_km":
            cause += "; check its unit and its sign"
        raise InputError(
            f"{where}: the {_LABELS.get(name, name)} is {shown}, but {cause}"
        ) from None


def _numbers(fields: Fields, where: str) -> dict[str, float]:
    numbers = {}
    for name in ("lon", "lat", "depth_km", "magnitude", "strike_deg", "dip_deg", "rake_deg"):
        value = _first(fields, name)
        if value is None and name.endswith("_deg"):
            continue
        number = to_number(value)
        if number is None:
            raise _unusable(fields, name, where, "a number")
        numbers[name] = number
    if 180 < numbers["lon"] <= 360:
        numbers["lon"] = round(numbers["lon"] - 360, 9)
    if numbers.get("dip_deg") == 0:  # catalogues write zeros for an unknown plane
        numbers = {name: value for name, value in numbers.items() if not name.endswith("_deg")}
    mechanism = field_text(fields, "mechanism").upper()
    if mechanism in _RAKE_BY_MECHANISM:
        numbers.setdefault("rake_deg", _RAKE_BY_MECHANISM[mechanism])
    return numbers


def _given_notices(fields: Fields) -> list[Notice]:
    """Those of an earlier reading, as when `alpshake submit` passes an event on."""
    given = fields.get("notices")
    listed = given[-MAX_NOTICES:] if isinstance(given, list | tuple) else ()
    notices = [one if len(one) <= 500 else one[:500] for one in listed if isinstance(one, str)]
    with suppress(ValidationError):
        notices = [*with_details(notices, items(fields.get("notice_details"))[-MAX_NOTICES:])]
    # Anyone may have written these details, so they count only if they give the sentence.
    return [n if n == n.worded(str) else Notice.read(str(n)) for n in map(Notice.read, notices)]


def _magnitude_notices(fields: Fields) -> tuple[Notice, ...]:
    """For an event that gives several magnitudes, under the keys `mag`, `mw` and `ml`."""
    magnitudes = [
        ReportedMagnitude(value, _TYPE_BY_KEY.get(key) or _magnitude_type(fields))
        for key in _SPELLINGS["magnitude"]
        if (value := to_number(fields.get(key))) is not None
    ]
    return disagreement(magnitudes[0], magnitudes)


def _magnitude_type(fields: Fields) -> str:
    """As stated, unless the magnitude's own key says it."""
    key = next(key for key in _SPELLINGS["magnitude"] if _is_given(fields.get(key)))
    stated = normalize("NFKC", field_text(fields, "magnitude_type")).rstrip(".")
    return _TYPE_BY_KEY.get(key, stated)


def _first(fields: Fields, name: str) -> object:
    return next((fields[key] for key in _SPELLINGS[name] if _is_given(fields.get(key))), None)


def _is_given(value: object) -> bool:
    return value is not None and not (isinstance(value, str) and is_missing(value))


def _time(value: object) -> datetime | None:
    if isinstance(value, str):
        return parse_time(value)
    number = to_number(value)
    if number is None:
        return None
    is_milliseconds = abs(number) > 2e10  # as seconds, more than six centuries from 1970
    return from_unix(number / 1000 if is_milliseconds else number)


def _unusable(fields: Fields, name: str, where: str, wanted: str) -> InputError:
    label = _LABELS.get(name, name)
    written = [fields[key] for key in _SPELLINGS[name] if fields.get(key) not in (None, "")]
    if not written:
        return InputError(f"{where}: the {label} is missing")
    return InputError(f"{where}: the {label} is {repr(written[0])[:60]}, not {wanted}")
