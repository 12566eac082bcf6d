"""The JSON files that hold answers, each marked with its kind and format version."""

from __future__ import annotations

import json
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from robustcell.uncertainty.errors import InputError

if TYPE_CHECKING:
    from robustcell.reports.page import Page

FORMAT_VERSION = 1


def version() -> str:
    try:
        return metadata.version("robustcell")
    except metadata.PackageNotFoundError:  # run from a checkout that is not installed
        return "unknown"


def header(kind: str) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "kind": kind}


def to_json(content: dict[str, Any], ascii_only: bool = False) -> str:
    return json.dumps(content, indent=2, ensure_ascii=ascii_only, allow_nan=False, default=lambda x: x.item())


def read_saved(path: str | PathLike[str], *kinds: str) -> dict[str, Any]:
    try:
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}).") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is not valid JSON ({error}). Save it again with --out.") from None
    if not isinstance(content, dict) or content.get("kind") not in kinds:
        raise InputError(f"{path}: this is not a saved {' or '.join(kinds)}. Save one with --out FILE.json.")
    saved_as = content.get("format_version")
    if not isinstance(saved_as, int) or saved_as > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format_version is {saved_as}; this release reads up to {FORMAT_VERSION}. "
            "Upgrade robustcell."
        )
    return content


class Reportable:
    """What results, comparisons, evaluations and frontiers have in common: they print and save."""

    suffixes: ClassVar[tuple[str, ...]] = (".json", ".xlsx", ".html")

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def page(self) -> Page:
        """What is shown of it, in the terminal and in reports."""
        raise NotImplementedError

    def to_json(self, ascii_only: bool = False) -> str:
        return to_json(self.to_dict(), ascii_only)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .json, .xlsx or .html file, whole or not at all."""
        from robustcell.files.atomic import write_text

        suffix = check_output(path)
        if suffix == ".xlsx":
            from robustcell.reports.workbook import write_workbook

            write_workbook(self.page(), Path(path))
        elif suffix == ".html":
            from robustcell.reports.html import as_document

            write_text(Path(path), as_document(self.page()))
        else:
            write_text(Path(path), self.to_json() + "\n")

    def __str__(self) -> str:
        from robustcell.reports.terminal import as_text

        return as_text(self.page())

    def _repr_html_(self) -> str:
        from robustcell.reports.html import as_fragment

        return as_fragment(self.page())


def check_output(path: str | PathLike[str], suffixes: tuple[str, ...] = Reportable.suffixes) -> str:
    """The suffix of a path that an answer can be saved to."""
    from robustcell.files.atomic import check_writable

    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        listed = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise InputError(f"{path}: end the name in {listed}, to say what kind of file to write.")
    check_writable(Path(path))
    return suffix
