"""The solver-free check and costing of a `factory` design and its plan."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from robustcell.models.core.data import Row
from robustcell.models.core.design import Costing, Design, Key, exceeds
from robustcell.models.factory.changes import Changes
from robustcell.models.factory.site import Route, Site
from robustcell.models.factory.tables import DECISIONS, MEASURES, SHARED, TERMS

ByCell = defaultdict[str, float]


def cost(site: Site, design: Design) -> Costing:
    costing = cost_design(site, design)
    costing.violations += broken_limits(site, design)
    plan = PlanCheck(site, design, costing)
    plan.check_flows()
    plan.check_stations()
    plan.check_purchases()
    return costing


def cost_design(site: Site, design: Design) -> Costing:
    """What a design costs whatever its plan."""
    costing, changes = (
        Costing(dict.fromkeys(TERMS, 0.0), measures=dict.fromkeys(MEASURES, 0.0)),
        Changes(site, design),
    )
    counts, contracts = design.get("machines", {}), design.get("contracts", {})
    suppliers = dict.fromkeys(key[1] for key in contracts)
    costs = costing.costs
    costs["investment"] = site.period_share * changes.investment
    costs["qualification"] = site.period_share * changes.qualification
    costs["machines"] += sum(site.machines[name].fixed_cost * n for (_, name), n in counts.items())
    costs["operators"] += site.settings.operator_cost * sum(design.get("operators", {}).values())
    for _, _, name in design.get("tooling", {}):
        costs["changeovers"] += site.machines[name].operating_cost * site.machines[name].changeover_time
    costs["supplier_fixed"] += sum(site.offers[key].fixed_cost for key in contracts if key in site.offers)
    costs["supplier_fixed"] += sum(site.suppliers[name].fixed_cost for name in suppliers)
    costing.measures |= {
        "outlay": changes.outlay,
        "machines_moved": changes.machines_moved,
        "suppliers": len(suppliers),
        "changes": changes.count,
    }
    for decision in DECISIONS:
        for key, amount in design.get(decision.name, {}).items():
            if exceeds(0, amount) or (decision.whole and amount != round(amount)):
                costing.violations.append(f"It has {amount:g} for {_named(key)} among the {decision.name}.")
    costing.violations += _impossible_machines(site, design, changes)
    costing.violations += _impossible_contracts(site, design)
    return costing


def _named(key: Key) -> str:
    return ", ".join(f"{part:g}" if isinstance(part, float) else str(part) for part in key)


def _impossible_machines(site: Site, design: Design, changes: Changes) -> Iterator[str]:
    counts = design.get("machines", {})
    for cell, name in counts:
        if (cell == SHARED) != (site.machines[name].shared == "yes"):
            yield f"{name} may not stand in {cell}: the shared types, and only they, stand in {SHARED}."
    for fleet in changes.fleets:
        if fleet.bought and fleet.machine.price is None:
            yield f"It buys {fleet.bought} of {fleet.machine.machine}, which has no price."
        if fleet.sold and fleet.machine.resale is None:
            yield f"It sells {fleet.sold} of {fleet.machine.machine}, which has no resale."
    for family, cell, name in design.get("tooling", {}):
        if not site.machines[name].changeover_time:
            yield f"{name} has no changeover_time, so it serves {family} with no tooling."
        elif (cell, name) not in counts:
            yield f"{family} has tooling on {name} in {cell}, which holds none."


def _impossible_contracts(site: Site, design: Design) -> Iterator[str]:
    contracts = design.get("contracts", {})
    for material, supplier, min_order in (key for key in contracts if key not in site.offers):
        yield f"{supplier} has no offer of {material} with a min_order of {min_order:g}."
    for (material, supplier), rows in Counter(key[:2] for key in contracts).items():
        if rows > 1:
            yield f"{supplier} has {rows} contracts for {material}; it may have one."


def broken_limits(site: Site, design: Design) -> Iterator[str]:
    """The limits that a design passes, and that a real plant may pass too: of room, suppliers and money."""
    yield from overfull_cells(site, design.get("machines", {}))
    sources = Counter(key[0] for key in design.get("contracts", {}))
    for name, material in site.materials.items():
        if fault := wrong_number_of_suppliers(material, sources[name]):
            yield fault
    if exceeds(outlay := Changes(site, design).outlay, site.settings.max_investment):
        yield f"The outlay is {outlay:,.0f}; max_investment is {site.settings.max_investment:,.0f}."


def overfull_cells(site: Site, counts: dict[Key, float]) -> Iterator[str]:
    machines, area = ByCell(float), ByCell(float)
    for (cell, name), count in counts.items():
        machines[cell] += count
        area[cell] += count * site.machines[name].area
    for name, cell in site.cells.items():
        if machines[name] > cell.max_machines:
            yield f"Cell {name} holds {machines[name]:g} machines; its max_machines is {cell.max_machines}."
        if exceeds(area[name], cell.area):
            yield f"The machines of cell {name} cover {area[name]:,g}; its area is {cell.area:,g}."


def wrong_number_of_suppliers(material: Row, count: int) -> str | None:
    if material.min_suppliers <= count <= material.max_suppliers:
        return None
    limit = "min_suppliers" if count < material.min_suppliers else "max_suppliers"
    return f"{material.material} has {count} supplier{'s' * (count != 1)}; its {limit} is {material[limit]}."


class PlanCheck:
    """Follows a plan's units through the plant, adding costs and violations to a costing.

    A step may take fewer units than reach it. A plan that is fixed for the highest scrap does so.
    """

    def __init__(self, site: Site, design: Design, costing: Costing) -> None:
        self.site, self.design, self.costing = site, defaultdict[str, dict[Key, float]](dict, design), costing
        self.loads: defaultdict[Key, float] = defaultdict(float)  # by station
        self.entering: defaultdict[Key, ByCell] = defaultdict(lambda: ByCell(float))  # by part, route, step
        self.leaving: defaultdict[Key, ByCell] = defaultdict(lambda: ByCell(float))
        self.used: defaultdict[str, ByCell] = defaultdict(lambda: ByCell(float))  # by component
        for key, units in self.design["flows"].items():
            self._enter(key, units)

    def _enter(self, key: Key, units: float) -> None:
        site, (part, route, step, name, cell) = self.site, key
        if (operation := site.operations.get(key[:4])) is None:
            self.costing.violations.append(f"Step {step} of {part} {route} cannot run on {name}.")
            return
        family = site.parts[part].family
        tooled = not site.machines[name].changeover_time or (family, cell, name) in self.design["tooling"]
        if not (tooled and (cell, name) in self.design["machines"]) and exceeds(units, 0):
            self.costing.violations.append(f"{part} runs on {name} in {cell}, where none serves {family}.")
        self.loads[cell, name] += units * site.unit_time(operation)
        self.entering[key[:3]][cell] += units
        self.leaving[key[:3]][cell] += units * (1 - operation.scrap_rate)
        if step == site.routes[part][route][0][0].step:
            for use in site.components[part]:
                self.used[use.component][cell] += use.quantity * units

    def check_flows(self) -> None:
        moves = defaultdict(list)  # after a step, or of a finished component
        for key, units in (*self.design["transfers"].items(), *self.design["deliveries"].items()):
            moves[key[:-2]].append((*key[-2:], units))
            self.costing.costs["moves"] += (
                units * self.site.unit_move_cost(key[0]) * self.site.distance(*key[-2:])
            )
            self.costing.measures["units_moved"] += units
        for name, part in self.site.parts.items():
            finished = ByCell(float)
            for route, steps in self.site.routes[name].items():
                for cell, units in self._follow(name, route, steps, moves).items():
                    finished[cell] += units
            bought = self.design["subcontracted"].get((name,), 0.0)
            if name in self.used:
                self._check_reaches(
                    f"the parts that use {name}", self.used[name], finished, moves[name,], bought
                )
            self._check_balance(part, sum(finished.values()), bought)

    def _follow(self, part: str, route: str, steps: Route, moves: dict[Key, list[Key]]) -> ByCell:
        """Checks each step against the one before, and returns the units that the route finishes."""
        keys = [(part, route, step[0].step) for step in steps]
        for before, after in pairwise(keys):
            if after in self.entering:
                where = f"step {after[2]} of {part} {route}"
                self._check_reaches(where, self.entering[after], self.leaving[before], moves[before])
        return self.leaving[keys[-1]]

    def _check_reaches(
        self, where: str, wanted: ByCell, made: ByCell, moves: list[Key], anywhere: float = 0.0
    ) -> None:
        """What a cell wants is made there, is moved there, or is among the units that go anywhere."""
        kept, arrived = made.copy(), ByCell(float)
        for start, end, units in moves:
            kept[start] -= units
            arrived[end] += units
        lacking = sum(
            max(0.0, units - max(0.0, kept[cell]) - arrived[cell]) for cell, units in wanted.items()
        )
        lacking += sum(max(0.0, -units) for units in kept.values()) - anywhere
        if exceeds((total := sum(wanted.values())) + lacking, total):
            self.costing.violations.append(f"{lacking:,.2f} units too few reach {where}.")

    def _check_balance(self, part: Row, finished: float, bought: float) -> None:
        costing, name = self.costing, part.part
        most = 0.0 if part.subcontract_cost is None else part.max_subcontract
        if exceeds(bought, most):
            costing.violations.append(f"{bought:,.1f} of {name} are bought in; at most {most:,.1f} can be.")
        costing.costs["subcontracting"] += bought * (part.subcontract_cost or 0.0)
        short = self.design["shortages"].get((name,), 0.0)
        needed = part.demand + sum(self.used[name].values()) if name in self.used else part.demand
        if exceeds(needed, finished + bought + short):
            costing.violations.append(f"{name} has {finished + bought:,.1f} units; {needed:,.1f} are needed.")
        if short:
            costing.costs["shortage"] = costing.costs.get("shortage", 0.0) + part.shortage_cost * short

    def check_stations(self) -> None:
        costing, overtimes = self.costing, self.design["overtime"]
        families = Counter(key[1:] for key in self.design["tooling"])
        regular_work, overtime_work = ByCell(float), ByCell(float)
        for cell, name in dict.fromkeys([*self.loads, *overtimes]):
            machine, load = self.site.machines[name], self.loads[cell, name]
            time, most = station_time(
                machine, self.design["machines"].get((cell, name), 0), families[cell, name]
            )
            overtime = overtimes.get((cell, name), 0.0)
            if exceeds(overtime, most):
                costing.violations.append(
                    f"{name} in {cell} has {overtime:,.2f} of overtime; the most is {most:,.2f}."
                )
            if exceeds(load, time + overtime):
                costing.violations.append(
                    f"{name} in {cell} has {load:,.2f} of work and time for {time + overtime:,.2f}."
                )
            costing.costs["operating"] += machine.operating_cost * load
            costing.costs["overtime"] += machine.overtime_cost * overtime
            regular_work[cell] += machine.attendance * max(0.0, load - overtime)
            overtime_work[cell] += machine.attendance * min(load, overtime)
        for cell, work in regular_work.items():
            time = self.site.settings.operator_time * self.design["operators"].get((cell,), 0)
            if exceeds(work, time) or exceeds(
                overtime_work[cell], self.site.settings.operator_overtime * time
            ):
                costing.violations.append(
                    f"The operators of {cell} have {work:,.2f} of work and {overtime_work[cell]:,.2f} of "
                    f"overtime; their time is {time:,.2f}."
                )

    def check_purchases(self) -> None:
        costing, orders, contracts = self.costing, self.design["orders"], self.design["contracts"]
        good: defaultdict[str, float] = defaultdict(float)
        for key, units in orders.items():
            if key not in contracts and exceeds(units, 0):
                costing.violations.append(f"{key[1]} delivers {key[0]} with no contract.")
        for key in contracts:
            if (offer := self.site.offers.get(key)) is None:
                continue
            units, material = orders.get(key, 0.0), self.site.materials[offer.material]
            least = min(offer.min_order, offer.capacity)
            if exceeds(least, units) or exceeds(units, offer.capacity):
                costing.violations.append(
                    f"{key[1]} delivers {units:,.1f} of {key[0]}, not {least:,.1f} to {offer.capacity:,.1f}."
                )
            good[offer.material] += units * (1 - offer.reject_rate)
            costing.costs["purchase"] += offer.price * units
            costing.costs["reject_penalty"] += offer.reject_rate * material.reject_penalty * units
            costing.costs["delay_penalty"] += offer.delay * material.delay_penalty * units
            costing.measures["rejects"] += offer.reject_rate * units
        for name, used in self.used.items():
            if name not in self.site.parts and exceeds(need := sum(used.values()), good[name]):
                costing.violations.append(
                    f"{good[name]:,.1f} good units of {name} arrive; {need:,.1f} are used."
                )


def station_time(machine: Row, count: float, families: int) -> tuple[float, float]:
    """A station's regular time and its most overtime. With less time than its changeovers, it has neither."""
    gross, changeovers = machine.capacity * count, machine.changeover_time * families
    if exceeds(changeovers, gross):
        return 0.0, 0.0
    return machine.availability * max(
        0.0, gross - changeovers
    ), machine.availability * machine.overtime * count
