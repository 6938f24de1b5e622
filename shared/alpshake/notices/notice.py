"""A notice: its kind and details, its English sentence, and the way back from a stored one."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from string import Formatter
from typing import Any, Self

from pydantic import Field, computed_field, model_validator
from pydantic_core import core_schema

from alpshake.notices.kinds import NoticeKind
from alpshake.notices.templates import TEMPLATES
from alpshake.values import Value

Detail = int | float | str

_NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?"
_MAX_READ_CHARACTERS = 2000  # longer than any sentence of ours


class NoticeDetails(Value):
    """A notice as programs read it. It stands beside the sentence wherever that is stored."""

    kind: str = Field(description="Later releases add kinds; show the text of an unknown one.")
    details: dict[str, Detail]
    text: str


class Notice(str):
    """Decide by `kind` and `details`. As text it is the English sentence.

    Numbers are rounded as the sentence shows them, so a notice is the same after it was stored.
    """

    kind: NoticeKind
    details: Mapping[str, Detail]

    def __new__(cls, kind: NoticeKind, **details: Detail) -> Self:
        if set(details) != set(kind.details):
            raise TypeError(f"{kind.name} takes {kind.details}, not {tuple(details)}")
        formats = _formats(kind)
        shown = {name: format(value, formats[name]) for name, value in details.items()}
        return cls._of(TEMPLATES[kind].format(**details), kind, _read_details(kind, shown))

    @classmethod
    def _of(cls, text: str, kind: NoticeKind, details: Mapping[str, Detail]) -> Self:
        self = str.__new__(cls, text)
        self.kind, self.details = kind, details
        return self

    @staticmethod
    def read(stored: object) -> "Notice":
        """The one place where a stored sentence, or its `NoticeDetails`, becomes a notice again."""
        if isinstance(stored, Notice):
            return stored
        if isinstance(stored, str):
            return _recognised(stored)
        kept = NoticeDetails.model_validate(stored)
        kind = next((kind for kind in NoticeKind if kind == kept.kind), None)
        if kind is None or set(kind.details) != set(kept.details):
            return _recognised(kept.text)
        return Notice._of(kept.text, kind, kept.details)

    @staticmethod
    def naming(stations: Sequence[str], few: NoticeKind, many: NoticeKind, limit: int) -> "Notice":
        """Of the kind `few`; past `limit` names, of the kind `many`, which counts the others."""
        shown, more = ", ".join(stations[:limit]), len(stations) - limit
        return Notice(many, stations=shown, more=more) if more > 0 else Notice(few, stations=shown)

    def in_detail(self) -> NoticeDetails:
        return NoticeDetails(kind=self.kind.value, details=dict(self.details), text=self)

    def worded(self, translate: Callable[[str], str]) -> str:
        """The sentence in another language; `translate` is a catalogue's `gettext`."""
        details = dict(self.details)
        if "notice" in details:
            details["notice"] = Notice.read(details["notice"]).worded(translate)
        return translate(TEMPLATES[self.kind]).format(**details)

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice._of, (str(self), self.kind, self.details)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> core_schema.CoreSchema:
        text = core_schema.str_schema()
        return core_schema.no_info_plain_validator_function(
            cls.read,
            json_schema_input_schema=text,
            serialization=core_schema.plain_serializer_function_ser_schema(str, return_schema=text),
        )


class WithNotices(Value):
    """What is stored with `notices`, which are sentences. Their kinds and details go with them."""

    notices: tuple[Notice, ...]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def notice_details(self) -> tuple[NoticeDetails, ...]:
        return tuple(Notice.read(notice).in_detail() for notice in self.notices)

    @model_validator(mode="before")
    @classmethod
    def _from_details(cls, stored: object) -> object:
        if isinstance(stored, dict) and "notice_details" in stored:
            return stored | {"notices": stored["notice_details"]}
        return stored


def _formats(kind: NoticeKind) -> dict[str, str]:
    return {name: spec or "" for _, name, spec, _ in Formatter().parse(TEMPLATES[kind]) if name}


def _read_details(kind: NoticeKind, shown: Mapping[str, str]) -> dict[str, Detail]:
    def read(text: str, spec: str) -> Detail:
        if not spec:
            return str(text)
        return int(text) if spec == "d" else float(text.replace(",", ""))

    return {name: read(shown[name], spec) for name, spec in _formats(kind).items()}


def _recognised(sentence: str) -> Notice:
    for kind, words in _first_words() if len(sentence) <= _MAX_READ_CHARACTERS else ():
        if words in sentence and (found := _pattern(TEMPLATES[kind]).fullmatch(sentence)):
            return Notice._of(sentence, kind, _read_details(kind, found.groupdict()))
    return Notice(NoticeKind.OTHER, text=sentence)


@cache
def _first_words() -> list[tuple[NoticeKind, str]]:
    """The longest template comes first, since one may be another with more words."""
    longest_first = sorted(NoticeKind, key=lambda kind: -len(TEMPLATES[kind]))
    return [
        (kind, next((words for words, *_ in Formatter().parse(TEMPLATES[kind]) if words), ""))
        for kind in longest_first
    ]


@cache
def _pattern(template: str) -> re.Pattern[str]:
    pattern = ""
    for words, name, spec, _ in Formatter().parse(template):
        pattern += re.escape(words)
        if name:
            value = r"\d+" if spec == "d" else _NUMBER if spec else ".*?"
            pattern += f"(?P={name})" if f"(?P<{name}>" in pattern else f"(?P<{name}>{value})"
    return re.compile(pattern, re.DOTALL)
