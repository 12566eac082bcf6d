"""The rules and costs of machines, cells and purchases, in Pyomo."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Mapping
from typing import Any

import pyomo.core as pyo

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Design, Key
from robustcell.models.core.formulation import amounts, rules
from robustcell.models.core.symmetry import ordered_names, with_equal_limits


def place_machines(milp: Any, data: Data) -> None:
    """Counts by cell and type, within the cells' sizes and each type's max_count."""
    most = {
        (cell.cell, machine.machine): (0, min(cell.max_machines, machine.max_count))
        for cell in data.cells
        for machine in data.machines
    }
    milp.machines = pyo.Var(list(most), domain=pyo.Integers, bounds=most)
    milp.new_machines = amounts(machine.machine for machine in data.machines)
    in_cell = {c.cell: sum(milp.machines[c.cell, m.machine] for m in data.machines) for c in data.cells}
    of_type = {m.machine: sum(milp.machines[c.cell, m.machine] for c in data.cells) for m in data.machines}
    milp.cell_size = rules({c.cell: (c.min_machines, in_cell[c.cell], c.max_machines) for c in data.cells})
    milp.type_limit = rules(
        {m.machine: of_type[m.machine] <= m.max_count for m in data.machines if m.max_count < math.inf}
    )
    milp.beyond_owned = rules(
        {m.machine: milp.new_machines[m.machine] >= of_type[m.machine] - m.owned for m in data.machines}
    )


def places_of(operations: Iterable[Key], data: Data, only: Container[Key] | None) -> list[Key]:
    """The assignments that can run a step: each of its operations, in each cell."""
    keys = ((*operation, cell.cell) for operation in operations for cell in data.cells)
    return [key for key in keys if only is None or key in only]


def keep_within_capacity(
    milp: Any, data: Data, loads: Mapping[tuple[str, str], list[Any]], held: bool
) -> None:
    """For a design that is `held`, the mutable Param `down` counts the machines that cannot run."""
    machines, working = data.by_key("machines"), {key: milp.machines[key] for key in loads}
    if held:
        milp.down = pyo.Param(list(loads), initialize=0, mutable=True, domain=pyo.Reals)
        working = {key: count - milp.down[key] for key, count in working.items()}
    milp.machine_capacity = rules(
        {
            (cell, machine): sum(times) <= machines[machine].capacity * working[cell, machine]
            for (cell, machine), times in loads.items()
        }
    )


def round_up_heavy_steps(milp: Any, data: Data, most: Mapping[Key, tuple[Row, float, float]]) -> None:
    """A cut: a step that alone can fill more than n machines takes one more as soon as it passes n.

    `most` gives for each assignment its operation, the units in one of flow, and the largest flow. Loads
    are taken at their lowest, so the cut holds in every outcome.
    """
    machines, rows = data.by_key("machines"), {}
    for key, (operation, units, largest) in most.items():
        capacity = machines[operation.machine].high("capacity")
        usage = units * operation.low("time") / capacity if capacity > 0 else 0.0
        full, rest = divmod(usage * largest, 1)
        if full and rest > 0.01:
            beyond = usage * milp.flow[key] - full * milp.assignments[key]
            rows[key] = (
                milp.machines[key[-1], operation.machine] >= full * milp.assignments[key] + beyond / rest
            )
    milp.heavy_steps = rules(rows)


def machine_cost(milp: Any, data: Data) -> Any:
    return sum(machine.cost * milp.new_machines[machine.machine] for machine in data.machines)


def supply_costs(milp: Any, data: Data, bought: Mapping[Row, Any]) -> dict[str, Any]:
    """The four supplier terms, from what is bought under each offer."""
    materials = data.by_key("materials")
    return {
        "supplier_fixed": sum(o.fixed_cost * milp.contracts[o.material, o.supplier] for o in bought),
        "purchase": sum(o.price * units for o, units in bought.items()),
        "reject_penalty": sum(
            o.reject_rate * materials[o.material].reject_penalty * units for o, units in bought.items()
        ),
        "delay_penalty": sum(
            o.delay * materials[o.material].delay_penalty * units for o, units in bought.items()
        ),
    }


def merged(data: Data) -> Data:
    """The case with all its cells as one, so that no move between cells is paid and no machine is split."""
    one = data.cells[0].changed(
        min_machines=sum(cell.min_machines for cell in data.cells),
        max_machines=sum(cell.max_machines for cell in data.cells),
    )
    return data.with_tables(cells=[one])


def with_cells_ordered(data: Data, design: Design, used: Iterable[str]) -> Design:
    renamed = ordered_names(with_equal_limits(data), used)
    return design | {
        "machines": {(renamed[cell], machine): n for (cell, machine), n in design["machines"].items()},
        "assignments": {(*key[:-1], renamed[key[-1]]): 1 for key in design["assignments"]},
    }
