"""Cells by period, with schedules, materials and transport: after Shafiee-Gol, Kia and others."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Key, Records, Replanned
from robustcell.models.core.failures import MACHINE, Failure, stops
from robustcell.models.core.model import Model
from robustcell.models.core.schema import INTEGRATED
from robustcell.models.dynamic import checks, costing, describing, finishing, sizing, treatments
from robustcell.models.dynamic.plant import MultiPeriodPlant
from robustcell.models.dynamic.tables import DECISIONS, SETTINGS, TABLES, TERMS, TWO_PHASE

if TYPE_CHECKING:
    from robustcell.models.core.run import Run
    from robustcell.uncertainty.lp.solver import Solver
    from robustcell.uncertainty.treatments import Treatment


class Dynamic(Model):
    name = "dynamic"
    title = "cells by period, with timetables, material purchases and vehicles"
    tables = TABLES
    settings = SETTINGS
    decisions = DECISIONS
    terms = TERMS
    procedures = (INTEGRATED, TWO_PHASE)
    monotone = False  # less demand leaves more stock to hold
    limits = {
        "machine_capacity": "machine {0} in period {1}",
        "operation_limit": "the steps allowed on machine {0} in period {1}",
        "material_stock": "the stock of {1} for {0} in period {2}",
    }
    gains_by_resolves = False
    baseline = "sa"
    sizes = sizing.SIZES
    presets = sizing.PRESETS
    template = "dynamic-shafiee-1"

    def faults(self, data: Data) -> Iterable[str]:
        return checks.faults(data)

    def doubts(self, data: Data) -> Iterable[str]:
        return checks.doubts(data)

    def obstacles(self, data: Data) -> Iterable[str]:
        return checks.obstacles(data)

    def is_monotone(self, data: Data) -> bool:
        return treatments.is_monotone(data)

    def refusal(self, data: Data, treatment: Treatment) -> str | None:
        return treatments.refusal(data, treatment)

    def caveats(self, data: Data, treatment: Treatment) -> Iterable[str]:
        return treatments.caveats(data, treatment)

    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        from robustcell.models.dynamic.milp import formulate

        formulate(milp, data)

    def around(self, design: Design) -> Model | None:
        return _DynamicAround(design) if design.get("assignments") else None

    def relax(self, milp: Any, data: Data, shortage: bool) -> bool:
        from robustcell.models.dynamic.milp import plan_lots

        if sizing.variables(data, sequenced=False) > sizing.LARGEST_USEFUL_MILP:
            return False
        plan_lots(milp, MultiPeriodPlant(data))
        return True

    def break_symmetry(self, milp: Any, data: Data) -> None:
        from robustcell.models.dynamic.milp import break_symmetry

        break_symmetry(milp, data)

    def canonical(self, data: Data, design: Design) -> Design:
        from robustcell.models.dynamic.milp import canonical

        return canonical(data, design)

    def implied(self, design: Design) -> Mapping[str, Iterable[Key]]:
        return {"precedes": finishing.precedences(design)}

    def finished(self, data: Data, design: Design) -> Design:
        return finishing.finished(MultiPeriodPlant(data), design)

    def size(self, data: Data) -> int:
        return sizing.variables(data)

    def cost(self, data: Data, design: Design) -> Costing:
        return costing.cost(data, design)

    def describe(self, data: Data, design: Design) -> dict[str, Records]:
        return describing.describe(data, design)

    def remarks(self, tables: Mapping[str, Records]) -> Iterable[str]:
        return describing.relocations(tables)

    def replanner(self, data: Data, design: Design, solver: Solver) -> Callable[[Data], Replanned]:
        from robustcell.models.dynamic.replanning import TimetableReplanner

        return TimetableReplanner(data, design)

    def failures(self, data: Data, design: Design) -> Iterable[Failure]:
        """Each machine is the only one of its type."""
        for machine, factors in stops(
            data, "machine", "machines.capacity", "machine_periods.capacity"
        ).items():
            yield Failure(f"{machine} out", MACHINE, factors)

    def plans(self, design: Design, outcomes: Sequence[Data], terms: Sequence[str]) -> list[Design | None]:
        from robustcell.models.dynamic.replanning import plans

        return plans(design, outcomes)

    def search(self, run: Run) -> bool:
        from robustcell.models.dynamic.search import search

        search(run)
        return True

    def bound(self, run: Run) -> bool:
        from robustcell.models.dynamic.lagrangian import bound

        bound(run)
        return True

    def prove(self, run: Run) -> bool:
        if "priced" not in run.memory:  # as under --method exact
            return False
        from robustcell.models.dynamic.search import search_instead_of_milp

        return search_instead_of_milp(run)

    def run_baseline(self, run: Run) -> bool:
        from robustcell.models.dynamic.search import paper_annealing

        paper_annealing(run)
        return True

    def generate(self, sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
        from robustcell.models.dynamic.generator import generate

        return generate(sizes, spread, seed)


class _DynamicAround(Dynamic):
    def __init__(self, design: Design) -> None:
        self.design = design

    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        from robustcell.models.dynamic.milp import formulate_around

        formulate_around(milp, data, self.design)

    def around(self, design: Design) -> None:
        return None


MODEL = Dynamic()
