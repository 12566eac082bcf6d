"""The best lot sizes for a draft's places, machines and contracts: one small linear program."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from robustcell.models.shop.arrays import Arrays
from robustcell.models.shop.walk_state import CELL, GOOD, OPTION, RATE, Shop
from robustcell.uncertainty.lp.matrix import Matrix
from robustcell.uncertainty.lp.solver import LinearSession


def best_lots(arrays: Arrays, shop: Shop, session: LinearSession, cell_limit: float, overtime: float) -> Any:
    """Good units by lot, or None. `cell_limit` caps the cost without materials.

    A station may run past its count, at a price of `overtime` a machine. The columns are each lot's
    flawless units, its good units beyond those, the overtime at each station, and the orders.
    """
    lots, now, counts = shop.lots, shop.now, arrays.padded(arrays.counts(shop))
    size, stations = len(lots), counts.size
    opened = (now[GOOD, :size] > 0) | (lots["kept"] > 0)
    most = np.where(opened | (lots["first_step"] == lots["end_step"]), lots["most"], 0.0)
    flawless = np.minimum(most, -lots["defect_offset"] / np.maximum(lots["defect_rate"], 1e-12))
    made = np.concatenate([np.ones(size), 1 / (1 - lots["defect_rate"])])  # for each good unit
    costs = made * np.tile(now[RATE, :size], 2) + (made - 1) * np.tile(lots["repair"], 2)
    orders = [(n, offer) for n, deal in enumerate(arrays.cheapest_deals(shop)) for offer in deal.contracts]
    material, price, least, capacity = np.reshape(
        [(n, o.unit_cost, o.least, o.most) for n, o in orders], (-1, 4)
    ).T

    # The rows are the stations, the materials, the parts, and the cost of the cells.
    first_part, parts = stations + len(shop.materials), np.unique(lots["first_lot"], return_inverse=True)
    last = first_part + len(parts[0])
    options = shop.options[now[OPTION, : len(shop.steps)].astype(int)]
    station = now[CELL, : len(shop.steps)] * len(shop.machines) + options["machine"]
    user = np.repeat(np.arange(size), lots["end_use"] - lots["first_use"])
    blocks = [
        (np.arange(stations), 2 * size + np.arange(stations), -np.ones(stations)),
        (stations + material, 2 * size + stations + np.arange(len(orders)), -np.ones(len(orders))),
        (first_part + np.tile(parts[1], 2), np.arange(2 * size), np.ones(2 * size)),
        (np.full(2 * size, last), np.arange(2 * size), costs),
    ]
    for half in (0, size):
        blocks.append((station, half + shop.steps["lot"], options["usage"] * made[half + shop.steps["lot"]]))
        blocks.append(
            (stations + shop.uses["material"], half + user, shop.uses["quantity"] * made[half + user])
        )
    rows, columns, entries = map(np.concatenate, zip(*blocks, strict=True))
    width = 2 * size + stations + len(orders)
    demand = [arrays.plant.lots[lot].part.demand for lot in parts[0]]
    fixed = lots["setup"] @ opened + shop.machines["price"] @ np.maximum(
        0, counts.sum(0) - shop.machines["owned"]
    )
    matrix = Matrix(
        cost=np.concatenate([costs, np.full(stations, overtime), price * shop.dial["supply_weight"]]),
        rows=sparse.csr_array((entries, (rows.astype(int), columns)), shape=(last + 1, width)),
        row_lower=np.concatenate([np.full(first_part, -np.inf), demand, [-np.inf]]),
        row_upper=np.concatenate(
            [counts.ravel(), np.zeros(len(shop.materials)), demand, [cell_limit - fixed]]
        ),
        lower=np.concatenate([np.zeros(2 * size + stations), least]),
        upper=np.concatenate([flawless, most - flawless, np.full(stations, np.inf), capacity]),
        integer=np.zeros(width, dtype=bool),
    )
    values = session.solve(matrix).values
    if values is None:
        return None
    good = values[:size] + values[size : 2 * size]
    return np.where(good > 1e-9 * most, good, 0.0)
