"""What a reader of a map or an event is told. A new notice needs a kind and a template."""

from alpshake.notices.kinds import NoticeKind
from alpshake.notices.notice import Notice, NoticeDetails

__all__ = ["Notice", "NoticeDetails", "NoticeKind"]
