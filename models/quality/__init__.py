"""Cells, lot splitting with defects, several suppliers: after Heydari, Paydar and Mahdavi (2017)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Records
from robustcell.models.core.failures import Incident, Remedy
from robustcell.models.core.schema import INTEGRATED
from robustcell.models.quality import checks, costing
from robustcell.models.quality.plant import SplitLots
from robustcell.models.quality.remedies import another_contract, another_route
from robustcell.models.quality.routes import may_fall_below_min_order
from robustcell.models.quality.tables import CELL_TERMS, DECISIONS, PRESETS, SETTINGS, TABLES, TERMS
from robustcell.models.shop.model import ShopModel
from robustcell.models.shop.tables import cells_first
from robustcell.uncertainty.treatments import Treatment


class Quality(ShopModel):
    name = "quality"
    title = "cells, lots split over routes with defects, several suppliers for each material"
    tables = TABLES
    settings = SETTINGS
    decisions = DECISIONS
    terms = TERMS
    procedures = (INTEGRATED, cells_first(CELL_TERMS))
    plant = SplitLots
    limits = {"machine_capacity": "machine {1} in cell {0}", "supplier_capacity": "supplier {1} of {0}"}
    mends = {
        "supplier_capacity": "another source of {0}",
        "machine_capacity": "room for more of {1} (max_machines, max_count), or a route without it",
    }
    template = "quality-small"
    sizes = PRESETS["medium"]
    presets = PRESETS

    def faults(self, data: Data) -> Iterable[str]:
        return checks.faults(data)

    def completed(self, data: Data) -> tuple[Data, list[str]]:
        return checks.completed(data)

    def is_monotone(self, data: Data) -> bool:
        return not any(map(may_fall_below_min_order, data.offers))

    def caveats(self, data: Data, treatment: Treatment) -> Iterable[str]:
        return checks.caveats(data, treatment)

    def obstacles(self, data: Data) -> Iterable[str]:
        return checks.obstacles(data)

    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        from robustcell.models.quality.milp import formulate

        formulate(milp, data, shortage, self.only)

    def relax(self, milp: Any, data: Data, shortage: bool) -> bool:
        from robustcell.models.quality.milp import relax

        relax(milp, data, shortage)
        return True

    def break_symmetry(self, milp: Any, data: Data) -> None:
        from robustcell.models.quality.milp import break_symmetry

        if self.only is None:
            break_symmetry(milp, data)

    def canonical(self, data: Data, design: Design) -> Design:
        from robustcell.models.quality.milp import canonical

        return canonical(data, design)

    def ample(self, data: Data, table: str, column: str) -> Sequence[float] | None:
        from robustcell.models.quality.milp import largest_orders

        return largest_orders(data) if (table, column) == ("offers", "capacity") else None

    def remedies(self, incident: Incident) -> Iterable[Remedy]:
        yield from super().remedies(incident)
        yield from another_contract(incident)
        yield from another_route(incident)

    def size(self, data: Data) -> int:
        return 3 * len(data.operations) * len(data.cells) + 3 * len(data.routes) + 2 * len(data.offers)

    def cost(self, data: Data, design: Design) -> Costing:
        return costing.cost(data, design)

    def describe(self, data: Data, design: Design) -> dict[str, Records]:
        return costing.describe(data, design)

    def generate(self, sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
        from robustcell.models.quality.generator import generate

        return generate(sizes, spread, seed)


MODEL = Quality()
