"""The plan of `factory` as a linear program: flows, moves, time, operators and purchases.

Flows are written as inequalities: a step takes at most what reaches it. Throwing units away never pays, so
the optimum is that of the equalities, and one fixed plan can hold whatever the scrap turns out to be.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from robustcell.models.core.data import Row
from robustcell.models.core.design import Key
from robustcell.models.core.formulation import amounts, named, rules
from robustcell.models.factory.scope import Scope
from robustcell.models.factory.site import Site

Amounts = defaultdict[str, list[Any]]
"""Under each name, the expressions that sum to it."""

Legs = Mapping[Key, tuple[Amounts, Amounts]]
"""Under each step or component, the units that it gives in each cell, and those that are wanted there."""


@dataclass(frozen=True)
class Resources:
    """What a design gives its plan, as numbers or as expressions in its variables."""

    time: Mapping[Key, Any]  # regular time, by station
    overtime: Mapping[Key, Any]  # the most, by station
    operators: Mapping[str, Any]  # by cell
    contracts: Mapping[Key, Any]  # 1 where it is signed


class Plan:
    """`amounts` gathers what the plan adds to each term and measure."""

    def __init__(self, milp: Any, site: Site, scope: Scope, shortage: bool) -> None:
        self.milp, self.site, self.shortage = milp, site, shortage
        self.places = scope.places(site)
        self.amounts: Amounts = defaultdict(list)
        self.loads: defaultdict[Key, list[Any]] = defaultdict(list)  # by station
        # These are by cell, under a step (part, route, step) or under a part or material.
        self.entering: defaultdict[Key, Amounts] = defaultdict(lambda: defaultdict(list))
        self.leaving: defaultdict[Key, Amounts] = defaultdict(lambda: defaultdict(list))
        self.finished: defaultdict[str, Amounts] = defaultdict(lambda: defaultdict(list))
        self.used: defaultdict[str, Amounts] = defaultdict(lambda: defaultdict(list))

    def formulate(self, resources: Resources) -> None:
        self._run_steps()
        self._pass_units_on()
        self._meet_demand()
        self._supply_components()
        self._keep_within_time(resources)
        self._attend_machines(resources)
        self._buy_materials(resources)

    def _cells(self, operation: Row) -> list[str]:
        return self.places[self.site.parts[operation.part].family, operation.machine]

    @cached_property
    def _routes(self) -> dict[Key, list[list[Row]]]:
        """The routes whose every step has somewhere to run."""
        return {
            (part, name): steps
            for part, routes in self.site.routes.items()
            for name, steps in routes.items()
            if all(any(map(self._cells, step)) for step in steps)
        }

    def _run_steps(self) -> None:
        site = self.site
        operations = [row for steps in self._routes.values() for step in steps for row in step]
        self.milp.flows = flows = amounts(
            (row.part, row.route, row.step, row.machine, cell)
            for row in operations
            for cell in self._cells(row)
        )
        for row in operations:
            step, steps = (row.part, row.route, row.step), self._routes[row.part, row.route]
            leaving = self.finished[row.part] if row.step == steps[-1][0].step else self.leaving[step]
            uses = site.components[row.part] if row.step == steps[0][0].step else ()
            time, kept = site.unit_time(row), 1 - row.scrap_rate
            rate = site.machines[row.machine].operating_cost * time
            for cell in self._cells(row):
                units = flows[*step, row.machine, cell]
                self.loads[cell, row.machine].append(time * units)
                self.entering[step][cell].append(units)
                leaving[cell].append(kept * units)
                self.amounts["operating"].append(rate * units)
                for use in uses:
                    self.used[use.component][cell].append(use.quantity * units)

    def _pass_units_on(self) -> None:
        legs = {
            (*route, before[0].step): (
                self.leaving[*route, before[0].step],
                self.entering[*route, after[0].step],
            )
            for route, steps in self._routes.items()
            for before, after in pairwise(steps)
        }
        self.milp.transfers = amounts(_moves_over(legs))
        self.milp.step_supply, self.milp.step_departures = self._transport(legs, self.milp.transfers, {})

    def _supply_components(self) -> None:
        """Units that are bought in go to any cell, free."""
        milp = self.milp
        legs = {
            (part,): (self.finished[part], self.used[part]) for part in self.site.parts if part in self.used
        }
        buyable = [key for key in legs if key[0] in milp.subcontracted]
        milp.bought_for = amounts((*key, cell) for key in buyable for cell in legs[key][1])
        milp.bought_components = rules(
            {k: sum(milp.bought_for[*k, c] for c in legs[k][1]) <= milp.subcontracted[k] for k in buyable}
        )
        milp.deliveries = amounts(_moves_over(legs))
        free = dict(milp.bought_for.items())
        milp.component_supply, milp.component_departures = self._transport(legs, milp.deliveries, free)

    def _transport(self, legs: Legs, moves: Any, free: Mapping[Key, Any]) -> tuple[Any, Any]:
        """Two families of rows: what a cell wants is made there, moved there or free; and what it sends.

        Distances need not be shortest paths, so a cell sends on only what it made itself.
        """
        sent, received = defaultdict(list), defaultdict(list)
        for key, units in moves.items():
            *leg, start, end = key
            sent[*leg, start].append(units)
            received[*leg, end].append(units)
            self.amounts["moves"].append(
                self.site.unit_move_cost(leg[0]) * self.site.distance(start, end) * units
            )
            self.amounts["units_moved"].append(units)
        supply, departures = {}, {}
        for leg, (made, wanted) in legs.items():
            for cell in dict.fromkeys([*made, *wanted]):
                key = (*leg, cell)
                own = sum(made.get(cell, ()))
                if key in sent and (cell not in wanted or key in received or key in free):
                    departures[key] = sum(sent[key]) <= own
                if cell in wanted:
                    arriving = sum(received.get(key, ())) + free.get(key, 0)
                    supply[key] = sum(wanted[cell]) + sum(sent.get(key, ())) <= own + arriving
        return rules(supply), rules(departures)

    def _meet_demand(self) -> None:
        """Units short cannot stand in for components, since `component_supply` needs real ones."""
        milp, parts = self.milp, self.site.parts
        buyable = {name: part for name, part in parts.items() if part.subcontract_cost is not None}
        milp.subcontracted = bought = amounts(buyable)
        milp.shortages = short = amounts(parts if self.shortage else ())
        milp.max_subcontract = rules(
            {
                name: bought[name] <= part.max_subcontract
                for name, part in buyable.items()
                if part.low("max_subcontract") < math.inf
            }
        )
        rows = {}
        for name, part in parts.items():
            elsewhere = [variable[name] for variable in (bought, short) if name in variable]
            supply = _total(self.finished[name].values()) + sum(elsewhere)
            use = _total(self.used[name].values()) if name in self.used else 0
            rows[name] = supply >= part.demand + use
        milp.meet_demand = rules(rows)
        self.amounts["subcontracting"] += [part.subcontract_cost * bought[p] for p, part in buyable.items()]
        if self.shortage:
            self.amounts["shortage"] += [part.shortage_cost * short[name] for name, part in parts.items()]
            milp.unmet = named(dict(short.items()))
            milp.demanded = named({name: part.demand for name, part in parts.items()})

    def _keep_within_time(self, resources: Resources) -> None:
        milp, machines = self.milp, self.site.machines
        milp.regular = amounts(self.loads)
        milp.overtime = amounts(key for key in self.loads if machines[key[1]].high("overtime"))
        overtime = dict(milp.overtime.items())
        milp.station_load = rules(
            {key: sum(times) <= milp.regular[key] + overtime.get(key, 0) for key, times in self.loads.items()}
        )
        milp.station_time = rules({key: milp.regular[key] <= resources.time[key] for key in self.loads})
        milp.station_overtime = rules(
            {key: time <= resources.overtime[key] for key, time in overtime.items()}
        )
        self.amounts["overtime"] += [machines[key[1]].overtime_cost * time for key, time in overtime.items()]

    def _attend_machines(self, resources: Resources) -> None:
        milp, settings = self.milp, self.site.settings

        def staffed(times: Any, each: float) -> Any:
            work = defaultdict(list)
            for (cell, name), time in times.items():
                if self.site.machines[name].high("attendance"):
                    work[cell].append(self.site.machines[name].attendance * time)
            return rules({cell: sum(work[cell]) <= each * resources.operators.get(cell, 0) for cell in work})

        milp.operator_time = staffed(milp.regular, settings.operator_time)
        milp.operator_overtime = staffed(milp.overtime, settings.operator_overtime * settings.operator_time)

    def _buy_materials(self, resources: Resources) -> None:
        milp, site = self.milp, self.site
        milp.orders = amounts(resources.contracts)
        owed, capacity, needed, good = {}, {}, {}, defaultdict(list)
        for key, signed in resources.contracts.items():
            offer, material, units = site.offers[key], site.materials[key[0]], milp.orders[key]
            most = _largest_order(offer, self._most_needed)
            if offer.min_order:
                owed[key] = units >= _at_most(offer, "capacity", offer.min_order) * signed
            if offer.low("capacity") < math.inf:
                capacity[key] = units <= offer.capacity * signed
            if most < offer.high("capacity") and not isinstance(signed, int):
                needed[key] = units <= most * signed
            good[key[0]].append((1 - offer.reject_rate) * units)
            self.amounts["purchase"].append(offer.price * units)
            self.amounts["reject_penalty"].append(offer.reject_rate * material.reject_penalty * units)
            self.amounts["delay_penalty"].append(offer.delay * material.delay_penalty * units)
            self.amounts["rejects"].append(offer.reject_rate * units)
        milp.min_order, milp.supplier_capacity, milp.order_by_contract = map(rules, (owed, capacity, needed))
        milp.cover_use = rules(
            {
                name: _total(used.values()) <= sum(good[name])
                for name, used in self.used.items()
                if name not in site.parts
            }
        )

    @cached_property
    def _big_ms(self) -> tuple[dict[str, float], dict[Key, float]]:
        return _big_ms(self.site)

    @property
    def _most_needed(self) -> dict[str, float]:
        """Of each part and material, in any outcome."""
        return self._big_ms[0]

    @property
    def most_entering(self) -> dict[Key, float]:
        """No operation need take more units than this, in any outcome."""
        return self._big_ms[1]


def _big_ms(site: Site) -> tuple[dict[str, float], dict[Key, float]]:
    """In any outcome: the most of each part and material that is needed, and that enters each operation."""
    entering = dict[Key, float]()
    needed = defaultdict[str, float](float)
    for name in site.top_down:
        needed[name] += site.parts[name].high("demand")
        starts = 0.0
        for steps in site.routes[name].values():
            units = needed[name]
            for step in reversed(steps):
                most = {(name, r.route, r.step, r.machine): units / (1 - r.high("scrap_rate")) for r in step}
                entering |= most
                units = max(most.values())
            starts = max(starts, units)
        for use in site.components[name]:
            needed[use.component] += use.high("quantity") * starts
    return needed, entering


def _largest_order(offer: Row, needed: Mapping[str, float]) -> float:
    return float(max(offer.min_order, needed.get(offer.material, 0.0) / (1 - offer.high("reject_rate"))))


def ample(site: Site, table: str) -> list[float] | None:
    """The most that a plan takes of each offer's capacity, or of each part's max_subcontract."""
    needed = _big_ms(site)[0]
    if table == "offers":
        return [_largest_order(offer, needed) for offer in site.data.offers]
    return [needed[part.part] for part in site.data.parts] if table == "parts" else None


def _moves_over(legs: Legs) -> Iterable[Key]:
    return ((*leg, a, b) for leg, (made, wanted) in legs.items() for a in made for b in wanted if a != b)


def _total(groups: Iterable[list[Any]]) -> Any:
    return sum(term for group in groups for term in group)


def _at_most(row: Row, column: str, limit: float) -> Any:
    """The lesser of a limit and a value, which may be a Param."""
    value = row[column]
    if row.low(column) >= limit:
        return limit
    return value if row.high(column) <= limit else pyo.Expr_if(value <= limit, value, limit)
