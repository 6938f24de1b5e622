"""The smallest workbooks that Excel and LibreOffice open."""

import io
import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape

import openpyxl
import xlwt
from openpyxl.utils import range_boundaries

_OFFICE = "http://schemas.openxmlformats.org"
_RELATION = f"{_OFFICE}/officeDocument/2006/relationships"
_OASIS = "urn:oasis:names:tc:opendocument:xmlns"


def _zipped(members):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return output.getvalue()


def xlsx(rows, first_row=1):
    def cell(column, line, value):
        at = f'r="{chr(65 + column)}{line}"'
        if isinstance(value, str):
            return f'<c {at} t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f"<c {at}><v>{value}</v></c>"

    sheet = "".join(
        f'<row r="{line}">{"".join(cell(n, line, value) for n, value in enumerate(row))}</row>'
        for line, row in enumerate(rows, start=first_row)
    )
    main = f'xmlns="{_OFFICE}/spreadsheetml/2006/main"'

    def relation(kind, target):
        return (
            f'<Relationships xmlns="{_OFFICE}/package/2006/relationships">'
            f'<Relationship Id="r1" Type="{_RELATION}/{kind}" Target="{target}"/></Relationships>'
        )

    return _zipped(
        {
            "_rels/.rels": relation("officeDocument", "xl/workbook.xml"),
            "xl/_rels/workbook.xml.rels": relation("worksheet", "worksheets/sheet1.xml"),
            "xl/workbook.xml": f'<workbook {main} xmlns:r="{_RELATION}"><sheets>'
            '<sheet name="Dams" sheetId="1" r:id="r1"/></sheets></workbook>',
            "xl/worksheets/sheet1.xml": f"<worksheet {main}><sheetData>{sheet}</sheetData>"
            "</worksheet>",
        }
    )


class Shown(NamedTuple):
    """A number under a format."""

    value: float
    format: str = "0%"


def _ranges(merged):
    """Top, bottom, left and right of each, from 0."""
    bounds = (range_boundaries(cells) for cells in merged.split())
    return [(top - 1, bottom - 1, left - 1, right - 1) for left, top, right, bottom in bounds]


def _cells(rows):
    for line, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell != "":
                yield line, column, cell if isinstance(cell, Shown) else Shown(cell, "General")


def styled_xlsx(rows, merged=""):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for line, column, cell in _cells(rows):
        book.active.cell(line + 1, column + 1, cell.value).number_format = cell.format
    for cells in merged.split():
        book.active.merge_cells(cells)
    book.save(output)
    return output.getvalue()


def xls(rows, merged=""):
    book, output = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Dams")
    for line, column, cell in _cells(rows):
        sheet.write(line, column, cell.value, xlwt.easyxf(num_format_str=cell.format))
    sheet.merged_ranges.extend(_ranges(merged))
    book.save(output)
    return output.getvalue()


def ods(rows, merged=""):
    def cell(line, column, value):
        tag, spans = "table-cell", ""
        for top, bottom, left, right in _ranges(merged):
            if (line, column) == (top, left):
                spans = f'table:number-rows-spanned="{bottom - top + 1}" '
                spans += f'table:number-columns-spanned="{right - left + 1}"'
            elif top <= line <= bottom and left <= column <= right:
                tag = "covered-table-cell"
        kind, text = "string" if isinstance(value, str) else "float", str(value)
        if isinstance(value, Shown):
            value, code = value
            kind = "percentage" if code.startswith("0%") else "float"
            text = f"{value * (100 if kind == 'percentage' else 1):g}" + code[1:].replace('"', "")
        typed = f'office:value-type="{kind}"' + f' office:value="{value}"' * (kind != "string")
        return f"<table:{tag} {spans} {typed}><text:p>{escape(text)}</text:p></table:{tag}>"

    table = "".join(
        f"<table:table-row>{''.join(cell(line, *at) for at in enumerate(row))}</table:table-row>"
        for line, row in enumerate(rows)
    )
    spaces = " ".join(f'xmlns:{n}="{_OASIS}:{n}:1.0"' for n in ("office", "table", "text"))
    return _zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{_OASIS}:manifest:1.0"/>',
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Dams">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )
