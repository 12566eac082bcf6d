"""What moving each value would add to a held design's cost, as the duals of its plan tell."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.solver import Solver
from robustcell.uncertainty.parametric.algebra import ONE
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.monotonicity import Directions, sides_of
from robustcell.uncertainty.two_stage.recourse import Plans
from robustcell.uncertainty.two_stage.stages import Stages


def adverse_directions(table: Parametric, low: Floats, high: Floats) -> Floats:
    """1 for a value whose rise hurts every row that holds it, -1 where its fall does, and else 0."""
    try:
        sides = sides_of(table)
        return Directions(table, sides, low, high, np.ones(len(sides), dtype=bool)).value_directions()
    except InputError:  # a function whose direction cannot be told
        return np.zeros(len(low))


class Linearisation:
    """Re-plans the design in `values`. Where its cost is convex, no move adds less than `gains` says."""

    def __init__(self, stages: Stages, values: Floats, solver: Solver) -> None:
        self._table, self._solver = stages.table, solver
        table, terms = stages.table, stages.table.terms
        moving = np.flatnonzero((terms.product != ONE) & (terms.row <= table.height))
        rows = np.setdiff1d(terms.row[moving], table.height)
        self.recourse = stages.recourse(values, rows.tolist())
        self._multiplier = np.searchsorted(rows, terms.row[moving])  # the objective's is the last
        self._column = terms.column[moving]
        self._by_product = sparse.csr_array(
            (terms.weight[moving], (np.arange(len(moving)), terms.product[moving])),
            (len(moving), len(table.factors_of)),
        )
        self._owner = np.array([factor.positions[0] for factor in table.algebra.factors], dtype=np.int64)

    def plans(self, outcomes: Floats, clock: Clock) -> Plans:
        return self.recourse.solve(outcomes, self._solver, clock)

    def gains(self, outcomes: Floats, plans: Plans, targets: Floats) -> Floats:
        """By target, outcome and value: the change of cost if that value alone goes to the target's."""
        table, ones = self._table, np.ones((len(outcomes), 1))
        levels = np.hstack([self.recourse.values(plans), ones])[:, self._column]
        worth = (levels * np.hstack([-plans.duals, ones])[:, self._multiplier]) @ self._by_product
        now = table.factors(outcomes)
        changes = table.factors(np.broadcast_to(targets, (len(targets), *outcomes.shape))) - now
        by_factor = np.zeros_like(now)  # the cost's slope in each
        for place, factors in enumerate(table.factors_of.T):
            others = now[:, np.delete(table.factors_of, place, axis=1)].prod(axis=2)
            np.add.at(by_factor.T, factors, (worth * others).T)
        gains = np.zeros((len(targets), *outcomes.shape))
        np.add.at(gains.T, self._owner, np.nan_to_num(changes * by_factor)[..., :-1].T)
        return gains
