"""The MILP, the search, the bounds and the proof, each against every design of tiny random cases."""

import math
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import robustcell as rc
from robustcell.engine.problem import formulate
from robustcell.engine.program import Program
from robustcell.engine.reformulations.base import check_design
from robustcell.models import network
from robustcell.models.core.pins import Pin
from robustcell.models.core.run import Goal, Incumbent, ObjectiveCap, Run
from robustcell.models.network import MODEL, lagrangian, proof, replanning
from robustcell.solvers import ChosenSolver
from robustcell.uncertainty.lp.clock import Clock
from tests.models.network.cases import FIRST, every_design, optimum, random_case, random_tables, rows, shop

SEEDS = range(24)
FEASIBLE = [
    seed
    for seed in SEEDS
    if seed
    not in (
        2,
        20,
    )
]
TOTAL = Goal(MODEL.terms)


def run_on(data, goal=TOTAL, start=None):
    incumbent = Incumbent(lambda design: check_design(MODEL, data, goal, design, {}), 0.0)
    run = Run(
        data, goal, incumbent, Clock(120), ChosenSolver(rc.Highs(), 1), rounds=4, repeatable=True, start=start
    )
    if start is not None:
        run.offer(start)
    return run


def in_phases(data, procedure, method):
    """The last phase's run, after `method` has had its turn at each."""
    goal, start = TOTAL, None
    if terms := FIRST[procedure]:
        method(first := run_on(data, Goal(terms)))
        goal = replace(TOTAL, hold=ObjectiveCap(terms, first.best_value + 1e-6 * max(1, first.best_value)))
        start = first.best
    method(run := run_on(data, goal, start))
    return run


def least(milp):
    return ChosenSolver(rc.Highs(), 1).solve(Program.of(MODEL, milp).matrix, Clock(60)).objective


@pytest.mark.parametrize("seed", SEEDS)
def test_the_milp_finds_the_best_of_every_design(seed, solver):
    procedure = list(FIRST)[seed // 2 % 4]
    result = rc.solve(random_case(seed), procedure=procedure, method="exact", solver=solver, gap=0, threads=1)
    assert result.status == ("optimal" if seed in FEASIBLE else "infeasible")
    assert result.total_cost == pytest.approx(optimum(seed, procedure))


@pytest.mark.parametrize("seed", [*FEASIBLE, 67, 91])  # these two must spread a route over empty cells
def test_the_search_finds_the_best_of_every_design(seed):
    for procedure in ("integrated", list(FIRST)[1 + seed % 3]):
        run = in_phases(random_case(seed).data, procedure, MODEL.search)
        assert run.best_value == pytest.approx(optimum(seed, procedure)), procedure


@pytest.mark.parametrize("seed", FEASIBLE)
def test_the_proof_mends_a_poor_design_and_closes_the_gap(seed, monkeypatch):
    """The search is made to ignore the goal, so that the proof itself must find the optimum."""
    procedure, data = list(FIRST)[seed // 2 % 4], random_case(seed).data
    MODEL.search(poor := run_on(data, Goal(("breakdown",))))
    monkeypatch.setattr(proof, "search", lambda run: run.offer(poor.best))
    run = in_phases(data, procedure, proof.prove)
    assert run.incumbent.proven
    assert run.best_value == pytest.approx(optimum(seed, procedure))


@settings(max_examples=25)
@given(st.integers(100, 10_000))
def test_no_bound_passes_the_optimum(seed):
    data, best = random_case(seed).data, optimum(seed)
    assume(best is not None)
    assert not list(MODEL.obstacles(data))
    MODEL.bound(run := run_on(data))
    assert 0 < run.incumbent.bound <= best + 1e-6
    assert 0 < least(formulate(MODEL, data, TOTAL, relaxed=True)) <= best + 1e-6


def test_pricing_whole_cells_beats_the_milps_own_relaxation():
    MODEL.bound(run := run_on(rc.load("network-soolaki-2").data))
    assert 223_000 < run.incumbent.bound <= 225_612.836  # the linear program gives 219,939


def test_too_many_sets_of_machines_leave_the_proof_to_the_milp(monkeypatch):
    monkeypatch.setattr(lagrangian, "MOST_SETS", 0)
    monkeypatch.setattr(network, "SMALL", 0)
    result = rc.solve(random_case(FEASIBLE[0]), method="exact", solver="highs", gap=0)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(optimum(FEASIBLE[0])))


@pytest.mark.parametrize("seed", FEASIBLE[:10])
def test_the_canonical_design_costs_the_same_and_keeps_the_symmetry_rows(seed):
    data = random_case(seed).data
    MODEL.search(run := run_on(data))
    program = Program.of(MODEL, formulate(MODEL, data, TOTAL))
    held = program.matrix.fixed(*program.chosen(MODEL.canonical(data, run.best)))
    assert run.solver.solve(held, run.clock).objective == pytest.approx(run.best_value)


@pytest.mark.parametrize(
    ("decision", "pattern", "least_and_most"),
    [
        ("plants", ("F1",), (0, 0)),
        ("plants", ("F2",), (1, math.inf)),
        ("machines", ("F1C1", "M1"), (1, 1)),
        ("machines", (None, "M3"), (0, 0)),
        ("routes", ("P1", "R3", None), (1, math.inf)),
        ("routes", ("P2", None, "F2"), (1, math.inf)),
        ("sources", (None, "S1", None), (0, 0)),
        ("assignments", ("P1", "R2", 1, "F2C2"), (1, 1)),
    ],
)
def test_the_search_keeps_a_pin_as_cheaply_as_the_milp(decision, pattern, least_and_most):
    data = rc.load("network-soolaki-1").data
    goal = Goal(MODEL.terms, pins=(Pin(decision, pattern, *least_and_most, "a pin"),))
    MODEL.search(run := run_on(data, goal))
    MODEL.bound(run)
    best = least(formulate(MODEL, data, goal))
    assert run.best_value == pytest.approx(best)
    assert run.incumbent.bound <= best + 1e-6


@pytest.mark.parametrize("seed", FEASIBLE[:12])
def test_replanning_finds_the_best_plan_on_the_held_machines(seed):
    tables, data = random_tables(seed), random_case(seed).data
    MODEL.search(run := run_on(data))
    replan = MODEL.replanner(data, {"machines": run.best["machines"]}, run.solver)
    for growth in (0.5, 1.3, 2):
        demand = [row | {"demand": row["demand"] * growth} for row in tables["demand"]]
        plans = every_design(tables | {"demand": demand}, run.best["machines"])
        fared = replan(rc.Case.from_tables("network", **tables | {"demand": demand}).data)
        assert fared.cost == pytest.approx(min((costs.total() for costs in plans), default=None))
        assert fared.served == (fared.cost is not None) == (fared.fill_rate == 1) == (not fared.ran_out)


def test_a_plan_that_fits_is_found_by_the_solver_where_the_annealing_misses_it(monkeypatch):
    """Lots of 5, 4, 3, 3, 3 and 2 fill two saws of 10 only as 5 + 3 + 2 and 4 + 3 + 3."""
    lots = dict(zip("ABCDEF", (5, 4, 3, 3, 3, 2), strict=True))

    def data(capacity, lots):
        return shop(
            machines=rows("machine cost capacity", ("saw", 30, capacity)),
            parts=rows("part intercell_cost", *((part, 1) for part in lots)),
            operations=rows("part route step machine time", *((part, "R", 1, "saw", 1) for part in lots)),
            demand=rows("part market demand", *((part, "town", units) for part, units in lots.items())),
            offers=rows("supplier part price", *(("S", part, 0) for part in lots)),
        ).data

    layout = {"machines": {("N1", "saw"): 1, ("N2", "saw"): 1}}
    replan = MODEL.replanner(data(100, lots), layout, ChosenSolver(rc.Highs(), 1))
    monkeypatch.setattr(replanning, "HEATS", (0.0,))
    replan.moves = 1
    assert replan(data(10, lots)).cost == pytest.approx(160)
    assert replan(data(9, dict.fromkeys(lots, 0) | dict.fromkeys("ABC", 6))).served == 0


def test_a_seed_gives_one_design_on_any_number_of_threads():
    data, designs = rc.generate("network", spread=0).data, []
    for threads in (1, 2):
        MODEL.search(run := run_on(data).turn(threads=threads))
        designs.append(run.best)
    assert designs[0] == designs[1] is not None
