"""Classic cell formation, from nothing more than which part visits which machine."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Records, Replanned
from robustcell.models.core.model import Model
from robustcell.models.incidence import checks, drawing
from robustcell.models.incidence.rules import rules_of
from robustcell.models.incidence.tables import DECISIONS, SETTINGS, TABLES, TERMS

if TYPE_CHECKING:
    from robustcell.models.core.run import Run
    from robustcell.uncertainty.lp.solver import Solver

LARGE = 10_000_000  # far too large for a MILP, yet a size that the search takes


class Incidence(Model):
    name = "incidence"
    title = "cells from a machine-part matrix or routings alone"
    tables = TABLES
    settings = SETTINGS
    decisions = DECISIONS
    terms = TERMS
    sizes = {"machines": 20, "parts": 40, "cells": 4, "noise": 15}
    presets = {
        "small": {"machines": 9, "parts": 16, "cells": 3},
        "medium": {"machines": 40, "parts": 150, "cells": 7},
        "large": {"machines": 200, "parts": 2000, "cells": 20},
    }
    template = "incidence-small"
    gains_by_resolves = False
    service = "has no capacity to run out of, and so serves {share} of {outcomes}"

    def from_grid(self, rows: list[list[str]]) -> Mapping[str, Any] | None:
        from robustcell.models.incidence.reading import from_grid

        return from_grid(rows)

    def from_other(self, data: Data) -> Mapping[str, Any] | None:
        from robustcell.models.incidence.reduction import from_other

        return from_other(data)

    def faults(self, data: Data) -> Iterable[str]:
        return checks.faults(data)

    def completed(self, data: Data) -> tuple[Data, list[str]]:
        return checks.completed(data)

    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        from robustcell.models.incidence.milp import formulate

        formulate(milp, data, self.size(data))

    def break_symmetry(self, milp: Any, data: Data) -> None:
        from robustcell.models.incidence.milp import break_symmetry

        break_symmetry(milp, data)

    def canonical(self, data: Data, design: Design) -> Design:
        from robustcell.models.incidence.milp import canonical

        return canonical(data, design)

    def size(self, data: Data) -> int:
        """Its rows are counted, as they far outnumber its variables."""
        rules, machines = rules_of(data), len(data.machines)
        links = {
            "efficacy": machines * len(data.parts),
            "exceptions": len(data.operations),
            "moves": min(len(data.operations), machines**2 // 2),
        }
        return min(LARGE, (links[rules.objective] + machines) * rules.cells)

    def cost(self, data: Data, design: Design) -> Costing:
        from robustcell.models.incidence.costing import cost

        return cost(data, design)

    def describe(self, data: Data, design: Design) -> dict[str, Records]:
        from robustcell.models.incidence.describing import describe

        return describe(data, design)

    def figures(self, data: Data, design: Design) -> dict[str, Any]:
        from robustcell.models.incidence.describing import figures

        return figures(data, design)

    def bound_figures(self, data: Data, bound: float) -> dict[str, Any]:
        return {"efficacy_bound": 1 - bound} if data.settings.objective == "efficacy" else {}

    def remarks(self, tables: Mapping[str, Records]) -> Iterable[str]:
        return drawing.remarks(tables)

    def replanner(self, data: Data, design: Design, solver: Solver) -> Callable[[Data], Replanned]:
        from robustcell.models.incidence.costing import replanner

        return replanner(data, design)

    def search(self, run: Run) -> bool:
        from robustcell.models.incidence.methods import improve

        improve(run)
        return True

    def bound(self, run: Run) -> bool:
        from robustcell.models.incidence.methods import bound

        bound(run)
        return True

    def prove(self, run: Run) -> bool:
        from robustcell.models.incidence.methods import prove

        return prove(run)

    def generate(self, sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
        from robustcell.models.incidence.generator import generate

        return generate(sizes, spread, seed)


MODEL = Incidence()
