"""Inventories in SeisComP XML, parsed by obspy once the XML is known to be safe."""

import io
import re
import warnings
from collections.abc import Callable
from copy import deepcopy
from typing import TYPE_CHECKING

from lxml import etree

from alpshake.errors import InputError
from alpshake.text.decoding import decode_text
from alpshake.text.safe_xml import parse_xml, root_name

if TYPE_CHECKING:
    from obspy import Inventory

_SCHEMA = re.compile(rb"http://geofon\.gfz(?:-potsdam)?\.de/ns/seiscomp3?-schema/0\.(\d{1,3})")
_NEWEST_KNOWN = 14


def is_seiscomp_inventory(head: bytes) -> bool:
    """The same root element also holds events and configuration."""
    is_seiscomp = root_name(head) == "seiscomp"
    return is_seiscomp and re.search(r"<(\w+:)?Inventory[\s>]", decode_text(head)) is not None


def parse_seiscomp_xml(content: bytes, name: str) -> "Inventory":
    from obspy import read_inventory

    checked = _in_known_schema(etree.tostring(parse_xml(content, name)))
    try:
        with warnings.catch_warnings(action="ignore"):
            return read_inventory(io.BytesIO(checked), format="SCML")
    except Exception as error:  # obspy raises many kinds
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{name}: unreadable SeisComP inventory: {cause}") from None


def split_seiscomp_xml(content: bytes, name: str) -> tuple[list[str], Callable[[range], bytes]]:
    """The channels' names, and a function that gives the inventory with only some of them."""
    root = parse_xml(content, name)
    names = [
        ".".join(e.get("code", "") for e in (*reversed([*stream.iterancestors()][:3]), stream))
        for stream in root.iter("{*}stream")
    ]

    def only(wanted: range) -> bytes:
        copy = deepcopy(root)
        unwanted = [s for k, s in enumerate(copy.iter("{*}stream")) if k not in wanted]
        for stream in unwanted:
            stream.getparent().remove(stream)  # type: ignore[union-attr]
        for holder in list(copy.iter("{*}network", "{*}station", "{*}sensorLocation")):
            if holder.find(".//{*}stream") is None:
                holder.getparent().remove(holder)  # type: ignore[union-attr]
        return etree.tostring(copy)

    return names, only


def _in_known_schema(xml: bytes) -> bytes:
    """obspy refuses a schema newer than itself, though each has only added to the last."""
    found = _SCHEMA.search(xml)
    if found is None or int(found[1]) <= _NEWEST_KNOWN:
        return xml
    return xml.replace(found[0], b"http://geofon.gfz.de/ns/seiscomp-schema/0.%d" % _NEWEST_KNOWN)
