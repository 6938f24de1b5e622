"""Where records are fetched, and how patiently."""

import re
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr

from alpshake.settings.section import Section

SED_URL = "https://eida.ethz.ch"


def base_url(url: str) -> str:
    """An address without `/fdsnws` and what follows it, which people paste along.

    >>> base_url("http://localhost:8080/fdsnws/event/1/")
    'http://localhost:8080'
    """
    try:
        parts = urlsplit(url.strip())
        is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_address = False
    if not is_address or not url.isprintable():
        raise ValueError("must be an address that begins with http:// or https://")
    if url.count("@") > parts.netloc.count("@"):  # part of a password would pass for the path
        raise ValueError("must have any /, ? and # of its password written as %2F, %3F and %23")
    return f"{parts.scheme}://{parts.netloc}{re.sub(r'/fdsnws(/.*)?$', '', parts.path).rstrip('/')}"


def public_url(url: str) -> str:
    """An address as it may be stored and shown: with no name, password or query.

    >>> public_url("https://me:p@ss word@example.org/seismo/?token=1")
    'https://example.org/seismo'
    """
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}".rstrip("/")


def without_logins(text: str) -> str:
    """A message, less the names and passwords of the addresses that it quotes.

    >>> without_logins("wss://token@example.org/feed isn't valid")
    "wss://example.org/feed isn't valid"
    """
    return re.sub(r"://[^\s/?#]*@", "://", text)


def _channel_pattern(pattern: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9?*]{1,3}", pattern):
        raise ValueError("must be a channel code, with ? and * for any letters")
    return pattern.upper()


def _routing_url(url: str) -> str:
    return url and base_url(url).removesuffix("/query")


BaseUrl = Annotated[str, AfterValidator(base_url)]


class Login(Section):
    """An account for restricted data at one centre."""

    centre: BaseUrl
    user: str = Field(pattern=r"^[ !#-\[\]-~]+$")  # what a header can hold between quotes
    password: SecretStr = Field(min_length=1)


def _one_for_each_centre(logins: tuple[Login, ...]) -> tuple[Login, ...]:
    if len({login.centre for login in logins}) < len(logins):
        raise ValueError("must name each centre once")
    return logins


class FdsnSettings(Section):
    centres: tuple[BaseUrl, ...] = (SED_URL,)  # the first that lists a station serves it
    # Finds the centres of the neighbours' stations. Empty turns it off.
    routing_url: Annotated[str, AfterValidator(_routing_url)] = (
        "https://www.orfeus-eu.org/eidaws/routing/1"
    )
    token_file: Path | None = None  # an EIDA token, for restricted stations
    logins: Annotated[tuple[Login, ...], AfterValidator(_one_for_each_centre)] = ()
    channels: tuple[Annotated[str, AfterValidator(_channel_pattern)], ...] = Field(
        ("HH?", "EH?", "BH?", "CH?", "DH?", "SH?", "HG?", "HN?", "HL?", "EN?", "BN?", "CN?"),
        min_length=1,
    )
    timeout_s: float = Field(15, gt=0, le=600)  # of silence
    max_reply_s: float = Field(90, gt=0, le=3600)  # for a whole reply, however it trickles
    attempts: int = Field(3, ge=1, le=10)
    backoff_s: float = Field(0.5, ge=0, le=60)  # doubles with each attempt
    max_wait_s: float = Field(15, ge=0, le=600)  # a longer Retry-After is left to a later job
    connections: int = Field(4, ge=1, le=32)  # to one centre, from one process
    stations_per_request: int = Field(10, ge=1, le=1000)
    cache_s: float = Field(86_400, ge=0)  # how long responses and routes are trusted
