"""`factory` as a MILP: the design's rules, then the plan's. docs/models/factory.md has it in one piece."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from typing import Any

import pyomo.core as pyo

from robustcell.models.core.design import Design
from robustcell.models.core.formulation import amounts, binaries, named, rules
from robustcell.models.factory.changes import is_cheaper_to_replace
from robustcell.models.factory.costing import cost_design
from robustcell.models.factory.plan import Amounts, Plan, Resources
from robustcell.models.factory.scope import Scope
from robustcell.models.factory.site import Site
from robustcell.models.factory.tables import DECISIONS, MEASURES, SHARED, TERMS


def formulate(milp: Any, site: Site, shortage: bool, scope: Scope) -> None:
    """The MILP that chooses among the stations, tooling and contracts of a scope."""
    design, plan = DesignRules(milp, site, scope), Plan(milp, site, scope, shortage)
    design.place_machines()
    design.buy_sell_and_move()
    design.tool_stations()
    design.staff_cells()
    design.sign_contracts()
    design.limit_outlay()
    resources = design.resources()
    plan.formulate(resources)
    design.open_stations_to(plan)
    _name_costs(milp, design.amounts, plan.amounts, shortage)


def formulate_held(milp: Any, site: Site, shortage: bool, design: Design) -> None:
    """The linear program over one design's plans. It is small, and leaves the design's rules to the check.

    The mutable Param `down` counts the machines of each station that cannot run.
    """
    for decision in (each for each in DECISIONS if each.stage == "design"):
        held = {key if len(key) > 1 else key[0]: x for key, x in design.get(decision.name, {}).items()}
        milp.add_component(
            decision.name, pyo.Var(list(held), bounds={key: (x, x) for key, x in held.items()})
        )
    scope = Scope.of(design)
    counts = {key: design["machines"][key] for key in scope.station_keys(site)}
    milp.down = pyo.Param(list(counts), initialize=0, mutable=True, domain=pyo.Reals)
    families = Counter(key[1:] for key in design.get("tooling", {}))
    time, overtime = {}, {}
    for key, count in counts.items():
        machine, working = site.machines[key[1]], count - milp.down[key]
        left = machine.capacity * working - machine.changeover_time * families[key]
        runs = pyo.Expr_if(left >= -1e-9, 1, 0) if families[key] else 1
        time[key] = machine.availability * (pyo.Expr_if(left >= 0, left, 0) if families[key] else left)
        overtime[key] = machine.availability * machine.overtime * (working * runs)
    operators = {cell: count for (cell,), count in design.get("operators", {}).items()}
    plan = Plan(milp, site, scope, shortage)
    plan.formulate(Resources(time, overtime, operators, dict.fromkeys(scope.contract_keys(site), 1)))
    fixed = cost_design(site, design)
    _name_costs(
        milp, {name: [x] for name, x in (fixed.costs | fixed.measures).items()}, plan.amounts, shortage
    )


def _name_costs(milp: Any, design: dict[str, list[Any]], plan: Amounts, shortage: bool) -> None:
    names = (*TERMS, *["shortage"] * shortage, *MEASURES)
    milp.cost = named({name: sum(design.get(name, [])) + sum(plan[name]) for name in names})


class DesignRules:
    """The design's variables and rules. `amounts` gathers what they add to each term and measure."""

    def __init__(self, milp: Any, site: Site, scope: Scope) -> None:
        self.milp, self.site, self.scope = milp, site, scope
        self.stations = scope.station_keys(site)
        self.amounts: Amounts = defaultdict(list)

    def place_machines(self) -> None:
        """Each cell keeps within its count of machines and its area."""
        milp, site = self.milp, self.site
        milp.machines = pyo.Var(self.stations, domain=pyo.NonNegativeIntegers)
        in_cell, area = defaultdict(list), defaultdict(list)
        for (cell, name), count in milp.machines.items():
            in_cell[cell].append(count)
            area[cell].append(site.machines[name].area * count)
            self.amounts["machines"].append(site.machines[name].fixed_cost * count)
        cells = site.cells.items()
        milp.cell_size = rules(
            {c: sum(in_cell[c]) <= row.max_machines for c, row in cells if row.max_machines < math.inf}
        )
        milp.cell_area = rules({c: sum(area[c]) <= row.area for c, row in cells if row.area < math.inf})

    def buy_sell_and_move(self) -> None:
        """A machine that arrives in a cell was bought or moved, and the fleet changes by what is traded."""
        milp, site = self.milp, self.site
        types = site.machines.items()
        # The fleet is a sum of whole numbers, but a solver does far better if it can branch on it.
        milp.fleet = pyo.Var(list(site.machines), domain=pyo.NonNegativeIntegers)
        milp.bought = _limited({name: 0 if row.price is None else None for name, row in types})
        milp.sold = _limited({name: 0 if row.resale is None else site.fleet[name] for name, row in types})
        milp.moved = _limited(
            {name: 0 if is_cheaper_to_replace(row) else site.fleet[name] for name, row in types}
        )
        milp.added = amounts(key for key in self.stations if key in site.layout)
        milp.beyond_today = rules({k: milp.added[k] >= milp.machines[k] - site.layout[k] for k in milp.added})
        counts, arrivals = defaultdict(list), defaultdict(list)
        for key, count in milp.machines.items():
            counts[key[1]].append(count)
            arrivals[key[1]].append(milp.added[key] if key in site.layout else count)
        milp.whole_fleet = rules({m: milp.fleet[m] == sum(counts[m]) for m in site.machines})
        milp.traded = rules(
            {m: milp.fleet[m] == site.fleet[m] + milp.bought[m] - milp.sold[m] for m in site.machines}
        )
        milp.arrivals = rules({m: milp.bought[m] + milp.moved[m] >= sum(arrivals[m]) for m in site.machines})
        for name, row in types:
            bought, sold, moved = milp.bought[name], milp.sold[name], milp.moved[name]
            self._spend(
                "investment", (row.price or 0) * bought - (row.resale or 0) * sold + row.move_cost * moved
            )
            self.amounts["machines_moved"].append(moved)
            self.amounts["changes"].append(bought + sold + moved)

    def _spend(self, term: str, outlay: Any) -> None:
        self.amounts["outlay"].append(outlay)
        self.amounts[term].append(self.site.period_share * outlay)

    def tool_stations(self) -> None:
        """A station that serves a family has a machine."""
        milp, machines = self.milp, self.site.machines
        places = self.scope.places(self.site).items()
        milp.tooling = binaries(
            (f, c, m) for (f, m), cells in places for c in cells if machines[m].changeover_time
        )
        milp.tooled_station = rules({key: row <= milp.machines[key[1:]] for key, row in milp.tooling.items()})
        self.amounts["changeovers"] += [
            machines[key[2]].operating_cost * machines[key[2]].changeover_time * row
            for key, row in milp.tooling.items()
        ]

    def staff_cells(self) -> None:
        milp = self.milp
        milp.operators = pyo.Var([*self.site.cells, SHARED], domain=pyo.NonNegativeIntegers)
        attended = {cell for cell, name in self.stations if self.site.machines[name].high("attendance")}
        milp.workforce = pyo.Var(domain=pyo.NonNegativeIntegers)  # to branch on, like the fleet
        milp.whole_workforce = pyo.Constraint(expr=milp.workforce == sum(milp.operators.values()))
        for cell, operators in milp.operators.items():
            idle = cell not in attended and not self.site.settings.operator_cost
            operators.setub(0 if idle else None)
            self.amounts["operators"].append(self.site.settings.operator_cost * operators)

    def sign_contracts(self) -> None:
        """At most one price break of a supplier, and a number of suppliers within each material's limits."""
        milp, site = self.milp, self.site
        milp.contracts = binaries(self.scope.contract_keys(site))
        of_pair, of_material = defaultdict(list), defaultdict(list)
        for key, contract in milp.contracts.items():
            of_pair[key[:2]].append(contract)
            of_material[key[0]].append(contract)
            self.amounts["supplier_fixed"].append(site.offers[key].fixed_cost * contract)
            self.amounts["changes"].append(-contract if key[:2] in site.current else contract)
        self.amounts["changes"].append(len(site.current))
        milp.suppliers = amounts((supplier for _, supplier in of_pair), at_most=1)
        milp.one_price_break = rules(
            {pair: sum(rows) <= milp.suppliers[pair[1]] for pair, rows in of_pair.items()}
        )
        materials = site.materials.items()
        milp.min_suppliers = rules(
            {m: sum(of_material[m]) >= row.min_suppliers for m, row in materials if row.min_suppliers}
        )
        milp.max_suppliers = rules(
            {
                m: sum(of_material[m]) <= row.max_suppliers
                for m, row in materials
                if row.max_suppliers < math.inf
            }
        )
        for name, used in milp.suppliers.items():
            self.amounts["supplier_fixed"].append(site.suppliers[name].fixed_cost * used)
            self.amounts["suppliers"].append(used)
            if name not in site.qualified:
                self._spend("qualification", site.suppliers[name].qualification_cost * used)

    def limit_outlay(self) -> None:
        most = self.site.settings.max_investment
        self.milp.max_investment = rules(
            {"all": sum(self.amounts["outlay"]) <= most} if most < math.inf else {}
        )

    def resources(self) -> Resources:
        """What the design gives its plan. A station that an event can stall has a switch, `running`."""
        milp, site = self.milp, self.site
        changeovers = defaultdict(list)
        for key, row in milp.tooling.items():
            changeovers[key[1:]].append(row)
        lacking = {
            key: machine.changeover_time * len(rows) - machine.low("capacity")
            for key, rows in changeovers.items()
            if (machine := site.machines[key[1]]).low("capacity") < machine.least_capacity
        }
        milp.running = binaries(key for key, most in lacking.items() if most > 0)
        time, overtime = {}, {}
        for key, count in milp.machines.items():
            machine = site.machines[key[1]]
            left = machine.capacity * count - machine.changeover_time * sum(changeovers[key])
            waived = lacking[key] * (1 - milp.running[key]) if key in milp.running else 0
            time[key] = machine.availability * (left + waived)
            overtime[key] = machine.availability * machine.overtime * count
        return Resources(time, overtime, dict(milp.operators.items()), dict(milp.contracts.items()))

    def open_stations_to(self, plan: Plan) -> None:
        """Units enter a station only if it serves their family, has a machine, and runs."""
        milp, parts = self.milp, self.site.parts
        served, running = {}, {}
        for key, units in milp.flows.items():
            part, station = key[0], (key[4], key[3])
            tooling = (parts[part].family, *station)
            opened = milp.tooling[tooling] if tooling in milp.tooling else milp.machines[station]
            served[key] = units <= plan.most_entering[key[:4]] * opened
            if station in milp.running:
                running[key] = units <= plan.most_entering[key[:4]] * milp.running[station]
        milp.served, milp.only_if_running = rules(served), rules(running)


def _limited(most: dict[str, float | None]) -> Any:
    return pyo.Var(list(most), bounds={key: (0, limit) for key, limit in most.items()})
