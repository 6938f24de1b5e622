"""XML from strangers: no DTD or entities, bounded size and nesting, any common encoding."""

import re
from collections.abc import Iterator
from functools import lru_cache

from lxml import etree

from alpshake.errors import InputError
from alpshake.limits import MAX_NESTING, MAX_TEXT_BYTES, check_size
from alpshake.text.decoding import WESTERN, decode_text, is_encoding

Element = etree._Element

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)["']""")
_MEANT_AS_WESTERN = re.compile(r"utf.*|.*ascii|iso.?8859.1|latin.?1", re.IGNORECASE)
_PREAMBLE = r"(?:\s+|<\?.*?\?>|<!--.*?-->)*+"
_DOCTYPE = r"<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*+)?>"
_UP_TO_DOCTYPE = re.compile(f"{_PREAMBLE}({_DOCTYPE})".encode(), re.DOTALL)
_UP_TO_ROOT = re.compile(
    rf"{_PREAMBLE}(?>{_DOCTYPE})?{_PREAMBLE}<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL
)
_TOO_DEEP = "/*" * (MAX_NESTING + 1)


def parse_xml(content: bytes, name: str, max_bytes: int = MAX_TEXT_BYTES) -> Element:
    """The root element, without comments. `name` is what an error calls the content."""
    check_size(len(content), max_bytes, name)
    utf8 = _as_utf8(content).strip(b" \t\r\n\x00\x1a")
    if not utf8:
        raise InputError(f"{name}: the file is empty")
    if b"<!ENTITY" in utf8:
        raise InputError(f"{name}: XML entity declarations are not allowed")
    if doctype := _UP_TO_DOCTYPE.match(utf8):  # its line ends stay, for the messages' sake
        utf8 = utf8[: doctype.start(1)] + b"\n" * doctype[1].count(b"\n") + utf8[doctype.end() :]
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    too_deep = InputError(f"{name}: XML nested deeper than the limit of {MAX_NESTING}")
    try:
        root = etree.fromstring(utf8, parser)
    except etree.XMLSyntaxError as error:
        cause = " ".join(str(error.msg).split())[:200]
        if "Excessive depth" in cause:
            raise too_deep from None
        raise InputError(f"{name}: not well-formed XML: {cause}") from None
    if root.xpath(f"boolean({_TOO_DEEP})"):
        raise too_deep
    return root


def root_name(head: bytes) -> str:
    """The root element's name without its prefix, from a file's first bytes; else empty.

    >>> root_name(b"<?xml version='1.0'?><!-- a note --><q:quakeml xmlns:q=")
    'quakeml'
    """
    match = _UP_TO_ROOT.match(decode_text(head))
    return match[1] if match else ""


def local_name(element: Element) -> str:
    """An element's name without its namespace."""
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def children(element: Element, name: str) -> Iterator[Element]:
    """The children of that name, in any namespace."""
    return element.iterchildren(f"{{*}}{name}")


def text_at(element: Element, path: str) -> str:
    """The trimmed text at a path such as `time/value`, in any namespace; else empty."""
    return (element.findtext("/".join(f"{{*}}{step}" for step in path.split("/"))) or "").strip()


def attributes(element: Element) -> dict[str, str]:
    """Trimmed values, by lower-case name without namespace."""
    return {_plain_name(name): str(value).strip() for name, value in element.items()}


@lru_cache(maxsize=256)
def _plain_name(name: str) -> str:
    return name.rpartition("}")[2].lower()


def _as_utf8(content: bytes) -> bytes:
    """Editors change the encoding and leave its declaration, so the bytes come first."""
    declared = found[1].decode() if (found := _DECLARED_ENCODING.match(content)) else WESTERN
    is_meant = is_encoding(declared) and not _MEANT_AS_WESTERN.fullmatch(declared)
    return decode_text(content, declared if is_meant else WESTERN).encode()
