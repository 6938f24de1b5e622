"""What the names in an input folder mean to ShakeMap: which files are off, and which correct."""

import re
from collections.abc import Iterable
from pathlib import Path

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.limits import MAX_EVENT_BYTES
from alpshake.source.readers.corrections import with_moment_xml, with_source_txt
from alpshake.text.decoding import read_bytes

CORRECTIONS = ("moment.xml", "source.txt")  # in the order in which they are applied
SWITCHED_OFF = "its name says that it is switched off"

_READ_BY_SHAKEMAP = (
    r"event\.xml|source\.txt|moment\.xml|rupture\.json|stationlist\.(xml|json)"
    r"|.*(_dat\.xml|_dat\.json|_packet\.json|_fault\.txt)"
)
_STEM = r"(event|source|moment|rupture|stationlist|_dat|_packet|fault)"
_OFF = (
    r"(old|bak|bk|bkp|backup|orig|original|off|disabled?|unused|ignored?|skip|saved?|prev|previous"
    r"|bad|wrong|copy|hide|hidden|not?|notused|te?mp)[\d_-]*"
)
_SWITCHED_OFF = re.compile(
    rf"({_READ_BY_SHAKEMAP})(?!\.(zip|gz|bz2|xz|zst|7z)$).+"  # rupture.json.v1
    rf"|.*\.\w+[._-]({_OFF}|test\d*)|[^.]+\.({_OFF}|test\d*)|.*~"  # plane.txt.old
    rf"|.*{_STEM}(.*[^a-z])?({_OFF}|test\d*)\)?\.(xml|json|txt)"  # rupture_old.json
    rf"|(.*[^a-z])?{_OFF}[^a-z]{_STEM}\.(xml|json|txt)"  # old_rupture.json
)
_SET_ASIDE = re.compile(r"(.*[._-])?(old|bak|backup|off|disabled|unused|ignored?)[\d_-]*")


def is_switched_off(path: Path) -> bool:
    """ShakeMap reads files by their names alone, so its users rename what it must not read.

    >>> [is_switched_off(Path(name)) for name in ("a_dat.xml.test", "old_dat.xml", "CH.OFF.mseed")]
    [True, False, False]
    """
    name = path.name.lower()
    if path.is_dir():
        return bool(_SET_ASIDE.fullmatch(name))
    return not is_read_by_shakemap(path) and bool(_SWITCHED_OFF.fullmatch(name))


def is_read_by_shakemap(path: Path) -> bool:
    return bool(re.fullmatch(_READ_BY_SHAKEMAP, path.name.lower()))


def is_earlier_version(name: str, folders: Iterable[str]) -> bool:
    """Whether this is one of the copies of `current` that ShakeMap keeps beside it."""
    return "current" in folders and bool(re.fullmatch(r"backup\d+", name))


def corrected(event: Event, corrections: Iterable[Path]) -> tuple[Event, list[tuple[str, str]]]:
    """The origin after these files, and what is not applied, with the cause."""
    left_out = []
    for path in sorted(corrections, key=lambda path: CORRECTIONS.index(path.name.lower())):
        content = read_bytes(path, MAX_EVENT_BYTES)
        if path.suffix.lower() == ".txt":
            event, unknown = with_source_txt(event, content, str(path))
            if unknown:
                lines = ", ".join(f"`{line[:60]}`" for line in unknown[:4])
                cause = f"no field of an origin is set by {lines}"
                left_out.append((f"Part of {path.name}", cause))
            continue
        try:
            event = with_moment_xml(event, content, path.name)
        except InputError as error:
            left_out.append((path.name, str(error).removeprefix(f"{path.name}: ")))
    return event, left_out
