"""`quality` as a MILP."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container
from itertools import pairwise
from typing import Any

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Design, Key
from robustcell.models.core.formulation import amounts, binaries, is_replanned, named, rules
from robustcell.models.core.symmetry import order_cells, with_equal_limits
from robustcell.models.quality.routes import (
    allowed_offers,
    heaviest_first,
    may_fall_below_min_order,
    steps_of_routes,
)
from robustcell.models.shop import milp as shop


def formulate(milp: Any, data: Data, shortage: bool, only: Container[Key] | None = None) -> None:
    shop.place_machines(milp, data)
    meet_demand_net_of_defects(milp, data, shortage)
    run_each_step_in_one_cell(milp, data, only)
    shop.keep_within_capacity(milp, data, _loads(milp, data), held=only is not None)
    if not shortage:
        shop.round_up_heavy_steps(milp, data, _whole_lots(milp, data))
    count_moves(milp, data)
    bought = buy_what_the_lots_need(milp, data)
    milp.cost = named(_cell_costs(milp, data, shortage) | shop.supply_costs(milp, data, bought))


def relax(milp: Any, data: Data, shortage: bool) -> None:
    """All cells as one. No lot need exceed its own outcome's demand, which tightens Jensen's bound."""
    formulate(milp, shop.merged(data), shortage)
    if shortage:
        parts = data.by_key("parts")
        milp.lot_within_demand = rules(
            {
                key: (1 - route.defect_rate) * milp.lots[key] <= parts[route.part].demand * milp.routes[key]
                for key, route in data.by_key("routes").items()
            }
        )


def largest_lots(data: Data) -> dict[tuple[str, str], float]:
    """No lot need be larger than the one that meets the part's highest demand alone."""
    parts = data.by_key("parts")
    return {
        key: max(demand, (demand + route.high("defect_offset")) / (1 - route.high("defect_rate")))
        for key, route in data.by_key("routes").items()
        for demand in [parts[route.part].high("demand")]
    }


def _most_needed(data: Data) -> dict[str, float]:
    """Of each material, in any outcome."""
    largest, routes = largest_lots(data), data.grouped("routes", "part")
    most_made = {part: max(largest[part, route.route] for route in rows) for part, rows in routes.items()}
    return {
        material: sum(use.high("quantity") * most_made[use.part] for use in uses)
        for material, uses in data.grouped("bom", "material").items()
    }


def largest_orders(data: Data) -> list[float]:
    """Under each offer, in any outcome."""
    needed = _most_needed(data)
    return [max(needed.get(offer.material, 0.0), offer.high("min_order")) for offer in data.offers]


def meet_demand_net_of_defects(milp: Any, data: Data, shortage: bool) -> None:
    routes, of_part = data.by_key("routes"), data.grouped("routes", "part")
    milp.routes = binaries(routes)
    milp.lots = amounts(routes)
    milp.defects = amounts(routes)
    milp.shortages = amounts((part.part for part in data.parts), None if shortage else 0)
    milp.defects_of_lot = rules(
        {
            key: milp.defects[key]
            >= route.defect_rate * milp.lots[key] + route.defect_offset * milp.routes[key]
            for key, route in routes.items()
        }
    )
    good = {p: sum(milp.lots[p, r.route] - milp.defects[p, r.route] for r in rs) for p, rs in of_part.items()}
    milp.meet_demand = rules({p.part: good[p.part] + milp.shortages[p.part] >= p.demand for p in data.parts})
    if shortage:
        milp.unmet = named({part.part: milp.shortages[part.part] for part in data.parts})
        milp.demanded = named({part.part: part.demand for part in data.parts})


def run_each_step_in_one_cell(milp: Any, data: Data, only: Container[Key] | None) -> None:
    """The route's whole lot flows through the chosen cell, which holds the step's machine type."""
    steps, largest = data.by_key("operations"), largest_lots(data)
    places = {step: shop.places_of([step], data, only) for step in steps}
    keys = [key for options in places.values() for key in options]
    milp.assignments = binaries(keys)
    milp.flow = amounts(keys)
    milp.one_cell = rules(
        {s: sum(milp.assignments[k] for k in places[s]) == milp.routes[s[:2]] for s in steps}
    )
    milp.whole_flow = rules({s: sum(milp.flow[k] for k in places[s]) == milp.lots[s[:2]] for s in steps})
    milp.flow_where_assigned = rules({k: milp.flow[k] <= largest[k[:2]] * milp.assignments[k] for k in keys})
    milp.machine_present = rules(
        {k: milp.assignments[k] <= milp.machines[k[3], steps[k[:3]].machine] for k in keys}
    )


def count_moves(milp: Any, data: Data) -> None:
    """What a cell has at one step, and did not have at the step before, has moved into it."""
    before = {
        (*route, after.step, cell.cell): (*route, first.step, cell.cell)
        for route, steps in steps_of_routes(data).items()
        for first, after in pairwise(steps)
        for cell in data.cells
        if (*route, after.step, cell.cell) in milp.flow
    }
    flow = dict(milp.flow.items())
    milp.arrivals = amounts(before)
    milp.moves = rules({k: milp.arrivals[k] >= flow[k] - flow.get(before[k], 0) for k in before})


def _owed(offer: Row, replanned: bool) -> Any:
    """The lesser of the minimum order and the capacity, either of which may be a Param.

    A robust treatment needs rows that are linear in both, and so keeps the whole minimum order.
    """
    least, most = offer.min_order, offer.capacity
    if may_fall_below_min_order(offer):
        return (least + most - abs(least - most)) / 2 if replanned else least
    return most if offer.high("capacity") < offer.low("min_order") else least


def buy_what_the_lots_need(milp: Any, data: Data) -> dict[Row, Any]:
    """Returns the units bought under each offer."""
    uses, routes = data.grouped("bom", "material"), data.grouped("routes", "part")
    offers = {(o.material, o.supplier): o for o in allowed_offers(data) if o.material in uses}
    milp.contracts = binaries(offers)
    milp.orders = amounts(offers)
    most_needed = _most_needed(data)
    delivered = defaultdict(list)
    for key in offers:
        delivered[key[0]].append(milp.orders[key])
    milp.min_order = rules(
        {k: milp.orders[k] >= _owed(o, is_replanned(milp)) * milp.contracts[k] for k, o in offers.items()}
    )
    milp.supplier_capacity = rules(
        {
            k: milp.orders[k] <= o.capacity * milp.contracts[k]
            for k, o in offers.items()
            if o.low("capacity") < math.inf
        }
    )
    milp.order_by_contract = rules(
        {
            k: milp.orders[k] <= most * milp.contracts[k]
            for k, o in offers.items()
            if (most := max(most_needed[k[0]], o.high("min_order"))) < o.high("capacity")
        }
    )
    milp.cover_lots = rules(
        {
            m: sum(use.quantity * milp.lots[use.part, r.route] for use in uses[m] for r in routes[use.part])
            <= sum(delivered[m])
            for m in uses
        }
    )
    return {offer: milp.orders[key] for key, offer in offers.items()}


def _whole_lots(milp: Any, data: Data) -> dict[Key, tuple[Row, float, float]]:
    operations, largest = data.by_key("operations"), largest_lots(data)
    return {key: (operations[key[:3]], 1.0, largest[key[:2]]) for key in milp.flow}


def _loads(milp: Any, data: Data) -> dict[tuple[str, str], list[Any]]:
    operations, loads = data.by_key("operations"), defaultdict(list)
    for key, units in milp.flow.items():
        loads[key[3], operations[key[:3]].machine].append(operations[key[:3]].time * units)
    return loads


def _cell_costs(milp: Any, data: Data, shortage: bool) -> dict[str, Any]:
    machines, parts, routes = data.by_key("machines"), data.by_key("parts"), data.by_key("routes")
    costs = {
        "machines": shop.machine_cost(milp, data),
        "operating": sum(
            machines[row.machine].operating_cost * row.time * milp.lots[row.part, row.route]
            for row in data.operations
        ),
        "setup": sum(route.setup_cost * milp.routes[key] for key, route in routes.items()),
        "intercell_moves": sum(parts[key[0]].intercell_cost * units for key, units in milp.arrivals.items()),
        "repair": sum(parts[key[0]].repair_cost * units for key, units in milp.defects.items()),
    }
    if shortage:
        costs["shortage"] = sum(part.shortage_cost * milp.shortages[part.part] for part in data.parts)
    return costs


def break_symmetry(milp: Any, data: Data) -> None:
    leading = [
        {cell.cell: milp.assignments[row.part, row.route, row.step, cell.cell] for cell in data.cells}
        for row in heaviest_first(data)
    ]
    order_cells(milp, with_equal_limits(data), leading)


def canonical(data: Data, design: Design) -> Design:
    cell_of = {key[:3]: key[3] for key in design["assignments"]}
    steps = ((row.part, row.route, row.step) for row in heaviest_first(data))
    return shop.with_cells_ordered(data, design, (cell_of[step] for step in steps if step in cell_of))
