"""A program that turns a workbook on standard input into JSON, within a limit on memory.

It imports nothing of alpshake, so that it starts at once. `workbooks` runs it.
"""

import json
import resource
import sys
from contextlib import suppress
from io import BytesIO

import python_calamine as calamine


def _text(cell: object) -> str:
    # Spreadsheets show 15 digits; the rest is the noise of their formulas.
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _sheets(content: bytes, max_cells: int, max_characters: int) -> dict[str, list[list[str]]]:
    workbook = calamine.CalamineWorkbook.from_filelike(BytesIO(content))
    sheets: dict[str, list[list[str]]] = {}
    for listed in workbook.sheets_metadata:
        is_visible = listed.visible == calamine.SheetVisibleEnum.Visible
        if not is_visible or listed.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(listed.name)
        if sheet.end is None:
            continue
        max_cells -= (sheet.end[0] + 1) * (sheet.end[1] + 1)
        if max_cells < 0:
            raise MemoryError
        rows = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
        max_characters -= sum(len(cell) for row in rows for cell in row)
        if max_characters < 0:
            raise MemoryError
        sheets[listed.name] = rows
    return sheets


def main(max_memory_bytes: int, max_cells: int, max_characters: int) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (max_memory_bytes, max_memory_bytes))
    answer: dict[str, object]
    try:
        answer = {"sheets": _sheets(sys.stdin.buffer.read(), max_cells, max_characters)}
    except calamine.PasswordError:
        answer = {"fault": "it is protected by a password"}
    except calamine.CalamineError as error:
        answer = {"fault": str(error)[:200]}
    sys.stdout.write(json.dumps(answer))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
