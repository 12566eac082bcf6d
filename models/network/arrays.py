"""Crisp data as the arrays that kernels read, and designs to and from their plans."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robustcell.models.core.data import Data
from robustcell.models.core.design import TOLERANCE, Design
from robustcell.models.core.pins import Pin
from robustcell.models.core.run import ObjectiveCap, Run
from robustcell.models.network.chain import Chain
from robustcell.models.network.pinning import Permits

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

FULL = 1 + TOLERANCE / 2  # the share of a machine that may be used; the check allows a little more


class Shape(NamedTuple):
    """Parts own runs of routes, routes own runs of steps, and plants own runs of cells."""

    first_route: Ints  # by part, and one past the end
    first_step: Ints  # by route
    first_cell: Ints  # by plant
    machine: Ints  # by step
    share: Floats  # by step: of one machine's capacity
    plant: Ints  # by cell
    least: Ints  # by cell
    most: Ints
    tier: Ints  # by family size
    may_run: Flags  # by step and cell
    may_stand: Flags  # by cell and machine
    must_stand: Flags
    must_open: Flags  # by plant
    by_cost: Ints  # the machine types, cheapest first


class Prices(NamedTuple):
    """A weighted sum of the cost terms."""

    option: Floats  # by route and plant, with the cheapest supplier; infinite where ruled out
    move: Floats  # by part
    family: Floats  # by part and tier
    machine: Floats
    plant: Floats


class Plan(NamedTuple):
    route: Ints  # by part; -1 while it has none
    cell: Ints  # by step; only those of the routes taken count

    def copy(self) -> Plan:
        return Plan(self.route.copy(), self.cell.copy())


class ChainArrays:
    def __init__(self, data: Data, pins: Iterable[Pin] = (), hold: ObjectiveCap | None = None) -> None:
        self.chain = chain = Chain(data)
        self.parts, self.machines, self.plants = list(chain.parts), list(chain.machines), list(chain.cells_in)
        self.cells = [cell for cells in chain.cells_in.values() for cell in cells]
        self.routes = [(part, route) for part in self.parts for route in chain.routes[part]]
        self.steps = [step for part, route in self.routes for step in chain.routes[part][route]]
        self.permits = Permits(pins)
        self.shape = self._shape()
        self.part_of = np.repeat(np.arange(len(self.parts)), np.diff(self.shape.first_route))
        self.supplier: dict[tuple[str, str], str] = {}
        self._terms, self.open_to = self._cost_terms()
        self._drop_options_that_cannot_run()
        if hold is not None:
            self._drop_options_beyond(hold)

    def _shape(self) -> Shape:
        chain, permits = self.chain, self.permits
        number = {name: index for index, name in enumerate(self.machines)}
        machine = np.array([number[step.machine] for step in self.steps], dtype=np.int64)
        work = np.array([chain.work(step) for step in self.steps], dtype=float)
        capacity = np.array([row.capacity for row in chain.machines.values()], dtype=float)
        share = work / np.maximum(capacity[machine], 1e-12)
        limits = np.array([chain.limits(cell) for cell in self.cells], dtype=np.int64).reshape(-1, 2)
        first_cell = _starts(len(cells) for cells in chain.cells_in.values())
        cells, machines = [(cell,) for cell in self.cells], [(name,) for name in self.machines]
        may_stand = permits.allowed("machines", cells, machines)
        steps = [(step.part, step.route, step.step) for step in self.steps]
        may_run = (
            permits.allowed("assignments", steps, cells) & may_stand.T[machine] & (share <= FULL)[:, None]
        )
        return Shape(
            _starts(len(chain.routes[part]) for part in self.parts),
            _starts(len(chain.routes[part][route]) for part, route in self.routes),
            first_cell,
            machine,
            share,
            np.repeat(np.arange(len(self.plants)), np.diff(first_cell)),
            limits[:, 0].copy(),
            limits[:, 1].copy(),
            np.searchsorted([tier.most for tier in chain.tiers], np.arange(len(self.parts) + 1)),
            np.ascontiguousarray(may_run),
            may_stand,
            permits.required("machines", cells, machines),
            permits.required("plants", [(plant,) for plant in self.plants], [()]).ravel(),
            np.argsort([row.cost for row in chain.machines.values()], kind="stable"),
        )

    def _cost_terms(self) -> tuple[dict[str, Floats], Flags]:
        chain, plants = self.chain, [(plant,) for plant in self.plants]
        procurement, outbound = np.zeros((2, len(self.parts), len(plants)))
        reached = np.zeros(procurement.shape, dtype=bool)
        for p, part in enumerate(self.parts):
            for f, plant in enumerate(self.plants):
                if (site := chain.sites.get((part, plant))) is None:
                    continue
                if sellers := [
                    s for s in site.procurement if self.permits.allows("sources", (part, s, plant))
                ]:
                    self.supplier[part, plant] = cheapest = min(sellers, key=site.procurement.__getitem__)
                    procurement[p, f], outbound[p, f] = site.procurement[cheapest], site.outbound
                    reached[p, f] = True
        lists = {
            "breakdown": [[chain.breakdown_cost(*route)] for route in self.routes],
            "intercell_moves": [chain.move_cost(part) for part in self.parts],
            "production": [
                [chain.production_cost(p, tier.least) for tier in chain.tiers] for p in self.parts
            ],
            "machines": [row.cost for row in chain.machines.values()],
            "plants": [chain.plants[plant].fixed_cost for plant in self.plants],
        }
        terms = {term: np.array(costs, dtype=float) for term, costs in lists.items()}
        allowed = self.permits.allowed("routes", self.routes, plants)
        allowed &= reached[self.part_of] & self.permits.allowed("plants", [()], plants)
        return terms | {"procurement": procurement[self.part_of], "outbound": outbound[self.part_of]}, allowed

    def _drop_options_that_cannot_run(self) -> None:
        somewhere = np.logical_or.reduceat(self.shape.may_run, self.shape.first_cell[:-1], axis=1)
        self.open_to &= np.logical_and.reduceat(somewhere, self.shape.first_step[:-1], axis=0)

    def _drop_options_beyond(self, hold: ObjectiveCap) -> None:
        """An option that passes phase one's value even with every other part at its cheapest."""
        option = self.prices(dict.fromkeys(hold.terms, 1.0)).option
        cheapest = self.cheapest(option).min(axis=1)
        if np.isfinite(cheapest).all():
            slack = hold.limit + 1e-9 * abs(hold.limit) - cheapest.sum()
            self.open_to &= option - cheapest[self.part_of, None] <= slack

    def cheapest(self, option: Floats) -> Floats:
        """By part and plant: the price of the cheapest route."""
        return np.minimum.reduceat(option, self.shape.first_route[:-1], axis=0)

    def stranded(self) -> list[str]:
        """The parts that have no option left."""
        placed = np.logical_or.reduceat(self.open_to.any(axis=1), self.shape.first_route[:-1])
        return [part for part, has_option in zip(self.parts, placed, strict=True) if not has_option]

    def prices(self, weights: Mapping[str, float]) -> Prices:
        cost = {term: weights.get(term, 0.0) * amounts for term, amounts in self._terms.items()}
        option = np.where(self.open_to, cost["breakdown"] + cost["procurement"] + cost["outbound"], np.inf)
        return Prices(option, cost["intercell_moves"], cost["production"], cost["machines"], cost["plants"])

    def floor(self, prices: Prices) -> float:
        """A bound that takes no time: each part at its cheapest, in the cheapest plant, on one machine."""
        each = self.cheapest(prices.option).min(axis=1) + prices.family.min(axis=1)
        return float(each.sum() + prices.plant.min() + prices.machine.min())

    def plan(self, design: Design | None) -> Plan:
        """As much of a design as is allowed here."""
        plan = Plan(np.full(len(self.parts), -1), np.zeros(len(self.steps), dtype=np.int64))
        number = {cell: index for index, cell in enumerate(self.cells)}
        where = {key[:3]: number.get(key[3], -1) for key in (design or {}).get("assignments", {})}
        for route in range(len(self.routes) if where else 0):
            steps = self._steps_of(route)
            cells = [where.get((*self.routes[route], self.steps[step].step), -1) for step in steps]
            if min(cells) < 0 or not self.shape.may_run[steps, cells].all():
                continue
            plants = self.shape.plant[cells]
            if (plants == plants[0]).all() and self.open_to[route, plants[0]]:
                plan.route[self.part_of[route]], plan.cell[steps] = route, cells
        return plan

    def design(self, plan: Plan) -> Design:
        design: Design = {"routes": {}, "assignments": {}, "sources": {}}
        stands = self.shape.must_stand.copy()
        for route in plan.route:
            (part, name), steps = self.routes[route], self._steps_of(route)
            plant = self.plants[self.shape.plant[plan.cell[steps[0]]]]
            design["routes"][part, name, plant] = 1
            design["sources"][part, self.supplier[part, plant], plant] = 1
            for step in steps:
                design["assignments"][part, name, self.steps[step].step, self.cells[plan.cell[step]]] = 1
                stands[plan.cell[step], self.shape.machine[step]] = True
        self._add_idle_machines(stands)
        return design | {
            "plants": {(self.plants[f],): 1 for f in self.shape.plant[stands.any(axis=1)]},
            "machines": {
                (self.cells[c], self.machines[j]): 1 for c, j in zip(*stands.nonzero(), strict=True)
            },
        }

    def _add_idle_machines(self, stands: Flags) -> None:
        by_cost = self.shape.by_cost
        for cell, size in enumerate(stands.sum(axis=1)):
            if 0 < size < self.shape.least[cell]:
                spare = by_cost[(self.shape.may_stand[cell] & ~stands[cell])[by_cost]]
                stands[cell, spare[: self.shape.least[cell] - size]] = True

    def _steps_of(self, route: int) -> range:
        return range(self.shape.first_step[route], self.shape.first_step[route + 1])


def _starts(lengths: Iterable[int]) -> Ints:
    return np.cumsum([0, *lengths], dtype=np.int64)


def arrays_of(run: Run) -> ChainArrays:
    if "arrays" not in run.memory:
        run.memory["arrays"] = ChainArrays(run.data, run.goal.pins, run.goal.hold)
    arrays: ChainArrays = run.memory["arrays"]
    return arrays
