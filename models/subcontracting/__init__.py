"""Cells, single sourcing, make or buy: after Heydari, Paydar, Mahdavi and Khatayi (2018)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Records
from robustcell.models.core.schema import INTEGRATED
from robustcell.models.shop.model import ShopModel
from robustcell.models.shop.tables import cells_first
from robustcell.models.subcontracting import checks, costing
from robustcell.models.subcontracting.plant import MakeOrBuy
from robustcell.models.subcontracting.tables import CELL_TERMS, DECISIONS, PRESETS, TABLES, TERMS

if TYPE_CHECKING:
    from robustcell.models.core.run import Run


class Subcontracting(ShopModel):
    name = "subcontracting"
    title = "cells, one supplier for each material, make or buy"
    tables = TABLES
    decisions = DECISIONS
    terms = TERMS
    procedures = (INTEGRATED, cells_first(CELL_TERMS))
    plant = MakeOrBuy
    limits = {"machine_capacity": "machine {1} in cell {0}"}
    rule_faults = {
        "machine_present": "Step {1} of {0} runs in cell {3}, which has no {2}. Add one, or move it."
    }
    baseline = "ga"
    template = "subcontracting-small"
    sizes = PRESETS["medium"]
    presets = PRESETS

    def faults(self, data: Data) -> Iterable[str]:
        return checks.faults(data)

    def completed(self, data: Data) -> tuple[Data, list[str]]:
        return checks.completed(data)

    def obstacles(self, data: Data) -> Iterable[str]:
        return checks.obstacles(data)

    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        from robustcell.models.subcontracting.milp import formulate

        formulate(milp, data, shortage, self.only)

    def relax(self, milp: Any, data: Data, shortage: bool) -> bool:
        from robustcell.models.subcontracting.milp import relax

        relax(milp, data, shortage)
        return True

    def break_symmetry(self, milp: Any, data: Data) -> None:
        from robustcell.models.subcontracting.milp import break_symmetry

        if self.only is None:
            break_symmetry(milp, data)

    def canonical(self, data: Data, design: Design) -> Design:
        from robustcell.models.subcontracting.milp import canonical

        return canonical(data, design)

    def size(self, data: Data) -> int:
        return 3 * len(data.operations) * len(data.cells) + 4 * len(data.bom) + len(data.offers)

    def cost(self, data: Data, design: Design) -> Costing:
        return costing.cost(data, design)

    def describe(self, data: Data, design: Design) -> dict[str, Records]:
        return costing.describe(data, design)

    def run_baseline(self, run: Run) -> bool:
        from robustcell.models.subcontracting.genetic import run_genetic

        run_genetic(run)
        return True

    def generate(self, sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
        from robustcell.models.subcontracting.generator import generate

        return generate(sizes, spread, seed)


MODEL = Subcontracting()
