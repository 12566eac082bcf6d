"""Tiny random cases of the shipped models in other units and at mixed magnitudes, and their true optima.

The optimum is by enumeration wherever the treatment comes down to one outcome. Elsewhere it is that of the
same case in its plain units, where every number is of an ordinary size.
"""

import math
from copy import deepcopy

import numpy as np

import robustcell as rc
from robustcell.models import model_named
from tests.models.dynamic import brute_force as dynamic_optima
from tests.models.dynamic import cases as dynamic
from tests.models.network import cases as network
from tests.models.queueing import cases as queueing
from tests.models.shop import tiny as shop

MODELS = ("subcontracting", "quality", "subcontracting", "quality", "network", "dynamic", "queueing")
TREATMENTS = (
    *(rc.Centroid(), rc.Mode(), rc.Expected(), rc.Defuzzify("bisector"), rc.Box()),
    *(rc.Budget(1), rc.Budget(1.5), rc.Ellipsoid(1), rc.Adaptive(1), rc.Credibility(0.8), rc.Jimenez(0.7)),
    *(rc.Scenarios(4), rc.Scenarios(4, risk=0.5)),
)
LOW, HIGH = 0.8, 1.1  # of each uncertain value, as shares of its mode
DEMAND = {"network": ("demand", "demand"), "dynamic": ("demand", "demand")}
GAP = 1e-6


def _plain_tables(model, seed):
    if model in ("subcontracting", "quality"):
        return shop.tiny_tables(model, seed)
    if model == "network":
        return deepcopy(network.random_tables(seed))
    form = (dynamic if model == "dynamic" else queueing).tiny(seed).to_dict()
    return form["tables"] | {"settings": [form["settings"]]}


def _case(model, tables):
    return rc.Case.from_tables(model, **tables | {"settings": tables.get("settings", [{}])[0]})


def _enumerated(model, tables):
    if model in ("subcontracting", "quality"):
        return shop.optimum(model, tables)
    if model == "network":
        return min((costs.total() for costs in network.every_design(tables)), default=math.inf)
    case = _case(model, tables)
    return dynamic_optima.optima(case.data)[0] if model == "dynamic" else queueing.brute_force(case)


def in_other_units(model, tables, money, quantity):
    """The same plant, with money and quantities counted in smaller units."""
    tables = deepcopy(tables)
    for table in model_named(model).schema:
        for column in table.columns:
            above, _, below = column.unit.partition(" per ")
            power = ("unit" in above or "piece" in above) - ("unit" in below or "piece" in below)
            factor = (money if above == "money" else 1) * quantity**power
            for row in tables.get(table.name, ()) if factor != 1 else ():
                if row.get(column.name) is not None:
                    row[column.name] = row[column.name] * factor
    return tables


def _with_one_huge_part(tables, factor):
    """The first part is wanted that many times over, and each one takes that much less time."""
    tables["parts"][0]["demand"] *= factor
    for row in tables["operations"]:
        row["time"] /= factor if row["part"] == "P" else 1
    for row in tables["offers"]:
        if "capacity" in row:
            row["capacity"] *= factor


def _spread(model, tables, several, value):
    """The first demand, and perhaps every price, as `value` makes it from its mode."""
    tables, (table, column) = deepcopy(tables), DEMAND.get(model, ("parts", "demand"))
    row = max(tables[table], key=lambda row: row[column])
    row[column] = value(row[column])
    for row in tables.get("offers", ()) if several else ():
        row["price"] = value(row["price"])
    return tables


def _one_outcome(treatment, several):
    """The share of its mode at which each value stands, if the treatment comes down to one outcome."""
    points = {"centroid": (LOW + 1 + HIGH) / 3, "mode": 1, "expected": (LOW + 2 + HIGH) / 4, "box": HIGH}
    points["bisector"] = LOW + math.sqrt((HIGH - LOW) * (1 - LOW) / 2)
    if not several:
        points |= dict.fromkeys(("budget", "ellipsoid", "adaptive"), HIGH)
    return points.get(treatment.name)


def _solved(model, tables, treatment, solver, method, procedure):
    how = {"procedure": procedure, "solver": solver, "method": method, "gap": GAP, "threads": 1, "samples": 0}
    return rc.solve(_case(model, tables), treatment=treatment, **how)


def disagreements(seed):
    """What each solver gets wrong of one random case: nothing, if all is well."""
    rng = np.random.default_rng([2, seed])
    model, treatment = MODELS[seed % len(MODELS)], TREATMENTS[seed % len(TREATMENTS)]
    tables, several, method = _plain_tables(model, seed), rng.random() < 0.5, rng.choice(["auto", "exact"])
    money, quantity = 10 ** rng.uniform(-4, 9), 10 ** (rng.uniform(0, 7) * (rng.random() < 0.7))
    procedure = "two-phase" if seed % 5 == 4 else "integrated"
    if model in ("subcontracting", "quality") and rng.random() < 0.4:
        _with_one_huge_part(tables, quantity)
        quantity, procedure = 1, "integrated"  # in two phases, what is near enough to a tie would decide
    ranged = _spread(model, tables, several, lambda mode: rc.Triangular(LOW, 1, HIGH) * mode)
    if model_named(model).refusal(_case(model, ranged).data, treatment):
        treatment = rc.Box()
    share = _one_outcome(treatment, several) if procedure == "integrated" else None
    if share is not None and (model in ("subcontracting", "quality") or isinstance(treatment, rc.Defuzzify)):
        best = _enumerated(model, _spread(model, tables, several, lambda mode: share * mode))
    else:
        best = _solved(model, ranged, treatment, "auto", "exact", procedure).total_cost
    best, faults = math.inf if best is None else best, []
    for solver in ("highs", "auto"):  # Gurobi, wherever its licence takes the model
        result = _solved(
            model, in_other_units(model, ranged, money, quantity), treatment, solver, method, procedure
        )
        found = math.inf if result.total_cost is None else result.total_cost / money
        status = "infeasible" if best == math.inf else "optimal"
        if result.status != status or not math.isclose(found, best, rel_tol=1e-5):
            where = f"{model} {seed}, {treatment}, {procedure}, {method}, {result.solver}"
            faults.append(f"{where}: {result.status} {found:.9g}, not {best:.9g}")
    return faults
