"""Reading and writing cases, designs and plain tables."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robustcell.files.checking import Check, check
    from robustcell.files.converting import convert, new
    from robustcell.files.designs import read_design
    from robustcell.files.history import History, from_history
    from robustcell.files.loading import examples, load
    from robustcell.files.plain import read_table
    from robustcell.files.writing import write_csv, write_workbook

# Imported on first use, since `Case` is both built from this package and returned by it.
_MODULES = {
    "Check": "checking",
    "History": "history",
    "check": "checking",
    "convert": "converting",
    "examples": "loading",
    "from_history": "history",
    "load": "loading",
    "new": "converting",
    "read_design": "designs",
    "read_table": "plain",
    "write_csv": "writing",
    "write_workbook": "writing",
}

__all__ = [
    "Check",
    "History",
    "check",
    "convert",
    "examples",
    "from_history",
    "load",
    "new",
    "read_design",
    "read_table",
    "write_csv",
    "write_workbook",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
