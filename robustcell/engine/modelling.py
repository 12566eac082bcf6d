"""Pyomo. The command line spares it the parts of scipy that it loads just in case: half of the start-up."""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType

from robustcell import engine

__all__ = ["PauseGC", "pyo"]

UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def _import_pyomo_lightly() -> None:
    """It meets empty modules in their place. Parts of pyomo.contrib that we never use would then fail."""
    import_module("scipy.sparse")
    empty = {name: ModuleType(name) for name in UNUSED if name not in sys.modules}
    sys.modules.update(empty)
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in empty:
            del sys.modules[name]


if engine.alone_in_process:
    _import_pyomo_lightly()

import pyomo.core as pyo  # noqa: E402
from pyomo.common.gc_manager import PauseGC  # noqa: E402
