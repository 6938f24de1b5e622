"""Whether a file is whole, as far as its format tells. The first two releases kept no checksums."""

import hashlib
import io
import json
import zipfile
import zlib
from pathlib import PurePosixPath

from alpshake.products.folder import gunzipped

_PNG_END = b"IEND\xae\x42\x60\x82"


def looks_whole(key: str, content: bytes) -> bool:
    try:
        return _looks_whole(PurePosixPath(key), content)
    except Exception:  # damage surfaces as any of the readers' errors
        return False


def _looks_whole(key: PurePosixPath, content: bytes) -> bool:
    if key.parts[0] == "uploads":
        return key.name == hashlib.sha256(content).hexdigest()
    if not content:
        return key.parts[0] == "regions"  # where it means that they were removed
    match key.suffix or key.name:
        case ".zip" | ".npz":
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                return archive.testzip() is None
        case ".gz":
            gunzipped(content, key.name)
        case ".packed":
            header, _, stream = content.partition(b"\n")
            json.loads(header)
            zlib.decompress(stream)
        case ".tif" | "site-map" if key.suffix or content.startswith(b"II"):
            import rasterio

            with rasterio.MemoryFile(content) as file, file.open(driver="GTiff") as raster:
                for _, window in raster.block_windows():  # a site map may not fit in memory
                    raster.read(window=window)
        case ".png":
            from PIL import Image

            Image.open(io.BytesIO(content), formats=["PNG"]).verify()
            return content.endswith(_PNG_END)
        case ".json" | "calibration":
            json.loads(content)
        case ".xml":
            return _is_text(content, "</shakemap_grid>")
        case ".html":
            return _is_text(content, "</html>")
        case ".csv" | "site-map":
            return _is_text(content, "")
    return True


def _is_text(content: bytes, end: str) -> bool:
    """A failing disk leaves zeros, or bytes that are no UTF-8."""
    return bytes(16) not in content and content.decode().rstrip().endswith(end)
