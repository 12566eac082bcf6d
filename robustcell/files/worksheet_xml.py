"""A worksheet's XML may be written in many ways. These bring it to the one that the quick scans know."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.sax.saxutils import escape, quoteattr

from robustcell.files.sheet import letters

LAST_DATE = 2_958_465  # a spreadsheet's number for the end of the year 9999

# Patterns that begin with a plain letter scan far more quickly.
_ODD_CELL = re.compile(rb'c(?<=[<:/]c)(?! r="[A-Z]+\d+")(?:\s|(?<!/c)(?<!:c)>|><(?:\w+:)?[fvi])')
_ODD_SIGNS = (b"='", b" =", b"= ", b"=\n", b"\n=", b"&#", b"<!", b"\x00")
_ODD_SPACE = re.compile(rb"\n(?<=[<:][fv]\n)|\r(?<=[<:][fv]\r)|\t(?<=[<:][fv]\t)")


def column_at(name: bytes) -> int:
    """The position of the column that a spreadsheet calls A, B, ... AA."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(name))) - 1


def in_usual_form(xml: bytes) -> bytes:
    """The cells as Excel writes them: each with its address first, in double quotes, and no comments."""
    if any(sign in xml for sign in _ODD_SIGNS) or _ODD_CELL.search(xml) or _ODD_SPACE.search(xml):
        return "".join(_cells(xml)).encode()
    return xml


def _local(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _cells(xml: bytes) -> Iterator[str]:
    """A row or a cell that gives no address follows the one before it."""
    row = 0
    for _, line in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(line) != "row":
            continue
        row, column = int(line.get("r") or row + 1), -1
        for cell in (child for child in line if _local(child) == "c"):
            if address := re.fullmatch(r"\$?([A-Z]+)\$?(\d+)", cell.get("r", "").strip().upper()):
                row, column = int(address[2]), column_at(address[1].encode())
            else:
                column += 1
            given = "".join(
                f" {name}={quoteattr(cell.get(name, ''))}" for name in "st" if name in cell.attrib
            )
            inside = "".join(f"<{_local(x)}>{escape(x.text or '')}</{_local(x)}>" for x in cell)
            yield f'<c r="{letters(column)}{row}"{given}>{inside}</c>'
        line.clear()


def without_huge_durations(xml: bytes) -> bytes:
    """Numbers too large for any date lose their format, so that they are read as numbers."""
    sheet = ElementTree.fromstring(xml)
    for cell in sheet.iterfind(".//{*}c[@s]"):
        if cell.get("t", "n") == "n" and abs(float(cell.findtext("{*}v") or 0)) > LAST_DATE:
            del cell.attrib["s"]
    return bytes(ElementTree.tostring(sheet))
