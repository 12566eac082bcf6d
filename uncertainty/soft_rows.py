"""Fuzzy linear programming with soft rows: Verdegay's, Werners' and Zimmermann's methods."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from robustcell.uncertainty.answers import Answer, answer_from
from robustcell.uncertainty.fuzzy import Soft, Verdegay, Zimmermann
from robustcell.uncertainty.lp.matrix import Matrix
from robustcell.uncertainty.lp.solver import Solution, SolveContext
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.sets import by_entry, stand_ins


class SoftRows:
    """A model whose rows may be broken by up to their tolerances."""

    def __init__(self, table: Parametric, treatment: Soft) -> None:
        tolerances = by_entry(table.model, treatment.tolerances, pyo.Constraint)
        table.refuse_loosening(tolerances)
        self.strict = table.matrix(stand_ins(table, treatment, "high"))
        self._room = np.array([tolerances.get(id(source), 0.0) for source in table.sources])

    def to_degree(self, degree: float) -> Matrix:
        strict, room = self.strict, (1 - degree) * self._room
        return replace(strict, row_lower=strict.row_lower - room, row_upper=strict.row_upper + room)

    def highest_degree(self, best: float, worst: float) -> Matrix:
        """The last column is the degree: it takes back the tolerances, and the cost from worst to best."""
        loose, soft = self.to_degree(0), np.flatnonzero(self._room)
        rows = sparse.vstack([loose.rows[soft], -loose.rows[soft], sparse.csr_array(loose.cost[None, :])])
        slopes = sparse.csr_array(np.append(np.tile(self._room[soft], 2), worst - best)[:, None])
        goal = worst - loose.offset + 1e-10 * abs(worst)  # the strict optimum must not fall out by rounding
        limits = np.concatenate([loose.row_upper[soft], -loose.row_lower[soft], [goal]])
        wider = replace(loose, cost=0 * loose.cost, offset=0.0).with_columns(np.array([-1.0]), 0, 1)
        return wider.with_rows(sparse.hstack([rows, slopes]), np.full(len(limits), -math.inf), limits)


def solve_soft(table: Parametric, treatment: Soft, context: SolveContext) -> Answer:
    rows = SoftRows(table, treatment)
    if isinstance(treatment, Verdegay):
        found = context.solve(rows.to_degree(treatment.degree))
        return answer_from(table, treatment, found, degree=treatment.degree)
    if isinstance(treatment, Zimmermann):
        ends, best = [], table.sense * treatment.goal
        worst = best + treatment.goal_tolerance
    else:  # Werners takes the goal from the optima without the tolerances and with them
        ends = [context.solve(rows.strict, 1 / 3), context.solve(rows.to_degree(0), 1 / 2)]
        for end in (end for end in ends if end.values is None):
            note = "Werners' method needs an optimum both with the tolerances and without. Try Verdegay."
            return answer_from(table, treatment, Solution(end.status, doubt=end.doubt), notes=(note,))
        worst, best = (end.objective for end in ends)
    highest = context.solve(rows.highest_degree(best, worst))
    if highest.values is None:
        note = "No solution comes within the tolerances of the goal and the rows. Widen one, or try Werners."
        notes = (note,) * (highest.status == "infeasible")
        return answer_from(table, treatment, Solution(highest.status, doubt=highest.doubt), notes=notes)
    # Where the degree leaves the objective some play, take the best at that degree.
    degree = float(highest.values[-1])
    found = context.solve(rows.to_degree(degree))
    if found.values is None:
        found = Solution("feasible", highest.values, rows.strict.objective(highest.values[:-1]))
    proven = all(each.status == "optimal" for each in (*ends, highest, found))
    found = replace(found, status="optimal" if proven else "feasible")
    return answer_from(table, treatment, found, degree=round(degree, 8))
