import math
from functools import cache

import pytest

import robustcell as rc
from tests.models.shop.runs import alone, relaxed_optimum
from tests.models.shop.tiny import optimum, tiny_tables

pytestmark = pytest.mark.parametrize(
    ("model", "seed"), [(model, seed) for model in ("subcontracting", "quality") for seed in range(10)]
)


@cache
def enumerated(model, seed):
    tables = tiny_tables(model, seed)
    return rc.Case.from_tables(model, **tables), optimum(model, tables)


def test_the_milp_finds_what_enumeration_finds(model, seed, solver):
    case, best = enumerated(model, seed)
    result = rc.solve(case, method="exact", solver=solver, gap=0, threads=1)
    assert result.status == ("infeasible" if best == math.inf else "optimal")
    assert (result.total_cost or math.inf) == pytest.approx(best)


def test_the_bound_is_below_the_optimum_and_the_search_reaches_it(model, seed):
    case, best = enumerated(model, seed)
    assert alone(case, "bound").bound - 1e-6 <= relaxed_optimum(case) <= best + 1e-6
    assert alone(case, enough=best if best < math.inf else -math.inf).value == pytest.approx(best)
