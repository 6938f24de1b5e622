"""One request to a data centre: time-outs, back-off, redirects and bounded concurrency."""

import ipaddress
import os
import re
import ssl
import threading
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from urllib.parse import unquote, urlsplit

import httpx

from alpshake.errors import InputError
from alpshake.limits import MAX_TEXT_BYTES
from alpshake.rejections import Rejection, RejectionKind
from alpshake.settings import Settings
from alpshake.settings.fdsn import FdsnSettings, base_url
from alpshake.version import __version__

_MAX_REDIRECTS = 3


_FAULTS_BY_STATUS = {
    401: RejectionKind.RESTRICTED,
    403: RejectionKind.RESTRICTED,
    408: RejectionKind.UNAVAILABLE,
    413: RejectionKind.TOO_LARGE,
    414: RejectionKind.TOO_LARGE,
    429: RejectionKind.UNAVAILABLE,
}
_WORTH_REPEATING = (RejectionKind.UNREACHABLE, RejectionKind.UNAVAILABLE, RejectionKind.BAD_REPLY)


class FdsnError(Exception):
    """A failed request, whose kind is one of `FAILED_REQUESTS`."""

    def __init__(
        self, fault: RejectionKind, detail: str, status: int = 0, wait_s: float = 0
    ) -> None:
        super().__init__(fault, detail, status, wait_s)
        self.fault = fault
        self.detail = detail
        self.status = status
        self.wait_s = wait_s  # what Retry-After asked for

    def __str__(self) -> str:
        return str(self.rejection)

    @property
    def rejection(self) -> Rejection:
        """Of each station that was asked for."""
        return Rejection(self.fault, self.detail)

    @property
    def is_passing(self) -> bool:
        """Whether the same request may well succeed later."""
        return self.fault is RejectionKind.TIMEOUT or self.fault in _WORTH_REPEATING


def checked_base(url: str) -> str:
    try:
        return base_url(url)
    except ValueError as error:
        shown = re.sub(r"(?s)(^\w+://)?.*@", r"\1", url, count=1)  # without any password
        raise InputError(f"the FDSN service {shown[:100]!r} {error}") from None


def data_centres(settings: Settings) -> tuple[str, ...]:
    """The centres that are asked before any that routing names."""
    return (checked_base(settings.fdsn_url),) if settings.fdsn_url else settings.fdsn.centres


def service_url(centre: str, service: str, method: str = "query") -> str:
    return f"{checked_base(centre)}/fdsnws/{service}/1/{method}"


def host_of(url: str) -> str:
    """What messages call a centre. It leaves out any password in the address."""
    return urlsplit(url).netloc.rpartition("@")[2]


def is_loopback(url: str) -> bool:
    name = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"


def query_time(moment: datetime) -> str:
    """UTC with no zone, which is all that the specification allows."""
    utc = moment.astimezone(UTC) if moment.tzinfo else moment
    return utc.replace(tzinfo=None).isoformat()


def fetch(
    url: str,
    options: FdsnSettings,
    *,
    parameters: Mapping[str, object] | None = None,
    body: bytes | None = None,
    auth: httpx.Auth | None = None,
    max_bytes: int = MAX_TEXT_BYTES,
    follow_redirects: bool = True,
) -> bytes:
    """GET, or POST if there is a body. No data is an empty reply; a failure is an `FdsnError`."""
    address = urlsplit(url)
    if "@" in address.netloc:  # httpx would log it
        name, password = (unquote(part or "") for part in (address.username, address.password))
        url, auth = (
            url.replace(address.netloc, host_of(url), 1),
            auth or httpx.BasicAuth(name, password),
        )
    if parameters:
        given = {name: _as_text(value) for name, value in parameters.items() if value is not None}
        url = f"{url}?{httpx.QueryParams(given)}"
    redirects = _MAX_REDIRECTS if follow_redirects else 0
    attempt = 0
    while True:
        attempt += 1
        # The turn is kept while waiting, so that a busy centre sees fewer requests.
        with _turns(os.getpid(), host_of(url), options.connections):
            try:
                return _exchange(url, options, body, auth, max_bytes, redirects)
            except FdsnError as error:
                hopeless = error.fault not in _WORTH_REPEATING or error.wait_s > options.max_wait_s
                if hopeless or attempt == options.attempts:
                    raise
                backoff_s = min(options.backoff_s * 2 ** (attempt - 1), options.max_wait_s)
                time.sleep(max(error.wait_s, backoff_s))


def _as_text(value: object) -> str:
    if isinstance(value, datetime):
        return query_time(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


# A forked worker must not share its parent's sockets or locks, hence the process id.
@cache
def _turns(pid: int, host: str, connections: int) -> threading.Semaphore:
    return threading.Semaphore(connections)


@cache
def _http(pid: int, use_proxies: bool) -> httpx.Client:
    headers = {"User-Agent": f"alpshake/{__version__}"}
    unbounded = httpx.Limits()  # `_turns` does the bounding, by centre
    return httpx.Client(headers=headers, verify=_trust(), trust_env=use_proxies, limits=unbounded)


@cache
def _trust() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def warm_up() -> None:
    """Load the certificates and the HTTP stack, without connecting. Forked workers inherit them."""
    httpx.HTTPTransport(verify=_trust()).close()


def _exchange(
    url: str,
    options: FdsnSettings,
    body: bytes | None,
    auth: httpx.Auth | None,
    max_bytes: int,
    redirects: int,
) -> bytes:
    host = host_of(url)
    try:
        with _http(os.getpid(), not is_loopback(url)).stream(
            "GET" if body is None else "POST",
            url,
            content=body,
            headers={} if body is None else {"Content-Type": "text/plain"},
            auth=auth or httpx.USE_CLIENT_DEFAULT,
            timeout=options.timeout_s,
        ) as reply:
            if not (reply.has_redirect_location and redirects):
                return _read(reply, host, options, max_bytes)
            target = reply.url.join(reply.headers["Location"])
            kept_auth = auth if _is_same_server(reply.url, target) else None
    except httpx.ConnectTimeout:
        raise FdsnError(RejectionKind.UNREACHABLE, f"{host} accepts no connection") from None
    except httpx.TimeoutException:
        raise FdsnError(
            RejectionKind.TIMEOUT, f"{host} was silent for {options.timeout_s:g} s"
        ) from None
    except (httpx.RemoteProtocolError, httpx.ReadError, httpx.WriteError, httpx.DecodingError):
        raise FdsnError(RejectionKind.BAD_REPLY, f"{host} cut its reply short") from None
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise FdsnError(RejectionKind.UNREACHABLE, f"{host}: {error}") from None
    # Followed here, because httpx would turn a redirected POST into a GET.
    return _exchange(str(target), options, body, kept_auth, max_bytes, redirects - 1)


def _is_same_server(asked: httpx.URL, target: httpx.URL) -> bool:
    """A login may follow a redirect from HTTP to HTTPS, but not back, nor to another port."""
    same_place = (target.host, target.port) == (asked.host, asked.port)
    return same_place and target.scheme in (asked.scheme, "https")


def _read(reply: httpx.Response, host: str, options: FdsnSettings, max_bytes: int) -> bytes:
    if reply.status_code not in (200, 204):
        raise _refusal(reply, host)
    too_large = FdsnError(
        RejectionKind.TOO_LARGE, f"{host} sent more than {max_bytes / 2**20:g} MiB"
    )
    announced = reply.headers.get("Content-Length", "")
    if announced.isdecimal() and int(announced) > max_bytes:
        raise too_large
    deadline = time.monotonic() + options.max_reply_s
    chunks, size = [], 0
    for chunk in reply.iter_bytes():
        chunks.append(chunk)
        size += len(chunk)
        if size > max_bytes:
            raise too_large
        if time.monotonic() > deadline:
            raise FdsnError(
                RejectionKind.TIMEOUT, f"{host} took more than {options.max_reply_s:g} s"
            )
    return b"".join(chunks)


def _refusal(reply: httpx.Response, host: str) -> FdsnError:
    status = reply.status_code
    fault = _FAULTS_BY_STATUS.get(
        status, RejectionKind.UNAVAILABLE if status >= 500 else RejectionKind.REFUSED
    )
    detail = f"{host} answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
    if status == 404:
        detail += f" for {reply.url.path}; is the address right?"
    elif status == 400:  # the body names the parameter at fault
        text = next(reply.iter_bytes(), b"")[:2000].decode(errors="replace")
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        cause = next((line for line in lines if not line.startswith(("Error 400", "<"))), "")
        detail += f" ({''.join(filter(str.isprintable, cause))[:120]})" if cause else ""
    return FdsnError(fault, detail, status, _retry_after_s(reply.headers.get("Retry-After", "")))


def _retry_after_s(header: str) -> float:
    try:
        if header.replace(".", "", 1).isdecimal():
            return float(header)
        return max((parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds(), 0)
    except (TypeError, ValueError, OverflowError):
        return 0
