"""A notice: its kind and details, which are stored and decide, and its English sentence."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from string import Formatter
from typing import Any, Self

from pydantic import Field, computed_field, model_validator
from pydantic_core import core_schema

from alpshake.notices.kinds import NoticeKind
from alpshake.notices.templates import TEMPLATES
from alpshake.values import Value

Detail = int | float | str


class NoticeDetails(Value):
    """A notice as it is stored, and as programs read it."""

    kind: str = Field(description="Later releases add kinds; show the text of an unknown one.")
    details: dict[str, Detail]
    text: str
    quoted: "NoticeDetails | None" = Field(None, description="The detail `notice`, in detail.")


class Notice(str):
    """Decide by `kind` and `details`. As text it is the English sentence.

    Numbers are rounded as the sentence shows them, so that equal sentences have equal details.
    """

    kind: NoticeKind
    details: Mapping[str, Detail]

    def __new__(cls, kind: NoticeKind, **details: Detail) -> Self:
        if set(details) != set(kind.details):
            raise TypeError(f"{kind.name} takes {kind.details}, not {tuple(details)}")
        fields = Formatter().parse(TEMPLATES[kind])
        rounded = {name: _rounded(details[name], spec) for _, name, spec, _ in fields if name}
        return cls._of(TEMPLATES[kind].format(**details), kind, rounded)

    @classmethod
    def _of(cls, text: str, kind: NoticeKind, details: Mapping[str, Detail]) -> Self:
        self = str.__new__(cls, text)
        self.kind, self.details = kind, details
        return self

    @staticmethod
    def read(stored: object) -> "Notice":
        """From its `NoticeDetails`. Bare text, or a kind that is not known, stays as it is."""
        if isinstance(stored, str):
            return stored if isinstance(stored, Notice) else Notice(NoticeKind.OTHER, text=stored)
        kept = NoticeDetails.model_validate(stored)
        quoted = {"notice": Notice.read(kept.quoted)} if kept.quoted else {}
        with suppress(TypeError, ValueError, OverflowError):
            known = Notice(NoticeKind(kept.kind), **kept.details | quoted)
            return Notice._of(kept.text, known.kind, known.details)
        return Notice(NoticeKind.OTHER, text=kept.text)

    @staticmethod
    def naming(stations: Sequence[str], few: NoticeKind, many: NoticeKind, limit: int) -> "Notice":
        """Of the kind `few`; past `limit` names, of the kind `many`, which counts the others."""
        shown, more = ", ".join(stations[:limit]), len(stations) - limit
        return Notice(many, stations=shown, more=more) if more > 0 else Notice(few, stations=shown)

    def in_detail(self) -> NoticeDetails:
        quoted = self.details.get("notice")
        return NoticeDetails(
            kind=self.kind.value,
            details=dict(self.details),
            text=self,
            quoted=quoted.in_detail() if isinstance(quoted, Notice) else None,
        )

    def worded(self, translate: Callable[[str], str]) -> str:
        """The sentence in another language; `translate` is a catalogue's `gettext`."""
        details = {
            name: value.worded(translate) if isinstance(value, Notice) else value
            for name, value in self.details.items()
        }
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
    """What is stored or sent with `notices`: the sentences, and beside them their details."""

    notices: tuple[Notice, ...]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def notice_details(self) -> tuple[NoticeDetails, ...]:
        return tuple(Notice.read(notice).in_detail() for notice in self.notices)

    @model_validator(mode="before")
    @classmethod
    def _from_details(cls, stored: object) -> object:
        if isinstance(stored, dict) and stored.get("notice_details") and "notices" in stored:
            return stored | {"notices": with_details(stored["notices"], stored["notice_details"])}
        return stored


def with_details(sentences: Sequence[object], details: Sequence[object]) -> list[Notice]:
    """Each sentence as the notice that `details` holds for it."""
    known: dict[str, Notice] = {notice: notice for notice in map(Notice.read, details)}
    return [known.get(notice, notice) for notice in map(Notice.read, sentences)]


def _rounded(value: Detail, spec: str | None) -> Detail:
    if not spec:
        return value if isinstance(value, Notice) else str(value)
    return int(value) if spec == "d" else float(format(value, spec.lstrip(",")))
