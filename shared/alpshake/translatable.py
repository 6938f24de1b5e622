"""Words for people, in the language and the time zone of whoever reads them.

Code is written in English, inside `_` or `ngettext`. Outside `speaking`, it stays English.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime, tzinfo
from functools import cache
from pathlib import Path
from typing import Literal, get_args
from zoneinfo import ZoneInfo

Language = Literal["en", "de", "fr", "it"]
LANGUAGES: tuple[Language, ...] = get_args(Language)
CATALOGUES = Path(__file__).with_name("translations")

_reader: ContextVar[tuple[Language, tzinfo]] = ContextVar("reader", default=("en", UTC))


@contextmanager
def speaking(language: Language, time_zone: str) -> Iterator[None]:
    token = _reader.set((language, ZoneInfo(time_zone)))
    try:
        yield
    finally:
        _reader.reset(token)


def language() -> Language:
    return _reader.get()[0]


def N_(english: str) -> str:
    """Marks text that is translated later, where it is shown."""
    return english


def translated(english: str) -> str:
    """Text that was marked elsewhere. Any other comes back as it is."""
    return catalogue(language()).get(english, (english,))[0]


def _(english: str, **values: object) -> str:
    """
    >>> with speaking("de", "UTC"):
    ...     _("depth {km} km", km=8)
    'Tiefe 8 km'
    """
    return translated(english).format(**values)


def ngettext(one: str, many: str, count: int, **values: object) -> str:
    """The number is the placeholder `count`."""
    forms = catalogue(language()).get(one, (one, many))
    is_plural = count > 1 if language() == "fr" else count != 1
    return forms[is_plural].format(count=count, **values)


def time_in_words(time: datetime, layout: str = "%H:%M:%S") -> str:
    """In UTC, and in the reader's zone beside it.

    >>> with speaking("en", "Europe/Zurich"):
    ...     time_in_words(datetime(2024, 6, 4, 23, 30, tzinfo=UTC), "%H:%M")
    '2024-06-04 23:30 UTC (2024-06-05 01:30 CEST)'
    """
    utc = time.astimezone(UTC)
    words = utc.strftime(f"%Y-%m-%d {layout} UTC")
    if not 1900 < utc.year < 9000 or (local := utc.astimezone(_reader.get()[1])).tzname() == "UTC":
        return words
    day = "" if local.date() == utc.date() else "%Y-%m-%d "
    return f"{words} ({local.strftime(f'{day}{layout} %Z')})"


@cache
def catalogue(language: Language) -> dict[str, tuple[str, ...]]:
    """By English text: its translation, and then that of its plural if it has one."""
    if language == "en":
        return {}
    from babel.messages.pofile import read_po

    def forms(text: object) -> tuple[str, ...]:
        return tuple(text) if isinstance(text, tuple | list) else (str(text),)

    with (CATALOGUES / f"{language}.po").open("rb") as file:
        entries = [(forms(entry.id)[0], forms(entry.string)) for entry in read_po(file)]
    return {english: own for english, own in entries if english and all(own)}
