"""What the two models do alike, once each has said what its lots and offers are."""

from __future__ import annotations

import copy
from collections.abc import Callable, Container, Iterable, Sequence
from typing import TYPE_CHECKING

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, Key
from robustcell.models.core.failures import Failure, Incident, Remedy, machine_failures, supplier_failures
from robustcell.models.core.model import Model
from robustcell.models.core.pins import Pin
from robustcell.models.shop.bounds import least_cost
from robustcell.models.shop.checks import cheap_shortages, slips_of_unit
from robustcell.models.shop.lots import Plant
from robustcell.models.shop.remedies import one_more_machine
from robustcell.models.shop.spares import machines_left_out, with_spare_machines

if TYPE_CHECKING:
    from robustcell.models.core.run import Run
    from robustcell.models.core.sample import Sample


class ShopModel(Model):
    plant: Callable[[Data], Plant]
    allows_shortage = True
    proves_by_branching = True
    merges = "cell"
    sees_scenarios = True
    limit_cuts = ("heavy_steps",)
    only: Container[Key] | None = None  # the assignments that its MILP has, if not all

    def doubts(self, data: Data) -> Iterable[str]:
        yield from slips_of_unit(data)
        yield from cheap_shortages(self.plant(data))

    def with_spares(self, data: Data, design: Design, pins: Sequence[Pin]) -> Design:
        return with_spare_machines(data, design, self.describe(data, design)["loads"], pins)

    def omissions(self, data: Data, design: Design) -> Iterable[str]:
        return machines_left_out(data, design)

    def around(self, design: Design) -> Model | None:
        if self.only is not None or not design.get("assignments"):
            return None
        narrow = copy.copy(self)
        narrow.only = design["assignments"]
        return narrow

    def resizable(self, data: Data, design: Design) -> Model | None:
        return self.around(design)

    def supplied(self, sample: Sample, mean: Data, design: Design, pins: Sequence[Pin]) -> Iterable[Design]:
        from robustcell.models.shop.search import supplied

        return () if "contracts" in design else supplied(self.plant, sample, mean, design, pins)

    def failures(self, data: Data, design: Design) -> Iterable[Failure]:
        yield from supplier_failures(data)
        yield from machine_failures(data, design.get("machines", {}), "machines.capacity")

    def remedies(self, incident: Incident) -> Iterable[Remedy]:
        return one_more_machine(incident)

    def least_with_shortage(self, data: Data, terms: Sequence[str]) -> float:
        return least_cost(self.plant(data), "purchase" in terms, shortage=True)

    def bound(self, run: Run) -> bool:
        run.raise_bound(least_cost(self.plant(run.data), "purchase" in run.goal.terms))
        return True

    def search(self, run: Run) -> bool:
        from robustcell.models.shop.search import search

        search(run, self.plant)
        return True
