"""What has become of a map since it was made. Its stored files never change."""

from dataclasses import dataclass

from pydantic_core import from_json, to_json

from alpshake.notices import Notice, NoticeKind, WithNotices

INFO = "info.json"


@dataclass(frozen=True)
class Standing:
    withdrawn: bool = False
    reviewed: bool = False

    def __bool__(self) -> bool:
        return self.withdrawn or self.reviewed

    def marked(self, name: str, content: bytes) -> bytes:
        """A product with this as its first notice, if it is the one that has notices."""
        if name != INFO or not self:
            return content
        first = Notice(NoticeKind.WITHDRAWN if self.withdrawn else NoticeKind.REVIEWED)
        document = from_json(content)
        notices = WithNotices(notices=(first, *WithNotices.model_validate(document).notices))
        return to_json(document | notices.model_dump(mode="json"), indent=1)
