"""A program that turns a workbook on standard input into JSON, within a limit on memory.

It imports nothing of alpshake, so that it starts at once. `workbooks` runs it.

calamine reads the values of every format, but not what makes 0.15 show as 15%, and the merged
cells of only two. Those are looked up here.
"""

import json
import re
import resource
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from io import BytesIO, StringIO
from itertools import product
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

import python_calamine as calamine

_BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
# The parts of a number format: quoted text, an escaped letter, spacing or a condition, or a code.
_FORMAT_PARTS = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]|(.)')
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
# Types of record in [MS-XLSB].
_ROW, _FORMAT, _STYLE, _SHEET, _MERGE, _CELL_STYLES = 0, 44, 47, 156, 176, 617
_CELLS, _NEXT_CELLS = range(1, 12), range(12, 19)  # the latter do not give their column

Suffix = tuple[bool, str]  # of a number: whether it is shown in percent, and the text after it
_PLAIN: Suffix = (False, "")


@dataclass
class _Layout:
    """Rows and columns count from 0."""

    suffixes: dict[tuple[int, int], Suffix] = field(default_factory=dict)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # top left, bottom right


def _suffix(number_format: str) -> Suffix:
    is_percent, text = False, ""
    for quoted, escaped, code in _FORMAT_PARTS.findall(number_format):
        if code == ";":  # negative numbers follow
            break
        is_percent |= code == "%"
        text = "" if code in ("0", "#", "?") else text + quoted + escaped
    return is_percent, text.strip()


def _styles(custom: dict[int, str], format_ids: list[int]) -> dict[int, Suffix]:
    """Those that have a suffix, by their number."""
    suffixes = (_suffix(custom.get(n, _BUILT_IN_FORMATS.get(n, ""))) for n in format_ids)
    return {style: suffix for style, suffix in enumerate(suffixes) if suffix != _PLAIN}


def _part(archive: ZipFile, path: str) -> bytes:
    """Writers differ in the case and the folder of a part's name. Empty if there is none."""
    names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    ending = "/" + path.lower().lstrip("/")
    found = sorted((name for name in names if f"/{name}".endswith(ending)), key=len)
    return archive.read(names[found[0]]) if found else b""


def _related(archive: ZipFile, workbook: str, relation: str) -> bytes:
    relations = fromstring(_part(archive, f"_rels/{workbook}.rels"))
    return _part(archive, next(r.attrib["Target"] for r in relations if r.get("Id") == relation))


def _xlsx_layout(archive: ZipFile, name: str) -> _Layout:
    layout, listed = _Layout(), fromstring(_part(archive, "styles.xml") or "<none/>")
    formats = listed.iterfind("{*}numFmts/{*}numFmt")
    styles = _styles(
        {int(one.attrib["numFmtId"]): one.get("formatCode", "") for one in formats},
        [int(one.get("numFmtId", 0)) for one in listed.iterfind("{*}cellXfs/{*}xf")],
    )
    if not styles:
        return layout
    sheets = fromstring(_part(archive, "workbook.xml")).iterfind("{*}sheets/{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    relation = next(value for key, value in sheet.items() if key.endswith("}id"))
    row = -1
    for _, element in iterparse(BytesIO(_related(archive, "workbook.xml", relation))):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:  # one without an address follows its neighbour
            column = _column_number(cell.attrib["r"]) if "r" in cell.attrib else column + 1
            if len(cell) and (suffix := styles.get(int(cell.get("s", 0)))):
                layout.suffixes[row, column] = suffix
        element.clear()
    return layout


def _column_number(address: str) -> int:
    number = 0
    for letter in address.upper().rstrip("0123456789"):
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _xlsb_layout(archive: ZipFile, name: str) -> _Layout:
    custom: dict[int, str] = {}
    format_ids: list[int] = []
    for kind, record in _records(_part(archive, "styles.bin")):
        if kind == _FORMAT:
            custom[struct.unpack_from("<H", record)[0]] = next(_strings(record[2:]))
        elif kind == _CELL_STYLES:  # the named styles came before
            format_ids = []
        elif kind == _STYLE:
            format_ids.append(struct.unpack_from("<2H", record)[1])
    layout, styles, row, column = _Layout(), _styles(custom, format_ids), 0, 0
    records = _records(_part(archive, "workbook.bin"))
    sheets = (_strings(record[8:]) for kind, record in records if kind == _SHEET)
    relation = next(relation for relation, title in sheets if title == name)
    for kind, record in _records(_related(archive, "workbook.bin", relation)):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", record)
        elif kind in _CELLS or kind in _NEXT_CELLS:
            located = record if kind in _CELLS else struct.pack("<I", column + 1) + record
            column, style = struct.unpack_from("<IH", located)
            if style in styles:
                layout.suffixes[row, column] = styles[style]
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            layout.merged.append((top, left, bottom, right))
    return layout


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    stream = BytesIO(content)

    def number() -> int:
        """Seven bits a byte; the eighth says that more follow."""
        (byte,) = stream.read(1)
        return byte if byte < 128 else byte - 128 + 128 * number()

    while stream.tell() < len(content):
        yield number(), stream.read(number())


def _strings(content: bytes) -> Iterator[str]:
    while content:
        end = 4 + 2 * int.from_bytes(content[:4], "little")
        yield content[4:end].decode("utf-16-le")
        content = content[end:]


def _xls_layout(content: bytes, name: str) -> _Layout:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, logfile=StringIO()
    )
    formats = {key: one.format_str or "" for key, one in book.format_map.items()}
    styles = _styles(formats, [style.format_key for style in book.xf_list])
    sheet = book.sheet_by_name(name)
    cells = product(range(sheet.nrows), range(sheet.ncols))
    return _Layout({at: styles[n] for at in cells if (n := sheet.cell_xf_index(*at)) in styles})


def _ods_layout(archive: ZipFile, name: str) -> _Layout:
    def count(element: Element, what: str) -> int:
        return int(element.get(f"{_ODS_TABLE}number-{what}", 1))

    layout, is_ours, row = _Layout(), False, 0
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        if element.tag == f"{_ODS_TABLE}table":
            is_ours = event == "start" and element.get(f"{_ODS_TABLE}name") == name
        if event == "start" or element.tag != f"{_ODS_TABLE}table-row":
            continue
        rows, column = range(row, row + is_ours * count(element, "rows-repeated")), 0
        for cell in element if is_ours else ():
            columns = range(column, column + count(cell, "columns-repeated"))
            spans = count(cell, "rows-spanned"), count(cell, "columns-spanned")
            if spans != (1, 1):
                layout.merged += [
                    (n, column, n + spans[0] - 1, column + spans[1] - 1) for n in rows
                ]
            if (kind := cell.get(_ODS_TYPE)) in ("float", "percentage"):
                shown = "".join(text for p in cell.iterfind("{*}p") for text in p.itertext())
                after = re.sub(r"^\D*\d[\d\s.,'’]*([eE][-+]\d+)?", "", shown)
                is_percent = kind == "percentage"
                suffix = is_percent, after.replace("%", "", is_percent).strip()
                if suffix != _PLAIN:
                    layout.suffixes |= dict.fromkeys(product(rows, columns), suffix)
            column = columns.stop
        row = rows.stop
        element.clear()
    return layout


def _layout(content: bytes, name: str) -> _Layout:
    if not content.startswith(b"PK"):
        return _xls_layout(content, name)
    archive = ZipFile(BytesIO(content))
    if _part(archive, "workbook.xml"):
        return _xlsx_layout(archive, name)
    return (_xlsb_layout if _part(archive, "workbook.bin") else _ods_layout)(archive, name)


def _text(cell: object) -> str:
    # Spreadsheets show 15 digits; the rest is the noise of their formulas.
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _sheets(content: bytes, max_cells: int, max_characters: int) -> dict[str, object]:
    """The fields of each `workbooks.Sheet`."""
    workbook = calamine.CalamineWorkbook.from_filelike(BytesIO(content))
    sheets: dict[str, object] = {}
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
        values, layout = sheet.to_python(skip_empty_area=False), _layout(content, listed.name)
        rows, units = [list(map(_text, row)) for row in values], []
        for (row, column), (is_percent, text) in layout.suffixes.items():
            is_inside = row < len(rows) and column < len(rows[row])
            if is_inside and type(values[row][column]) in (int, float):
                if is_percent:
                    rows[row][column] = f"{float(rows[row][column]) * 100:.14g}%"
                if text:
                    units.append((row + 1, column, "%" * is_percent + text[:20]))
        layout.merged += [(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
        merged = []
        for top, left, bottom, right in layout.merged:
            bottom, right = min(bottom, sheet.end[0]), min(right, sheet.end[1])
            if top <= bottom and left <= right:
                merged.append((top + 1, left, bottom + 1, right))
                shown = rows[top][left]
                max_characters -= (len(shown) + 16) * (bottom - top + 1) * (right - left + 1)
                for row in range(top, bottom + 1):  # a covered cell may keep an earlier value
                    rows[row][left : right + 1] = [""] * (right - left + 1)
                rows[top][left] = shown
        max_characters -= sum(len(cell) for row in rows for cell in row)
        if max_characters < 0:
            raise MemoryError
        sheets[listed.name] = rows, merged, units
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
