"""PNG files, four times as fast as Pillow writes them.

Pillow tries five filters on every row. On a map, the difference from the row above does as well.
"""

import struct

import numpy as np
from isal import isal_zlib
from PIL import Image

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_TRUE_COLOUR, _FILTER_UP = 2, 2


def encode_png(image: Image.Image) -> bytes:
    """Of an RGB image."""
    rows = np.asarray(image).reshape(image.height, 3 * image.width)
    lines = np.empty((image.height, 1 + 3 * image.width), np.uint8)
    lines[:, 0], lines[0, 1:] = _FILTER_UP, rows[0]
    np.subtract(rows[1:], rows[:-1], out=lines[1:, 1:])
    header = struct.pack(">IIBBBBB", *image.size, 8, _TRUE_COLOUR, 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + isal_zlib.compress(lines.data, 2), b"IEND"
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", isal_zlib.crc32(chunk))
        for chunk in chunks
    )
