"""The sheets that a path holds, be it a folder, a workbook or one text file."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

from robustcell.files.atomic import PathLike
from robustcell.files.encodings import code_page
from robustcell.files.findings import quoted
from robustcell.files.limits import file_bytes, opened
from robustcell.files.recognition import every_column_name, every_table_name
from robustcell.files.settings import about
from robustcell.files.sheet import Sheet, folded
from robustcell.files.text import csv_sheet
from robustcell.files.workbook import SUFFIXES, workbook_sheets
from robustcell.uncertainty.errors import InputError, did_you_mean

_CSV = (".csv", ".tsv")


def is_workbook(path: Path) -> bool:
    """Many ERP systems write plain text under the name .xls."""
    if path.suffix.lower() == ".xls" and path.is_file():
        with opened(path) as file:
            return file.read(16).lstrip(b"\xef\xbb\xbf\r\n ").startswith((b"\xd0\xcf", b"PK", b"<"))
    return path.suffix.lower() in SUFFIXES


def unpacked(path: Path) -> Path:
    """The name that a file has inside its gzip."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def sheets_at(path: Path) -> list[Sheet]:
    if path.is_dir():
        return _folder_sheets(path)
    if is_workbook(path):
        return workbook_sheets(path)
    return [csv_sheet(unpacked(path).stem, path.name, file_bytes(path), every_column_name())]


def files_in(folder: Path) -> list[Path]:
    """Without hidden files, and the lock files that Excel and LibreOffice keep beside an open one."""
    try:
        return sorted(path for path in folder.iterdir() if path.name[0] not in ".~" and path.is_file())
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror or error}.") from error


def _name(path: Path) -> str:
    return re.sub(r"(?i)\.csv$", "", unpacked(path).stem)  # Windows hides the suffix, so people type it again


def _folder_sheets(folder: Path) -> list[Sheet]:
    files, words = files_in(folder), every_column_name()
    texts = [path for path in files if unpacked(path).suffix.lower() in _CSV]
    wanted = every_table_name() - {folded(_name(path)) for path in texts}
    others = [path for path in files if folded(_name(path)) in wanted]
    texts += [path for path in others if unpacked(path).suffix.lower() == ".txt"]  # Excel's "Unicode text"
    sheets, contents = [], {}
    for path in [*texts, *(path for path in others if path.suffix.lower() in SUFFIXES)]:
        try:
            if is_workbook(path):
                sheets += [replace(sheet, name=_name(path)) for sheet in workbook_sheets(path)[:1]]
            else:
                contents[path] = file_bytes(path)
        except InputError as error:
            sheets.append(_failed(path, error))

    def read(path: Path, page: str) -> Sheet:
        try:
            return csv_sheet(_name(path), path.name, contents[path], words, page)
        except InputError as error:
            return _failed(path, error)

    settings = [read(path, "latin-1") for path in contents if folded(_name(path)) == "settings"]
    page = about(settings).get("encoding") or code_page(contents.values())
    return [*(read(path, page) for path in contents), *sheets]


def _failed(path: Path, error: InputError) -> Sheet:
    return Sheet(_name(path), path.name, [], fault=str(error))


def existing(source: PathLike, named: dict[str, Path] | None = None) -> Path:
    """The file or folder that `source` names, or else the one that is `named` so."""
    if not isinstance(source, str | os.PathLike) or not os.fspath(source):
        raise InputError(
            f"{quoted(source)} names no file. Give a path; for tables in Python, use Case.from_tables."
        )
    named, path = named or {}, Path(os.path.expanduser(source))  # noqa: PTH111
    if os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return path
    if str(source) in named:
        return named[str(source)]
    beside = os.listdir(path.parent) if os.access(path.parent, os.R_OK) and path.parent.is_dir() else []  # noqa: PTH208
    near = did_you_mean(path.name, [*beside[:2000], *named])
    listing = " `robustcell examples` lists the examples." if named and not near else ""
    raise InputError(
        f"There is no {'file, folder or example' if named else 'file'} '{source}'.{near}{listing}"
    )
