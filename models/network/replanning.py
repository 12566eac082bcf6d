"""A held layout in one outcome after another. Each part's plant, route, cells and supplier may follow."""

from __future__ import annotations

import math
from collections import Counter
from functools import cached_property

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Replanned, exceeds
from robustcell.models.core.pins import keeping
from robustcell.models.network import costing
from robustcell.models.network.annealer import Annealer
from robustcell.models.network.arrays import Arrays
from robustcell.models.network.chain import Chain
from robustcell.models.network.checks import fewest_copies
from robustcell.models.network.tables import MACHINES, TERMS
from robustcell.uncertainty.errors import InputError

TOTAL = dict.fromkeys(TERMS, 1.0)
HEATS = (0.3, 0.15, 0.05, 0.0)
MOVES_A_PART = 10  # at each heat
MOST_MOVES = 1_000
RETRIES = 3  # each twice as long as the last, before an outcome counts as not served


class Replanner:
    """A short annealing, so its cost is a real plan's but maybe not the least, and it may miss a tight plan."""

    def __init__(self, data: Data, design: Design) -> None:
        self.design = design
        self.layout = design.get("machines", {})
        self.pins = keeping(MACHINES, self.layout, "the design")
        self.copies = Counter(machine for _, machine in self.layout)
        self.moves = min(MOST_MOVES, MOVES_A_PART * (len(data.parts) + 5))
        self.centre = data.at({})
        self._refuse_broken_layout()

    def __call__(self, outcome: Data) -> Replanned:
        arrays = self._arrays(outcome)
        if not self._may_be_served(arrays):
            return _not_served(arrays.chain, self._usual)
        annealer = Annealer(arrays, arrays.prices(TOTAL), arrays.plan(self._usual))
        for attempt in range(1 + RETRIES):
            self._cool(annealer, attempt)
            if annealer.best is not None:
                return Replanned(annealer.record, 1.0, 1.0)
        return _not_served(arrays.chain, arrays.design(annealer.plan))

    def _arrays(self, data: Data) -> Arrays:
        formed = {cell for cell, _ in self.layout}
        return Arrays(data.with_tables(cells=[row for row in data.cells if row.cell in formed]), self.pins)

    def _may_be_served(self, arrays: Arrays) -> bool:
        enough = all(self.copies[name] >= needed for name, needed in fewest_copies(arrays.chain).items())
        return enough and not arrays.stranded()

    def _cool(self, annealer: Annealer, attempt: int) -> None:
        for number, heat in enumerate(HEATS):
            annealer.run(heat, self.moves << attempt, attempt * len(HEATS) + number)

    @cached_property
    def _unlimited(self) -> Arrays:
        machines = [row.treated(capacity=math.inf) for row in self.centre.machines]
        return self._arrays(self.centre.with_tables(machines=machines))

    @cached_property
    def _usual(self) -> Design:
        """The plan that every outcome starts from: the best for the centre, beginning with the design's."""
        arrays = self._arrays(self.centre)
        arrays = self._unlimited if arrays.stranded() else arrays
        annealer = Annealer(arrays, arrays.prices(TOTAL), arrays.plan(self.design))
        for attempt in range(1 + RETRIES):
            self._cool(annealer, attempt)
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


def _not_served(chain: Chain, design: Design) -> Replanned:
    """The fill rate is that of cutting each part back as far as its most overloaded machine needs."""
    paths = costing.read_paths(Costing({}), chain, design)
    room = {
        (cell, name): chain.machines[name].capacity / load
        for (cell, name), load in costing.loads(chain, paths).items()
        if exceeds(load, chain.machines[name].capacity)
    }
    made = sum(
        chain.demand[path.part] * min(room.get((cell, step.machine), 1.0) for step, cell in path.visits)
        for path in paths
    )
    ran_out = tuple(f"machine {name} in cell {cell}" for cell, name in room)
    return Replanned(None, 0.0, made / (sum(chain.demand.values()) or 1.0), ran_out)
