"""What a reader of a map or an event is told. A new notice needs a kind and a template."""

from alpshake.notices.kinds import STAMPED, NoticeKind
from alpshake.notices.notice import Notice, NoticeDetails, WithNotices, with_details

__all__ = ["STAMPED", "Notice", "NoticeDetails", "NoticeKind", "WithNotices", "with_details"]
