"""The first two releases stored notices and reasons as English sentences. This finds their kinds.

It serves one migration, and the files of their maps, which never change. Nothing new comes here.
"""

import re
from contextlib import suppress
from functools import cache
from string import Formatter
from typing import Any

from pydantic_core import from_json, to_json

from alpshake.notices import Notice, NoticeKind
from alpshake.notices.notice import Detail
from alpshake.notices.templates import TEMPLATES
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind
from alpshake.text.safe_json import members

_NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?"
_MAX_CHARACTERS = 2000  # longer than any sentence of theirs
_TEMPLATES = TEMPLATES | {
    NoticeKind.PROVISIONAL: (
        "PROVISIONAL: the records of {count:d} of the stations have not ended yet. Their long "
        "periods are estimated, and their peaks may still rise."
    )
}


def file_with_kinds(content: bytes) -> bytes:
    """A map's `info.json` or `stations.json`. One that has its kinds comes back as it is."""
    if b'"rejection_detail":' in content:
        return content
    with suppress(ValueError):  # its reader says what is wrong
        document = from_json(content)
        if "notice_details" not in members(members(document).get("event")):
            return to_json(with_kinds(document))
    return content


def with_kinds(stored: Any) -> Any:
    """A JSON document as it is stored now: each sentence with its kind and details beside it."""
    if isinstance(stored, list):
        return [with_kinds(item) for item in stored]
    if not isinstance(stored, dict):
        return stored
    found = {key: with_kinds(value) for key, value in stored.items()}
    if isinstance(stored.get("notices"), list):
        found["notice_details"] = details_of(stored["notices"])
    if stored.get("reason") and isinstance(stored["reason"], str):
        rejection = rejection_of(stored["reason"])
        found |= {"rejection_kind": rejection.kind, "rejection_detail": rejection.detail}
    return found


def details_of(sentences: list[str]) -> list[dict[str, Any]]:
    return [notice_of(sentence).in_detail().model_dump(mode="json") for sentence in sentences]


def rejection_of(reason: str) -> Rejection:
    if not reason:
        return NOT_REJECTED
    openings = {Rejection(kind, ""): kind for kind in RejectionKind}
    opening = max(filter(reason.startswith, openings), key=len)
    return Rejection(openings[opening], reason.removeprefix(opening))


def notice_of(sentence: str) -> Notice:
    for kind, pattern in _patterns() if len(sentence) <= _MAX_CHARACTERS else ():
        if found := pattern.fullmatch(sentence):
            fields = Formatter().parse(_TEMPLATES[kind])
            details = {
                name: _detail(name, spec, found[name]) for _, name, spec, _ in fields if name
            }
            known = Notice(kind, **details).in_detail()
            return Notice.read(known.model_copy(update={"text": sentence}))
    return Notice(NoticeKind.OTHER, text=sentence)


def _detail(name: str, spec: str | None, text: str) -> Detail:
    if spec:
        return int(text) if spec == "d" else float(text.replace(",", ""))
    return notice_of(text) if name == "notice" else text


@cache
def _patterns() -> list[tuple[NoticeKind, re.Pattern[str]]]:
    """The longest template comes first, since one may be another with more words."""
    patterns = []
    for kind in sorted(NoticeKind, key=lambda kind: -len(_TEMPLATES[kind])):
        pattern = ""
        for words, name, spec, _ in Formatter().parse(_TEMPLATES[kind]):
            pattern += re.escape(words)
            if name:
                value = r"\d+" if spec == "d" else _NUMBER if spec else ".*?"
                pattern += f"(?P={name})" if f"(?P<{name}>" in pattern else f"(?P<{name}>{value})"
        patterns.append((kind, re.compile(pattern, re.DOTALL)))
    return patterns
