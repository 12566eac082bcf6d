"""Make a Pyomo model of a file or of a gurobipy model."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import Any

from robustcell.programs.gurobi import read_gurobi
from robustcell.programs.linear import fill_model, new_model
from robustcell.programs.lp import read_lp
from robustcell.programs.mps import read_mps
from robustcell.uncertainty.errors import InputError

FORMATS = {".mps": "mps", ".lp": "lp"} | dict.fromkeys((".cor", ".core", ".tim", ".sto"), "smps")


def format_of(path: str | PathLike[str]) -> str | None:
    """One of the `FORMATS`, by the file's name; None for any other file."""
    return FORMATS.get(Path(Path(path).name.lower().removesuffix(".gz")).suffix)


def read_model(source: Any) -> Any:
    """A Pyomo model of an MPS or LP file, which may be gzipped, or of a gurobipy model.

    Columns and rows keep their names, and those such as `ship[1,a]` become entries of one indexed component.
    A row whose name is taken by a column gets `_row` after it.

    Args:
        source: A path, or a gurobipy `Model`.

    Raises:
        InputError: If the file is malformed or too large, or the model is not linear.
    """
    if hasattr(source, "getConstrs"):
        program = read_gurobi(source)
    elif isinstance(source, str | PathLike) and format_of(source):
        program = (read_lp if format_of(source) == "lp" else read_mps)(Path(source))
    else:
        raise InputError(f"read_model takes an .mps or .lp file, or a gurobipy Model, not {source!r}.")
    model = new_model(program.name)
    fill_model(model, program)
    return model
