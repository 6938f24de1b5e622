"""A map as it is shown once its earthquake has been withdrawn. Its stored files never change."""

from pydantic_core import from_json, to_json

from alpshake.notices import Notice, NoticeKind, WithNotices
from alpshake.products.info import MapInfo

INFO = "info.json"
SENTENCE = "Its source or an operator has taken this earthquake back. Do not use this map."
_NOTICE = Notice(NoticeKind.WITHDRAWN)


def as_withdrawn(name: str, content: bytes) -> bytes:
    """A product with the withdrawal as its first notice, if it is the one that has notices."""
    if name != INFO:
        return content
    document = from_json(content)
    notices = WithNotices(notices=(_NOTICE, *WithNotices.model_validate(document).notices))
    return to_json(document | notices.model_dump(mode="json"), indent=1)


def is_withdrawn(info: MapInfo) -> bool:
    return any(notice.kind is NoticeKind.WITHDRAWN for notice in info.notices)
