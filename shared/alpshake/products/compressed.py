"""Long products, which the service stores with gzip."""

from contextlib import suppress
from pathlib import Path

from isal import igzip, isal_zlib

from alpshake.errors import DamagedFileError
from alpshake.limits import MAX_TEXT_BYTES
from alpshake.text.decoding import read_bytes

GZIP = ".gz"
_GZIP_WINDOW = 31  # as zlib is told to expect that header


def gzipped(content: bytes) -> bytes:
    return igzip.compress(content, compresslevel=3, mtime=0)


def gunzipped(content: bytes) -> bytes:
    return isal_zlib.decompress(content, _GZIP_WINDOW)


def read_product(folder: Path, name: str) -> bytes:
    """From a folder of `alpshake run`, or from that of a version in the service."""
    compressed = folder / (name + GZIP)
    if (folder / name).exists() or not compressed.exists():
        return read_bytes(folder / name)
    stream = isal_zlib.decompressobj(_GZIP_WINDOW)
    with suppress(isal_zlib.error):  # type: ignore[arg-type]
        content = stream.decompress(read_bytes(compressed), MAX_TEXT_BYTES)
        if stream.eof:
            return content
    raise DamagedFileError(f"{compressed}: damaged, or over {MAX_TEXT_BYTES >> 20} MiB unpacked")
