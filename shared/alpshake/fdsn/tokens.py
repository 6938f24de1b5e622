"""Restricted data: a name and a password for a centre, from the settings or for an EIDA token."""

import time
from collections.abc import Callable
from urllib.parse import unquote, urlsplit

import httpx

from alpshake.errors import InputError
from alpshake.fdsn.client import FdsnError, fetch, host_of, is_loopback, service_url
from alpshake.rejections import RejectionKind
from alpshake.settings.fdsn import FdsnSettings, Login
from alpshake.text.decoding import read_bytes

_MAX_TOKEN_BYTES = 2**16
_GRANT_TRUSTED_S = 3600
_REFUSAL_TRUSTED_S = 60
_NOT_OFFERED = (404, 405, 501)

_Account = tuple[str, str]  # a name and a password
_Access = tuple[_Account | None, str]  # or else why there is none

# By centre and secret: until when the answer is trusted, and the answer.
_answers: dict[tuple[str, _Account | bytes], tuple[float, _Access]] = {}


def log_in(centre: str, options: FdsnSettings) -> _Access:
    """A name and password for `queryauth`, or why there is none. Open data needs neither."""
    once = options.model_copy(update={"attempts": 1})
    account, refusal = _own_account(centre, options)
    if account:
        login, refusal = _remembered(centre, account, lambda: _try_out(centre, account, once))
        if login:
            return login, ""
    if options.token_file is None:
        return None, refusal
    try:
        token = read_bytes(options.token_file, _MAX_TOKEN_BYTES)
    except InputError as error:
        return None, refusal or f"the token cannot be read: {error}"
    login, token_refusal = _remembered(centre, token, lambda: _exchange(centre, token, once))
    return login, "" if login else refusal or token_refusal


def forget_login(centre: str) -> None:
    for key in [key for key in list(_answers) if key[0] == centre]:
        _answers.pop(key, None)


def is_for(login: Login, centre: str) -> bool:
    """Whether both name one server and path, by whichever scheme."""
    ours, theirs = ((host_of(url).lower(), urlsplit(url).path) for url in (login.centre, centre))
    return ours == theirs


def _own_account(centre: str, options: FdsnSettings) -> _Access:
    address = urlsplit(centre)
    for login in options.logins:
        if is_for(login, centre):
            if address.scheme == "http" and login.centre.startswith("https"):
                return None, f"the login is not sent to {host_of(centre)} without HTTPS"
            return (login.user, login.password.get_secret_value()), ""
    if address.username and address.password:
        return (unquote(address.username), unquote(address.password)), ""
    return None, ""


def _remembered(centre: str, secret: _Account | bytes, ask: Callable[[], _Access]) -> _Access:
    until, access = _answers.get((centre, secret), (0.0, (None, "")))
    if time.monotonic() >= until:
        access = ask()
        trusted_s = _GRANT_TRUSTED_S if access[0] else _REFUSAL_TRUSTED_S
        _answers[centre, secret] = time.monotonic() + trusted_s, access
    return access


def _try_out(centre: str, account: _Account, options: FdsnSettings) -> _Access:
    """By a request for nothing, so that a wrong password is named and costs no open data."""
    url = service_url(centre, "dataselect", "queryauth")
    try:
        fetch(url, options, body=b"\n", auth=httpx.DigestAuth(*account), max_bytes=_MAX_TOKEN_BYTES)
    except FdsnError as error:
        if error.fault is RejectionKind.RESTRICTED:
            return None, f"{host_of(centre)} did not accept the user name and password"
        if error.status in _NOT_OFFERED:
            return None, f"{host_of(centre)} takes no user name and password"
    except (KeyError, ValueError, NotImplementedError):  # httpx, on a challenge that it cannot meet
        return None, f"{host_of(centre)} asks for a kind of digest that is not supported"
    return account, ""


def _takes_tokens(centre: str, options: FdsnSettings) -> bool:
    """SeisComP's WADL does not list `auth` even when it is on, so an empty token is tried."""
    if b'path="auth"' in fetch(service_url(centre, "dataselect", "application.wadl"), options):
        return True
    url = service_url(centre, "dataselect", "auth")
    try:
        fetch(url, options, body=b"\n", max_bytes=_MAX_TOKEN_BYTES, follow_redirects=False)
    except FdsnError as error:
        return error.status in (400, 401, 403, 500)  # it looked at the token
    return False


def _exchange(centre: str, token: bytes, options: FdsnSettings) -> _Access:
    # The token goes only to a centre that offers to take it, and never over a network in clear.
    secure = centre if is_loopback(centre) else centre.replace("http://", "https://", 1)
    try:
        if not _takes_tokens(secure, options):
            return None, f"{host_of(centre)} takes no EIDA token"
        url = service_url(secure, "dataselect", "auth")
        reply = fetch(url, options, body=token, max_bytes=_MAX_TOKEN_BYTES, follow_redirects=False)
    except FdsnError as error:
        return None, f"the token was not accepted: {error.detail}"
    name, colon, password = reply.decode(errors="replace").strip().partition(":")
    if not (colon and name.isascii() and name.isprintable()):
        return None, f"the token was not accepted: {host_of(centre)} sent no password"
    return (name, password), ""
