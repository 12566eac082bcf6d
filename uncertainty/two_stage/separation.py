"""The separation problem: the outcome in which a held design costs the most, found exactly."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.lp.solver import Solution, Solver
from robustcell.uncertainty.parametric.fixing import Remainder
from robustcell.uncertainty.parametric.program import Parametric, Terms
from robustcell.uncertainty.two_stage.recourse_bounds import Amendments, Deviations, Known, Solve, largest_sum
from robustcell.uncertainty.two_stage.stages import Stages

_LONG = 150  # outcomes re-planned
_MANY = 50  # deviations
_PASSES = 8
_FEW, _ASCENTS = 200, 20  # among more deviations, a random corner tells little


@dataclass(frozen=True, eq=False)
class Worst:
    """The worst outcome found, with its best plan, or with none and an infinite cost."""

    outcome: Floats
    cost: float
    plan: Floats | None = None
    ceiling: float = math.inf  # no outcome costs more; it is `cost` once the search is complete


class OutcomeSet(Protocol):
    def explore(self, adversary: Adversary) -> None:
        """Have every outcome re-planned that cannot be shown to cost less than the worst so far."""


class _Stopped(Exception):
    pass


class Adversary:
    """Tries outcomes against the design in `values`, and keeps the worst."""

    def __init__(self, stages: Stages, values: Floats, solver: Solver, clock: Clock) -> None:
        self.solver, self.clock = solver, clock
        self._left = Remainder(stages.replanned, stages.design, values[stages.design])
        self.table = table_of(self._left)
        self.solve, self.amend = self._planner(), self._planner()
        self.worst = Worst(stages.table.centre, -math.inf)
        self.ceiling = self._enough = self._news = math.inf
        self._replans = 0

    def _planner(self) -> Solve:
        if self.table.integer.any():
            return lambda matrix: self.solver.solve(matrix, self.clock)
        return self.solver.session().solve

    def search(
        self,
        outcomes: OutcomeSet,
        suspects: Sequence[Floats] = (),
        enough: float = math.inf,
        news: float = math.inf,
    ) -> Worst:
        """The search starts with the `suspects`, and gives up once an outcome costs `enough`.

        A long search also settles for an outcome that costs more than `news`.
        """
        if self._left.broken:
            return replace(self.worst, cost=math.inf)
        self._enough, self._news = enough, news
        try:
            for outcome in reversed(suspects):  # of outcomes that cost the same, the latest is what binds
                self.replan(outcome)
            self.stop_if_beaten()
            outcomes.explore(self)
            self.ceiling = self.worst.cost
        except _Stopped:
            self.ceiling = max(self.ceiling, self.worst.cost)
        plan = self.worst.plan
        whole_plan = None if plan is None else (self._left.restore @ np.append(plan, 1))[:-1]
        return replace(self.worst, plan=whole_plan, ceiling=self.ceiling)

    def stop_if_beaten(self, patient: bool = True) -> None:
        may_settle = self._replans > _LONG or not patient
        if self.worst.cost >= self._enough or (self.worst.cost > self._news and may_settle):
            raise _Stopped

    def replan(self, outcome: Floats) -> tuple[Matrix, Solution]:
        matrix = self.table.matrix(outcome)
        self._replans += 1
        found = Solution("no-solution") if self.clock.expired else self.solve(matrix)
        if found.status in ("feasible", "no-solution"):
            raise _Stopped
        if found.status == "unbounded":
            return matrix, replace(found, objective=-math.inf)
        if found.objective > self.worst.cost or found.values is None:
            self.worst = Worst(outcome, found.objective, found.values)
        return matrix, found


def table_of(left: Remainder) -> Parametric:
    """What is left to plan, as a table of its own."""
    whole, terms = left.model, left.lines.tocoo()
    rows, source = np.append(left.rows, whole.height), left.line_row[terms.row]
    kept = np.isin(source, rows)
    return whole.altered(
        terms=Terms(
            np.searchsorted(rows, source[kept]),
            terms.col[kept],
            left.line_product[terms.row[kept]],
            terms.data[kept],
        ),
        height=len(left.rows),
        width=len(left.columns),
        shape=(len(rows), len(left.columns) + 1),
        row_lower=whole.row_lower[left.rows],
        row_upper=whole.row_upper[left.rows],
        lower=left.lower[left.columns],
        upper=left.upper[left.columns],
        integer=whole.integer[left.columns],
    )


@dataclass(frozen=True, eq=False)
class Corners:
    outcomes: Floats

    def explore(self, adversary: Adversary) -> None:
        for outcome in self.outcomes:
            if adversary.replan(outcome)[1].status == "infeasible":
                raise _Stopped


class Budgeted:
    """The outcomes that `budget` deviations or fewer reach, searched by branch and bound.

    They set out from `start`, or else from the centre.
    """

    def __init__(self, deviations: Deviations, budget: float, start: Floats | None = None) -> None:
        self.deviations, self.budget = deviations, min(budget, len(set(deviations.value.tolist())))
        self.start = start

    def explore(self, adversary: Adversary) -> None:
        centre, step = adversary.table.centre if self.start is None else self.start, min(self.budget, 1)
        if self.budget <= 1:
            adversary.replan(centre)
        if self.budget == 0:
            return
        # The dearest deviations get their amendments first, which keeps the bound tight where it matters.
        alone = [
            adversary.replan(self.deviations.applied(centre, k, step))[1].objective
            for k in range(len(self.deviations))
        ]
        deviations = self.deviations[np.argsort(-np.array(alone), kind="stable")]
        if math.inf in alone:
            _press_on(adversary, centre, deviations, self.budget)
        if self.budget > 2 and len(deviations) <= _FEW:
            self._ascend(adversary, centre, deviations)
        if self.budget > 1:
            self._branch(
                adversary, centre, deviations, self.budget, 0.0, np.full(len(deviations), math.inf), {}
            )

    def _ascend(self, adversary: Adversary, centre: Floats, deviations: Deviations) -> None:
        """From random corners, go to the one that the duals say is dearest. That often refutes a design."""
        rng, seen = np.random.default_rng(len(deviations)), set[bytes]()
        corner = dearest_corner(adversary.table, centre, deviations)
        for _ in range(_ASCENTS):
            outcome = _spent(centre, deviations[rng.permutation(len(deviations))], self.budget)
            while outcome.tobytes() not in seen:
                seen.add(outcome.tobytes())
                if (found := adversary.replan(outcome)[1]).values is None or found.duals is None:
                    break
                outcome = corner(found.values, np.append(-found.duals, 1), self.budget)
        adversary.stop_if_beaten(patient=False)

    def _branch(
        self,
        adversary: Adversary,
        outcome: Floats,
        deviations: Deviations,
        budget: float,
        cost: float,
        rises: Floats,
        known: Known,
    ) -> None:
        """`cost`, with the falling `rises` of the deviations left, bounds each outcome of this branch."""
        matrix, found = adversary.replan(outcome)
        if found.status == "infeasible":
            _press_on(adversary, outcome, deviations, budget)
        if budget <= 0 or not len(deviations):
            return
        many_left = len(known) > _MANY and (cost + rises > adversary.worst.cost).sum() > _MANY
        amends = (budget > 1 or many_left) and Amendments.can_serve(adversary.table, budget)
        if amends and found.values is not None:
            # Among few deviations, the tighter bound of fresh amendments is worth their programs.
            known = dict(known) if len(deviations) > _MANY else {}
            cost = found.objective
            deviations, rises = _amended(adversary, matrix, found.values, outcome, deviations, budget, known)
        steps = [step for step in (float(budget >= 1), budget % 1) if step]
        for deviation in range(len(deviations)):
            bound = cost + largest_sum(rises[deviation:], budget)
            if budget == self.budget:
                adversary.ceiling = bound
            if bound <= adversary.worst.cost + 1e-9 * abs(adversary.worst.cost):
                return
            later = np.flatnonzero(
                (np.arange(len(deviations)) > deviation) & (deviations.value != deviations.value[deviation])
            )
            for step in steps:
                start, left = cost + step * max(rises[deviation], 0), budget - step
                if start + largest_sum(rises[later], left) > adversary.worst.cost:
                    moved = deviations.applied(outcome, deviation, step)
                    self._branch(adversary, moved, deviations[later], left, start, rises[later], known)
                    adversary.stop_if_beaten()


def _amended(
    adversary: Adversary,
    matrix: Matrix,
    plan: Floats,
    outcome: Floats,
    deviations: Deviations,
    budget: float,
    known: Known,
) -> tuple[Deviations, Floats]:
    """The deviations with their rises, falling.

    One that finds no room goes first in another pass, which is far cheaper than to branch on it.
    """
    passes: list[tuple[Deviations, Floats]] = []
    for _ in range(_PASSES if len(deviations) > _MANY and budget > 1 else 1):
        amendments = Amendments(adversary.table, matrix, plan, outcome, deviations, budget)
        passes.append((deviations, rises := amendments.rises(adversary.amend, adversary.clock, known)))
        if np.isfinite(rises).all() or adversary.clock.expired:
            break
        deviations = deviations[np.argsort(np.isfinite(rises), kind="stable")]
    deviations, rises = min(passes, key=lambda each: np.isinf(each[1]).sum())
    order = np.argsort(-rises, kind="stable")
    return deviations[order], rises[order]


def dearest_corner(
    table: Parametric, start: Floats, deviations: Deviations
) -> Callable[[Floats, Floats, float], Floats]:
    """Gives the outcome within a budget that most raises a weighted sum of a plan's rows, to first order."""
    moved = np.array([deviations.applied(start, k) for k in range(len(deviations))]).reshape(-1, len(start))
    changes = sparse.csr_array(table.products(moved) - table.products(start[None, :]))

    def corner(plan: Floats, weights: Floats, budget: float) -> Floats:
        rates = weights[table.entry_row] * np.append(plan, 1)[table.entry_column]
        order = np.argsort(-(changes @ (table.weights.T @ rates)), kind="stable")
        return _spent(start, deviations[order], budget)

    return corner


def _press_on(adversary: Adversary, outcome: Floats, deviations: Deviations, budget: float) -> None:
    """The design has failed. Spend the whole budget: a harder outcome rules out more designs."""
    adversary.replan(_spent(outcome, deviations, budget))
    raise _Stopped


def _spent(outcome: Floats, deviations: Deviations, budget: float) -> Floats:
    """The outcome after the first deviations that the budget allows."""
    while len(deviations) and budget > 0:
        outcome = deviations.applied(outcome, 0, min(budget, 1))
        deviations, budget = deviations[deviations.value != deviations.value[0]], budget - 1
    return outcome
