"""Plants, cells and sourcing in one design: after Soolaki and Arkat."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Key, Records, Replanned
from robustcell.models.core.failures import Failure, machine_failures
from robustcell.models.core.model import Model
from robustcell.models.network import checks, costing
from robustcell.models.network.chain import Chain, chain_of, size
from robustcell.models.network.tables import DECISIONS, PRESETS, PROCEDURES, TABLES, TERMS
from robustcell.uncertainty.treatments import Adaptive, Budget, Ellipsoid, Treatment

if TYPE_CHECKING:
    from robustcell.models.core.run import Run
    from robustcell.uncertainty.lp.solver import Solver

LARGEST_POOLED = 50_000  # variables with one cell in each plant; beyond, the relaxation is too slow to help
SMALL = 500  # variables; a solver proves the whole MILP at once


class Network(Model):
    name = "network"
    title = "plants, cells, routes, suppliers and markets"
    tables = TABLES
    decisions = DECISIONS
    terms = TERMS
    procedures = PROCEDURES
    limits = {"machine_capacity": "machine {1} in cell {0}"}
    gains_by_resolves = False
    proves_by_branching = True
    sizes = PRESETS["medium"]
    presets = PRESETS
    template = "network-soolaki-1"

    def faults(self, data: Data) -> Iterable[str]:
        return checks.faults(data)

    def doubts(self, data: Data) -> Iterable[str]:
        return checks.doubts(data)

    def obstacles(self, data: Data) -> Iterable[str]:
        return checks.obstacles(data)

    def refusal(self, data: Data, treatment: Treatment) -> str | None:
        if isinstance(treatment, Adaptive):
            return (
                "The model 'network' cannot take the treatment adaptive: it re-plans by whole choices of "
                "plant, route and cell, and the worst case of such a plan is not found by a linear program. "
                "Use budget with the same gamma, which is safe and fixes one plan, or scenarios, which "
                "re-plans."
            )
        return None

    def caveats(self, data: Data, treatment: Treatment) -> Iterable[str]:
        if isinstance(treatment, Budget | Ellipsoid) and checks.multiplies_uncertain_values(data):
            yield (
                "Some uncertain values multiply each other, as demand does a price. Their worst case is "
                "bounded, which is safe but may be conservative."
            )

    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        from robustcell.models.network.milp import formulate

        formulate(milp, self.chain(data))

    def chain(self, data: Data) -> Chain:
        return Chain(data)

    def around(self, design: Design) -> Model | None:
        return _Around(design) if all(design.get(decision.name) for decision in DECISIONS) else None

    def relax(self, milp: Any, data: Data, shortage: bool) -> bool:
        if size(data) * len(data.plants) > LARGEST_POOLED * len(data.cells):
            return False
        from robustcell.models.network.relaxation import relax

        relax(milp, data)
        return True

    def break_symmetry(self, milp: Any, data: Data) -> None:
        from robustcell.models.network.milp import break_symmetry

        break_symmetry(milp, data)

    def canonical(self, data: Data, design: Design) -> Design:
        from robustcell.models.network.milp import canonical

        return canonical(data, design)

    def size(self, data: Data) -> int:
        return size(data)

    def cost(self, data: Data, design: Design) -> Costing:
        return costing.cost(data, design)

    def describe(self, data: Data, design: Design) -> dict[str, Records]:
        return costing.describe(data, design)

    def ample(self, data: Data, table: str, column: str) -> Sequence[float] | None:
        """One machine with time for every step that its type can do."""
        if (table, column) != ("machines", "capacity"):
            return None
        orders, steps = data.grouped("demand", "part"), data.grouped("operations", "machine")
        demand = {part: sum(order.high("demand") for order in rows) for part, rows in orders.items()}
        return [sum(demand.get(s.part, 0) * s.high("time") for s in steps[m.machine]) for m in data.machines]

    def replanner(self, data: Data, design: Design, solver: Solver) -> Callable[[Data], Replanned]:
        from robustcell.models.network.replanning import Replanner

        return Replanner(data, design, solver)

    def failures(self, data: Data, design: Design) -> Iterable[Failure]:
        return machine_failures(data, design.get("machines", {}), "machines.capacity")

    def replanner_without(
        self, data: Data, design: Design, down: Mapping[Key, int], solver: Solver
    ) -> Callable[[Data], Replanned]:
        from robustcell.models.network.replanning import Replanner

        return Replanner(data, design, solver).without(down)

    def plans(self, design: Design, outcomes: Sequence[Data], terms: Sequence[str]) -> list[Design | None]:
        from robustcell.models.network.replanning import plans

        return plans(design, outcomes, terms)

    def search(self, run: Run) -> bool:
        from robustcell.models.network.search import search

        search(run)
        return True

    def bound(self, run: Run) -> bool:
        from robustcell.models.network.lagrangian import bound

        bound(run)
        return True

    def prove(self, run: Run) -> bool:
        if run.goal.pins or size(run.data) <= SMALL:
            return False
        from robustcell.models.network.proof import prove

        return prove(run)

    def generate(self, sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
        from robustcell.models.network.generator import generate

        return generate(sizes, spread, seed)


class _Around(Network):
    def __init__(self, design: Design) -> None:
        self.design = design

    def chain(self, data: Data) -> Chain:
        return chain_of(data, self.design)

    def around(self, design: Design) -> None:
        return None

    def break_symmetry(self, milp: Any, data: Data) -> None:
        return


MODEL = Network()
