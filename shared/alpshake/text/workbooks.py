"""Excel and OpenDocument workbooks, as the text that their cells show.

A small workbook can ask for any amount of memory, by compression or by one cell far from the
others, and the parser then ends the process. So it runs in a process of its own, under limits.
"""

import json
import subprocess
import sys
import threading
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from alpshake.errors import InputError
from alpshake.limits import check_size

MAX_WORKBOOK_BYTES = 32 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_CELLS = 2_000_000
_MAX_CHARACTERS = 32 * 2**20
_MAX_MEMORY_BYTES = 2**30
_TIMEOUT_S = 30
_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_PROGRAM = Path(__file__).with_name("workbook_process.py")
_two_at_a_time = threading.Semaphore(2)


class Merge(NamedTuple):
    """Cells that show one text. Rows count from 1, as in the sheet, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Sheet:
    rows: Sequence[list[str]]  # of merged cells, only the first holds the text
    merged: Sequence[Merge]
    units: Mapping[tuple[int, int], str]  # what a cell's format shows after its number

    def filled(self, *, across: bool, from_row: int = 1) -> "Sheet":
        """The text of merged cells stands in each of their rows, and if `across` in each column."""
        rows, units = [list(row) for row in self.rows], dict(self.units)
        for top, left, bottom, right in self.merged:
            for row in range(top, bottom + 1) if top >= from_row else ():
                for column in range(left, right + 1) if across else (left,):
                    rows[row - 1][column] = self.rows[top - 1][left]
                    if (top, left) in self.units:
                        units[row, column] = self.units[top, left]
        return Sheet(rows, self.merged, units)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP_MARK, _OLD_EXCEL_MARK))


def read_sheets(content: bytes, name: str) -> dict[str, Sheet]:
    """Each visible sheet that holds something, by its name. A percent cell is `15%`, as shown."""
    check_size(len(content), MAX_WORKBOOK_BYTES, name)
    if content.startswith(_ZIP_MARK):
        check_size(_unpacked_bytes(content, name), MAX_UNPACKED_BYTES, f"{name}, unpacked")
    limits = map(str, (_MAX_MEMORY_BYTES, MAX_CELLS, _MAX_CHARACTERS))
    command = [sys.executable, "-P", str(_PROGRAM), *limits]
    try:
        with _two_at_a_time:
            done = subprocess.run(
                command, input=content, capture_output=True, timeout=_TIMEOUT_S, check=True
            )
    except subprocess.SubprocessError:
        raise InputError(
            f"{name}: the workbook is damaged, or past the limit of {MAX_CELLS:,} cells, "
            f"{_MAX_MEMORY_BYTES // 2**30} GiB of memory or {_TIMEOUT_S} s; save it as CSV"
        ) from None
    answer = json.loads(done.stdout)
    if "fault" in answer:
        raise _unreadable(name, answer["fault"])
    return {
        title: Sheet(rows, [Merge(*m) for m in merged], {(r, c): text for r, c, text in units})
        for title, (rows, merged, units) in answer["sheets"].items()
    }


def _unpacked_bytes(content: bytes, name: str) -> int:
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise _unreadable(name, str(error)) from None


def _unreadable(name: str, cause: str) -> InputError:
    return InputError(f"{name}: not a workbook that can be read ({cause}); save it as CSV")
