"""Answers that a client can cache and revalidate."""

import hashlib
import re

from fastapi import Request, Response

from alpshake_services.api.http.problems import problem_response

_ONE_RANGE = re.compile(r"bytes=([0-9]{1,18})?-([0-9]{1,18})?")


def etag_of(content: bytes) -> str:
    return f'"{hashlib.sha256(content).hexdigest()[:32]}"'


def cacheable(
    request: Request,
    content: bytes,
    media_type: str,
    etag: str | None = None,
    immutable: bool = False,
) -> Response:
    """The content with an ETag, 304 if the client has it, or the one range that it asks for."""
    etag = etag or etag_of(content)
    headers = {"ETag": etag, "Cache-Control": "max-age=3600" if immutable else "no-cache"}
    held = request.headers.get("if-none-match")
    if held and {etag, "*"} & {tag.strip().removeprefix("W/") for tag in held.split(",")}:
        return Response(status_code=304, headers=headers)
    headers["Accept-Ranges"] = "bytes"  # GDAL opens a GeoTIFF by its URL only with ranges
    part = _asked_range(request.headers.get("range", ""), len(content))
    if part is None or request.headers.get("if-range", etag) != etag:
        return Response(content, headers=headers, media_type=media_type)
    if not part:
        whole = {"Content-Range": f"bytes */{len(content)}"}
        return problem_response(416, f"the file has {len(content)} bytes", whole)
    headers["Content-Range"] = f"bytes {part[0]}-{part[-1]}/{len(content)}"
    return Response(content[part.start : part.stop], 206, headers, media_type)


def _asked_range(header: str, size: int) -> range | None:
    """None for anything but one valid range, which RFC 9110 lets a server answer in full."""
    first, last = found.groups() if (found := _ONE_RANGE.fullmatch(header)) else (None, None)
    if first is None:
        return None if last is None else range(max(size - int(last), 0), size)
    if last is None:
        return range(int(first), size)
    return range(int(first), min(int(last) + 1, size)) if int(last) >= int(first) else None
