"""Reading and writing cases and designs."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robustcell.files.loading import examples, load

# Imported on first use, since `Case` is both built from this package and returned by it.
_MODULES = {"examples": "loading", "load": "loading"}

__all__ = ["examples", "load"]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
