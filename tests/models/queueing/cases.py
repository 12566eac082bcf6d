"""Small cases, and a brute force that shares no code with the model."""

import itertools
import math
from collections import Counter

import numpy as np

import robustcell as rc
from robustcell.cases.arguments import pins_of
from robustcell.engine.reformulations.base import check_design
from robustcell.models.core.run import Goal, Incumbent, Run
from robustcell.models.queueing import MODEL
from robustcell.uncertainty.lp.clock import Clock


def rows(header, *lines):
    return [dict(zip(header.split(), line, strict=True)) for line in lines]


def one_machine(**tables):
    """Loads 0.2 and 0.5, and residual work 0.2 + 1 = 1.2.

    With A first the waits are 1.2 / 0.8 = 1.5 and 1.2 / (0.8 x 0.3) = 5; with B first, 8 and 2.4.
    """
    usual = {
        "parts": rows("part demand due tardiness_cost", ("A", 0.2, 3, 10), ("B", 0.25, 2, 4)),
        "operations": rows("part step machine time", ("A", 1, "M", 1), ("B", 1, "M", 2)),
        "offers": rows("part supplier price", ("A", "S", 100), ("B", "S", 200)),
        "vehicles": rows("vehicle speed cost_rate", ("van", 50, 10)),
        "cells": rows("cell max_machines", ("C", 1)),
    }
    return rc.Case.from_tables("queueing", **usual | tables)


def tiny(seed, most_parts=4, most_machines=5):
    """Return visits, idle machines, free moves, one-way moves and unequal cells all turn up."""
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    def names(prefix, most):
        return [f"{prefix}{n}" for n in range(max(rng.integers(1, most + 1, 2)))]

    parts, machines, cells = names("P", most_parts), names("M", most_machines), names("C", 3)
    steps = [(p, n, pick(*machines), rng.uniform(0.3, 1.5)) for p in parts for n in range(pick(1, 3, 4))]
    demand = {part: pick(0.0, 0.5, 1.0, 1.0, 1.5) for part in parts}
    busiest = max(sum(demand[p] * time for p, _, at, time in steps if at == m) for m in machines)
    scale, room = rng.uniform(0.5, 0.9) / (busiest or 1), math.ceil(len(machines) / len(cells))
    moves = [(*ends, pick(0, 10, 40), pick(0, 1, 4)) for ends in itertools.permutations(cells, 2)]
    offers = [(p, s, *rng.uniform((90, 0, 0), (130, 5, 150))) for p in parts for s in names("S", 2)]
    return rc.Case.from_tables(
        "queueing",
        settings={"intercell_cost": pick(0, 5, 20, 20), "intercell_time": pick(0, 1, 3, 3)},
        parts=rows(
            "part demand due tardiness_cost distance",
            *((p, scale * demand[p], rng.uniform(4, 22), pick(0, 5, 20, 50), pick(0, 100)) for p in parts),
        ),
        operations=rows("part step machine time", *steps),
        offers=rows("part supplier price lead_time distance", *offers),
        vehicles=rows("vehicle speed cost_rate", ("slow", 40, 5), ("fast", 90, rng.uniform(10, 30))),
        cells=rows("cell max_machines", *((cell, room + pick(0, 0, 1)) for cell in cells)),
        machines=rows("machine", *((machine,) for machine in machines)),
        **(
            {"moves": rows("from_cell to_cell cost time", *moves[: pick(1, 6)])} if moves and seed % 2 else {}
        ),
    )


def brute_force(case, two_phase=False, outcome=None):
    """The least total over every layout, order and option, straight from the formulas."""
    data = case.data.at(outcome or {})
    machines, room = [row.machine for row in data.machines], {c.cell: c.max_machines for c in data.cells}
    usual = (data.settings.intercell_cost, data.settings.intercell_time)
    rates = {(row.from_cell, row.to_cell): (row.cost, row.time) for row in data.moves}
    route = {
        p: sorted((o for o in data.operations if o.part == p.part), key=lambda o: o.step) for p in data.parts
    }
    orders = [sorted(data.parts, key=lambda p: p.due)] if two_phase else itertools.permutations(data.parts)
    shop_times = [_shop_times(order, route) for order in orders]
    options = {part: _options(data, part, two_phase) for part in data.parts}
    found = []
    for cells in itertools.product(room, repeat=len(machines)):
        if any(count > room[cell] for cell, count in Counter(cells).items()):
            continue
        cell_of, moves, moving = dict(zip(machines, cells, strict=True)), 0, Counter()
        for part in data.parts:
            for ends in itertools.pairwise(cell_of[step.machine] for step in route[part]):
                cost, time = (0, 0) if ends[0] == ends[1] else rates.get(ends, usual)
                moves, moving[part] = moves + cost, moving[part] + time
        rest = min(
            sum(
                min(c + p.tardiness_cost * max(0, t + shop[p] + moving[p] - p.due) for c, t in options[p])
                for p in data.parts
            )
            for shop in shop_times
        )
        found.append((moves if two_phase else 0, moves + rest))
    return min(found)[1]


def _shop_times(order, route):
    def work(parts, machine, power):
        return sum(p.demand * o.time**power for p in parts for o in route[p] if o.machine == machine)

    return {
        part: sum(
            o.time
            + work(order, o.machine, 2)
            / ((1 - work(order[:rank], o.machine, 1)) * (1 - work(order[: rank + 1], o.machine, 1)))
            for o in route[part]
        )
        for rank, part in enumerate(order)
    }


def _options(data, part, cheapest):
    offers, vehicles = [offer for offer in data.offers if offer.part == part.part], data.vehicles
    if cheapest:
        offers, vehicles = [min(offers, key=lambda o: o.price)], [min(vehicles, key=lambda v: v.cost_rate)]
    options = []
    for offer, into, out in itertools.product(offers, vehicles, vehicles):
        inbound = max(offer.lead_time, offer.distance / into.speed) + offer.distance / into.speed
        outbound = part.distance / out.speed
        options.append(
            (offer.price + into.cost_rate * inbound + out.cost_rate * outbound, inbound + outbound)
        )
    return options


def turn(case, method, rounds=8, seed=0):
    """One method by itself, with no solver at hand. Gives its answer and the run's standing."""
    data, goal = case.data.at({}), Goal(MODEL.terms, pins=pins_of(case))
    incumbent = Incumbent(lambda design: check_design(MODEL, data, goal, design, {}), 0)
    run = Run(data, goal, incumbent, Clock(600), None, seed=seed, rounds=rounds, repeatable=True)
    return method(run), incumbent


def by_milp(case, solver="highs", **options):
    return rc.build(case, **options).solve(solver=solver, gap=0, threads=1, time_limit=600)


def solve(case, **options):
    return rc.solve(
        case, **{"solver": "highs", "gap": 0, "threads": 1, "time_limit": 600, "samples": 0} | options
    )
