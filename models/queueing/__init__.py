"""Suppliers, vehicles, cells and priorities, with queues: after Esmailnezhad and Saidi-Mehrabad."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Key, Observation, Records, Replanned
from robustcell.models.core.model import Model
from robustcell.models.core.schema import INTEGRATED, Procedure
from robustcell.models.queueing import checks, costing
from robustcell.models.queueing.choices import separate_rules
from robustcell.models.queueing.tables import DECISIONS, MOVE_TERMS, PRESETS, SETTINGS, SIZES, TABLES, TERMS

if TYPE_CHECKING:
    from robustcell.models.core.run import Run
    from robustcell.uncertainty.lp.solver import Solver
    from robustcell.uncertainty.treatments import Treatment

TWO_PHASE = Procedure(
    "two-phase",
    "the cheapest suppliers, vehicles and moves, each by itself, and the earliest due first",
    first=MOVE_TERMS,
    rules=separate_rules,
)


class Queueing(Model):
    name = "queueing"
    title = "suppliers, vehicles, cells and priorities, where orders arrive at random"
    tables = TABLES
    settings = SETTINGS
    decisions = DECISIONS
    terms = TERMS
    procedures = (INTEGRATED, TWO_PHASE)
    rules_hold_linear_inputs = False
    gains_by_resolves = False
    service = "has {share} of its parts on time by the formula, on average over {outcomes}"
    service_title = "A part is on time in"
    baseline = "ga"
    sizes = SIZES
    presets = PRESETS
    template = "queueing-small"

    def faults(self, data: Data) -> Iterable[str]:
        return checks.faults(data)

    def doubts(self, data: Data) -> Iterable[str]:
        return checks.doubts(data)

    def obstacles(self, data: Data) -> Iterable[str]:
        return checks.obstacles(data)

    def refusal(self, data: Data, treatment: Treatment) -> str | None:
        return checks.refusal(treatment)

    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        from robustcell.models.queueing.milp import formulate

        formulate(milp, data)

    def around(self, design: Design) -> Model | None:
        return _OneDesign(design)

    def break_symmetry(self, milp: Any, data: Data) -> None:
        from robustcell.models.queueing.milp import break_symmetry

        break_symmetry(milp, data)

    def canonical(self, data: Data, design: Design) -> Design:
        from robustcell.models.queueing.milp import canonical

        return canonical(data, design)

    def implied(self, design: Design) -> Mapping[str, Iterable[Key]]:
        ranks = design.get("priorities", {})
        return {"precedes": [(*one, *other) for one in ranks for other in ranks if ranks[one] < ranks[other]]}

    def size(self, data: Data) -> int:
        parts, machines, cells = len(data.parts), len(data.machines), len(data.cells)
        queues = sum(min(parts, len(steps)) ** 2 for steps in data.grouped("operations", "machine").values())
        links = max(1, min(len(data.operations) - parts, machines * (machines - 1) // 2)) * cells**2
        trips = (len(data.offers) + 2 * parts) * len(data.vehicles)
        return machines * cells + links + trips + parts * parts // 2 + queues

    def cost(self, data: Data, design: Design) -> Costing:
        return costing.cost(data, design)

    def describe(self, data: Data, design: Design) -> dict[str, Records]:
        return costing.describe(data, design)

    def remarks(self, tables: Mapping[str, Records]) -> Iterable[str]:
        yield (
            "Costs are for one order of every part. Tardiness is charged on mean times, so it badly "
            "understates real lateness: `robustcell simulate CASE RESULT` shows both."
        )

    def replanner(self, data: Data, design: Design, solver: Solver) -> Callable[[Data], Replanned]:
        costing.require_sound(data, design)
        return lambda outcome: costing.fares(outcome, design)

    def search(self, run: Run) -> bool:
        from robustcell.models.queueing.search import search

        return search(run)

    def bound(self, run: Run) -> bool:
        from robustcell.models.queueing.lagrangian import bound

        return bound(run)

    def prove(self, run: Run) -> bool:
        from robustcell.models.queueing.proof import prove

        return prove(run)

    def run_baseline(self, run: Run) -> bool:
        from robustcell.models.queueing.genetic import evolve

        return evolve(run)

    def simulate(self, data: Data, design: Design, orders: int, seed: int) -> list[Observation]:
        from robustcell.models.queueing.simulation import simulate

        return simulate(data, design, orders, seed)

    def generate(self, sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
        from robustcell.models.queueing.generator import generate

        return generate(sizes, spread, seed)


class _OneDesign(Queueing):
    def __init__(self, design: Design) -> None:
        self._design = {decision.name: design.get(decision.name, {}) for decision in DECISIONS}

    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        from robustcell.models.queueing.milp import formulate_around

        formulate_around(milp, data, self._design)

    def around(self, design: Design) -> None:
        return None

    def break_symmetry(self, milp: Any, data: Data) -> None:
        return

    def implied(self, design: Design) -> Mapping[str, Iterable[Key]]:
        return {}


MODEL = Queueing()
