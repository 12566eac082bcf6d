"""A plant as it stands, and what to change: machines, tooling, operators and contracts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Records
from robustcell.models.core.failures import Failure, Incident, Remedy, machine_failures, supplier_failures
from robustcell.models.core.model import Model
from robustcell.models.core.pins import Pin, Ranges
from robustcell.models.factory import checks, costing, describing, wording
from robustcell.models.factory.procedures import PROCEDURES
from robustcell.models.factory.scope import WHOLE_SCOPE, Scope
from robustcell.models.factory.site import Site
from robustcell.models.factory.tables import DECISIONS, MEASURES, PRESETS, SETTINGS, TABLES, TERMS
from robustcell.uncertainty.treatments import Budget, Ellipsoid

if TYPE_CHECKING:
    from robustcell.models.core.run import Run
    from robustcell.uncertainty.lp.clock import Clock
    from robustcell.uncertainty.treatments import Treatment


class Factory(Model):
    name = "factory"
    title = "a real plant from today's floor and contracts: what to move, buy, sell and sign"
    tables = TABLES
    settings = SETTINGS
    decisions = DECISIONS
    terms = TERMS
    measures = MEASURES
    procedures = PROCEDURES
    general = True
    weighs_risk_by_default = True
    completes_designs = True
    template = "factory-small"
    first_steps = (
        "Give each part a demand and a move_cost. Put today's machines in layout, or give machines a price. "
        "`robustcell import` fills all of these from a plant's exports."
    )
    sizes = PRESETS["medium"]
    presets = PRESETS
    allows_shortage = True
    least_cost = -float("inf")  # selling machines brings money in
    neighbourhood = "family"
    merges = "cell"
    sees_scenarios = True
    proves_by_branching = True
    capped_by = {"outlay": "max_investment"}
    gains_by_resolves = False  # the search makes its own, on far smaller MILPs
    term_words = wording.TERM_WORDS
    fills_in = wording.FILLS_IN
    bears_on = wording.BEARS_ON
    limits = {
        "station_time": "machine {1} in cell {0}",
        "operator_time": "the operators of cell {0}",
        "supplier_capacity": "supplier {1} of {0}",
        "max_subcontract": "the subcontractor of {0}",
    }

    mends = {
        "supplier_capacity": "another source of {0}",
        "station_time": "another way to do the work of {1}",
        "max_subcontract": "a higher max_subcontract of {0}",
        "max_suppliers": "a higher max_suppliers of {0}",
        "max_investment": "a higher max_investment",
        "cell_size": "a higher max_machines in cell {0}",
        "cell_area": "more area in cell {0}",
    }

    def __init__(self, held: Design | None = None, scope: Scope = WHOLE_SCOPE) -> None:
        self.scope = scope
        self.held = held  # the one design that its MILP has, if not all

    def from_other(self, data: Data) -> Mapping[str, Any] | None:
        from robustcell.models.factory.conversion import from_other

        return from_other(data)

    def faults(self, data: Data) -> Iterable[str]:
        return checks.faults(Site(data))

    def completed(self, data: Data) -> tuple[Data, list[str]]:
        return checks.completed(data)

    def doubts(self, data: Data) -> Iterable[str]:
        site = Site(data)
        return (*checks.warnings(data), *checks.limits_broken_today(site), *checks.slips_of_unit(site))

    def obstacles(self, data: Data) -> Iterable[str]:
        return checks.obstacles(Site(data))

    def is_monotone(self, data: Data) -> bool:
        """A supplier that falls below a minimum order waives it, which may save money."""
        return all(offer.min_order <= offer.low("capacity") for offer in data.offers)

    def caveats(self, data: Data, treatment: Treatment) -> Iterable[str]:
        yield from checks.warnings(data)
        scrap = any(item.column.name == "scrap_rate" for item in data.uncertain.values())
        if scrap and isinstance(treatment, Budget | Ellipsoid):
            yield (
                "One fixed plan cannot follow an uncertain scrap_rate, so each step is fed for the worst "
                "that its rate can reach alone, which is safe but conservative. adaptive re-plans instead."
            )

    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        from robustcell.models.factory.milp import formulate, formulate_held

        if self.held is None:
            formulate(milp, Site(data), shortage, self.scope)
        else:
            formulate_held(milp, Site(data), shortage, self.held)

    def relax(self, milp: Any, data: Data, shortage: bool) -> bool:
        from robustcell.models.factory.milp import formulate
        from robustcell.models.factory.relaxation import merged

        formulate(milp, Site(merged(data)), shortage, WHOLE_SCOPE)
        return True

    def search(self, run: Run) -> bool:
        from robustcell.models.factory.search import search

        if data_has_work := bool(run.data.operations):
            search(run)
        return data_has_work

    def within(self, data: Data, pins: Sequence[Pin]) -> Model | None:
        return Factory(scope=Scope.within(Ranges(pins))) if pins else None

    def around(self, design: Design) -> Model | None:
        return Factory(design) if self.held is None else None

    def resizable(self, data: Data, design: Design) -> Model | None:
        return Factory(scope=Scope({*design["machines"], *Site(data).layout}, design["tooling"]))

    def ample(self, data: Data, table: str, column: str) -> Sequence[float] | None:
        from robustcell.models.factory.plan import ample

        return ample(Site(data), table)

    def failures(self, data: Data, design: Design) -> Iterable[Failure]:
        yield from supplier_failures(data)
        yield from machine_failures(data, design.get("machines", {}), "machines.availability")

    def remedies(self, incident: Incident) -> Iterable[Remedy]:
        from robustcell.models.factory.remedies import remedies

        return remedies(incident)

    def size(self, data: Data) -> int:
        if self.scope is not WHOLE_SCOPE:
            return self.scope.size(Site(data))
        cells = len(data.cells)
        return (
            len(data.operations) * cells * (1 + cells) + 4 * len(data.machines) * cells + 2 * len(data.offers)
        )

    def cost(self, data: Data, design: Design) -> Costing:
        return costing.cost(Site(data), design)

    def describe(self, data: Data, design: Design) -> dict[str, Records]:
        return describing.describe(Site(data), design)

    def undoings(self, data: Data, design: Design, clock: Clock) -> Iterable[Design]:
        from robustcell.models.factory.undoing import undoings

        return undoings(Site(data), design, clock)

    def figures(self, data: Data, design: Design) -> dict[str, Any]:
        return describing.figures(Site(data), design)

    def generate(self, sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
        from robustcell.models.factory.generator import generate

        return generate(sizes, spread, seed)


MODEL = Factory()
