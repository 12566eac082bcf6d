"""The exact method, the search, the bound and the GA, against brute force and the MILP."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import robustcell as rc
from robustcell.models.core.run import Goal
from robustcell.models.queueing import MODEL, orders, proof
from robustcell.models.queueing.lagrangian import least_layout_cost
from robustcell.models.queueing.plant import QueueingPlant
from tests.models.queueing.cases import brute_force, by_milp, one_machine, rows, solve, tiny, turn

SEEDS = st.integers(0, 10**6)


@pytest.fixture
def cold_start(monkeypatch):
    """The exact method must find the optimum itself, and sift its list in several batches."""
    monkeypatch.setattr(proof, "search", lambda run: None)
    monkeypatch.setattr(proof, "bound", lambda run: None)
    monkeypatch.setattr(proof, "BATCH", 5)


@settings(max_examples=40)
@given(seed=SEEDS)
def test_every_method_agrees_with_brute_force(seed, cold_start):
    case = tiny(seed)
    optimum = brute_force(case)
    served, exact = turn(case, MODEL.prove)
    assert served and (exact.value, exact.bound) == approx((optimum, optimum))
    assert turn(case, MODEL.search)[1].value == approx(optimum)
    assert 0 < turn(case, MODEL.bound)[1].bound <= optimum * (1 + 1e-9)


@given(seed=SEEDS)
def test_the_milp_agrees_with_brute_force(seed, solver):
    result = by_milp(tiny(seed), solver)
    assert (result.total_cost, result.bound) == approx((brute_force(tiny(seed)),) * 2)


@settings(max_examples=30)
@given(seed=SEEDS)
def test_two_phase_agrees_with_brute_force(seed, cold_start):
    result = solve(tiny(seed), procedure="two-phase", method="exact")
    assert result.status == "optimal"
    assert result.total_cost == approx(brute_force(tiny(seed), two_phase=True))


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_method_agrees_with_the_milp_beyond_brute_force(seed, cold_start):
    case = rc.generate("queueing", parts=5, machines=6, vehicles=2, spread=0, seed=seed)
    assert turn(case, MODEL.prove)[1].value == approx(by_milp(case).total_cost)


@settings(max_examples=40)
@given(seed=SEEDS)
def test_the_bound_for_large_shops_never_passes_the_cheapest_layout(seed):
    plant = QueueingPlant(tiny(seed, most_machines=7).data, Goal(MODEL.terms))
    floor, prices = plant.floor, plant.options.tardiness_cost
    cells = range(len(floor.room))
    layouts = np.array(list(itertools.product(cells, repeat=len(plant.machines))))
    moves, moving = plant.moves(
        layouts[np.all([(layouts == c).sum(axis=1) <= floor.room[c] for c in cells], 0)]
    )
    assert least_layout_cost(floor, prices) <= (moves + moving @ prices).min() + 1e-7


def with_random_pins(seed):
    case, rng = tiny(seed), np.random.default_rng(seed)

    def any_of(table, *columns):
        row = case.data[table][rng.integers(len(case.data[table]))]
        return {column: row[column] for column in columns}

    pins = [
        {"decision": "placements"} | any_of("machines", "machine") | any_of("cells", "cell"),
        {"decision": "contracts"} | any_of("offers", "part", "supplier"),
        {"decision": "inbound"} | any_of("vehicles", "vehicle") | any_of("parts", "part"),
    ]
    pins = [pin | {"rule": str(rng.choice(["keep", "keep", "forbid"]))} for pin in pins]
    rank = int(rng.integers(len(case.data.parts))) + 1
    pins.append({"rule": "keep", "decision": "priorities", "count": rank} | any_of("parts", "part"))
    pins.append({"rule": "forbid", "decision": "outbound"} | any_of("vehicles", "vehicle"))
    return case.with_tables(pins=pins)


@given(seed=SEEDS)
def test_methods_honour_pins(seed, cold_start):
    case = with_random_pins(seed)
    optimum = by_milp(case).total_cost
    served, exact = turn(case, MODEL.prove)
    if optimum is None:
        assert not served and solve(case).status == "infeasible"
        return
    assert served and exact.value == approx(optimum)
    assert turn(case, MODEL.search)[1].value == approx(optimum)
    assert turn(case, MODEL.bound)[1].bound <= optimum * (1 + 1e-9)
    _, evolved = turn(case, MODEL.run_baseline, rounds=1)
    assert evolved.rejected is None and optimum * (1 - 1e-9) <= evolved.value < np.inf


def test_a_pin_on_a_sum_passes_the_case_to_the_milp():
    pins = rows("rule decision cell count", ("keep", "placements", "C1", 2))
    case = rc.load("queueing-small").with_tables(pins=pins)
    served, relaxed = turn(case, MODEL.prove)
    result = solve(case)
    assert not served and relaxed.bound == approx(2782.869224)
    assert result.status == "optimal" and result.total_cost == approx(by_milp(case).total_cost)
    assert result.total_cost > 2783


def test_too_many_orders_pass_the_case_to_the_milp(monkeypatch):
    monkeypatch.setattr(orders, "MOST_ARCS", 3)
    assert not turn(rc.load("queueing-small"), MODEL.prove)[0]
    for procedure, total in ("integrated", 2782.869224), ("two-phase", 4398.617704):
        result = solve("queueing-small", method="exact", procedure=procedure)
        assert result.status == "optimal" and result.total_cost == approx(total)


def test_two_phase_breaks_ties_and_chooses_among_what_pins_allow():
    case = one_machine(
        offers=rows(
            "part supplier price lead_time",
            *[("A", "slow", 5, 2), ("A", "quick", 5, 1), ("B", "banned", 1, 0), ("B", "S", 9, 0)],
        ),
        vehicles=rows("vehicle speed cost_rate", ("jet", 900, 99), ("cart", 5, 10), ("van", 50, 10)),
        pins=rows(
            "rule decision part supplier count",
            *[("forbid", "contracts", None, "banned", None), ("keep", "priorities", "A", None, 1)],
        ),
    )
    design = solve(case, procedure="two-phase").design.decisions(MODEL)
    assert set(design["contracts"]) == {("A", "quick"), ("B", "S")}
    assert set(design["inbound"]) == set(design["outbound"]) == {("A", "van"), ("B", "van")}
    assert design["priorities"] == {("A",): 1, ("B",): 2}


def test_the_ga_finds_the_small_optimum():
    assert solve("queueing-small", method="ga", iterations=4).total_cost == approx(2782.869224)


def test_a_case_too_large_to_prove_gets_a_design_and_a_near_bound():
    case = rc.generate("queueing", parts=12, machines=36, cells=6, spread=0)
    served, incumbent = turn(case, MODEL.prove)
    assert not served and 0.85 * incumbent.value < incumbent.bound < incumbent.value


def test_a_seed_repeats_a_search():
    case = rc.generate("queueing", parts=12, machines=10, spread=0)
    first, second = (turn(case, MODEL.search, rounds=1, seed=5)[1].best.design for _ in range(2))
    assert first == second
