"""A peak file's XML, read even if some of its stations are not well-formed."""

import re
from contextlib import suppress
from xml.sax.saxutils import quoteattr

from alpshake.errors import InputError
from alpshake.limits import MAX_STATIONS, MAX_TEXT_BYTES, check_size
from alpshake.text.decoding import decode_text
from alpshake.text.safe_xml import Element, parse_xml

UNREADABLE = "alpshake-unreadable"  # the attribute that says why a station was emptied

_STATION_START = re.compile(r"(?=<(?:\w{1,20}:)?station[\s>])")
_LIST_END = re.compile(r"</(?:\w{1,20}:)?(?:stationlist|shakemap-data)\s*>")
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_NAMESPACE = re.compile(r"""\sxmlns:\w+=["'][^"'<&]*["']""")
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_IDENTITY = re.compile(r"""\s(code|netid|lon|lat)\s*=\s*["']([\w.+-]{1,40})["']""")


def parse_around_bad_stations(content: bytes, name: str) -> Element:
    """The root element. A file that is cut short, or broken elsewhere, is refused."""
    check_size(len(content), MAX_TEXT_BYTES, name)
    try:
        return parse_xml(content, name)
    except InputError as error:
        if "not well-formed" in str(error):
            with suppress(InputError):
                return parse_xml(_mended(decode_text(content)).encode(), name)
        raise


def _mended(text: str) -> str:
    """Scripts paste stations' names into XML without escaping them."""
    text = _BARE_AMPERSAND.sub("&amp;", _CONTROL.sub(" ", _DECLARATION.sub("", text)))
    head, *stations = _STATION_START.split(text, maxsplit=MAX_STATIONS)
    if not stations or not (end := _LIST_END.search(stations[-1])):
        return text
    stations[-1], tail = stations[-1][: end.start()], stations[-1][end.start() :]
    if _STATION_START.search(stations[-1], 1):
        return text  # past the limit
    namespaces = "".join(dict.fromkeys(_NAMESPACE.findall(head[:4096])))
    return "".join((head, *(_readable(station, namespaces) for station in stations), tail))


def _readable(station: str, namespaces: str) -> str:
    try:
        parse_xml(f"<list{namespaces}>{station}</list>".encode(), "")
    except InputError:
        identity = dict(reversed(_IDENTITY.findall(station[:1000])))
        fields = identity | {UNREADABLE: "its entry is not well-formed XML"}
        return f"<station {' '.join(f'{key}={quoteattr(text)}' for key, text in fields.items())}/>"
    return station
