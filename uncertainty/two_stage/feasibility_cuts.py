"""Benders' feasibility cuts for a budget of deviations, found for many limits at once.

A large design can fail at any of hundreds of limits, each in an outcome of its own, and the exact separation
problem finds one such outcome at a time. Here each limit that gives way with all values at their worst is
tried in the outcome that presses it hardest. Every cut is valid, but some may be missed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import Solver
from robustcell.uncertainty.two_stage.recourse_bounds import Deviations
from robustcell.uncertainty.two_stage.separation import dearest_corner
from robustcell.uncertainty.two_stage.stages import Stages

NOISE = 1e-6  # of one unit of a capacity

Cut = tuple[Floats, float]
"""Coefficients on the table's columns, and the most that their sum may be."""


def with_cuts(master: Matrix, cuts: Sequence[Cut]) -> Matrix:
    """`master` has the table's columns first."""
    if not cuts:
        return master
    rows = sparse.csr_array(np.array([slopes for slopes, _ in cuts]))
    rows.resize(len(cuts), master.width)
    return master.with_rows(rows, np.full(len(cuts), -math.inf), np.array([most for _, most in cuts]))


class FeasibilityCuts:
    """A limit is a row of the plan that holds one of the `capacities`, which are columns of the design."""

    def __init__(self, stages: Stages, capacities: Flags, deviations: Deviations, solver: Solver) -> None:
        table = self.table = stages.replanned
        self.stages, self.deviations = stages, deviations
        self._pressing, self._cutting = solver.session(), solver.session()  # each keeps a basis that suits it
        sizes = abs(table.matrix(table.centre).rows)
        units = sizes.multiply(capacities[None, :]).max(axis=1).toarray().ravel()
        self._in_plan = stages.repeated[: table.height]
        above, below = (
            np.flatnonzero(self._in_plan & (units > 0) & np.isfinite(side))
            for side in (table.row_upper, table.row_lower)
        )
        self.limits: Ints = np.append(above, below)
        self._units = units[self.limits]
        self._is_counted = (sizes @ (capacities & (table.upper > 1)))[self.limits] > 0
        signs, places = np.append(-np.ones(len(above)), np.ones(len(below))), np.arange(len(self.limits))
        self._give = sparse.csr_array(
            (signs * self._units, (self.limits, places)), (table.height, len(places))
        )

    @cached_property
    def _corner(self) -> Callable[[Floats, Floats, float], Floats]:
        return dearest_corner(self.table, self.table.centre, self.deviations)

    def against(self, values: Floats, budget: float, clock: Clock, margin: float | None) -> Iterator[Cut]:
        """Cuts that rule out the design in `values`.

        Limits that hold a count must bear `margin` times the budget; with None, they are passed over.
        Above 1, their cuts are too strict to give a bound.
        """
        table, deviations = self.table, self.deviations
        worst = table.centre.copy()
        worst[deviations.value] = deviations.end
        at_worst = self._elastic(values, worst)
        if (overall := self._pressing.solve(at_worst, clock).values) is None:
            return
        excess = overall[table.width :]
        budgets = budget * np.where(self._is_counted, margin or 0, 1)
        for limit in np.flatnonzero((excess > NOISE) & (budgets > 0)):
            if clock.expired:
                return
            others = np.where(np.arange(len(excess)) == limit, 0, excess + 10 * NOISE)
            pressed = self._pressing.solve(self._widened(at_worst, others), clock)
            if pressed.values is None or pressed.duals is None:
                continue
            ranking = pressed.values[: table.width], np.append(-pressed.duals, 0)
            hardest = self._corner(*ranking, budgets[limit])
            # A cut on the few limits that bind together is far stronger than one on all that give way.
            together = np.abs(pressed.duals[self.limits]) * self._units > NOISE
            cut = self.at(values, hardest, np.where(together, 0, others))
            if cut := cut or self.at(values, self._corner(*ranking, budget)):
                yield cut

    def at(self, values: Floats, outcome: Floats, waived: Floats | None = None) -> Cut | None:
        """A cut, if the limits cannot be kept in an outcome even with so much of each waived."""
        waived = np.full(len(self.limits), NOISE) if waived is None else waived
        program = self._widened(self._elastic(values, outcome), waived)
        found = self._cutting.solve(program)
        if found.duals is None or found.objective <= NOISE:
            return None
        slopes = np.where(self.stages.adapts, 0.0, -(found.duals @ program.rows)[: self.table.width])
        excess = found.objective + np.abs(found.duals[self.limits]) @ (waived * self._units)
        return slopes, float(slopes @ values - excess + 0.1 * NOISE)

    def _elastic(self, values: Floats, outcome: Floats) -> Matrix:
        """The least sum by which the limits give way, each in units of its capacity."""
        design = self.stages.design
        held = self.table.matrix(outcome).fixed(design, values[design])
        return replace(
            held.elastic(self._give).relaxed(),
            row_lower=np.where(self._in_plan, held.row_lower, -math.inf),
            row_upper=np.where(self._in_plan, held.row_upper, math.inf),
        )

    def _widened(self, program: Matrix, by: Floats) -> Matrix:
        room = np.bincount(self.limits, by * self._units, program.height)
        return replace(program, row_lower=program.row_lower - room, row_upper=program.row_upper + room)
