"""Bound what any few deviations together can add to the cost of a plan, with one linear program a deviation.

Each deviation gets an amendment to the plan. The amendments are found in turn, each within the slack that the
earlier ones can have used, so that any set of them within the budget adds up to a feasible plan.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import Solution
from robustcell.uncertainty.parametric.algebra import product_range
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.monotonicity import members

ROUNDING = 1e-9
THRIFT = 1e-4  # of a typical cost

Solve = Callable[[Matrix], Solution]

Known = dict[tuple[int, float], Floats]
"""Amendments that served another plan, by their deviation's value and end."""


@dataclass(frozen=True, eq=False)
class Deviations:
    """Each takes one value to one end. A fraction of the budget takes one more value that part of the way."""

    value: Ints
    end: Floats

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, chosen: Any) -> Deviations:
        return Deviations(self.value[chosen], self.end[chosen])

    def applied(self, outcome: Floats, deviation: int, fraction: float = 1.0) -> Floats:
        moved, value = outcome.copy(), self.value[deviation]
        moved[value] = (
            self.end[deviation]
            if fraction == 1
            else (1 - fraction) * moved[value] + fraction * self.end[deviation]
        )
        return moved


def largest_sum(falling: Floats, budget: float) -> Any:
    """The most that a budget collects from numbers that fall along the last axis, and need not be taken."""
    taken = np.maximum(falling[..., : math.ceil(budget)], 0)
    return taken @ np.minimum(budget - np.arange(taken.shape[-1]), 1)


class _Swings:
    """What the deviations can do to each product of factors, whichever other deviations are made."""

    def __init__(self, table: Parametric, outcome: Floats, deviations: Deviations, fraction: float) -> None:
        start = table.factors(outcome)
        owner = np.array([factor.positions[0] for factor in table.algebra.factors] + [-1])
        order = np.argsort(owner, kind="stable")
        deviation, found = members(owner[order], deviations.value)
        factor = order[found]
        steps = []  # of a factor, for each whole deviation that it is taken to make
        least, most = start.copy(), start.copy()
        for part in {1.0, fraction or 1.0}:
            moved = np.array([deviations.applied(outcome, k, part) for k in range(len(deviations))])
            level = table.factors(moved)[deviation, factor]
            np.minimum.at(least, factor, level)
            np.maximum.at(most, factor, level)
            steps.append((level - start[factor]) / part)
        self.least, self.most = product_range(least[table.factors_of], most[table.factors_of])
        product, place = np.nonzero(table.factors_of >= 0)
        by_factor = np.argsort(table.factors_of[product, place], kind="stable")
        pair, found = members(table.factors_of[product, place][by_factor], factor)
        product, place = product[by_factor[found]], place[by_factor[found]]
        low, high = least[table.factors_of[product]], most[table.factors_of[product]]
        low[np.arange(len(pair)), place] = np.min(steps, axis=0)[pair]
        high[np.arange(len(pair)), place] = np.max(steps, axis=0)[pair]
        shape = (len(table.factors_of), len(deviations))
        self.falls, self.rises = (
            sparse.csr_array((end, (product, deviation[pair])), shape) for end in product_range(low, high)
        )


def _extreme(weights: Any, if_positive: Any, if_negative: Any) -> Any:
    return weights.maximum(0) @ if_positive + weights.minimum(0) @ if_negative


class Amendments:
    """The program that amends a plan for one deviation. Its sides: the rows' limits, then the objective."""

    def __init__(
        self,
        table: Parametric,
        held: Matrix,
        plan: Floats,
        outcome: Floats,
        deviations: Deviations,
        budget: float,
    ) -> None:
        self.budget, swings = budget, _Swings(table, outcome, deviations, budget % 1)
        self.keys = list(zip(deviations.value.tolist(), deviations.end.tolist(), strict=True))
        upper, lower = (
            np.flatnonzero(np.isfinite(held.row_upper)),
            np.flatnonzero(np.isfinite(held.row_lower)),
        )
        rows = np.concatenate([upper, lower, [table.height]])
        signs = np.concatenate([np.ones(len(upper)), -np.ones(len(lower)), [1]])
        side, entry = members(table.entry_row, rows)
        weights, column = sparse.diags_array(signs[side]) @ table.weights[entry], table.entry_column[entry]
        at_plan = sparse.csr_array(
            (np.append(plan, 1)[column], (side, np.arange(len(side)))), (len(rows), len(side))
        )
        self.gains = sparse.csc_array(_extreme(at_plan @ weights, swings.rises, swings.falls))
        free = np.flatnonzero(held.lower < held.upper)

        def coefficients(numbers: Floats) -> Any:
            return sparse.csr_array((numbers, (side, column)), (len(rows), table.width + 1))[:, free]

        most, least = (
            _extreme(weights, swings.most, swings.least),
            _extreme(weights, swings.least, swings.most),
        )
        # Each column has two: raising it takes its largest coefficients, and lowering it earns its least.
        self.uses = sparse.hstack([coefficients(most), -coefficients(least)], "csr")
        activity = held.rows @ plan
        slack = [(held.row_upper - activity)[upper], (activity - held.row_lower)[lower]]
        self.slack = np.maximum(
            np.concatenate([*slack, (held.upper - plan)[free], (plan - held.lower)[free]]), 0
        )
        self.integer = held.integer[free]

    @staticmethod
    def can_serve(table: Parametric, budget: float) -> bool:
        """Not where a function joins several values, nor where part of an amendment must be whole."""
        apart = all(len(factor.positions) == 1 for factor in table.algebra.factors[len(table.values) :])
        return apart and not (budget % 1 and table.integer.any())

    def _program(self) -> Matrix:
        """Every change costs a little, or an amendment would use up slack that later ones need."""
        rows, cost = self.uses[:-1], self.uses[[-1]].toarray()[0]
        cost += THRIFT * (np.median(np.abs(cost[cost != 0])) if cost.any() else 1.0)
        none, zeros = np.full(rows.shape[0], -math.inf), np.zeros(len(cost))
        return Matrix(cost, rows, none, none, zeros, zeros, np.tile(self.integer, 2))

    def rises(self, solve: Solve, clock: Clock, known: Known | None = None) -> Floats:
        """The most that each deviation in turn adds to the cost; infinite where none could be shown.

        An amendment that is `known` is taken if it still fits, and new ones are added there.
        """
        program, count = self._program(), len(self.integer)
        sides, known = self.uses.shape[0] - 1, {} if known is None else known
        used = np.zeros((len(self.slack), math.ceil(self.budget)))  # of each slack, the largest uses so far
        room, rises = self.slack.copy(), np.full(self.gains.shape[1], math.inf)
        for deviation, key in enumerate(self.keys):
            if clock.expired:
                break
            gain, entries = np.zeros(sides + 1), slice(*self.gains.indptr[deviation : deviation + 2])
            gain[self.gains.indices[entries]] = self.gains.data[entries]
            if (gain <= 0).all():
                rises[deviation] = 0
                continue
            taken = self._taken(gain, known[key]) if key in known else None
            if taken is None or (taken[1] > room + ROUNDING * (1 + self.slack)).any():
                found = solve(replace(program, row_upper=room[:sides] - gain[:-1], upper=room[sides:])).values
                if found is None:
                    continue
                known[key] = found[:count] - found[count:]
                taken = self._taken(gain, known[key])
            rises[deviation], latest = taken
            at = np.flatnonzero(latest > used[:, -1])
            used[at] = -np.sort(-np.column_stack([used[at], latest[at]]), axis=1)[:, :-1]
            room[at] = self._room(self.slack[at], used[at])
        return rises

    def _taken(self, gain: Floats, change: Floats) -> tuple[float, Floats]:
        """What a deviation with its amendment adds to the cost, and uses of each slack."""
        use = gain + self.uses @ np.maximum(np.append(change, -change), 0)
        return use[-1], np.concatenate([use[:-1], change, -change])

    def _room(self, slack: Floats, used: Floats) -> Floats:
        """The most that one more amendment may use of each slack, as a whole deviation or a partial one."""
        whole, fraction = divmod(self.budget, 1)
        room = slack - largest_sum(used, self.budget - 1)
        if fraction:
            room = np.minimum(room, (slack - largest_sum(used, whole)) / fraction)
        return np.asarray(np.maximum(room, 0))
