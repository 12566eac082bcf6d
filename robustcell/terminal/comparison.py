"""Procedures side by side, term by term."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rich.console import Group

from robustcell.terminal.basics import label, percent, table
from robustcell.terminal.risk import closing, designs_table, differences_table

if TYPE_CHECKING:
    from robustcell.comparison import Comparison
    from robustcell.result import Result


def comparison_view(comparison: Comparison) -> Group:
    case, risk = comparison.results["integrated"].case, comparison.risk or {}
    designs = {design["name"]: design for design in risk.get("designs", ())}
    return Group(
        *(_term_by_term(f"{case}: {each.label}", each.results) for each in comparison.treatments),
        *designs_table(f"On the same {risk.get('samples', 0):,} outcomes", designs),
        *differences_table(risk.get("differences", ())),
        *closing(risk.get("assumptions", ()), comparison.summary),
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
