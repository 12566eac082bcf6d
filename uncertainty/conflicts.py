"""The rows and outcomes behind the status "infeasible"."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from robustcell.uncertainty.errors import SolverError, some_of
from robustcell.uncertainty.lp.irreducible import Filters, Subsystem
from robustcell.uncertainty.lp.matrix import Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import SolveContext
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.deviations import Exposure
from robustcell.uncertainty.robust.dualisation import protect
from robustcell.uncertainty.robust.worst_cases import worst_case_at
from robustcell.uncertainty.uncertain_params import Outcome, entry_name

LEAST_SECONDS = 5.0  # to look for a conflict, or as long as the solve took, within the time limit
MOST_OUTCOMES = 30
MOST_SHOWN = 6


@dataclass(frozen=True)
class Conflict:
    """Rows, and bounds of variables, that no solution keeps in all of some outcomes.

    Attributes:
        rows: The names of the rows.
        bounds: The names of the variables whose bounds take part.
        outcomes: Each by Param name and index, with only the values that those rows hold. There is none
            if the rows are certain, or if only a whole robust set rules out every solution.
        minimal: Whether none of them can be left out. It is False if time ran out first.
    """

    rows: tuple[str, ...]
    bounds: tuple[str, ...] = ()
    outcomes: tuple[Outcome, ...] = ()
    minimal: bool = True

    def __str__(self) -> str:
        parts = [some_of(self.rows)] * bool(self.rows)
        parts += [f"the bounds of {some_of(self.bounds)}"] * bool(self.bounds)
        text = f"No solution keeps {', with '.join(parts)}"
        if len(self.outcomes) == 1:
            text += f", when {_in_words(self.outcomes[0])}"
        elif self.outcomes:
            text += f", both when {' and when '.join(map(_in_words, self.outcomes[:MOST_SHOWN]))}"
            text += f" and in {len(self.outcomes) - MOST_SHOWN} more" * (len(self.outcomes) > MOST_SHOWN)
        return f"{text}." + " Time ran out, so some of these may be needless." * (not self.minimal)


def _in_words(outcome: Outcome) -> str:
    pairs = ((name, index, x) for name, numbers in outcome.items() for index, x in numbers.items())
    shown = [f"{entry_name(name, index)} = {x:.7g}" for name, index, x in islice(pairs, MOST_SHOWN)]
    more = sum(map(len, outcome.values())) - len(shown)
    return ", ".join(shown) + f" (and {more:,} more values)" * bool(more)


def looked_for(search: Callable[[Filters], Conflict | None], context: SolveContext) -> Conflict | None:
    """The status stands without its explanation, so a search that fails gives None."""
    filters = Filters(context.solver, context.clock.part(at_most=max(LEAST_SECONDS, context.clock.elapsed)))
    try:
        found = search(filters)
    except SolverError:  # as when the slacks take a model past a licence's size
        return None
    if found is None or not (found.rows or found.bounds):
        return None
    return replace(found, minimal=not filters.clock.expired)


def conflict_of(table: Parametric, rows: Ints, columns: Ints, outcomes: Iterable[Floats]) -> Conflict:
    """From rows and columns of a table. A column past the model's own variables has no name to give."""
    held = table.values_in(rows)
    named = [table.named(outcome, held) for outcome in outcomes if held]
    variables = (table.variables[k] for k in columns.tolist() if k < len(table.variables))
    return Conflict(
        tuple(dict.fromkeys(map(table.name_of, rows.tolist()))),
        tuple(dict.fromkeys(x.name for x in variables if x.model() is table.model.model())),
        tuple(each for k, each in enumerate(named) if each not in named[:k]),
    )


def conflict_at(table: Parametric, outcome: Floats, filters: Filters) -> Conflict | None:
    """Of the model in one outcome."""
    found = _subsystem(table.matrix(outcome), table.height, table, filters)
    return None if found is None else conflict_of(table, found.rows, found.columns, [outcome])


def conflict_under(exposure: Exposure, filters: Filters) -> Conflict | None:
    """Of the protected rows, each in its own worst outcome. Those that agree are given as one."""
    table, protection = exposure.table, protect(exposure)
    sources = np.append(protection.certain, exposure.sides.row[:-1])
    if (found := _subsystem(protection.matrix, len(sources), table, filters)) is None:
        return None
    rows = np.unique(sources[found.rows])
    return conflict_of(table, rows, found.columns, _refuting_outcomes(exposure, rows, found.nearest, filters))


def _refuting_outcomes(
    exposure: Exposure, rows: Ints, values: Floats | None, filters: Filters
) -> list[Floats]:
    """Add the worst outcomes of one solution after another, until none is left. Empty if some always is."""
    table, outcomes = exposure.table, list[Floats]()

    def in_each(chosen: Iterable[int]) -> Matrix:
        whole = table.matrix(table.centre).without_rows(np.arange(table.height))
        for each in (table.matrix(outcomes[k]) for k in chosen):
            whole = whole.with_rows(each.rows[rows], each.row_lower[rows], each.row_upper[rows])
        return whole

    while values is not None and len(outcomes) < MOST_OUTCOMES:
        if not (worst := _worst_outcomes(exposure, rows, values[: table.width])):
            break
        outcomes += worst
        found = filters.any_solution(in_each(every := np.arange(len(outcomes))))
        if found.status == "infeasible":
            return [
                outcomes[k] for k in filters.needed(every, lambda kept: filters.is_infeasible(in_each(kept)))
            ]
        values = found.values
    return []


def _worst_outcomes(exposure: Exposure, rows: Ints, values: Floats) -> list[Floats]:
    table, outcomes = exposure.table, list[Floats]()
    by_name = {table.name_of(row): row for row in rows.tolist()}
    for strain in worst_case_at(exposure, values).rows:
        if strain.name in by_name:
            held, own = table.values_in(np.array([by_name[strain.name]])), np.full(len(table.values), np.nan)
            own[held] = table.outcome(strain.outcome)[held]
            _merge(own, outcomes)
    return [np.where(np.isnan(each), table.centre, each) for each in outcomes]


def _subsystem(matrix: Matrix, count: int, table: Parametric, filters: Filters) -> Subsystem | None:
    return filters.subsystem(matrix, count, table.width) if filters.is_infeasible(matrix) else None


def _merge(outcome: Floats, into: list[Floats]) -> None:
    """Outcomes are not a number where they say nothing."""
    for known in into:
        if not (np.abs(known - outcome) > 0).any():
            np.copyto(known, outcome, where=~np.isnan(outcome))
            return
    into.append(outcome)
