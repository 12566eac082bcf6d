"""`subcontracting` as a MILP. Every flow is a share of demand, so no equality holds an uncertain value."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container
from itertools import pairwise
from typing import Any

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Design, Key
from robustcell.models.core.formulation import amounts, binaries, named, rules
from robustcell.models.core.symmetry import order_cells, with_equal_limits
from robustcell.models.shop import milp as shop
from robustcell.models.subcontracting.steps import heaviest_first, steps_of_parts

Step = list[Row]  # its alternative machines


def formulate(milp: Any, data: Data, shortage: bool, only: Container[Key] | None = None) -> None:
    shop.place_machines(milp, data)
    make_or_buy(milp, data, shortage)
    run_each_step_in_one_place(milp, data, only)
    if not shortage:
        cut_thin_flows(milp, data)
        shop.round_up_heavy_steps(milp, data, _whole_demands(milp, data))
    shop.keep_within_capacity(milp, data, _loads(milp, data), held=only is not None)
    count_moves(milp, data)
    bought = buy_each_material_from_one_supplier(milp, data)
    milp.cost = named(_cell_costs(milp, data, shortage) | shop.supply_costs(milp, data, bought))


def relax(milp: Any, data: Data, shortage: bool) -> None:
    """All cells as one. A move then costs the lesser of the two rates, which no real layout can beat."""

    def cheaper(part: Row) -> Row:
        if part.high("intracell_cost") <= part.low("intercell_cost") or len(data.cells) == 1:
            return part
        return part.changed(intracell_cost=min(part.low("intracell_cost"), part.low("intercell_cost")))

    formulate(milp, shop.merged(data).with_tables(parts=map(cheaper, data.parts)), shortage)


def make_or_buy(milp: Any, data: Data, shortage: bool) -> None:
    parts = [part.part for part in data.parts]
    milp.shares = amounts(parts, 1)
    milp.subcontracted = amounts(parts, 1)
    milp.shortages = amounts(parts, 1 if shortage else 0)
    milp.meet_demand = rules(
        {p: milp.shares[p] + milp.subcontracted[p] + milp.shortages[p] == 1 for p in parts}
    )
    milp.subcontract_limit = rules(
        {part.part: milp.subcontracted[part.part] <= part.max_subcontract_share for part in data.parts}
    )
    if shortage:
        milp.unmet = named({part.part: part.demand * milp.shortages[part.part] for part in data.parts})
        milp.demanded = named({part.part: part.demand for part in data.parts})


def run_each_step_in_one_place(milp: Any, data: Data, only: Container[Key] | None) -> None:
    """The part's whole share flows through the chosen place."""
    places = {
        step: shop.places_of([(o.part, o.step, o.machine) for o in alternatives], data, only)
        for step, alternatives in data.grouped("operations", "part", "step").items()
    }
    keys = [key for options in places.values() for key in options]
    milp.assignments = binaries(keys)
    milp.flow = amounts(keys, 1)
    milp.one_place = rules({s: sum(milp.assignments[k] for k in ks) == 1 for s, ks in places.items()})
    milp.whole_flow = rules(
        {s: sum(milp.flow[k] for k in ks) == milp.shares[s[0]] for s, ks in places.items()}
    )
    milp.flow_where_assigned = rules({key: milp.flow[key] <= milp.assignments[key] for key in keys})
    need_the_machine(milp, data)


def need_the_machine(milp: Any, data: Data) -> None:
    """A step that makes anything needs its machine, however little time it takes."""
    parts = {part.part: part for part in data.parts if part.high("demand") > 0}
    milp.machine_present = rules(
        {
            key: (milp.assignments if _least_share(parts[key[0]]) else milp.flow)[key]
            <= milp.machines[key[3], key[2]]
            for key in milp.flow
            if key[0] in parts
        }
    )


def cut_thin_flows(milp: Any, data: Data) -> None:
    """With no shortage, the chosen place takes at least the share that may not be subcontracted."""
    least = {part.part: share for part in data.parts if (share := _least_share(part))}
    milp.least_flow = rules(
        {k: milp.flow[k] >= least[k[0]] * milp.assignments[k] for k in milp.flow if k[0] in least}
    )


def _least_share(part: Row) -> float:
    return 1 - part.high("max_subcontract_share")


def count_moves(milp: Any, data: Data) -> None:
    """Between two steps, a part's share either stays on its type, moves within the cell, or leaves it."""
    cells, parts = [cell.cell for cell in data.cells], data.by_key("parts")
    hops = {
        (b[0].part, b[0].step): (a, b) for steps in steps_of_parts(data).values() for a, b in pairwise(steps)
    }
    milp.moves_between = amounts(hops, 1)
    milp.moves_within = amounts(hops, 1)
    flows = {(*hop, c): [_flows_in(milp, step, c) for step in hops[hop]] for hop in hops for c in cells}
    shared = {key: [m for m in a if m in b] for key, (a, b) in flows.items() if a and b}  # by hop and cell
    milp.stays_in_cell = amounts(shared, 1)
    milp.stays_on_type = amounts(((p, s, m, c) for (p, s, c), types in shared.items() for m in types), 1)
    rows: dict[tuple[Any, ...], Any] = {}
    for hop in hops:
        part, both = parts[hop[0]], [cell for cell in cells if (*hop, cell) in shared]
        # Staying is claimed gladly unless a move within a cell can be the dearer one.
        must_admit_staying = part.high("intracell_cost") > part.low("intercell_cost")
        for cell in both:
            stays = milp.stays_in_cell[*hop, cell]
            before, after = (sum(by_type.values()) for by_type in flows[*hop, cell])
            rows[*hop, cell, "", "before"] = stays <= before
            rows[*hop, cell, "", "after"] = stays <= after
            if must_admit_staying:
                rows[*hop, cell, "", "both"] = stays >= before + after - milp.shares[part.part]
            for m in shared[*hop, cell]:
                for side, by_type in zip(("before", "after"), flows[*hop, cell], strict=True):
                    rows[*hop, cell, m, f"type {side}"] = milp.stays_on_type[*hop, m, cell] <= by_type[m]
        in_cell = sum(milp.stays_in_cell[*hop, cell] for cell in both)
        on_type = sum(milp.stays_on_type[*hop, m, cell] for cell in both for m in shared[*hop, cell])
        rows[*hop, "", "", "between"] = milp.moves_between[hop] == milp.shares[part.part] - in_cell
        rows[*hop, "", "", "within"] = milp.moves_within[hop] == in_cell - on_type
    milp.moves = rules(rows)


def buy_each_material_from_one_supplier(milp: Any, data: Data) -> dict[Row, Any]:
    """Each part's share is split over a material's offers. Returns the units bought under each offer."""
    uses, parts = data.grouped("bom", "material"), data.by_key("parts")
    offers = {m: rows for m, rows in data.grouped("offers", "material").items() if m in uses}
    milp.contracts = binaries((m, offer.supplier) for m in offers for offer in offers[m])
    milp.sourced = amounts(((use.part, m, s) for m, s in milp.contracts for use in uses[m]), 1)
    milp.one_supplier = rules({m: sum(milp.contracts[m, o.supplier] for o in offers[m]) == 1 for m in offers})
    milp.sourced_by_contract = rules(
        {key: milp.sourced[key] <= milp.contracts[key[1:]] for key in milp.sourced}
    )
    milp.all_sourced = rules(
        {
            (use.part, m): sum(milp.sourced[use.part, m, o.supplier] for o in offers[m])
            == milp.shares[use.part]
            for m in offers
            for use in uses[m]
        }
    )
    return {
        offer: sum(
            u.quantity * parts[u.part].demand * milp.sourced[u.part, m, offer.supplier] for u in uses[m]
        )
        / (1 - offer.reject_rate)
        for m in offers
        for offer in offers[m]
    }


def _whole_demands(milp: Any, data: Data) -> dict[Key, tuple[Row, float, float]]:
    operations, parts = data.by_key("operations"), data.by_key("parts")
    return {key: (operations[key[:3]], parts[key[0]].low("demand"), 1.0) for key in milp.flow}


def _flows_in(milp: Any, step: Step, cell: str) -> dict[str, Any]:
    """By machine type."""
    keys = ((row.part, row.step, row.machine, cell) for row in step)
    return {key[2]: milp.flow[key] for key in keys if key in milp.flow}


def _loads(milp: Any, data: Data) -> dict[tuple[str, str], list[Any]]:
    parts, loads = data.by_key("parts"), defaultdict(list)
    for row in data.operations:
        work = parts[row.part].demand * row.time
        for cell in data.cells:
            if (key := (row.part, row.step, row.machine, cell.cell)) in milp.flow:
                loads[cell.cell, row.machine].append(work * milp.flow[key])
    return loads


def _cell_costs(milp: Any, data: Data, shortage: bool) -> dict[str, Any]:
    machines, parts = data.by_key("machines"), data.by_key("parts")

    def per_unit(rate: str, shares: Any) -> Any:
        rows = ((parts[key[0] if isinstance(key, tuple) else key], share) for key, share in shares.items())
        return sum(part[rate] * part.demand * share for part, share in rows)

    costs = {
        "machines": shop.machine_cost(milp, data),
        "operating": sum(
            machines[machine].operating_cost * sum(times)
            for (_, machine), times in _loads(milp, data).items()
        ),
        "intercell_moves": per_unit("intercell_cost", milp.moves_between),
        "intracell_moves": per_unit("intracell_cost", milp.moves_within),
        "subcontracting": per_unit("subcontract_cost", milp.subcontracted),
    }
    return costs | ({"shortage": per_unit("shortage_cost", milp.shortages)} if shortage else {})


def break_symmetry(milp: Any, data: Data) -> None:
    leading = [
        {c.cell: sum(milp.assignments[o.part, o.step, o.machine, c.cell] for o in step) for c in data.cells}
        for step in heaviest_first(data)
    ]
    order_cells(milp, with_equal_limits(data), leading)


def canonical(data: Data, design: Design) -> Design:
    cell_of = {(part, step): cell for part, step, _, cell in design["assignments"]}
    return shop.with_cells_ordered(
        data, design, (cell_of[row.part, row.step] for row, *_ in heaviest_first(data))
    )
