"""What kind of input a file is, or else which kind it looks like and why it cannot be read."""

import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import NamedTuple

from alpshake.errors import InputError
from alpshake.felt.files import felt_likeness
from alpshake.intake.shakemap_folder import CORRECTIONS
from alpshake.limits import MAX_EVENT_BYTES
from alpshake.peaks.files import is_peaks
from alpshake.records.readers.inventories import is_inventory
from alpshake.records.readers.waveforms import is_waveform
from alpshake.source.readers.events import is_event, parse_events
from alpshake.source.readers.ruptures import MAX_RUPTURE_BYTES, is_rupture, parse_rupture
from alpshake.text.decoding import decode_text
from alpshake.text.safe_xml import root_name

HEAD_BYTES = 4096
_LONG_HEAD_BYTES = 2**18  # for JSON and XML that begin with a long description

Read = Callable[[int], bytes]  # at most so many bytes from the start of a file

_RECOGNISERS: dict[str, Callable[[bytes], bool]] = {
    "peaks": is_peaks,
    "events": is_event,
    "inventories": is_inventory,
    "ruptures": is_rupture,
    "waveforms": is_waveform,
}
# Too damaged to recognise, such a file must still reach its reader, which says what is wrong.
_TELLING_NAMES = {
    "event.xml": "events",
    "event.json": "events",
    "*_dat.xml": "peaks",
    "*_dat.json": "peaks",
    "*_packet.json": "peaks",
    "stationlist.json": "peaks",
    "rupture.json": "ruptures",
    "*_fault.txt": "ruptures",
    "*.mseed": "waveforms",
    "*.miniseed": "waveforms",
}
_MAY_BE_FELT = (
    "it has places and intensities, which may be felt reports. If they are, name the file as data, "
    "or put `felt` in its name"
)
_RUPTURE_NAME = re.compile(
    r"(.*[^a-z])?(fault|rupture)[^.]*(\.(txt|dat|csv|xyz|gmt|json|geojson|kml|shp|gpkg))?"
)
_GEOMETRY = re.compile(r'"(Multi)?(Polygon|LineString)"', re.IGNORECASE)
_CONTOURS = re.compile(r'"units"\s*:')
_VERTEX_LINE = re.compile(r"\s*(-?\d+\.\d+[\s,;]+)(-?[\d.]+[\s,;]*){1,3}+")
_JSON_LATITUDE = re.compile(r'"(lat|latitude|coordinates)"\s*:', re.IGNORECASE)
# What it looks like, by its name or else by its first bytes.
_LOOKS = {
    "a compressed file, which must be unpacked first": (
        r".*\.(zip|gz|tgz|bz2|xz|zst|7z|rar|tar)",
        r"\A\x1f.\x08",
    ),
    "a peak file, but is not ShakeMap's XML or JSON station list": (
        r"(.*_dat|stationlist.*)\.(xml|json|txt|csv)",
        r'<(\w+:)?comp\s+name=|"amplitudes"\s*:',
    ),
    "station metadata, but is damaged or in a format that is not read": (
        r"(resp\.|sac_?pz).*|.*\.(resp|pz|dataless|dseed|stationxml)|(stations?|inventory)\.xml",
        r"B050F03|(?m:^ZEROS\s+\d)|FDSNStationXML|<Inventory",
    ),
    "a waveform, but is damaged or in a format that is not read": (
        r".*\.(sac|ms|msd|mseed[23]|seed|gse2?|gcf|evt|segy|sgy|smc|at2|v[12]c?)",
        r"(?m:^(WID2 |TIMESERIES |STATION_CODE:))",
    ),
    "an event, but is damaged or in a format that is not read": (
        r".*\.(qml|quakeml)|(event|origin|quakeml)\.(xml|txt|csv)",
        r"<(\w+:)?(quakeml|earthquake)\s|#\s*EventID\s*\|",
    ),
}
# What ShakeMap reads, and alpshake does not.
_NOT_APPLIED = {
    "*.conf": "ShakeMap's configuration is not read; alpshake has settings of its own",
    "simulation_*.csv": "ShakeMap's grids of simulated motion are not read",
    "strec_results.json": "the tectonic regime does not choose alpshake's models",
}


class Verdict(NamedTuple):
    kind: str = ""  # a field of `FoundFiles`
    doubt: str = ""  # for a file that only looks like one kind; it is read if a user names it


def judge(name: str, read: Read) -> Verdict:
    """By content, then by name. Both parts are empty for a file that has nothing to do with us."""
    head, name = read(HEAD_BYTES), name.lower()
    if name in CORRECTIONS:
        return Verdict("corrections")
    if cause := next((why for like, why in _NOT_APPLIED.items() if fnmatchcase(name, like)), ""):
        return Verdict(doubt=cause)
    kind = _recognised(head)
    if not kind and len(head) == HEAD_BYTES and decode_text(head).lstrip()[:1] in ("{", "[", "<"):
        head = read(_LONG_HEAD_BYTES)
        kind = _recognised(head)
    doubt = ""
    if kind in ("", "ruptures") and (likeness := felt_likeness(name, head, read)):
        return Verdict("felt", "" if likeness == "sure" else _MAY_BE_FELT)
    if kind == "events" and not root_name(head):
        kind, doubt = _json_event(head, read)
    by_name = next((k for like, k in _TELLING_NAMES.items() if fnmatchcase(name, like)), "")
    if kind == "ruptures" and by_name != kind:
        return _rupture(read)
    kind = "peaks" if name.endswith("_packet.json") else kind or by_name
    if kind or doubt:
        return Verdict(kind) if kind else Verdict(doubt=doubt)
    text = decode_text(head)
    if _looks_like_a_rupture(name, text):
        return _rupture(read)
    for look, (names, marks) in _LOOKS.items():
        if re.fullmatch(names, name) or re.search(marks, text[:HEAD_BYTES]):
            return Verdict(doubt=f"it looks like {look}")
    return Verdict()


def _recognised(head: bytes) -> str:
    return next((kind for kind, recognises in _RECOGNISERS.items() if recognises(head)), "")


def _json_event(head: bytes, read: Read) -> Verdict:
    """Much other JSON has a time and a magnitude."""
    try:
        events, refusals = parse_events(read(MAX_EVENT_BYTES + 1), "it looks like an event")
    except InputError as error:
        events, refusals = [], [str(error)]
    if events:
        return Verdict("events")
    has_place = _JSON_LATITUDE.search(decode_text(head))
    return Verdict(doubt=refusals[0]) if refusals and has_place else Verdict()


def _looks_like_a_rupture(name: str, text: str) -> bool:
    if _RUPTURE_NAME.fullmatch(name):
        return True
    if text.lstrip().startswith(("{", "[")):
        return bool(_GEOMETRY.search(text)) and not _CONTOURS.search(text)
    lines = text[:HEAD_BYTES].splitlines()
    vertices = [line.split() for line in lines if _VERTEX_LINE.fullmatch(line[:200])]
    is_outline = len(vertices) >= 4 and (vertices[0] in vertices[3:] or "\n>" in f"\n{text}")
    return is_outline and len(vertices) > len(lines) / 2


def _rupture(read: Read) -> Verdict:
    try:
        parse_rupture(read(MAX_RUPTURE_BYTES + 1), "it looks like a rupture")
    except InputError as error:
        return Verdict(doubt=str(error))
    return Verdict("ruptures")
