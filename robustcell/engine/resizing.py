"""Choose a design's machines, operators and contracts anew for a budget of deviations. Its work stays put.

A search sizes every capacity for all values gone wrong at once, or all part of the way. But a station with
three parts must bear all three at their worst, and a cell's operators only three parts of forty.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from robustcell.engine.problem import Problem
from robustcell.engine.program import Program
from robustcell.engine.recourse_model import RecourseModel
from robustcell.models.core.design import Design, Key
from robustcell.models.core.schema import Decision
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.fix_and_optimise import fix_and_optimise
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import SolveContext
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.feasibility_cuts import Cut, FeasibilityCuts, with_cuts
from robustcell.uncertainty.two_stage.recourse_bounds import Deviations
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure

BLOCK = 30  # capacities that one small MILP chooses
GAP = 1e-4
MARGIN = 4.0  # counts bear this many budgets: that costs little, and a tighter design is slow to prove safe


class Resizing:
    """Benders' method. The master plans the central outcome, and feasibility cuts stand for the others."""

    def __init__(self, problem: Problem, over: RecourseModel, deviations: Deviations, budget: float) -> None:
        self.problem, self.over, self.budget = problem, over, budget
        self.blocks = list(self._blocks())
        self.is_capacity: Flags = np.zeros(over.table.width, dtype=bool)
        for block in self.blocks:
            self.is_capacity[block] = True
        self.cuts = FeasibilityCuts(over.stages, self.is_capacity, deviations, problem.solver)

    @cached_property
    def program(self) -> Program:
        extensive = ExtensiveForm(self.over.stages, self.over.table.centre[None, :])
        return self.over.program(extensive, extensive.minimising(RiskMeasure()))

    def _is_capacity(self, decision: Decision, _: Key = ()) -> bool:
        return decision.whole and self.problem.model.neighbourhood not in decision.key

    def _blocks(self) -> Iterator[Ints]:
        """The entries of one cell or one material stay together."""
        for decision in filter(self._is_capacity, self.over.design_columns):
            by_first: dict[Key, list[int]] = {}
            for key, column in self.over.design_columns[decision].items():
                by_first.setdefault(key[:1], []).append(column)
            block: list[int] = []
            for number, columns in enumerate(by_first.values(), 1):
                block += columns
                if len(block) >= BLOCK or number == len(by_first):
                    yield np.array(block)
                    block = []

    def first_cuts(self, master: Matrix, clock: Clock, margin: float | None) -> list[Cut]:
        """The linear relaxation has no capacity to spare, so nearly every limit yields its cut at once."""
        if (values := self.problem.solver.solve(master.relaxed(), clock, confirm=False).values) is None:
            return []
        values = values[: len(self.is_capacity)]
        opened = np.where(self.is_capacity | ~self.over.table.integer, values, np.ceil(values - 1e-6))
        return list(self.cuts.against(opened, self.budget, clock, margin))

    def designs(self, design: Design, refuting: list[Floats], clock: Clock) -> Iterator[Design]:
        """Designs against which no cut is found; and further ones if judging them adds to `refuting`."""
        master, start = self.program.holding(design, self._is_capacity), self.over.values(design)
        master = with_cuts(master, self.first_cuts(master, clock, MARGIN))
        values = self._improved(master, start, self.blocks, clock)
        counts = np.flatnonzero(self.is_capacity & (self.over.table.upper > 1))
        while values is not None:
            point = values[: len(start)]
            cuts = list(self.cuts.against(point, self.budget, clock, MARGIN))
            if clock.expired:
                return
            if not cuts:
                seen = len(refuting)
                if (spared := counts[point[counts] < start[counts]]).size:
                    # One more of each count that fell is far sooner proven safe, so that goes first.
                    yield self.program.read(values + np.isin(np.arange(len(values)), spared))
                yield self.program.read(values)
                cuts = [cut for outcome in refuting[seen:] if (cut := self.cuts.at(point, outcome))]
            if not cuts:
                return
            # Counts may only rise from here on, or each mend would undo another.
            lower = master.lower.copy()
            lower[counts] = np.minimum(point, start)[counts]
            master = replace(with_cuts(master, cuts), lower=lower)
            touched = [block for block in self.blocks if any(slopes[block].any() for slopes, _ in cuts)]
            for block in touched:
                point[block] = start[block]
            values = self._improved(master, point, touched, clock)

    def _improved(self, master: Matrix, point: Floats, blocks: list[Ints], clock: Clock) -> Floats | None:
        """From the capacities of a point, or else from any that the master allows."""
        solver, capacities = self.problem.solver, np.flatnonzero(self.is_capacity)
        values = solver.solve(master.fixed(capacities, point[capacities]), clock, confirm=False).values
        if values is None:
            values = solver.solve(master, clock.part(0.2), gap=10 * GAP, confirm=False).values
        if values is None:
            return None
        return fix_and_optimise(master, values, capacities, blocks, SolveContext(solver, clock, GAP))
