"""A result as a planner reads it: the verdict, each cell, the model's own tables, and the costs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from rich.console import Group

from robustcell.models import all_models
from robustcell.models.core.design import Records
from robustcell.terminal.basics import label, money, percent, table, text

if TYPE_CHECKING:
    from robustcell.result import Result

MOST_ROWS = 40
STATUS = {
    "optimal": "optimal",
    "feasible": "checked, not proven optimal",
    "infeasible": "infeasible: there is no design",
    "no-solution": "no design found",
}


def treatment_of(result: Result) -> str:
    options = ", ".join(
        f"{label(k)} {v:g}"
        for k, v in result.treatment_options.items()
        if isinstance(v, int | float) and (v or k != "cut")
    )
    return f"{result.treatment} ({options})" if options else result.treatment


def result_view(result: Result) -> Group:
    parts: list[Any] = [text(f"{result.case}: {result.procedure}, {treatment_of(result)}", "bold"), ""]
    if result.design is not None:
        parts += _design(result, result.design.records)
        costs = [(label(term), cost) for term, cost in result.costs.items()]
        parts.append(table("Costs", ("term", "cost"), [*costs, ("total", result.total_cost)]))
    return Group(*parts, *map(text, _verdict(result)))


def _verdict(result: Result) -> Iterator[str]:
    stopped = ", stopped by Ctrl-C" if result.interrupted else ""
    yield f"Status: {STATUS[result.status]} ({result.seconds:.1f} s{stopped})"
    if result.design is not None:
        worst = "Worst-case cost" if result.worst_outcome else "Total cost"
        yield f"{worst} {money(result.total_cost)}, bound {money(result.bound)}, gap {percent(result.gap, 3)}"
    for number, phase in enumerate(result.phases, 1):
        yield f"Phase {number}: {money(phase.value)}, gap {percent(phase.gap, 3)}, {phase.status}"
    for name, figure in result.figures.items():
        if isinstance(figure, int | float):
            yield f"{label(name).capitalize()}: {money(figure) if isinstance(figure, float) else figure}"
    if moved := result.worst_outcome:
        some = [f"{name} = {value:,.6g}" for name, value in list(moved.items())[:6]]
        more = f", and {len(moved) - len(some)} more" if len(moved) > len(some) else ""
        yield f"Worst outcome: {', '.join(some)}{more}"
    yield from (*result.reasons, *result.notes, *(result.risk["summary"] if result.risk else ()))


def _design(result: Result, records: dict[str, Records]) -> Iterator[Any]:
    model = all_models().get(result.model)
    decided = {decision.name for decision in model.decisions} if model else set()
    derived = {name: rows for name, rows in records.items() if name not in decided}
    if loads := derived.get("loads"):
        yield _cells(loads, derived.get("steps", []))
    for name, rows in (derived or records).items():
        if rows:
            yield from _listing(name, _paths(rows) if name == "steps" else rows)
    if model is not None:
        yield from map(text, model.remarks(records))


def _cells(loads: Records, steps: Records) -> Any:
    where = [name for name in ("period", "plant", "cell") if name in loads[0]]
    machines, parts = defaultdict(list), defaultdict[Any, dict[str, None]](dict)
    for row in loads:
        count = row.get("count", 1)
        machines[tuple(row[name] for name in where)].append(
            f"{count} x {row['machine']}" if count > 1 else row["machine"]
        )
    shared = [name for name in where if steps and name in steps[0]]
    for row in steps:
        parts[tuple(row[name] for name in shared)][row["part"]] = None
    rows = [
        (*key, ", ".join(names), ", ".join(parts[tuple(key[where.index(name)] for name in shared)]))
        for key, names in machines.items()
    ]
    return table("Cells", (*where, "machines", "parts"), rows)


def _paths(steps: Records) -> Records:
    """One row for each part, or each lot of it, with its steps in a line."""
    paths = defaultdict(list)
    for row in steps:
        lot = tuple((name, value) for name, value in row.items() if name not in ("step", "machine", "cell"))
        paths[lot].append(f"{row['machine']} in {row['cell']}")
    return [dict(lot) | {"path": " > ".join(path)} for lot, path in paths.items()]


def _listing(name: str, rows: Records) -> Iterator[Any]:
    header = list(rows[0])
    shown = [[row.get(column) for column in header] for row in rows[:MOST_ROWS]]
    if {"load", "capacity"} <= set(header):
        header.append("used")
        for cells, row in zip(shown, rows, strict=False):
            cells.append(percent(row["load"] / row["capacity"] if row["capacity"] else None))
    yield table(label(name).capitalize(), [label(column) for column in header], shown)
    if len(rows) > MOST_ROWS:
        yield text(f"  and {len(rows) - MOST_ROWS} more rows: --out FILE.xlsx saves them all\n")
