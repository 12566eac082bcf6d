"""Every objective and option against enumeration, and against published optima."""

import math
from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest

import robustcell as rc
from robustcell.models.incidence.bounds import quick_bound
from tests.models.incidence.matrices import case_of, published, shuffled

QUIET = {"solver": "highs", "samples": 0, "threads": 1, "gap": 0}


def partitions(count):
    """Each way to split `count` things into groups, as a group number for each."""
    found = [[]]
    for _ in range(count):
        found = [[*each, group] for each in found for group in range(max(each, default=-1) + 2)]
    return np.array(found)


def enumerated(ones, objective, cells, max_machines, singletons, residual):
    machines, parts = ones.shape
    split = partitions(machines + parts)
    member = split[:, :, None] == np.arange(machines + parts)
    m, p = member[:, :machines].sum(axis=1), member[:, machines:].sum(axis=1)
    used = (m + p > 0).sum(axis=1)
    valid = (m <= (max_machines or machines)).all(axis=1)
    if cells:
        valid &= used == cells if objective == "efficacy" else used <= cells
    if singletons == "forbid":
        valid &= ((m != 1) & (p != 1)).all(axis=1)
    if residual == "forbid":
        valid &= ((m == 0) == (p == 0)).all(axis=1)
    together = split[:, :machines, None] == split[:, None, machines:]
    inside, voids = (together & ones).sum(axis=(1, 2)), (together & ~ones).sum(axis=(1, 2))
    values = 1 - inside / (ones.sum() + voids) if objective == "efficacy" else ones.sum() - inside
    return values[valid].min(initial=1e9) if valid.any() else None


def random_ones(seed, machines, parts, density=0.45):
    ones = np.random.default_rng(seed).random((machines, parts)) < density
    ones[0, 0] = True
    return ones


OPTIONS = [
    dict(zip(("objective", "cells", "max_machines", "singletons", "residual"), values, strict=True))
    for values in product(("efficacy", "exceptions"), (None, 2, 3), (None, 2), *[("allow", "forbid")] * 2)
    if values[0] == "efficacy" or values[2]
]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(map(str, options.values())))
def test_own_methods_and_milp_agree_with_enumeration(options):
    seed = OPTIONS.index(options)
    ones = random_ones(seed, *[(4, 4), (5, 3), (4, 5)][seed % 3])
    best = enumerated(ones, **options)
    if best is None:
        with pytest.raises(rc.InputError, match="--cells"):
            case_of(ones, **options)
        return
    case = case_of(ones, **options)
    for result in (rc.solve(case, **QUIET), rc.build(case).solve(solver="highs", threads=1, gap=0)):
        assert (result.status, result.total_cost) == ("optimal", pytest.approx(best))
    assert quick_bound(case.data) <= best + 1e-9


def routed(seed, machines=6, parts=7):
    rng = np.random.default_rng(seed)
    routes = [rng.integers(machines, size=rng.integers(1, 6)).tolist() for _ in range(parts)]
    demand = rng.uniform(10, 100, parts).round(1).tolist()
    tables = {
        "machines": {"machine": [f"M{m}" for m in range(machines)]},
        "parts": [{"part": f"P{p}", "demand": units} for p, units in enumerate(demand)],
        "operations": [
            {"part": f"P{p}", "step": 10 * step, "machine": f"M{m}"}
            for p, route in enumerate(routes)
            for step, m in enumerate(route)
        ][::-1],
    }
    return rc.Case.from_tables("incidence", **tables), routes, demand


def traffic(routes, cells, most, least=1):
    """For each valid placing of the six machines, each part's moves between cells."""
    return [
        np.array([sum(split[a] != split[b] for a, b in pairwise(route)) for route in routes])
        for split in partitions(6)
        if max(split) < (cells or 6) and all(least <= size <= most for size in Counter(split).values())
    ]


@pytest.mark.parametrize(
    ("cells", "most", "least"), [(2, 3, 1), (3, 4, 1), (None, 2, 1), (None, 5, 2), (3, 4, 2)]
)
def test_least_moves(cells, most, least):
    case, routes, demand = routed(most + least)
    best = min(moves @ demand for moves in traffic(routes, cells, most, least))
    singletons = "forbid" if least > 1 else "allow"
    case = case.with_settings(objective="moves", cells=cells, max_machines=most, singletons=singletons)
    for result in (rc.solve(case, **QUIET), rc.build(case).solve(solver="highs", threads=1, gap=0)):
        assert (result.status, result.total_cost) == ("optimal", pytest.approx(best))
    assert quick_bound(case.data) <= best + 1e-9


@pytest.mark.parametrize("gamma", [1, 2, 7])
def test_least_moves_when_some_volumes_rise(gamma, solver):
    case, routes, demand = routed(3)
    rises = np.array(demand) * np.linspace(0.9, 0.1, 7)
    parts = [
        {"part": f"P{p}", "demand": rc.Interval(d - r, d + r)}
        for p, (d, r) in enumerate(zip(demand, rises, strict=True))
    ]
    best = min(moves @ demand + np.sort(moves * rises)[-gamma:].sum() for moves in traffic(routes, 2, 3))
    options = QUIET | {"solver": solver, "objective": "moves", "cells": 2, "treatment": rc.Budget(gamma)}
    result = rc.solve(case.with_tables(parts=parts), **options)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(best))


def best_by_machines(ones):
    """Efficacy with residual cells and singletons allowed, where each part simply takes its best cell."""
    member = partitions(len(ones))[:, :, None] == np.arange(len(ones))
    inside, sizes = np.einsum("smc,mp->scp", member, ones.astype(int)), member.sum(axis=1)[:, :, None]
    efficacy = 0.0
    while True:
        merit = (1 + efficacy) * inside - efficacy * sizes
        pick, taken = merit.argmax(axis=1)[:, None], merit.max(axis=1) > 0
        kept, area = (
            (np.take_along_axis(x + 0 * inside, pick, 1)[:, 0] * taken).sum(axis=1) for x in (inside, sizes)
        )
        if (better := (kept / (ones.sum() + area - kept)).max()) <= efficacy + 1e-12:
            return efficacy
        efficacy = better


@pytest.fixture
def no_search(monkeypatch):
    """The search hands over its random start, so that the exact method has to find the optimum."""
    from robustcell.models.incidence import search

    def unimproved(self, run, restart):
        return search.Grouping.of(self._dealt(restart.rng), self.chart).renumbered().design(self.chart)

    monkeypatch.setattr(search.Search, "attempt", unimproved)


@pytest.mark.parametrize(
    "options",
    [each for each in OPTIONS if each["cells"] != 3],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_exact_methods_keep_each_rule_by_themselves(options, no_search):
    ones = random_ones(100 + OPTIONS.index(options), 4, 4, 0.55)
    result = rc.solve(case_of(ones, **options), method="exact", **QUIET)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(enumerated(ones, **options)))


@pytest.mark.parametrize("seed", range(4))
def test_exact_method_finds_the_best_efficacy_by_itself(seed, no_search):
    ones = random_ones(seed, 8, 14, 0.3 + 0.1 * seed)
    result = rc.solve(case_of(ones, residual="allow"), method="exact", **QUIET)
    assert result.status == "optimal"
    assert result.figures["efficacy"] == pytest.approx(best_by_machines(ones))


@pytest.mark.parametrize("seed", range(4))
def test_exact_method_finds_the_fewest_exceptions_by_itself(seed, no_search):
    ones = random_ones(seed, 8, 14, 0.35)
    member = partitions(8)[:, :, None] == np.arange(8)
    member = member[(member.sum(axis=1).max(axis=1) <= 3) & ~member[:, :, 3 + seed % 2 :].any(axis=(1, 2))]
    best = ones.sum() - np.einsum("smc,mp->scp", member, ones.astype(int)).max(axis=1).sum(axis=1).max()
    case = case_of(ones, objective="exceptions", cells=3 + seed % 2, max_machines=3)
    result = rc.solve(case, method="exact", **QUIET)
    assert (result.status, result.total_cost) == ("optimal", best)


@pytest.mark.parametrize("method", ["auto", "exact", "search"])
def test_a_perfect_matrix_is_optimal(method):
    ones = np.kron(np.eye(4), np.ones((3, 5))) > 0
    result = rc.solve(shuffled(case_of(ones), 1), method=method, **QUIET)
    assert (result.status, result.total_cost, result.gap) == ("optimal", 0, 0)
    assert [result.figures[key] for key in ("efficacy", "efficacy_bound", "voids", "cell_count")] == [
        1,
        1,
        0,
        4,
    ]


@pytest.mark.parametrize("name", ["A01", "A09", "A12", "A14", "A18", "A26"])
def test_published_efficacy_is_proven(name):
    row = next(row for row in published("efficacy") if row["id"] == name)
    result = rc.solve(shuffled(rc.load(row["path"]), 0), **QUIET)
    assert result.status == "optimal"
    assert math.isclose(result.figures["efficacy"], float(row["efficacy"]), abs_tol=5e-5)


def test_published_exceptions_are_proven():
    for row in published("boctor")[5::9]:
        limits = {"cells": int(row["cells"]), "max_machines": int(row["max_machines"])}
        result = rc.solve(row["path"], objective="exceptions", **limits, **QUIET)
        assert (result.status, result.total_cost) == ("optimal", int(row["exceptional_elements"]))
