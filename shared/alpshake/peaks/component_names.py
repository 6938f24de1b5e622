"""What the name of a component in a peak file says of its sensor and its direction."""

import re
from collections.abc import Collection, Sequence
from typing import Literal

# "larger" is scwfparam's `maximumOfHorizontals`: the greater of two horizontals' peaks.
Direction = Literal["horizontal", "larger", "vertical", "unknown"]

_INSTRUMENT = "[BCDEFHS][HNGLP]"
_USUAL_SEED_CODE = re.compile(f"{_INSTRUMENT}[A-Z0-9]")
_SEED_CODE = re.compile(f"{_INSTRUMENT}[A-Z0-9]|(?!VER|VRT|DWN|LON|TRA)[A-Z][A-Z][ENZ123UVWRTABXY]")
_KIK_NET_CODE = re.compile("(?:EW|NS|UD)([12])")
_SEPARATORS = re.compile(r"[\W_]+")
_VERTICAL = re.compile(
    r"(?!HOR).*Z|(Z|V|U|UD|DU|UP|DN|DWN|DOWN|UPDN|UPDOWN|VT|VRT|VER)\d*|VERT.*|ZEN.*"
)
_HORIZONTAL = re.compile(
    r".*[EN]|\D*[12]|(EW|WE|NS|SN|[SWHLRTXY])\d*|[NS]\d+W|(EAST|WEST|NORTH|SOUTH|HOR|LON|TRA|RAD).*"
    r"|[0-2]?\d\d|3[0-5]\d|360|0"  # an azimuth
)


def split_name(name: str) -> tuple[str, str]:
    """The location and the channel of `00.HNZ`, `CH.ABC.00.HNZ`, `HNZ.00` or `HNZ_00`."""
    parts = _SEPARATORS.split(name.upper())
    if len(parts) == 2 and _USUAL_SEED_CODE.fullmatch(parts[0]) and len(parts[1]) <= 2:
        return parts[1], parts[0]
    location, _, channel = name.upper().rstrip(".").rpartition(".")
    return location.rpartition(".")[2].strip("- "), channel


def instrument_of(channel: str, channels: Collection[str]) -> str:
    """`HN` of `HNZ`, among a station's channels. Empty for a name that does not say."""
    if level := _KIK_NET_CODE.fullmatch(channel):
        return f"ACC{level[1]}"
    return channel[:2] if _SEED_CODE.fullmatch(channel) or _is_larger(channel, channels) else ""


def directions(
    channels: Sequence[str], stated: Sequence[str], *, is_alone: bool
) -> list[Direction]:
    """Of one sensor's components. `stated` is the orientation that the file gives each, if any.

    Beside a vertical, two others are horizontal whatever their names: networks use 2 and 3, or
    U and V. Without one, a component that might be the vertical is not taken as a horizontal:
    names that say nothing count only where the sensor `is_alone` at its station.
    """
    found = [_by_name(name, said, channels) for name, said in zip(channels, stated, strict=True)]
    endings = {channel[-1:] for channel in channels}
    unknown, known = found.count("unknown"), found.count("horizontal") + found.count("larger")
    if "vertical" in found:
        are_horizontal = unknown + known <= 2
    else:
        has_third = bool(endings & set("3UVW")) and endings != {"U", "V"}
        are_horizontal = is_alone and not known and unknown <= 2 and not has_third
    return ["horizontal" if one == "unknown" and are_horizontal else one for one in found]


def _by_name(channel: str, stated: str, channels: Collection[str]) -> Direction:
    words = _SEPARATORS.split(channel)
    if any(map(_VERTICAL.fullmatch, (_SEPARATORS.sub("", stated), "".join(words), *words))):
        return "vertical"
    if _is_larger(channel, channels):
        return "larger"
    if _SEED_CODE.fullmatch(channel):
        is_named = channel[2] in "EN12RT"
    else:
        is_named = bool(_HORIZONTAL.fullmatch("".join(words))) and channel != "UNKNOWN"
    return "horizontal" if is_named or stated[:1] in ("H", "E", "N") else "unknown"


def _is_larger(channel: str, channels: Collection[str]) -> bool:
    """`HN` beside `HE` is a north component, `SN` runs south to north, and `DN` points down."""
    is_direction = channel in ("SN", "DN") or f"{channel[:1]}E" in channels
    return bool(re.fullmatch(_INSTRUMENT, channel)) and not is_direction
