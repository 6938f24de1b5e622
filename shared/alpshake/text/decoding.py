"""Text files as people save them: any common encoding, any line ends."""

import codecs
import re
from pathlib import Path

from alpshake.errors import InputError
from alpshake.limits import MAX_TEXT_BYTES
from alpshake.text.code_pages import foreign_code_page

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Each byte that is not UTF-8 is read as Windows-1252, so a file that mixes the two reads right.
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
_RUN_NOT_UTF_8 = re.compile("[\udc80-\udcff]{3}")
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", errors="replace") for b in range(128, 256)}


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


def decode_text(content: bytes) -> str:
    """Unicode, Windows-1252, or a Cyrillic or East Asian code page, with LF for line ends."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:200]
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    text = content.decode(encoding, errors="surrogateescape" if encoding == "utf-8" else "replace")
    if not text.isascii() and _NOT_UTF_8.search(text):
        code_page = foreign_code_page(content)
        text = content.decode(code_page, "replace") if code_page else text.translate(_WINDOWS_1252)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def encoding_notices(content: bytes) -> tuple[str, ...]:
    """What the user should know if `decode_text` had to guess at more than a few accents."""
    if content.startswith(tuple(mark for mark, _ in _MARKS)) or b"\0" in content[:200]:
        return ()
    code_page = foreign_code_page(content)
    if not code_page and not _RUN_NOT_UTF_8.search(content.decode(errors="surrogateescape")):
        return ()
    return (
        f"the file is not UTF-8, and was read as {code_page or 'windows-1252'}; "
        "if its names look wrong, save it as UTF-8",
    )


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    return decode_text(read_bytes(path, max_bytes))


def printable(value: object) -> str:
    """Short, printable text from whatever a file holds."""
    text = str(value)[:100].strip() if isinstance(value, (str, int, float)) else ""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
