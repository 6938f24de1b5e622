"""What a reader of a map or an event is told. A new notice needs a kind and a template."""

from alpshake.notices.kinds import OF_MODELS, STAMPED, NoticeKind
from alpshake.notices.notice import Notice, NoticeDetails, WithNotices, with_details

__all__ = [
    "OF_MODELS",
    "STAMPED",
    "Notice",
    "NoticeDetails",
    "NoticeKind",
    "WithNotices",
    "with_details",
]
