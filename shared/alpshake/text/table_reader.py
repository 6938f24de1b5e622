"""Tables as people save them: CSV in any encoding and with any separator, or a workbook."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile, zip_longest
from pathlib import Path

from alpshake.errors import InputError
from alpshake.limits import MAX_COLUMNS, MAX_POINTS, MAX_TEXT_BYTES, check_size
from alpshake.text.decoding import WESTERN, decode_text, encoding_of, read_bytes
from alpshake.text.numbers import readings
from alpshake.text.table import Row, Table
from alpshake.text.units import unit_named
from alpshake.text.workbooks import Sheet, is_workbook, read_sheets

Aliases = Mapping[str, Sequence[str]]
Lacking = Callable[[Row], Sequence[str]]  # the columns that a row lacks to be the header

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN_ROWS = 100
_LIKE_A_UNIT = re.compile(r"\[.*\]|\(.*\)|(lv|mn) ?(95|03)|wgs ?84|ch1903\+?|ems.?(98)?|mcs", re.I)
# Others, such as GAL, may as well be a station's code.
_SURE_UNITS = {"deg", "degree", "degrees", "°", "°e", "°n", "m", "km", "s", "m/s", "cm", "cm/s"}
_DASHES = {"", "-", "–", "—", "--"}


class NoHeaderError(InputError):
    """No row names the columns that are needed."""


@dataclass(frozen=True)
class _Header:
    rank: tuple[int, ...]  # the greatest is the likeliest
    separator: str
    line: int
    cells: Row
    above: Row  # the row directly over it, which may hold the rest of a header of two rows
    lacking: Sequence[str]
    is_merged: bool = False  # with the row above, by cells that span both


def read_table(
    source: Path | bytes,
    *,
    name: str | None = None,
    required: Sequence[str] = (),
    aliases: Aliases | None = None,
    max_rows: int = MAX_POINTS,
    encoding: str = WESTERN,
) -> Table:
    """Read a table whose header has the `required` columns. `aliases` gives their other names.

    >>> read_table(b"Sites\\rDepth;VS\\r7,5;460\\r", required=["vs"]).numbers("depth").tolist()
    [7.5]
    """
    name = name or (str(source) if isinstance(source, Path) else "the table")
    content = read_bytes(source) if isinstance(source, Path) else source
    known = {
        column_key(other): column
        for column, others in (aliases or {}).items()
        for other in (*others, column)
    }
    known |= {column_key(column): column for column in required}

    def lacking(cells: Row) -> list[str]:
        found = {known.get(column_key(cell)) for cell in cells}
        return [column for column in required if column not in found]

    table = find_table(content, name, lacking, max_rows, encoding)
    return replace(table, keys=tuple(known.get(key, key) for key in table.keys))


def find_table(
    content: bytes, name: str, lacking: Lacking, max_rows: int, encoding: str = WESTERN
) -> Table:
    """The table under the likeliest header. In a workbook, that of the first sheet with one.

    `encoding` is that of a text that is not in Unicode.
    """
    check_size(len(content), MAX_TEXT_BYTES, name)
    if is_workbook(content):
        return _in_workbook(content, name, lacking, max_rows)
    text = decode_text(content, encoding).rstrip("\x00")
    head = text[: 2**16 + max(text.find("\n", 2**16) - 2**16, 0)]
    candidates = [
        candidate
        for separator in (_SEPARATORS if lacking(()) else _SEPARATORS[:-1])
        for candidate in _headers(_rows(head, separator, name, strict=False), separator, lacking)
    ]
    header = _likeliest(candidates, name)
    rows = _rows(text, header.separator, name)
    table = _under(header, _column_names(header, lacking), rows, name, lacking, max_rows)
    return replace(
        table,
        groups=header.above if header.separator != " " else (),
        encoding=encoding_of(content, encoding),
    )


def column_key(column: str) -> str:
    """`Distance (km)` and `distance_km` are one name."""
    return re.sub(r"[^\w.]+", "_", column.lower()).strip("_")


def _in_workbook(content: bytes, name: str, lacking: Lacking, max_rows: int) -> Table:
    sheets = read_sheets(content, name)
    faults = []
    for title, sheet in sheets.items():
        try:
            table = _in_sheet(sheet, f"{name}, sheet {title}", lacking, max_rows)
        except NoHeaderError as fault:
            faults.append(fault)
            continue
        if table is None:
            continue
        others = ", ".join(other for other in sheets if other != title)[:200]
        notices = (f"only this sheet was read, and not {others}",) if others else ()
        return replace(table, notices=(*table.notices, *notices), row_word="row", sure_marks=".")
    raise faults[0] if faults else InputError(f"{name}: the file is empty")


def _in_sheet(sheet: Sheet, name: str, lacking: Lacking, max_rows: int) -> Table | None:
    """Merged cells count in every row that they span, as a reader of the sheet takes them."""
    own = {n: tuple(row) for n, row in enumerate(sheet.rows, 1) if _holds_cells(list(row))}
    if not own:
        return None
    header = _header_of(sheet, list(own), name, lacking)
    names = _column_names(header, lacking)
    filled = sheet.filled(across=True, from_row=header.line + 1)
    wide = {m.top for m in sheet.merged if 2 * (m.right - m.left + 1) > max(len(names), 2)}
    below = [n for n in own if n > header.line]
    subheadings = {n for n in below if n in wide and sum(map(bool, own[n])) == 1}
    below = [n for n in below if n not in subheadings]
    # A heading that is merged over several columns of values names them all.
    used = {column for n in below for column, cell in enumerate(own[n]) if cell.strip()}
    names = _padded(names, len(sheet.rows[0]))
    shown = sheet.filled(across=True).rows
    for top, left, bottom, right in sheet.merged:
        if top <= header.line <= bottom:
            spanned = [names[left] * (n in used) for n in range(left + 1, right + 1)]
            names = (*names[: left + 1], *spanned, *names[right + 1 :])
    unnamed = {column for column, heading in enumerate(names) if not heading} - used
    rows = (
        (n, _trimmed("" if c in unnamed else cell for c, cell in enumerate(filled.rows[n - 1])))
        for n in below
    )
    table = _under(header, _trimmed(names), rows, name, lacking, max_rows)
    over = [shown[n - 1] for n in _lines_over(header.line, own)]
    notices = [
        f"row {n} is merged across the table, and was taken for a subheading"
        + (f", as were {len(subheadings) - 1} more" if len(subheadings) > 1 else "")
        for n in sorted(subheadings)[:1]
    ]
    return replace(
        table,
        groups=tuple(" ".join(dict.fromkeys(filter(None, s))) for s in zip(*over, strict=True)),
        cell_units=filled.units,
        notices=tuple(notices),
    )


def _header_of(sheet: Sheet, lines: Sequence[int], name: str, lacking: Lacking) -> _Header:
    """Where merged cells hold a header of several rows together, its last row."""
    down = sheet.filled(across=False).rows
    rows = {n: _trimmed(down[n - 1]) for n in lines[:_HEADER_WITHIN_ROWS]}
    header = _likeliest(list(_headers(rows.items(), "", lacking)), name)
    for line in (header.line, *(n for n in rows if n > header.line)):
        is_merged = any(m.top < line <= m.bottom and m.top <= header.line for m in sheet.merged)
        if line == header.line:
            header = replace(header, is_merged=is_merged)
        elif is_merged and not lacking(rows[line]):
            pairs = zip_longest(header.cells, header.above * header.is_merged, fillvalue="")
            above = tuple(lower or upper for lower, upper in pairs)
            header = replace(header, line=line, cells=rows[line], above=above, is_merged=True)
        else:
            break
    return header


def _lines_over(line: int, rows: Mapping[int, Row]) -> list[int]:
    """Up to two rows directly over a header. A lone text in the first column is a title."""
    first_column = next(n for n, cells in enumerate(zip(*rows.values(), strict=True)) if any(cells))
    over = takewhile(lambda n: any(rows.get(n, ())[first_column + 1 :]), (line - 1, line - 2))
    return sorted(over)


def _trimmed(cells: Iterable[str]) -> Row:
    _holds_cells(kept := list(cells))
    return tuple(kept)


def _headers(
    numbered: Iterable[tuple[int, Row]], separator: str, lacking: Lacking
) -> Iterator[_Header]:
    rows = list(islice(numbered, _HEADER_WITHIN_ROWS))
    by_line = dict(rows)
    widths = Counter(len(cells) for _, cells in rows)
    usual_width = max(widths, key=lambda width: (widths[width], width), default=0)
    for index, (line, cells) in enumerate(rows):
        missing = lacking(cells[: MAX_COLUMNS + 1])
        is_text = not any(map(readings, cells))
        # A title may name the columns too, but the table under it is of another width.
        below = [len(later) for _, later in rows[index + 1 : index + 4]]
        fits = len(cells) >= max([usual_width, *below]) and separator != " "
        rank = (-len(missing), fits and len(cells) > 1, is_text, fits, -line, len(cells))
        yield _Header(rank, separator, line, cells, by_line.get(line - 1, ()), missing)


def _likeliest(candidates: list[_Header], name: str) -> _Header:
    if not candidates:
        raise InputError(f"{name}: the file is empty")
    header = max(candidates, key=lambda candidate: candidate.rank)
    if header.lacking:
        shown = ", ".join(" ".join(cell.split()) for cell in header.cells)[:200]
        missing = ", ".join(header.lacking)
        raise NoHeaderError(f"{name}: no column named {missing}; line {header.line} has: {shown}")
    return header


def _under(
    header: _Header,
    columns: Row,
    numbered: Iterable[tuple[int, Row]],
    name: str,
    lacking: Lacking,
    max_rows: int,
) -> Table:
    if len(columns) > MAX_COLUMNS:
        raise InputError(f"{name}: more than the limit of {MAX_COLUMNS:,} columns")
    rows: list[Row] = []
    lines: list[int] = []
    units: Row = ()
    for line, cells in numbered:
        if line <= header.line or cells in (columns, header.cells):
            continue
        if not rows and not any(map(readings, cells)):
            if _is_units(cells):
                written = ("" if cell.strip(" []()") in _DASHES else cell for cell in cells)
                pairs = zip_longest(units, written, fillvalue="")
                units = tuple(earlier or cell.strip(" []()") for earlier, cell in pairs)
                continue
            if lacking(()) and not lacking(cells):  # the header again, in another language
                continue
        if len(cells) > len(columns) and header.separator:
            raise InputError(
                f"{name}, line {line}: {len(cells)} cells under {len(columns)} column names; "
                f"put quotes around a cell that holds {header.separator!r}"
            )
        if len(rows) == max_rows:
            raise InputError(f"{name}: more than the limit of {max_rows:,} rows")
        rows.append(cells + ("",) * (len(columns) - len(cells)))
        lines.append(line)
    if not header.separator:  # a sheet may have remarks beside its table
        columns = _padded(columns, max(map(len, rows), default=0))
        rows = [_padded(row, len(columns)) for row in rows]
    keys = tuple(map(column_key, columns))
    units = _padded(units, len(columns))
    return Table(name, columns, tuple(rows), tuple(lines), keys, header.separator, units)


def _padded(cells: Row, width: int) -> Row:
    return cells + ("",) * (width - len(cells))


def _column_names(header: _Header, lacking: Lacking) -> Row:
    """`Name, Coordinates, , Limit` over `, E, N, g` is `Name, E, N, Limit [g]`."""
    own = tuple(cell.strip() for cell in header.cells)
    above = tuple(cell.strip() for cell in header.above)
    pairs = list(zip_longest(above, own, fillvalue=""))
    has_two_rows = sum(map(bool, above)) > 1 and any(upper and not lower for upper, lower in pairs)
    is_title = not has_two_rows or header.separator == " " or any(map(readings, above))
    if is_title and not header.is_merged:
        return own
    joined = tuple(
        f"{upper} [{lower.strip('[]()')}]"
        if upper not in ("", lower) and _is_unit(lower)
        else lower or upper
        for upper, lower in pairs
    )
    return own if lacking(joined) else joined


def _rows(
    text: str, separator: str, name: str, *, strict: bool = True
) -> Iterator[tuple[int, Row]]:
    """Each row with its line, without trailing empty cells, blank rows and comments."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if _holds_cells(cells):
                if strict and reader.line_num > line and text.count('"') % 2:
                    raise csv.Error("a quotation mark is never closed")
                strict = strict and reader.line_num == line
                yield line, tuple(cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: not valid CSV: {error}") from None


def _holds_cells(cells: list[str]) -> bool:
    """Drops the trailing empty cells, and says whether more than a comment is left."""
    while cells and not cells[-1].strip():
        cells.pop()
    return bool(cells) and not _is_comment(cells)


def _is_unit(cell: str) -> bool:
    return bool(unit_named(cell)) or cell == "%" or cell.startswith(("[", "("))


def _is_units(cells: Row) -> bool:
    """A second header row, such as `deg, deg, [m/s]` or `, -, -`."""
    written = {cell.strip() for cell in cells} - _DASHES
    units = {cell for cell in written if unit_named(cell) or _LIKE_A_UNIT.fullmatch(cell)}
    is_sure = any(cell.strip("[]()").lower() in _SURE_UNITS for cell in units)
    return is_sure or len(units) >= len(written) / 2


def _is_comment(cells: list[str]) -> bool:
    """A note, but neither a `#lon,lat` header nor a row that begins with `#3 dam`."""
    if not cells[0].startswith(("#", "```")):
        return False
    has_numbers = any(readings(cell) for cell in cells[1:])
    return len(cells) == 1 or (cells[0].count(" ") > 1 and not has_numbers)
