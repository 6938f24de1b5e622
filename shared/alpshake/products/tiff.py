"""The bytes of a tiled, cloud-optimised TIFF of 32-bit floats.

It takes half the time of GDAL's COG driver, which was a map's greatest cost. The format is
TIFF 6.0, with the predictor of Adobe's TIFF Technical Note 3 and the layout of GDAL's driver.
"""

import struct
from collections.abc import Mapping, Sequence
from enum import IntEnum
from itertools import accumulate

import numpy as np
from isal import isal_zlib

from alpshake.arrays import Floats32

Entry = tuple[str, Sequence[float]]  # a code of `struct`, and the values

_TILE = 128  # larger tiles are mostly padding on the Swiss grid
_TYPES = {"B": 2, "H": 3, "I": 4, "d": 12}  # bytes are text
_DEFLATE, _FLOAT_PREDICTOR, _FLOAT = 8, 3, 3
_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_PREAMBLE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%b\0" % (len(_LAYOUT), _LAYOUT)
_DIRECTORY_AT = 8 + len(_PREAMBLE)


class Tag(IntEnum):
    WIDTH = 256
    HEIGHT = 257
    BITS_PER_SAMPLE = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    SAMPLES_PER_PIXEL = 277
    PLANAR_CONFIGURATION = 284
    PREDICTOR = 317
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_BYTES = 325
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    PIXEL_SCALE = 33550
    TIE_POINT = 33922
    GEO_KEYS = 34735
    GDAL_METADATA = 42112


def format_tiff(bands: Floats32, described: Mapping[Tag, Entry]) -> bytes:
    count, rows, columns = bands.shape
    tiles = [tile for top in range(0, rows, _TILE) for tile in _tiles(bands[:, top : top + _TILE])]
    blocks = [struct.pack("<I", len(tile)) + tile + tile[-4:] for tile in tiles]
    entries: dict[Tag, Entry] = {
        Tag.WIDTH: ("I", [columns]),
        Tag.HEIGHT: ("I", [rows]),
        Tag.BITS_PER_SAMPLE: ("H", [32] * count),
        Tag.COMPRESSION: ("H", [_DEFLATE]),
        Tag.PHOTOMETRIC: ("H", [1]),  # grey
        Tag.SAMPLES_PER_PIXEL: ("H", [count]),
        Tag.PLANAR_CONFIGURATION: ("H", [1]),  # a cell's bands lie together
        Tag.PREDICTOR: ("H", [_FLOAT_PREDICTOR]),
        Tag.TILE_WIDTH: ("H", [_TILE]),
        Tag.TILE_HEIGHT: ("H", [_TILE]),
        Tag.TILE_OFFSETS: ("I", [0] * len(tiles)),  # known once the directory's size is
        Tag.TILE_BYTES: ("I", [len(tile) for tile in tiles]),
        Tag.EXTRA_SAMPLES: ("H", [0] * (count - 1)),
        Tag.SAMPLE_FORMAT: ("H", [_FLOAT] * count),
        **described,
    }
    first_tile_at = _DIRECTORY_AT + len(_directory(entries)) + 4
    entries[Tag.TILE_OFFSETS] = "I", list(accumulate(map(len, blocks[:-1]), initial=first_tile_at))
    header = b"II*\0" + struct.pack("<I", _DIRECTORY_AT) + _PREAMBLE
    return b"".join([header, _directory(entries), *blocks])


def _tiles(strip: Floats32) -> list[bytes]:
    """A tile's row holds the highest byte of each value first, as differences from cell to cell."""
    count, rows, columns = strip.shape
    padded = np.zeros((_TILE, columns + -columns % _TILE, count), dtype="<f4")
    for band, values in enumerate(strip):
        padded[:rows, :columns, band] = values
    by_tile = padded.view(np.uint8).reshape(_TILE, -1, _TILE * count, 4)
    planes = by_tile[..., ::-1].transpose(1, 0, 3, 2).reshape(-1, _TILE, 4 * _TILE * count)
    differences = planes.copy()
    differences[..., count:] -= planes[..., :-count]
    return [isal_zlib.compress(tile.data, 1) for tile in differences]


def _directory(entries: Mapping[Tag, Entry]) -> bytes:
    """Values of more than four bytes follow the table."""
    held = sorted((tag, code, values) for tag, (code, values) in entries.items() if values)
    table, long_values = struct.pack("<H", len(held)), b""
    long_values_at = _DIRECTORY_AT + 2 + 12 * len(held) + 4
    for tag, code, values in held:
        packed = struct.pack(f"<{len(values)}{code}", *values)
        if len(packed) > 4:
            offset = struct.pack("<I", long_values_at + len(long_values))
            packed, long_values = offset, long_values + packed + b"\0" * (len(packed) % 2)
        table += struct.pack("<HHI4s", tag, _TYPES[code], len(values), packed)
    return table + struct.pack("<I", 0) + long_values
