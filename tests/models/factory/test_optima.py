"""The MILP, the search and the enumeration of every design agree; so do ties and conversions."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import robustcell as rc

HOW = {"solver": "highs", "samples": 0, "threads": 1, "treatment": "centroid"}


def tiny(seed):
    rng = np.random.default_rng(seed)

    def draw(low, high):
        return int(rng.integers(low, high))

    money = [{"price": draw(300, 900), "resale": draw(0, 250), "move_cost": draw(0, 300)} for _ in "xy"]
    return {
        "settings": {"interest_rate": 0, "years": 1, "periods_per_year": 10},
        "cells": [{"cell": c, "max_machines": 2} for c in "AB"],
        "machines": [
            {"machine": m, "capacity": 100, "fixed_cost": draw(0, 30)} | money[k] for k, m in enumerate("xy")
        ],
        "layout": [{"cell": "A", "machine": "x", "count": 2}, {"cell": "B", "machine": "y", "count": 1}],
        "parts": [{"part": "p", "demand": draw(40, 190), "move_cost": rng.random(), "subcontract_cost": 2}],
        "operations": [{"part": "p", "step": k, "machine": m, "time": 1} for k, m in enumerate("xy")],
    }


def by_enumeration(tables):
    (part,), costs = tables["parts"], []
    for ax, bx, ay, by in product(range(3), repeat=4):
        if ax + ay > 2 or bx + by > 2:
            continue
        cost = 0
        for machine, new, old in zip(tables["machines"], [(ax, bx), (ay, by)], [(2, 0), (0, 1)], strict=True):
            come, go = (sum(max(0, way * (a - b)) for a, b in zip(new, old, strict=True)) for way in (1, -1))
            trade = [
                (come - n) * machine["price"] - (go - n) * machine["resale"] + n * machine["move_cost"]
                for n in range(min(come, go) + 1)
            ]
            cost += min(trade) / 10 + sum(new) * machine["fixed_cost"]
        # Units go from A to A, A to B, B to A or B to B, or are bought in.
        loads = [[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [1, 0, 1, 0, 0], [0, 1, 0, 1, 0]]
        rates, room = [0, part["move_cost"], part["move_cost"], 0, 2], [100 * n for n in (ax, bx, ay, by)]
        costs.append(cost + linprog(rates, loads, room, [[1] * 5], [part["demand"]]).fun)
    return min(costs)


@pytest.mark.parametrize("seed", range(8))
def test_a_tiny_plant_against_every_design(seed):
    case = rc.Case.from_tables("factory", **tiny(seed))
    found = [
        rc.solve(case, gap=0, **HOW, **how).total_cost
        for how in ({"method": "milp"}, {"method": "search", "iterations": 8})
    ]
    assert found == pytest.approx([by_enumeration(tiny(seed))] * 2, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_and_its_bound_enclose_the_optimum(seed):
    case = rc.generate("factory", preset="small", parts=3, machines=3, cells=2, seed=seed)
    best = rc.solve(case, method="milp", gap=0, **HOW).total_cost
    searched = rc.solve(case, method="search", iterations=8, gap=0, **HOW)
    assert searched.bound <= best * (1 + 1e-7) and searched.total_cost == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("treatment", ["centroid", "box", "scenarios"])
@pytest.mark.parametrize("home", "ABC")
def test_a_tie_changes_nothing(home, treatment, solver):
    case = rc.Case.from_tables(
        "factory",
        cells=[{"cell": c, "max_machines": 2} for c in "ABC"],
        machines=[{"machine": m, "capacity": 100} for m in "xy"],
        layout=[{"cell": home, "machine": m, "count": 1} for m in "xy"],
        parts=[{"part": "p", "demand": rc.Interval(40, 60), "move_cost": 1}],
        operations=[{"part": "p", "step": k, "machine": m, "time": 1} for k, m in enumerate("xy")],
        bom=[{"part": "p", "component": "bar", "quantity": 1}],
        materials=[{"material": "bar"}],
        suppliers=[{"supplier": s} for s in "ABC"],
        offers=[
            {"material": "bar", "supplier": s, "price": 1, "current": "yes" if s == home else "no"}
            for s in "ABC"
        ],
    )
    result = rc.solve(case, **HOW | {"treatment": treatment, "solver": solver})
    assert result.status == "optimal" and not any(result.to_dict()["changes"].values())


def test_a_conversion_keeps_the_optimum_where_nothing_is_dropped(cli):
    simple = rc.Case.from_tables(
        "subcontracting",
        cells=[{"cell": "A", "max_machines": 3}],
        machines=[{"machine": "x", "capacity": 100, "cost": 70, "operating_cost": 0.5}],
        parts=[
            {
                "part": "p",
                "demand": 130,
                "intercell_cost": 1,
                "subcontract_cost": 3,
                "max_subcontract_share": 0.3,
                "batch": 5,
            }
        ],
        operations=[{"part": "p", "step": 1, "machine": "x", "time": 1}],
        materials=[{"material": "bar"}],
        bom=[{"part": "p", "material": "bar", "quantity": 2}],
        offers=[{"material": "bar", "supplier": s, "price": price} for s, price in (("A", 1), ("B", 2))],
    )
    assert "the model factory has batch" in " ".join(simple.notes)
    simple.save("simple.json")
    assert "is re-read" in cli("convert", "simple.json", "plant.xlsx", "--model", "factory").stderr
    plant = rc.load("plant.xlsx")
    assert plant.model == "factory"
    assert rc.solve(plant, **HOW).total_cost == pytest.approx(70 + 100 * 2.5 + 30 * 3)
    assert rc.solve(simple, **HOW).total_cost == pytest.approx(70 + 100 * 2.5 + 30 * 3)


def test_a_conversion_says_what_it_drops(tmp_path):
    notes = " ".join(rc.convert("quality-heydari", tmp_path / "plant.json", model="factory").notes)
    assert "routes.setup_cost is dropped" in notes and "scrap_rate" in notes
    with pytest.raises(rc.InputError, match="robustcell new factory"):
        rc.convert("queueing-small", tmp_path / "other.json", model="factory")
