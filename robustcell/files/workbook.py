"""Workbooks as sheets. calamine reads the values; a scan of the XML finds what it would read as blank."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from robustcell.files.limits import MOST_UNPACKED, check_extent, file_bytes
from robustcell.files.sheet import Damaged, Sheet, as_text, error_cell, grid, is_error
from robustcell.files.worksheet_xml import column_at, in_usual_form, without_huge_durations
from robustcell.uncertainty.errors import InputError

SUFFIXES = (".xlsx", ".xlsm", ".xltx", ".xls", ".xlsb", ".ods", ".numbers")
SOURCE_SHEET = "source"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # how an .xls file begins, and a workbook with a password

# These two scan whole sheets, which is far quicker where a pattern begins with a plain letter.
_FILLED = re.compile(rb'c (?<=[<:]c )r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>(?!</)')
_FORMULA = re.compile(rb"f(?<=[<:]f)[ >/]")
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')
_STYLE = re.compile(rb'\bs="(\d+)"')
_VALUE = re.compile(rb"[<:]v(?: [^>]*)?>([^<]+)<")
_ANY_VALUE = re.compile(rb"[<:](?:v|is)[ >/]")
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table-(row|cell)([ /][^>]*|)>")
_ODS_REPEATS = re.compile(rb'-repeated="(\d+)"')
_ODS_ERROR = re.compile(rb'<table:table-cell [^>]*calcext:value-type="error"[^>]*(?<!/)>')
_UNSAVED = Damaged(
    "(formula)",
    "it holds a formula with no saved value. Open it in Excel or LibreOffice, recalculate and save.",
)
_UNREADABLE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, CalamineError)


def workbook_sheets(path: Path) -> list[Sheet]:
    content = file_bytes(path)
    try:
        if content.startswith(_COMPOUND_FILE):
            return _binary_sheets(path.name, content)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_unpacked(path.name, archive)
            if "content.xml" in archive.namelist():
                return _open_document_sheets(path.name, archive)
            if "xl/workbook.bin" in archive.namelist():
                return _binary_sheets(path.name, content)
            return list(_Workbook(path.name, content, archive).sheets())
    except InputError:
        raise
    except OverflowError:
        raise InputError(
            f"{path.name} holds a huge number that is formatted as a time. Format it as a number, or save "
            "the workbook as .xlsx."
        ) from None
    except (*_UNREADABLE, LookupError, ValueError, RuntimeError, EOFError, OSError) as error:
        raise InputError(
            f"{path.name} is not a workbook, or is damaged, or has a password. "
            "Open it in a spreadsheet and save it as .xlsx, without one."
        ) from error


def is_our_workbook(path: Path) -> bool:
    """Whether robustcell wrote it. A spreadsheet program keeps the name of a file's creator."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("docProps/core.xml") as properties:
            return b">robustcell</dc:creator>" in properties.read(10_000)
    except (*_UNREADABLE, LookupError, OSError, RuntimeError):
        return False


def _check_unpacked(name: str, archive: zipfile.ZipFile) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > MOST_UNPACKED:
        raise InputError(
            f"{name} unpacks to {size // 10**6:,} MB; the limit is {MOST_UNPACKED // 10**6} MB. "
            "Copy the case's sheets to a workbook of their own."
        )
    for member in archive.infolist():
        with archive.open(member) as file:  # fails on a part that is not of the size that it claims
            while file.read(2**20):
                pass


def _binary_sheets(name: str, content: bytes) -> list[Sheet]:
    note = f"In {name}, an error such as #REF! is read as a blank. Save it as .xlsx to have errors refused."
    return [replace(sheet, note=note) for sheet in _calamine_sheets(name, content)]


def _open_document_sheets(name: str, archive: zipfile.ZipFile) -> list[Sheet]:
    """calamine reads an error as a blank, so it is given a copy in which errors are text."""
    xml = archive.read("content.xml")
    for table in xml.split(b"<table:table ")[1:]:
        check_extent(name, *_open_document_extent(table))
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as repacked:
        for part in ("mimetype", "META-INF/manifest.xml"):
            repacked.writestr(part, archive.read(part))
        repacked.writestr(
            "content.xml", _ODS_ERROR.sub(b'<table:table-cell office:value-type="string">', xml)
        )
    return _calamine_sheets(name, copy.getvalue())


def _open_document_extent(table: bytes) -> tuple[int, int]:
    """The furthest row and column that hold a value, counting the rows and cells that are repeated."""
    row = column = height = width = 0
    for tag, attributes in _ODS_TAG.findall(table):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
        row, column = (row + repeats, 0) if tag == b"row" else (row, column + repeats)
        if b"value-type" in attributes:
            height, width = row, max(width, column)
    return height, width


def _calamine_sheets(name: str, content: bytes) -> list[Sheet]:
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    for title in book.sheet_names:
        origin, sheet = f"{name}, sheet {title.strip()}", book.get_sheet_by_name(title)
        check_extent(origin, *(end + 1 for end in sheet.end or (0, 0)))
        rows = grid(origin, sheet.to_python(skip_empty_area=False) if sheet.start else [])
        rows = [[error_cell(cell) if is_error(cell) else cell for cell in row] for row in rows]
        for start, end in sheet.merged_cell_ranges or ():
            _spread(rows, start, end)
        sheets.append(Sheet(title, origin, rows, "workbook"))
    return sheets


class _Workbook:
    def __init__(self, name: str, content: bytes, archive: zipfile.ZipFile) -> None:
        self.name, self.archive = name, archive
        self.book = self._xml("xl/workbook.xml")
        self.values = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.padded = self._padded_styles()

    def _xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self.archive.read(part))

    def _padded_styles(self) -> dict[bytes, int]:
        """The styles that show 7 as 007, each with its number of digits."""
        if "xl/styles.xml" not in self.archive.namelist():
            return {}
        styles = self._xml("xl/styles.xml")
        codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
        formats = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/*"))
        return {b"%d" % k: len(code) for k, code in enumerate(formats) if re.fullmatch("00+", code)}

    def sheets(self) -> Iterator[Sheet]:
        links = {link.get("Id"): link for link in self._xml("xl/_rels/workbook.xml.rels")}
        for entry, name in zip(self.book.iterfind("{*}sheets/*"), self.values.sheet_names, strict=True):
            link = links[next(value for key, value in entry.items() if key.endswith("}id"))]
            if link.get("Type", "").endswith("/worksheet"):
                part = posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))
                origin = f"{self.name}, sheet {name.strip()}"
                try:
                    yield Sheet(name, origin, self._rows(name, origin, part[1:]), "workbook")
                except InputError as error:
                    yield Sheet(name, origin, [], "workbook", fault=str(error))

    def _rows(self, name: str, origin: str, part: str) -> list[list[Any]]:
        xml = in_usual_form(self.archive.read(part))
        filled = _FILLED.findall(xml)
        height = max(map(int, {row for _, row in filled}), default=0)
        width = max(map(column_at, {column for column, _ in filled}), default=-1) + 1
        check_extent(origin, height, width)  # before calamine makes room for every cell
        sheet = self.values.get_sheet_by_name(name)
        try:
            values: list[list[Any]] = sheet.to_python(skip_empty_area=False) if sheet.start else []
        except OverflowError:
            values = self._mended(part).get_sheet_by_name(name).to_python(skip_empty_area=False)
        if name == SOURCE_SHEET and width == 1:
            return values  # as written, with its spaces and line ends
        rows = grid(origin, [*values, *[[None] * width] * (height - len(values)), [None] * width])[:-1]
        if self.padded or b't="e"' in xml or _FORMULA.search(xml):
            self._mark(rows, xml)
        for start, end in sheet.merged_cell_ranges or ():
            _spread(rows, start, end)
        return rows

    def _mended(self, part: str) -> CalamineWorkbook:
        """A copy in which one sheet holds no duration that is too long for Python."""
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as repacked:
            for each in self.archive.namelist():
                content = self.archive.read(each)
                repacked.writestr(each, without_huge_durations(content) if each == part else content)
        return CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue()))

    def _mark(self, rows: list[list[Any]], xml: bytes) -> None:
        """Put in errors, formulas that were never worked out, and leading zeros."""
        formulas = {}
        for attributes, inside in _CELL.findall(xml):
            address, value, style = (
                _ADDRESS.search(attributes),
                _VALUE.search(inside),
                _STYLE.search(attributes),
            )
            if not address or not inside:
                continue
            row, column = rows[int(address[2]) - 1], column_at(address[1])
            if b't="e"' in attributes:
                row[column] = error_cell(value[1].decode() if value else "#N/A")
            elif _FORMULA.search(inside):
                formulas[int(address[2]) - 1, column] = row[column]
                is_text = b't="str"' in attributes or b't="inlineStr"' in attributes
                if not (value or (is_text and _ANY_VALUE.search(inside))):  # a text may be saved as empty
                    row[column] = _UNSAVED
            if style and style[1] in self.padded and as_text(row[column]).isdecimal():
                row[column] = as_text(row[column]).zfill(self.padded[style[1]])
        # Some programs store 0 for every formula, and ask the spreadsheet to work them out on opening.
        asks = (each.get("fullCalcOnLoad", "").strip() for each in self.book.iterfind("{*}calcPr"))
        if not any(formulas.values()) and {"1", "true"} & set(asks):
            for (position, column), saved in formulas.items():
                if saved is not None:
                    rows[position][column] = _UNSAVED


def _spread(rows: list[list[Any]], start: tuple[int, int], end: tuple[int, int]) -> None:
    """A merged value holds for each cell that it spans, but text across columns is a heading."""
    (top, left), (bottom, right) = start, end
    if top >= len(rows) or left >= len(rows[top]):
        return
    value = rows[top][left]
    heading = isinstance(value, str) and not re.match(r"[(\[]?[-+]?\d[^a-zA-Z]*$", value)
    for row in rows[top : bottom + 1]:
        for column in range(left, min(left if heading else right, len(row) - 1) + 1):
            row[column] = value
