"""Text files as people save them: in Unicode or one other encoding, with any line ends."""

from pathlib import Path

import chardet

from alpshake.errors import InputError
from alpshake.limits import MAX_TEXT_BYTES

WESTERN = "windows-1252"
_UNICODE = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"),
    *("utf-32", "utf-32-le", "utf-32-be"),
)


def read_bytes(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    """A whole file, or one message that says why not."""
    try:
        too_large = path.stat().st_size > max_bytes
        if not too_large:
            with path.open("rb") as stream:
                content = stream.read(max_bytes + 1)  # a pipe has no size
            too_large = len(content) > max_bytes
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    if too_large:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    return content


def encoding_of(content: bytes, other: str = WESTERN) -> str:
    """One of Unicode's encodings, else `other`. Short lists of names are too little to tell more.

    >>> encoding_of("Zürich".encode()), encoding_of("Zürich".encode("cp1252"))
    ('utf-8', 'windows-1252')
    """
    found = chardet.detect(
        content,
        max_bytes=len(content) + 1,
        include_encodings=(*_UNICODE, WESTERN),
        compat_names=False,
    )["encoding"]
    return found if found in _UNICODE else other


def decode_text(content: bytes, other: str = WESTERN) -> str:
    """The text, with LF for line ends. `other` is its encoding if it is not in Unicode."""
    text = content.decode(encoding_of(content, other), errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def is_encoding(name: str) -> bool:
    """Whether Python can turn any bytes into text by that name."""
    try:
        return "escape" not in name.lower() and bool(b"a\xff".decode(name, errors="replace"))
    except (LookupError, ValueError):
        return False


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    return decode_text(read_bytes(path, max_bytes))


def printable(value: object) -> str:
    """Short, printable text from whatever a file holds."""
    text = str(value)[:100].strip() if isinstance(value, (str, int, float)) else ""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
