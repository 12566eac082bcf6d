"""The linearised model of Heydari, Paydar, Mahdavi and Khatayi (2018) as they print it, to measure against.

    python -m benchmarks.printed CASE [SECONDS]

Comments give the paper's equation numbers. Errata: rows (25) and (34) lack a `- 1`, and (28) and (29)
leave out demand. The paper has no owned machines or max_count, and takes intracell_cost <= intercell_cost.
"""

import json
import sys
import time

import pyomo.core as pyo

import robustcell as rc
from robustcell.engine.problem import stand_in
from robustcell.models.subcontracting.steps import steps_of_parts
from robustcell.solvers import open_solver
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.from_pyomo import translate
from robustcell.uncertainty.lp.solver import relative_gap
from robustcell.uncertainty.treatments import treatment_named


def product(milp, amount, binary, big=1.0):
    """(14) to (16), and likewise (18) to (20), (25) to (27) and (34) to (36)."""
    both = milp.products.add()
    milp.rows.add(both >= amount + big * binary - big)
    milp.rows.add(both <= amount)
    milp.rows.add(both <= big * binary)
    return both


def differs(milp, after, before):
    """(22) and (23), and likewise (31) and (32)."""
    binary = milp.differences.add()
    milp.rows.add(after - before <= binary)
    milp.rows.add(before - after <= binary)
    return binary


def cells_cost(milp, data):
    parts, machines, cells = data.by_key("parts"), data.by_key("machines"), data.by_key("cells")
    times = {key: row.time for key, row in data.by_key("operations").items()}
    steps = {part: [step[0].step for step in listed] for part, listed in steps_of_parts(data).items()}
    places = [(m, c) for m in machines for c in cells]
    milp.N = pyo.Var(places, domain=pyo.NonNegativeIntegers)
    milp.Z = pyo.Var([(p, o, *place) for p in parts for o in steps[p] for place in places], domain=pyo.Binary)
    loads, cost = dict.fromkeys(places, 0), 0
    for p, part in parts.items():
        milp.rows.add(1 - milp.x[p] <= part.max_subcontract_share)  # (7)
        cost += part.subcontract_cost * part.demand * (1 - milp.x[p])
        for o in steps[p]:
            milp.rows.add(sum(milp.Z[p, o, m, c] for m, c in places if (p, o, m) in times) == 1)  # (5)
            for m, c in places:
                milp.rows.add(milp.Z[p, o, m, c] <= int((p, o, m) in times))  # (6)
                made = part.demand * product(milp, milp.x[p], milp.Z[p, o, m, c])
                loads[m, c] += times.get((p, o, m), 0) * made
        for o, following in zip(steps[p], steps[p][1:], strict=False):
            for c in cells:
                after, before = (sum(milp.Z[p, step, m, c] for m in machines) for step in (following, o))
                leaves = product(milp, milp.x[p], differs(milp, after, before))
                changes = sum(
                    product(milp, milp.x[p], differs(milp, milp.Z[p, following, m, c], milp.Z[p, o, m, c]))
                    for m in machines
                )
                cost += part.demand / 2 * part.intercell_cost * leaves
                cost += part.demand / 2 * part.intracell_cost * (changes - leaves)  # (29)
    for (m, c), load in loads.items():
        milp.rows.add(load <= machines[m].capacity * milp.N[m, c])  # (2)
        cost += machines[m].cost * milp.N[m, c] + machines[m].operating_cost * load
    for c, cell in cells.items():
        milp.rows.add(sum(milp.N[m, c] for m in machines) >= cell.min_machines)  # (3)
        milp.rows.add(sum(milp.N[m, c] for m in machines) <= cell.max_machines)  # (4)
    return cost


def supply_cost(milp, data):
    parts, materials, uses = data.by_key("parts"), data.by_key("materials"), data.grouped("bom", "material")
    milp.y = pyo.Var(list(uses), domain=pyo.NonNegativeReals)
    milp.V = pyo.Var(list(data.by_key("offers")), domain=pyo.Binary)
    cost = 0
    for t in uses:
        offers, material = data.grouped("offers", "material")[t], materials[t]
        # The paper gives no value for its big number; this is the smallest that is safe.
        most = sum(use.quantity * parts[use.part].demand for use in uses[t])
        big = most / (1 - max(offer.reject_rate for offer in offers))
        bought = {offer: product(milp, milp.y[t], milp.V[t, offer.supplier], big) for offer in offers}
        needed = sum(use.quantity * parts[use.part].demand * milp.x[use.part] for use in uses[t])
        milp.rows.add(
            sum(units * (1 - offer.reject_rate) for offer, units in bought.items()) == needed
        )  # (8)
        milp.rows.add(sum(milp.V[t, offer.supplier] for offer in offers) == 1)  # (9)
        for offer, units in bought.items():
            penalties = offer.reject_rate * material.reject_penalty + offer.delay * material.delay_penalty
            cost += offer.fixed_cost * milp.V[t, offer.supplier] + (offer.price + penalties) * units
    return cost


def solve(case, seconds):
    """On HiGHS with one thread, to the default gap, for the centroid. The time includes building."""
    given = rc.load(case).data
    began = time.perf_counter()
    data = given.at(stand_in(given, treatment_named("centroid")))
    milp = pyo.ConcreteModel()
    milp.rows = pyo.ConstraintList()
    milp.products = pyo.VarList(domain=pyo.NonNegativeReals)
    milp.differences = pyo.VarList(domain=pyo.Binary)
    milp.x = pyo.Var([part.part for part in data.parts], bounds=(0, 1))
    milp.total = pyo.Objective(expr=cells_cost(milp, data) + supply_cost(milp, data))  # (1)
    with open_solver("highs", threads=1) as solver:
        found = solver.solve(translate(milp).matrix, Clock(seconds), gap=1e-4)
    answer = {"status": found.status, "seconds": time.perf_counter() - began}
    if found.values is None:
        return answer
    gap = relative_gap(found.objective, found.bound)
    return answer | {"total_cost": found.objective, "bound": found.bound, "gap": gap}


if __name__ == "__main__":
    print(json.dumps(solve(sys.argv[1], float(sys.argv[2]) if len(sys.argv) > 2 else 600.0)))
