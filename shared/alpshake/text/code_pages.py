"""Which Cyrillic or East Asian code page a file is in, told from its words."""

import re
from itertools import islice

_CYRILLIC = "[А-ЯЁЄІЇҐ]?[а-яёєіїґ]+"
_HAN = "[\u4e00-\u9fff]{2,}"
# The narrower scripts come first: Korean bytes are also valid Chinese, but not the reverse.
_WORDS = (
    ("windows-1251", _CYRILLIC),
    ("koi8-r", _CYRILLIC),
    ("cp866", _CYRILLIC),
    ("euc-kr", "[가-힣]{2,}"),
    ("euc-jp", "[\u4e00-\u9fff]*[ぁ-ヿ]{2,}[ぁ-ヿ\u4e00-\u9fff]*"),
    ("gb2312", _HAN),
    ("cp932", "[々ぁ-ヿ\u4e00-\u9fff]{2,}"),
    ("big5", _HAN),
    ("gbk", _HAN),
    ("windows-1251", "[А-ЯЁ]{3,}"),
)
_SAMPLED_LINES = 200
_MIN_SHARE = 0.7


def foreign_code_page(content: bytes) -> str | None:
    """The code page in which most words outside ASCII are whole words of one script.

    Western text has none, as its accents stand among ASCII letters. A few short names may fit
    several code pages, so the answer is a guess that the user should be told of.

    >>> foreign_code_page("Москва".encode("cp1251")), foreign_code_page("Größe".encode("cp1252"))
    ('windows-1251', None)
    """
    if content.isascii() or b"\0" in content[:200]:
        return None
    lines = (line for line in content[: 2**20].splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, _SAMPLED_LINES))
    if _decoded(sample, "utf-8") is not None:
        return None
    for code_page, word in _WORDS:
        runs = re.findall(r"[A-Za-z\x80-\U0010ffff]+", _decoded(sample, code_page) or "")
        foreign = [run for run in runs if not run.isascii()]
        whole = sum(len(run) for run in foreign if len(run) > 1 and re.fullmatch(word, run))
        if whole > _MIN_SHARE * sum(map(len, foreign)):
            return code_page
    return None


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None
