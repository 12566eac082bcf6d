"""Known optima, and how a study's results stand against them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from robustcell.files.plain import read_table
from robustcell.uncertainty.errors import InputError, did_you_mean

PRINTED = 1e-4  # optima are published to few digits, and often proven only to this gap


def read_optima(given: Any, folder: Path, labels: Iterable[str]) -> dict[str, float]:
    """By the label of a case. `given` may use its file's name instead, with or without the ending."""
    if isinstance(given, Mapping):
        known = dict(given)
    elif isinstance(given, str | Path):
        rows = read_table(folder / given, ids=["case"], numbers=["optimum"])
        known = {row["case"]: row["optimum"] for row in rows if row["optimum"] is not None}
    else:
        raise InputError('optima must be a table of numbers by case, or a file such as "optima.csv".')
    if wrong := [name for name, x in known.items() if isinstance(x, bool) or not isinstance(x, int | float)]:
        raise InputError(f"optima: give {wrong[0]} a number, and put a name that holds a dot in quotes.")
    names = {label: (label, Path(label).name, Path(label.removesuffix(".gz")).stem) for label in labels}
    found = {label: float(known[n]) for label, each in names.items() for n in reversed(each) if n in known}
    if known and not found:
        first = next(iter(known))
        near = did_you_mean(first, [each[-1] for each in names.values()])
        raise InputError(f"optima: '{first}' is none of the study's cases, nor is any other listed.{near}")
    return found


def against(optimum: float | None, row: Mapping[str, Any]) -> dict[str, Any]:
    """A run's columns `optimum` and `mark`. They hold whether the objective is minimised or maximised."""
    if optimum is None:
        return {}
    value, bound = row.get("total_cost"), row.get("bound")
    slack = PRINTED * abs(optimum) or PRINTED
    if value is None:
        mark = "differs" if row["status"] in ("infeasible", "unbounded") else "no solution"
    elif abs(value - optimum) <= slack:
        mark = "matches"
    elif bound is None:
        mark = "no bound"
    else:
        mark = (
            "within its gap"
            if min(value, bound) - slack <= optimum <= max(value, bound) + slack
            else "differs"
        )
    return {"optimum": optimum, "mark": mark}
