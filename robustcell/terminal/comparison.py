"""Procedures side by side, term by term."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rich.console import Group

from robustcell.terminal.basics import label, percent, table, text
from robustcell.terminal.result import treatment_of

if TYPE_CHECKING:
    from robustcell.comparison import Comparison
    from robustcell.result import Result


def comparison_view(comparison: Comparison) -> Group:
    first = comparison.results["integrated"]
    return Group(
        _term_by_term(f"{first.case}: {treatment_of(first)}", comparison.results),
        *map(text, comparison.summary),
    )


def _term_by_term(title: str, by_procedure: dict[str, Result]) -> Any:
    results = list(by_procedure.values())
    terms = dict.fromkeys(term for result in results for term in result.costs)
    rows: list[list[Any]] = [[label(term), *(r.costs.get(term) for r in results)] for term in terms]
    rows += [
        ["total", *(r.total_cost for r in results)],
        ["bound", *(r.bound for r in results)],
        ["gap", *(percent(r.gap, 3) for r in results)],
        ["gap of phase one", *(percent(r.phases[0].gap if r.phases else None, 3) for r in results)],
        ["status", *(r.status for r in results)],
        ["seconds", *(f"{r.seconds:.1f}" for r in results)],
    ]
    return table(title, ("", *by_procedure), rows, right=range(1, len(results) + 1))
