import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustcell as rc
from robustcell.models.quality.plant import SplitLots
from robustcell.models.shop.annealing import anneal, load
from robustcell.models.shop.arrays import HARD, Arrays
from robustcell.models.shop.walk_state import AMOUNT, GIVE
from robustcell.models.subcontracting.plant import MakeOrBuy
from tests.models.shop.tiny import tiny_tables

PLANTS = {"subcontracting": MakeOrBuy, "quality": SplitLots}
models, seeds = st.sampled_from(sorted(PLANTS)), st.integers(0, 10**6)


def wander(case, seed, steepness):
    """A state after many moves, some kept and some undone; the best draft on the way; and its value."""
    arrays = Arrays(PLANTS[case.model](case.data.at({})), ())
    shop, draft = arrays.shop(seed, 1.0), arrays.random_draft(np.random.default_rng(seed))
    shop.dial["penalty"], shop.dial["noise"] = 1e5, 100
    load(shop, draft, steepness)
    return arrays, shop, draft, anneal(shop, np.array([300.0]), np.array([steepness]), 3000, draft)


def either_size(model, seed):
    if seed % 2:
        return rc.generate(model, preset="medium", seed=seed)
    return rc.Case.from_tables(model, **tiny_tables(model, seed))


@given(models, seeds, st.sampled_from([3.0, 50.0, HARD]))
def test_running_totals_equal_a_fresh_count(model, seed, steepness):
    _, shop, _, _ = wander(either_size(model, seed), seed, steepness)
    kept, totals = shop.now.copy(), shop.dial[["cost", "excess", "lacking"]].item()
    load(shop, kept[:AMOUNT].copy(), steepness)
    assert shop.now[:GIVE] == pytest.approx(kept[:GIVE], abs=1e-5)  # the later rows serve scenarios only
    assert shop.dial[["cost", "excess", "lacking"]].item() == pytest.approx(totals, abs=1e-4)


@given(models, seeds)
def test_incremental_costs_equal_the_full_costing(model, seed):
    case = either_size(model, seed)
    arrays, shop, draft, value = wander(case, seed, HARD)
    load(shop, draft, HARD)
    costing = case.definition.cost(case.data.at({}), arrays.design(shop))
    if shop.dial["broken"] > 1e-6:
        assert costing.violations
    else:
        assert costing.violations == []
        assert value == pytest.approx(costing.total)
