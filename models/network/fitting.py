"""Whether any plan fits on machines that are already there: a small exact problem with no costs."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from robustcell.models.network.arrays import FULL, ChainArrays, Floats, Ints, Plan
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Matrix
from robustcell.uncertainty.lp.solver import Solver

NODES = 2_000  # a packing that is not found by then counts as none


def plan_that_fits(arrays: ChainArrays, solver: Solver) -> Plan | None:
    """One column for each (route, plant) that is open to a part, and one for each (step, cell) under it."""
    shape, plants, types = arrays.shape, len(arrays.plants), len(arrays.machines)
    route_of = np.repeat(np.arange(len(arrays.routes)), np.diff(shape.first_step))
    routes, route_plants = arrays.open_to.nonzero()
    steps, cells = (shape.may_run & arrays.open_to[route_of][:, shape.plant]).nonzero()
    needs = [
        (step * plants + plant, column)
        for column, (route, plant) in enumerate(zip(routes, route_plants, strict=True))
        for step in range(shape.first_step[route], shape.first_step[route + 1])
    ]
    width, runs = len(routes) + len(steps), len(routes) + np.arange(len(steps))
    needed_by, needing = np.array(needs).T

    def block(rows: Ints, columns: Ints, values: Floats | float) -> sparse.csr_array:
        distinct, number = np.unique(rows, return_inverse=True)
        entries = np.ones(len(rows)) * values
        return sparse.csr_array((entries, (number, columns)), shape=(len(distinct), width))

    one_route = block(arrays.part_of[routes], np.arange(len(routes)), 1.0)
    one_cell = block(
        np.r_[steps * plants + shape.plant[cells], needed_by],
        np.r_[runs, needing],
        np.r_[np.ones(len(steps)), -np.ones(len(needs))],
    )
    capacity = block(cells * types + shape.machine[steps], runs, shape.share[steps])
    heights = [rows.shape[0] for rows in (one_route, one_cell, capacity)]
    limits = np.repeat([1.0, 0.0, -np.inf], heights), np.repeat([1.0, 0.0, (1 + FULL) / 2], heights)
    rows = sparse.vstack([one_route, one_cell, capacity], format="csr")
    matrix = Matrix(
        np.zeros(width), rows, *limits, np.zeros(width), np.ones(width), np.ones(width, dtype=bool)
    )
    if (values := solver.solve(matrix, Clock(), nodes=NODES).values) is None:
        return None
    plan, taken, placed = arrays.plan(None), routes[values[: len(routes)] > 0.5], values[runs] > 0.5
    plan.route[arrays.part_of[taken]], plan.cell[steps[placed]] = taken, cells[placed]
    return plan
