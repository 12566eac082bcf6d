"""Solve under a treatment that keeps one fixed solution, and price its rows."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from robustcell.uncertainty.answers import Answer, answer_from, by_family, explained
from robustcell.uncertainty.conflicts import Conflict, conflict_at, conflict_under, looked_for
from robustcell.uncertainty.lp.cone_cuts import outer_approximation
from robustcell.uncertainty.lp.irreducible import Filters
from robustcell.uncertainty.lp.matrix import Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import Solution, SolveContext, relative_gap
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.parametric.quadratics import Quadratics
from robustcell.uncertainty.robust.deviations import Exposure
from robustcell.uncertainty.robust.dualisation import protect
from robustcell.uncertainty.robust.sets import stand_ins
from robustcell.uncertainty.robust.worst_cases import worst_case_at
from robustcell.uncertainty.treatments import Box, Defuzzify, Ellipsoid, Robust, Treatment

SANDWICH_SHARE = 0.2  # of the time, for each of the two linear models around an ellipsoid
SANDWICH_NODES = 200
DUALS_SHARE = 0.5  # of the time that is left


class StaticProgram:
    """The matrix of a treatment. Its first columns are the table's, and its first rows the table's `rows`."""

    def __init__(self, table: Parametric, treatment: Treatment) -> None:
        self.table, self.treatment, self.quadratics = table, treatment, Quadratics(table)
        self.exposure = None if isinstance(treatment, Defuzzify) else Exposure(table, treatment)
        if self.exposure is None:
            self.centre = stand_ins(table, treatment, "high")
            self.matrix = table.matrix(self.centre)
            self.rows: Ints = np.arange(table.height)
        else:
            protection, self.centre = protect(self.exposure), self.exposure.reach.objective_centre
            self.matrix = protection.matrix
            self.rows = np.append(protection.certain, self.exposure.sides.row[:-1])

    @cached_property
    def nominal(self) -> Matrix:
        return self.table.matrix(self.centre)

    def solve(self, context: SolveContext) -> Solution:
        is_ball = isinstance(self.treatment, Ellipsoid) and self.treatment.covariance is None
        if not (is_ball and self.matrix.cones) or self.table.curves:
            return self.quadratics.solve(self.matrix, context)
        quick = self._sandwich(context)
        if quick.status in ("optimal", "infeasible"):
            return quick
        found = context.solve(self.matrix)
        if quick.values is None or found.status in ("optimal", "unbounded"):
            return found
        best = found if found.objective < quick.objective else quick
        return _judged(
            best, max(quick.bound, found.bound if found.bound < math.inf else quick.bound), context
        )

    def _sandwich(self, context: SolveContext) -> Solution:
        """An ellipsoid lies between its centre and its box, whose linear models often prove enough."""
        assert self.exposure is not None and isinstance(self.treatment, Ellipsoid)
        nominal, box = (
            context.solver.solve(
                matrix,
                context.clock.part(SANDWICH_SHARE),
                gap=context.gap / 4,
                nodes=SANDWICH_NODES,
                confirm=confirm,
            )
            for matrix, confirm in (
                (self.nominal, True),
                (protect(Exposure(self.table, Box(self.treatment.cut))).matrix, False),
            )
        )
        if nominal.status == "infeasible" or box.values is None:
            return nominal if nominal.status == "infeasible" else Solution("no-solution")
        values = box.values[: self.table.width]
        cost = self.table.sense * worst_case_at(self.exposure, values, rows=False).objective
        return _judged(Solution("feasible", values, cost), nominal.bound, context)

    def conflict(self, filters: Filters) -> Conflict | None:
        """At the centre, if the set holds it and there is one: then it is not protection that is to blame."""
        if self.exposure is None:
            return conflict_at(self.table, self.centre, filters)
        holds_centre = isinstance(self.treatment, Robust) and self.exposure.reach.region is None
        at_centre = conflict_at(self.table, self.centre, filters) if holds_centre else None
        return at_centre or conflict_under(self.exposure, filters)

    def duals(self, found: Solution, context: SolveContext) -> Floats | None:
        """Of the matrix's first rows, with the whole numbers held and the cones as their tangents."""
        if found.values is None or found.status != "optimal":
            return None
        duals = found.duals
        matrix = self.quadratics.added_to(self.matrix)
        if duals is None and len(found.values) == matrix.width:
            whole = np.flatnonzero(matrix.integer)
            held = matrix.fixed(whole, found.values[whole]).relaxed()
            linear = outer_approximation(held, found.values) if held.cones else held
            duals = context.solver.solve(linear, context.clock.part(DUALS_SHARE), confirm=False).duals
        return None if duals is None else duals[: len(self.rows)]

    def prices(self, found: Solution, duals: Floats | None, context: SolveContext) -> dict[int, float | None]:
        """What is gained by holding each uncertain row, or the objective, at the centre alone."""
        assert self.exposure is not None
        table, matrix, nominal = self.table, self.matrix, self.nominal
        wide = nominal.with_columns(np.zeros(matrix.width - table.width), 0, 0)
        slack_is_free = duals is not None and not matrix.choices.any() and not matrix.cones
        prices: dict[int, float | None] = {}
        for row in dict.fromkeys(self.exposure.sides.row.tolist()):
            own = np.flatnonzero(self.rows == row)
            if row == table.height:
                if not table.varies[table.entry_row == row].any():
                    continue
                eased = replace(matrix, cost=wide.cost, offset=wide.offset)
            elif slack_is_free and duals is not None and not duals[own].any():
                prices[row] = 0.0
                continue
            else:
                eased = matrix.without_rows(own).with_rows(
                    wide.rows[[row]], wide.row_lower[[row]], wide.row_upper[[row]]
                )
            best = self.quadratics.solve(eased, context)
            gain = math.inf if best.status == "unbounded" else found.objective - best.objective
            known = best.status in ("optimal", "unbounded")
            prices[row] = (0.0 if abs(gain) <= 1e-9 * abs(found.objective) else gain) if known else None
        return prices


def _judged(best: Solution, bound: float, context: SolveContext) -> Solution:
    proven = relative_gap(best.objective, bound) <= context.gap
    return replace(best, status="optimal" if proven else "feasible", bound=min(bound, best.objective))


def solve_static(program: StaticProgram, context: SolveContext, prices: bool = False) -> Answer:
    table, treatment, found = program.table, program.treatment, program.solve(context)
    if found.values is None:
        conflict = looked_for(program.conflict, context) if found.status == "infeasible" else None
        return explained(answer_from(table, treatment, found), conflict)
    more: dict[str, Any] = {}
    outcome = program.centre
    if isinstance(treatment, Robust) and program.exposure is not None:
        more["outcome"] = worst_case_at(program.exposure, found.values[: table.width], rows=False).outcome
        outcome = table.outcome(more["outcome"])
    if (duals := program.duals(found, context)) is not None:
        more["duals"] = _by_source(table, program.rows.tolist(), (table.sense * duals + 0.0).tolist())
    if prices and program.exposure is not None:
        each = program.prices(found, duals, context)
        more["prices"] = _by_source(table, list(each), list(each.values()))
    return answer_from(
        table, treatment, replace(found, values=table.completed(found.values, outcome)), **more
    )


def _by_source(table: Parametric, rows: list[int], numbers: list[Any]) -> dict[str, Any]:
    """Numbers summed for each constraint, bounded variable or objective, by name and index."""
    totals: dict[int, tuple[Any, Any]] = {}
    for row, number in zip(rows, numbers, strict=True):
        source = table.sources[row] if row < table.height else table.objective
        before = totals.get(id(source), (source, 0.0))[1]
        totals[id(source)] = source, None if None in (before, number) else before + number
    return by_family(totals.values())
