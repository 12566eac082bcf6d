"""A held layout in one outcome after another. Each part's plant, route, cells and supplier may follow."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Key, Replanned, exceeds
from robustcell.models.core.pins import Pin, keeping
from robustcell.models.network import costing
from robustcell.models.network.annealer import Annealer, weights_of
from robustcell.models.network.arrays import ChainArrays, Plan
from robustcell.models.network.chain import Chain
from robustcell.models.network.checks import fewest_copies
from robustcell.models.network.fitting import plan_that_fits
from robustcell.models.network.tables import MACHINES, TERMS
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.solver import Solver

HEATS = (0.3, 0.15, 0.05, 0.0)
MOVES_A_PART = 10  # at each heat
MOST_MOVES = 1_000
STRICTNESS = 5  # so short a run has no time to learn how dear an overload must be


class Replanner:
    """Whether an outcome is served is exact. Its cost is a real plan's, which may not be the best."""

    def __init__(
        self, data: Data, design: Design, solver: Solver | None, terms: Sequence[str] = TERMS
    ) -> None:
        self.design, self.solver, self.weights = design, solver, weights_of(terms)
        self.layout = design.get("machines", {})
        self.pins = keeping(MACHINES, self.layout, "the design")
        self.copies = Counter(machine for _, machine in self.layout)
        self.moves = min(MOST_MOVES, MOVES_A_PART * (len(data.parts) + 5))
        self.centre = data.at({})
        self.down: Collection[Key] = ()
        self._refuse_broken_layout()

    def without(self, down: Collection[Key]) -> Replanner:
        """The same design while the machines at these stations cannot run."""
        other = copy.copy(self)
        other._usual, other.down = self._usual, down
        other.copies = self.copies - Counter(machine for _, machine in down)
        other.pins = self.pins + [
            Pin("assignments", (step.part, step.route, step.step, cell), 0, 0, "a machine that is down")
            for cell, machine in down
            for step in self.centre.operations
            if step.machine == machine
        ]
        return other

    def __call__(self, outcome: Data) -> Replanned:
        arrays = self._arrays(outcome)
        if (annealer := self._replanned(arrays)) is None:
            return _not_served(arrays.chain, self._usual, self.down)
        if annealer.best is None:
            return _not_served(arrays.chain, arrays.design(annealer.plan), self.down)
        return Replanned(annealer.record, 1.0, 1.0)

    def plan(self, outcome: Data) -> Design | None:
        annealer = self._replanned(arrays := self._arrays(outcome))
        return None if annealer is None or annealer.best is None else arrays.design(annealer.best)

    def _replanned(self, arrays: ChainArrays) -> Annealer | None:
        """None where a glance shows that no plan fits."""
        copies = fewest_copies(arrays.chain)
        if arrays.stranded() or any(self.copies[name] < needed for name, needed in copies.items()):
            return None
        annealer = self._annealed(arrays, arrays.plan(self._usual), self.moves)
        if annealer.best is None and self.solver and (plan := plan_that_fits(arrays, self.solver)):
            return self._annealed(arrays, plan, self.moves)
        return annealer

    def _arrays(self, data: Data) -> ChainArrays:
        formed = {cell for cell, _ in self.layout}
        return ChainArrays(
            data.with_tables(cells=[row for row in data.cells if row.cell in formed]), self.pins
        )

    def _annealed(self, arrays: ChainArrays, plan: Plan, moves: int) -> Annealer:
        annealer = Annealer(arrays, arrays.prices(self.weights), plan)
        annealer.penalty *= STRICTNESS
        for seed, heat in enumerate(HEATS):
            annealer.run(heat, moves, seed)
        return annealer

    @cached_property
    def _unlimited(self) -> ChainArrays:
        machines = [row.treated(capacity=math.inf) for row in self.centre.machines]
        return self._arrays(self.centre.with_tables(machines=machines))

    @cached_property
    def _usual(self) -> Design:
        """The plan that every outcome starts from: the best for the centre, beginning with the design's."""
        arrays = self._arrays(self.centre)
        arrays = self._unlimited if arrays.stranded() else arrays
        annealer = self._annealed(arrays, arrays.plan(self.design), 10 * self.moves)
        return arrays.design(annealer.plan if annealer.best is None else annealer.best)

    def _refuse_broken_layout(self) -> None:
        check = Costing(dict.fromkeys(TERMS, 0.0))
        check.require(bool(self.layout), "It lists no machines.")
        costing.cost_layout(check, Chain(self.centre), self.design)
        faults = check.violations or [
            f"No open plant has both the lanes of {part} and the machines for one of its routes."
            for part in self._unlimited.stranded()
        ]
        if faults:
            raise InputError("The design does not fit the case.", *faults[:10])


def plans(design: Design, outcomes: Sequence[Data], terms: Sequence[str]) -> list[Design | None]:
    """Good plans by the annealing alone; None for an outcome in which it finds none."""
    try:
        replanner = Replanner(outcomes[0], design, None, terms)
    except InputError:
        return [None] * len(outcomes)
    return [replanner.plan(outcome) for outcome in outcomes]


def _not_served(chain: Chain, design: Design, down: Collection[Key]) -> Replanned:
    """The fill rate is that of cutting each part back as far as its most overloaded machine needs."""
    paths = costing.read_paths(Costing({}), chain, design)
    room = {
        (cell, name): chain.machines[name].capacity / load
        for (cell, name), load in costing.loads(chain, paths).items()
        if exceeds(load, chain.machines[name].capacity)
    } | dict.fromkeys(down, 0.0)
    made = sum(
        chain.demand[path.part] * min(room.get((cell, step.machine), 1.0) for step, cell in path.visits)
        for path in paths
    )
    ran_out = tuple(f"machine {name} in cell {cell}" for cell, name in room)
    return Replanned(None, 0.0, made / (sum(chain.demand.values()) or 1.0), ran_out)
